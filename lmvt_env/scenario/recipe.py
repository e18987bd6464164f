"""An episode of the built-in models in one compiled call, which leaves the GIL to other threads.

It runs the models' own loops on the same random numbers as `generator.py` does, and gives the
same episode in less than half the time. It takes seconds to compile, so only batches use it.
"""

from typing import NamedTuple

import numba
import numpy as np

from lmvt_env.scenario.fields import Fields
from lmvt_env.scenario.models.cellular import CellularChannel, CellularTerms, fill_channels
from lmvt_env.scenario.models.gop import GopTerms, GopVideo, fill_frames
from lmvt_env.scenario.models.noise import Noise
from lmvt_env.scenario.random_words import Words, random_words
from lmvt_env.support import Floats, Ints, compiled, inner

_LARGE = 2**31 - 1


class Recipe(NamedTuple):
    channel: CellularTerms
    video: GopTerms
    load: float  # 0 for none
    n_frames: int  # of each video


def recipe_of(scenario: Fields) -> Recipe | None:
    """None if the scenario has other models, traces, impairments or a radio."""
    channels, videos = scenario.channels, scenario.videos
    if type(channels) is not CellularChannel or type(videos) is not GopVideo or scenario.draws_more:
        return None
    if numba.config.DISABLE_JIT:  # plain Python's integers don't wrap round
        return None
    return Recipe(
        channels._terms(scenario.n_clients, scenario.slot_s, scenario.fading),
        videos._terms,
        scenario.load or 0.0,
        videos._n_groups(scenario.video_s) * len(videos.pattern),
    )


@compiled
def fill_episode(recipe: Recipe, seed: int, slot_bits: Ints, frame_bits: Ints) -> bool:
    """Fill contiguous (clients, slots) and (clients, `recipe.n_frames`), for a seed below 2**63.

    Returns False where `scenario.episode(seed)` has to take over: for a slot or a frame of 2**31
    bits, or a load that can't be met.
    """
    (n_clients, n_slots), gop = slot_bits.shape, len(recipe.video.weights)
    channel_shape = (n_clients, n_slots + 1, 3)
    video_shape = (n_clients, recipe.n_frames // gop, gop + 1)
    videos_at = _n_words(channel_shape)
    words = random_words(seed, videos_at + _n_words(video_shape))

    # Each array holds floats until it is rounded: fresh memory would cost a third more time.
    channel_bps, video_bps = np.empty(n_clients), np.empty(n_clients)
    uniform, noise = _draws(words, channel_shape)
    fill_channels(recipe.channel, uniform, noise, slot_bits.view(np.float64), channel_bps)
    uniform, noise = _draws(words[videos_at:], video_shape)
    fill_frames(recipe.video, uniform, noise, frame_bits.view(np.float64), video_bps)

    load = 0.0
    for i in range(n_clients):
        load += video_bps[i] / channel_bps[i]
    scale = recipe.load / load if recipe.load else 1.0
    return _round(slot_bits, 1.0, 0.0) and scale > 0 and _round(frame_bits, scale, 1.0)


@inner
def _n_words(shape: tuple[int, int, int]) -> int:
    return shape[0] + shape[0] * shape[1] * shape[2] // 4 + 1


@inner
def _draws(words: Words, shape: tuple[int, int, int]) -> tuple[Floats, Noise]:
    """What `rng.random(clients)` and then `draw_noise(rng, *shape)` make of the words."""
    uniform = np.empty(shape[0])
    for i in range(shape[0]):
        uniform[i] = (words[i] >> np.uint64(11)) / 2.0**53
    samples = words[shape[0] :].view(np.uint16)
    return uniform, samples[: shape[0] * shape[1] * shape[2]].reshape(shape)


@inner
def _round(rows: Ints, scale: float, least: float) -> bool:
    """Scale and round the floats in `rows`, if 32 bits hold each: 64 wouldn't vectorise."""
    large = False
    for i in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            amount = np.int64(rows[i, k]).view(np.float64) * scale + 0.5
            large |= not amount < _LARGE
            rows[i, k] = np.int32(amount if least < amount < _LARGE else least)
    return not large
