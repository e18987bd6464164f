"""Other traffic, which takes its groups before the video clients get any.

Its share swings about the mean with periods of seconds. In each radio frame it holds a run of
neighbouring groups, wrapping at the band's edge, and the run moves from frame to frame.
"""

import numpy as np

from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import Draw
from lmvt_env.support.arrays import Bools, Ints

FRAME_MS = 10
_PERIODS_S = np.array([2.0, 4.0, 8.0])  # each is stretched by up to twice
# Multiples of these, less their whole parts, cover the unit square evenly.
_ROUNDING_STEP, _HOPPING_STEP = 0.7548776662466927, 0.5698402909980532


def background_masks(radio: Carrier, seed: int, frames: Ints) -> Ints:
    """For each frame, a word whose bit g is set if group g is taken."""
    share, n_groups = radio.background_share, radio.n_groups
    if share == 0:
        return np.zeros_like(frames)
    stretches, phases, (rounding, hopping, _) = Draw.BACKGROUND.stream(seed).random((3, 3))
    turns = frames * (FRAME_MS / 1000 / (_PERIODS_S * (1 + stretches)))[:, None] + phases[:, None]
    shares = share + min(share, 1 - share) * np.sin(2 * np.pi * turns).mean(axis=0)
    counts = (n_groups * shares + (rounding + frames * _ROUNDING_STEP) % 1).astype(np.int64)
    firsts = (n_groups * ((hopping + frames * _HOPPING_STEP) % 1)).astype(np.int64)
    runs = ((1 << counts) - 1) << firsts
    return np.asarray((runs | runs >> n_groups) & ((1 << n_groups) - 1))


def background_groups(radio: Carrier, seed: int, first_ms: int, n_ms: int) -> Bools:
    """(n_ms, groups): those that other traffic takes."""
    masks = background_masks(radio, seed, np.arange(first_ms, first_ms + n_ms) // FRAME_MS)
    return np.asarray(masks[:, None] >> np.arange(radio.n_groups) & 1, np.bool_)
