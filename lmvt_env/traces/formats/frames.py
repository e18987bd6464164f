"""From a file's sizes and times to a Video."""

import re

import numpy as np

from lmvt_env.recordings.video import Video
from lmvt_env.support import Bools, Floats, InputError, real_number
from lmvt_env.support.limits import MAX_FILE_LINES, MAX_FPS, MAX_TRACE_S
from lmvt_env.traces.document import Document
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import Unit

_WHOLE_RATES = [10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120]
_NTSC_RATES = np.array([24, 30, 60, 120]) * 1000 / 1001
_USUAL_RATES = np.append(_WHOLE_RATES, _NTSC_RATES)
_NAMED_RATE = re.compile(
    r"(?<![\d.])(?:(?P<before>\d+)[ _,p-])?(?P<rate>\d+(?:\.\d+)?)[ _-]?fps", re.IGNORECASE
)
_MOST_NAMED_FPS = 240  # 2997fps is 29.97 without its point


def frame_bits(document: Document, rows: Rows, sizes: Floats, unit: Unit) -> Floats:
    """A column's values in whole bits."""
    document.refuse_negative(rows, sizes, "frame size")
    return np.round(sizes * unit.scale)


def shown_only(document: Document, bits: Floats, hidden: Bools) -> Floats:
    """Frames that an edit list hides are still sent, and count with the next that is shown."""
    if not hidden.any():
        return bits
    document.note(
        f"An edit list hides {hidden.sum():,} of its {len(bits):,} frames. Those that a player "
        "must decode count with the next frame shown."
    )
    return np.asarray(np.diff(np.cumsum(bits)[~hidden], prepend=0))


def make_video(
    document: Document,
    bits: Floats,
    *,
    fps: float | None = None,
    segment_s: float | None = None,
    column: str | None = None,
) -> Video:
    """A video timed by the user's options, or else by the file's `fps` or `segment_s`.

    A segment is one long frame, since a player needs all of it. Given `fps=` as well, it is
    shared evenly among that many frames.
    """
    options = document.options
    segment_s = options.period_s or segment_s
    if segment_s and options.fps:
        bits, fps = _shared(bits, segment_s * options.fps), options.fps
    elif segment_s or options.fps:
        fps = 1 / segment_s if segment_s else options.fps
    if not (fps := fps or _named_rate(document.name)):
        raise InputError(
            f"It states no frame rate. Give {option('fps')}, or {option('period_s')} if a row is "
            "a segment of several frames."
        )
    if len(bits) / fps > MAX_TRACE_S:
        raise InputError(
            f"The video lasts {len(bits) / fps:.4g} s, above the limit of "
            f"{MAX_TRACE_S / 86_400:g} days. Check its times and their unit."
        )
    if len(bits) and bits.max() > max(1e9, 1000 * np.median(bits)):
        document.note(f"Frame {bits.argmax():,} has {bits.max():.3g} bits, far above the others.")
    return Video(bits, fps, document.trace_name(column))


def frame_rate(times_s: Floats, jitter: float = 0.005) -> float | None:
    """The rate of frames with these times, which may be out of order, rounded and jittered."""
    steps = np.diff(np.sort(times_s))
    if not (steps.any() and np.isfinite(steps.sum())):
        return None
    typical_s = np.quantile(steps, 0.5, method="lower")
    regular = np.abs(steps - typical_s) < 0.25 * typical_s
    # Among regular steps, a long one is a missing frame. Among uneven ones, only pauses show.
    pause_s = 10 * np.quantile(steps[steps > 0], 0.9, method="lower")
    steps = steps[steps <= (1.75 * typical_s if regular.mean() > 0.8 else pause_s)]
    fps = real_number("The frame rate of its times", len(steps) / float(steps.sum()), high=MAX_FPS)
    # Times rounded to a millisecond can't tell 30 from 29.97 in a short clip.
    if round(fps) and abs(round(fps) / fps - 1) <= min(1e-3 / steps.sum(), 0.02):
        return float(round(fps))
    return usual_rate(fps, within=jitter)


def keeps_time(times_s: Floats) -> bool:
    """Whether times could be those of frames: rising, or else evenly spaced but reordered."""
    if len(times_s) < 3 or (np.diff(times_s) >= 0).all():
        return True
    steps = np.diff(np.sort(times_s))
    even = np.mean(np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)) > 0.7
    return bool(even or abs(np.corrcoef(times_s, np.arange(len(times_s)))[0, 1]) > 0.9)


def usual_rate(fps: float, within: float) -> float:
    """The nearest rate that cameras use, if it is `within` that fraction of `fps`."""
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - fps).argmin()])
    return nearest if abs(nearest / fps - 1) < within else fps


def _named_rate(name: str) -> float | None:
    """The rate in a name like `clip_24fps`, unless its digits could be read in two ways."""
    if not (match := _NAMED_RATE.search(name)):
        return None
    before, fps = match["before"], float(match["rate"])
    if before and "." not in match["rate"]:
        # In 29_97fps the mark is a decimal point, while in 1080p24fps it parts two numbers.
        joined = float(f"{before}.{match['rate']}")
        if np.abs(_NTSC_RATES - joined).min() < 0.01:
            return joined
        return fps if fps in _WHOLE_RATES else None
    return fps if fps <= _MOST_NAMED_FPS else None


def _shared(segment_bits: Floats, frames_each: float) -> Floats:
    if frames_each < 1 - 1e-9:
        raise InputError(f"A row lasts less than one frame. Give {option('fps')} or period_s=.")
    n_frames = round(len(segment_bits) * frames_each)
    if n_frames > MAX_FILE_LINES:
        raise InputError(f"It would have more frames than the limit of {MAX_FILE_LINES:,}.")
    edges = np.linspace(0, len(segment_bits), n_frames + 1)
    sent = np.interp(edges, np.arange(len(segment_bits) + 1), np.append(0, np.cumsum(segment_bits)))
    return np.asarray(np.diff(np.round(sent)))
