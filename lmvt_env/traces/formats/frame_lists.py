"""Lists of a frame a row: published video traces, and the first-pass logs of encoders."""

import re

import numpy as np

from lmvt_env.support import InputError
from lmvt_env.traces.columns.shapes import has_columns, has_shape, sample_values
from lmvt_env.traces.document import Document, Found, Videos
from lmvt_env.traces.formats.frames import frame_bits, frame_rate, make_video
from lmvt_env.traces.units import BITS, BYTES, Unit

# The logs of x264, x265 and FFmpeg's own encoders
_FRAME = re.compile(r"^\W{0,4}in: ?\d+\s+out: ?\d+\s+type:", re.MULTILINE | re.IGNORECASE)
_BITS = re.compile(
    r"\s(?:tex|itex:(\d{1,15})\s+ptex):(\d{1,15})\s+mv:(\d{1,15})\s+misc:(\d{1,15})[\s;]",
    re.IGNORECASE,
)
_RATE = re.compile(r"#options:.*?\bfps=(\d{1,12})/(\d{1,12})", re.IGNORECASE)
_MOST_FPS = 480  # given a variable rate, FFmpeg states its clock's rate here


def _read_frames(
    document: Document,
    size: int,
    unit: Unit,
    time: tuple[int, float] | None = None,
    fps: float | None = None,
    jitter: float = 0.005,
) -> Videos:
    """A row a frame, in the order sent. `time` is its column, and the seconds in its unit."""
    table, unit = document.table, document.unit(unit)
    clock = time[0] if time else 0
    rows = document.readable(table.read([(size, table.counts), (clock, table.numbers)]))
    if time:
        fps = frame_rate(rows.values[1] * (document.options.time_unit or time[1]), jitter)
    bits = frame_bits(document, rows, rows.values[0], unit)
    return [Found(make_video(document, bits, fps=fps), unit.name)]


def _says(document: Document, pattern: str) -> bool:
    return re.search(pattern, document.table.preamble[-2000:], re.IGNORECASE) is not None


def is_syncodecs(document: Document) -> bool:
    header = r"nframe\W+type\W+\w+\W+\w+\W+size\W+bytes"
    return _says(document, header) and has_columns(document, "itnni")


def is_like_syncodecs(document: Document) -> bool:
    return has_shape(document, "itnni") and not is_like_evalvid(document)


def read_syncodecs(document: Document) -> Videos:
    """`frame type QP PSNR bytes`. The frame rate is in the file's name.

    The set's recordings of video calls have each frame's time in seconds in place of its PSNR.
    """
    timed = _says(document, r"type\W+\w+\W+timestamp")
    return _read_frames(document, 4, BYTES, time=(3, 1.0) if timed else None)


def is_asu_verbose(document: Document) -> bool:
    header = r"time\W+ms\W+type\W+size\W+(bit|byte)"
    return _says(document, header) and has_columns(document, "inti")


def is_like_asu_verbose(document: Document) -> bool:
    return document.table.header is None and has_columns(document, "inti")


def read_asu_verbose(document: Document) -> Videos:
    """`frame ms type bits PSNR...`, in decode order."""
    unit = BYTES if _says(document, r"type\W+size\W+byte") else BITS
    return _read_frames(document, 3, unit, time=(1, 1e-3))


def is_like_live_2019(document: Document) -> bool:
    if not has_shape(document, "nni"):
        return False
    times, sizes, keys = (sample_values(document, column) for column in range(3))
    paced = len(times) > 1 and 0 < np.median(np.diff(times)) < 0.5
    return bool(paced and np.isin(keys, (0, 1)).mean() > 0.9 and np.median(sizes) > 15)


def read_live_2019(document: Document) -> Videos:
    """`seconds bits is_key`. The times are of arrival at a server, and say nothing of play."""
    return _read_frames(document, 1, BITS, fps=25.0)


def is_like_lte_sim(document: Document) -> bool:
    if not has_shape(document, "itni"):
        return False
    ms = sample_values(document, 2)
    return len(ms) == 1 or bool(np.corrcoef(ms, np.arange(len(ms)))[0, 1] > 0.5)


def read_lte_sim(document: Document) -> Videos:
    """`index type ms bytes`."""
    return _read_frames(document, 3, BYTES, time=(2, 1e-3))


def is_like_evalvid(document: Document) -> bool:
    if not has_shape(document, "itiin"):
        return False
    # With whole QP and PSNR, syncodecs has the same shape, but its last column is no clock.
    steps = np.diff(sample_values(document, 4))
    return not len(steps) or bool(np.median(np.abs(steps)) < 1 and steps.any())


def read_evalvid(document: Document) -> Videos:
    """`index type bytes packets seconds`. The times are a sender's, so only roughly regular."""
    return _read_frames(document, 2, BYTES, time=(4, 1.0), jitter=0.015)


def is_two_pass(document: Document) -> bool:
    return _FRAME.search(document.head) is not None


def read_two_pass(document: Document) -> Videos:
    """A frame's bits are those of its texture, its motion vectors and the rest."""
    bits, unreadable = [], []
    for number, line in enumerate(document.text.split("\n"), 1):
        if parts := _BITS.search(line):
            bits.append(sum(map(int, parts.groups("0"))))
        elif line.strip() and not line.lstrip().startswith("#"):
            unreadable.append(number)
    if len(bits) <= len(unreadable):
        raise InputError("Most of its lines lack the tex, mv and misc bits of a frame.")
    document.skip(np.array(unreadable, np.int64))
    rate = _RATE.search(document.head)
    fps = int(rate[1]) / int(rate[2]) if rate and int(rate[2]) else None
    fps = fps if fps and fps <= _MOST_FPS else None
    return [Found(make_video(document, np.array(bits, np.float64), fps=fps), "bits")]
