"""DASH manifests that state their segments' sizes, as SegmentSize elements or as byte ranges."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from lmvt_env.support import Floats, InputError, unknown_name
from lmvt_env.traces.document import Document, Ladders
from lmvt_env.traces.files.trees import json_number, parse_xml
from lmvt_env.traces.formats.ladders import make_ladder
from lmvt_env.traces.units import BITS

# As in AStream, whose first manifests state no scale and mean bytes.
_SCALES = {"bits": 1, "kbits": 2**10, "mbits": 2**20, "gbits": 2**30}
_SCALES |= {"bytes": 8, "b": 8, "kb": 2**13, "mb": 2**23, "gb": 2**33}


class _Quality(NamedTuple):
    trick: bool  # for fast forward
    codec: str  # and its role, if it isn't the main picture
    segment_s: float | None
    bandwidth: float
    bits: Floats


def is_dash(document: Document) -> bool:
    return re.search(r"<(\w+:)?MPD\b", document.head) is not None


def read_dash(document: Document) -> Ladders:
    """A ladder for each period, codec and role. Sound, subtitles and trick modes are left out."""
    groups: dict[tuple[int, str, float | None], dict[float, _Quality]] = {}
    for number, period in enumerate(parse_xml(document.text).iter("Period"), 1):
        found = list(_qualities(period))
        played = [quality for quality in found if not quality.trick] or found
        if tricks := [f"{q.bandwidth:.0f}" for q in found if q.trick and len(played) < len(found)]:
            document.note(f"Left out the trick modes, of bandwidth {', '.join(tricks[:12])}.")
        for quality in played:
            key = number, quality.codec, quality.segment_s and round(quality.segment_s, 2)
            groups.setdefault(key, {}).setdefault(quality.bandwidth, quality)
    if not groups:
        raise InputError(
            "It is a DASH manifest that states no sizes of video segments: no SegmentSize, and no "
            "mediaRange. List the segment files' bytes in a table, with a column a quality."
        )
    return [
        make_ladder(
            document,
            [quality.bits for quality in group.values()],
            BITS,
            next(iter(group.values())).segment_s,
            list(group),
            f"period {number} {codec}".strip() if len(groups) > 1 else None,
        )
        for (number, codec, _), group in groups.items()
    ]


def _qualities(period: Element) -> Iterator[_Quality]:
    of_period = _segmenting(period)
    for group in period.findall("AdaptationSet") or period.findall("Group") or [period]:
        shared = [*of_period, *_segmenting(group)]
        kinds = [part.get("contentType", "") for part in group.findall("ContentComponent")]
        roles = {role.get("value", "") for role in group.findall("Role")}
        roles &= {"sign", "supplementary", "commentary"}
        for one in group.findall("Representation"):
            stated = group.attrib | one.attrib
            kind = stated.get("mimeType") or stated.get("contentType") or (kinds or ["video"])[0]
            if kind.startswith("video") and len(bits := _segment_bits(one)):
                bandwidth = json_number("A Representation's bandwidth", stated.get("bandwidth"))
                segment_s = _segment_s([*shared, *_segmenting(one)])
                codec = " ".join([stated.get("codecs", "")[:3], *sorted(roles)])
                yield _Quality(_is_trick(group, one), codec, segment_s, bandwidth, bits)


def _is_trick(group: Element, representation: Element) -> bool:
    stated = group.attrib | representation.attrib
    marks = (child for child in (*group, *representation) if "schemeIdUri" in child.attrib)
    return (
        any("trick" in " ".join(mark.attrib.values()).lower() for mark in marks)
        or json_number("maxPlayoutRate", stated.get("maxPlayoutRate", 1)) > 1
        or stated.get("codingDependency") in ("false", "0")
    )


def _segmenting(parent: Element) -> list[Element]:
    return [child for child in parent if child.tag in ("SegmentTemplate", "SegmentList")][:2]


def _segment_bits(representation: Element) -> Floats:
    bits = []
    for size in representation.iter("SegmentSize"):
        if (scale := size.get("scale", "bytes").lower()) not in _SCALES:
            raise unknown_name("scale of a SegmentSize", scale[:40], _SCALES)
        if not re.search(r"(?<![a-z])init[a-z]*\.\w+$", size.get("id", "").lower()):
            bits.append(json_number("A SegmentSize's size", size.get("size")) * _SCALES[scale])
    for url in [] if bits else representation.iter("SegmentURL"):
        if ends := re.fullmatch(r"(\d{1,18})-(\d{1,18})", url.get("mediaRange", "").strip()):
            bits.append(8.0 * (int(ends[2]) - int(ends[1]) + 1))
    return np.array(bits)


def _segment_s(elements: list[Element]) -> float | None:
    """Inner elements override outer ones. Of a timeline's lengths, the commonest counts."""
    stated = {key: value for element in elements for key, value in element.attrib.items()}
    lengths: Counter[str | None] = Counter()
    for step in (step for element in elements for step in element.iter("S")):
        lengths[step.get("d")] += 1 + int(json_number("r", step.get("r", "0").lstrip("-")))
    duration = lengths.most_common(1)[0][0] if lengths else stated.get("duration")
    timescale = json_number("timescale", stated.get("timescale", 1))
    return json_number("duration", duration) / timescale if duration and timescale else None
