"""Whether a frame rate can be played exactly under a scenario's times."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

from lmvt_env.support.errors import InputError

LOOKAHEAD_S = 4.0  # of video past a client's lead, of which a scheduler is told the size
LOOKAHEAD_SEGMENTS = 5  # past an adaptive client's buffer, which its rule may read
SPARE_S = 15.0  # past the fullest buffer of a viewer who leaves: critics look 12 s ahead
RESERVOIR_S, CUSHION_S = 5.0, 10.0  # of the abr rule "buffer"
MAX_TICKS = 2**61


class Timing(NamedTuple):
    """The scenario's fields that a player's clock depends on."""

    epoch_s: float
    slots_per_epoch: int
    n_epochs: int
    initial_buffer_s: float
    resume_buffer_s: float
    max_buffer_s: float


def exact(number: float) -> Fraction:
    """The fraction that the float stands for: 2997/100 for 29.97, and 1/3 for 1 / 3."""
    return Fraction(number).limit_denominator(1_000_000)


def segments_for(seconds: float, segment_s: float) -> int:
    """The length of a drawn ladder: no client comes near enough to its end to notice it."""
    return math.ceil(seconds / segment_s) + LOOKAHEAD_SEGMENTS + 1


@functools.lru_cache(maxsize=1024)
def ticks_per_second(timing: Timing, fps: float) -> int:
    """The coarsest tick that divides both the slot and the frame. Refuses what can't be played."""
    epoch_s, slots_per_epoch, n_epochs, initial_s, resume_s, max_s = timing
    slot, frame = exact(epoch_s) / slots_per_epoch, 1 / exact(fps)
    ticks_per_s = math.lcm(slot.denominator, frame.denominator)
    if (epoch_s * n_epochs + initial_s + resume_s + 2 * frame) * ticks_per_s > MAX_TICKS / 4:
        raise InputError(
            f"epoch_s = {epoch_s!r} and {fps!r} frames a second share no time step that fits the "
            "episode into 64 bits. Round one of them."
        )
    frames_to_resume = max(math.ceil(exact(resume_s) / frame), 1)
    if frames_to_resume * frame > exact(max_s):
        raise InputError(
            f"A stalled client could never resume: at {fps:g} frames a second, resume_buffer_s = "
            f"{resume_s:g} takes {float(frames_to_resume * frame):g} s of whole frames, "
            f"which is more than max_buffer_s = {max_s:g}."
        )
    return ticks_per_s
