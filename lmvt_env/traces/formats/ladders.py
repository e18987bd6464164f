"""A video at several qualities: Sabre's movies and Pensieve's sizes."""

import re
from collections.abc import Sequence

import numpy as np

from lmvt_env.recordings import Ladder
from lmvt_env.support import Floats, InputError
from lmvt_env.traces.columns.names import find_column
from lmvt_env.traces.document import Document, Found, Ladders, Videos
from lmvt_env.traces.files.trees import json_fields, json_list, json_number, json_object
from lmvt_env.traces.formats.frames import make_video
from lmvt_env.traces.options import option
from lmvt_env.traces.units import BITS, BYTES, Unit

PENSIEVE_NAME = re.compile(r"video_size_(\d{1,3})(\.(txt|csv))?(\.gz)?")
_SABRE_KEYS = ("segment_duration_ms", "bitrates_kbps", "segment_sizes_bits")


def make_ladder(
    document: Document,
    sizes: Sequence[Floats],
    unit: Unit,
    segment_s: float | None = None,
    stated_bps: Sequence[float] | None = None,
    label: str | None = None,
) -> Found[Ladder]:
    """A ladder of qualities in any order. Without stated rates, it takes their real means."""
    options = document.options
    if not (segment_s := options.period_s or segment_s):
        raise InputError(f"It doesn't say how long a segment lasts. Give {option('period_s')}.")
    shortest, longest = min(map(len, sizes)), max(map(len, sizes))
    if longest > shortest + 1 or not shortest:
        raise InputError(f"Its qualities differ in length: from {shortest} to {longest} segments.")
    if longest > shortest:
        document.note("Left out a last segment that only some qualities have.")
    bits = np.round(np.array([row[:shortest] for row in sizes]) * unit.scale)
    means_bps = bits.mean(axis=1) / segment_s
    rates_bps = means_bps if stated_bps is None else np.array(stated_bps)
    order = np.argsort(rates_bps, kind="stable")
    bitrates_bps = options.bitrates_bps or rates_bps[order]
    ladder = Ladder(bits[order], segment_s, bitrates_bps, document.trace_name(label))
    return Found(ladder, unit.name, label)


def is_sabre_movie(document: Document) -> bool:
    return bool(json_object(document.json).keys() & _SABRE_KEYS)


def _sabre_movie(document: Document) -> tuple[float, list[float], Floats]:
    """A segment's seconds, the kbit/s of each quality, and the sizes, (qualities, segments)."""
    keys = _SABRE_KEYS
    duration_ms, rates, segments = json_fields(document.json, keys, "As a sabre-movie, the JSON")
    if not (segment_s := json_number(keys[0], duration_ms) / 1000):
        raise InputError(f"{keys[0]} must be positive.")
    kbps = [json_number(keys[1], rate) for rate in json_list(keys[1], rates)]
    for number, sizes in enumerate(json_list(keys[2], segments), 1):
        if not isinstance(sizes, list) or len(sizes) != len(kbps):
            raise InputError(f"Segment {number} must list {len(kbps)} sizes, one a bit rate.")
    return segment_s, kbps, np.array([[json_number(keys[2], n) for n in s] for s in segments]).T


def read_sabre_ladder(document: Document) -> Ladders:
    segment_s, kbps, sizes = _sabre_movie(document)
    stated_bps = [1000 * rate for rate in kbps]
    return [make_ladder(document, list(sizes), document.unit(BITS), segment_s, stated_bps)]


def read_sabre_videos(document: Document) -> Videos:
    """A video for each quality, which is a column named by its kbit/s."""
    segment_s, kbps, sizes = _sabre_movie(document)
    names = [f"{rate:.10g}" for rate in kbps]
    wanted, unit = document.options.column, document.unit(BITS)
    found = []
    for column in range(len(names)) if wanted is None else [find_column(names, wanted)]:
        bits = np.round(sizes[column] * unit.scale)
        video = make_video(document, bits, segment_s=segment_s, column=names[column])
        found.append(Found(video, unit.name, names[column]))
    return found


def is_pensieve_sizes(document: Document) -> bool:
    return all(PENSIEVE_NAME.fullmatch(part.name) for part in document.parts)


def read_pensieve_sizes(document: Document) -> Ladders:
    """A file a quality, and the bytes of a segment a line."""
    if not document.options.period_s:
        raise InputError(
            f"Pensieve's sizes don't say how long a segment lasts. Give {option('period_s')}: "
            "it is 4 for Pensieve's own video."
        )
    sizes = []
    for quality in document.parts or [document]:
        try:
            if (table := quality.table).width != 1:
                raise InputError(f"It should have one size a line, not {table.width}.")
            rows = table.read([(0, table.counts)])
            quality.refuse(rows, ~(rows.values > 0), "A size is missing, or not above zero,")
        except InputError as error:
            raise InputError(f"{quality.name}: {error}") from None
        sizes.append(rows.values[0])
    if len(sizes) == 1:
        document.note("It is one quality alone. Give its folder for the whole ladder.")
    return [make_ladder(document, sizes, document.unit(BYTES))]
