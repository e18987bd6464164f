"""HLS playlists whose segments are byte ranges. The media files are never opened."""

import re
from urllib.parse import unquote

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.document import Document, Found, Ladders, Videos
from lmvt_env.traces.files.text import read_text
from lmvt_env.traces.formats.frames import make_video
from lmvt_env.traces.formats.ladders import make_ladder
from lmvt_env.traces.units import BYTES

_LENGTH = re.compile(r"^[ \t]*#EXTINF: *(\d{1,9}(?:\.\d+)?)", re.MULTILINE)
_SIZE = re.compile(r"^[ \t]*#EXT-X-BYTERANGE: *(\d{1,15})[ \t]*(?:@|$)", re.MULTILINE)
_VARIANT = re.compile(r"#EXT-X-STREAM-INF:(.*)\s+(?:#.*\s+)*([^#\s].*)")


def is_hls(document: Document) -> bool:
    return "#EXTINF:" in document.head


def is_master(document: Document) -> bool:
    return "#EXT-X-STREAM-INF:" in document.head


def _segments(document: Document, text: str, name: str) -> tuple[Floats, float]:
    """Each segment's bytes, and their mean length, which keeps the video's length and rate."""
    if "#EXT-X-I-FRAMES-ONLY" in text:
        raise InputError(f"{name} lists only key frames, for trick modes, and so is no video.")
    lengths_s, sizes = (np.array(tag.findall(text), np.float64) for tag in (_LENGTH, _SIZE))
    if len(sizes) != len(lengths_s) or not lengths_s.any():
        raise InputError(
            f"{name} is an HLS playlist that times {len(lengths_s):,} segments with EXTINF, and "
            f"states {len(sizes):,} sizes with EXT-X-BYTERANGE. List their bytes in a table."
        )
    if len(whole_s := lengths_s[:-1]) and whole_s.max() > 1.1 * whole_s.min():
        document.note(
            f"Its segments last from {whole_s.min():g} to {whole_s.max():g} s. Each is taken to "
            "last their mean."
        )
    return sizes, round(float(lengths_s.mean()), 9)


def read_hls(document: Document) -> Videos:
    sizes, segment_s = _segments(document, document.text, "It")
    return [Found(make_video(document, sizes * BYTES.scale, segment_s=segment_s), BYTES.name)]


def read_master(document: Document) -> Ladders:
    """The playlists that it names are its qualities, a ladder for each codec."""
    groups: dict[str, dict[str, float]] = {}
    for attributes, address in _VARIANT.findall(document.text):
        codecs = re.search(r'CODECS="([^"]*)', attributes)
        video = re.search(r"avc|hvc|hev|dvh|av01|vp09|mp4v|^$", codecs[1] if codecs else "")
        rate = re.search(r"AVERAGE-BANDWIDTH=(\d{1,15})", attributes)
        if video and (rate := rate or re.search(r"BANDWIDTH=(\d{1,15})", attributes)):
            groups.setdefault(video[0], {}).setdefault(address.strip(), float(rate[1]))
    if not groups or document.path is None:
        raise InputError("It names no playlist of video with a BANDWIDTH.")
    found = []
    for codec, rates in groups.items():
        if far := [address for address in rates if re.match(r"\w+:|[/\\]", address)]:
            raise InputError(f"Save {far[0][:200]!r} beside it, and name it by a relative path.")
        files = [document.path.parent / unquote(address.partition("?")[0]) for address in rates]
        read = [_segments(document, read_text(file), file.name) for file in files]
        sizes, label = [sizes for sizes, _ in read], codec if len(groups) > 1 else None
        found.append(make_ladder(document, sizes, BYTES, read[0][1], list(rates.values()), label))
    return found
