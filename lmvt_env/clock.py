"""Exact time for a player: a tick that divides both the slot and the frame."""

import functools
import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from lmvt_env.errors import InputError

if TYPE_CHECKING:
    from lmvt_env.scenario import Scenario

_MAX_TICKS = 2**61


class Clock(NamedTuple):
    ticks_per_s: int
    slot_ticks: int
    frame_ticks: int
    resume_ticks: int
    max_ticks: int
    initial_frames: int


def clock(scenario: "Scenario", fps: float) -> Clock:
    """The clock for a video of `fps`. Refuses buffer settings under which it could never resume."""
    buffers = scenario.initial_buffer_s, scenario.resume_buffer_s, scenario.max_buffer_s
    return _clock(fps, scenario.epoch_s, scenario.slots_per_epoch, scenario.n_epochs, *buffers)


def _exact(number: float) -> Fraction:
    """The fraction that the float stands for: 2997/100 for 29.97, and 1/3 for 1 / 3."""
    return Fraction(number).limit_denominator(1_000_000)


@functools.lru_cache(maxsize=1024)
def _clock(
    fps: float,
    epoch_s: float,
    slots_per_epoch: int,
    n_epochs: int,
    initial_s: float,
    resume_s: float,
    max_s: float,
) -> Clock:
    slot, frame = _exact(epoch_s) / slots_per_epoch, 1 / _exact(fps)
    ticks_per_s = math.lcm(slot.denominator, frame.denominator)
    if (epoch_s * n_epochs + initial_s + resume_s + 2 * frame) * ticks_per_s > _MAX_TICKS / 4:
        raise InputError(
            f"epoch_s = {epoch_s!r} and {fps!r} frames a second share no time step that fits the "
            "episode into 64 bits. Round one of them."
        )
    frames_to_resume = max(math.ceil(_exact(resume_s) / frame), 1)
    if frames_to_resume * frame > _exact(max_s):
        raise InputError(
            f"A stalled client could never resume: at {fps:g} frames a second, resume_buffer_s = "
            f"{resume_s:g} takes {float(frames_to_resume * frame):g} s of whole frames, "
            f"which is more than max_buffer_s = {max_s:g}."
        )
    return Clock(
        ticks_per_s=ticks_per_s,
        slot_ticks=int(slot * ticks_per_s),
        frame_ticks=int(frame * ticks_per_s),
        resume_ticks=math.ceil(_exact(resume_s) * ticks_per_s),
        max_ticks=min(math.floor(_exact(max_s) * ticks_per_s), _MAX_TICKS),
        initial_frames=math.ceil(_exact(initial_s) / frame),
    )
