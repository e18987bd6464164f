"""Drawing from users' own models, whose results are checked."""

import functools
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from lmvt_env.recordings import Ladder
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.protocols import ChannelDraw, VideoDraw
from lmvt_env.support import InputError, real_array, real_number
from lmvt_env.support.limits import MAX_FPS


def _with_fading(model: Any, fading: bool) -> Any:
    """The model's `draw`. That of a subclass of `CellularChannel` may take `fading`, or not."""
    if not isinstance(model, CellularChannel):
        return model.draw
    draw: Any = model.draw
    taken = inspect.signature(draw).parameters
    if "fading" in taken:
        return functools.partial(draw, fading=fading)
    if sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in taken.values()) > 4:
        return lambda *arguments: draw(*arguments, fading)
    return draw if fading else model.without_fading().draw


def checked_channels(
    model: Any, fading: bool, rng: np.random.Generator, n_clients: int, n_slots: int, slot_s: float
) -> ChannelDraw:
    draw = _with_fading(model, fading)(rng, n_clients, n_slots, slot_s)
    if not isinstance(draw, tuple) or len(draw) != 2:
        raise InputError("A channel model's draw() must return (slot_bits, mean_bps).")
    slot_bits = real_array("The channel model's slot_bits", draw[0], ndim=2).copy()
    mean_bps = real_array("The channel model's mean_bps", draw[1], ndim=1)
    if slot_bits.shape != (n_clients, n_slots) or mean_bps.shape != (n_clients,):
        raise InputError(
            f"The channel model must return shapes {(n_clients, n_slots)} and {(n_clients,)}, "
            f"not {slot_bits.shape} and {mean_bps.shape}."
        )
    return ChannelDraw(slot_bits, mean_bps)


def checked_ladders(
    model: Any, rng: np.random.Generator, n_clients: int, seconds: float
) -> Sequence[Ladder]:
    draws = model.draw(rng, n_clients, seconds)
    sound = isinstance(draws, Sequence) and len(draws) == n_clients
    if not sound or not all(isinstance(draw, Ladder) for draw in draws):
        raise InputError(
            f"For adaptive clients (abr), a video model's draw() must return {n_clients} Ladders."
        )
    return tuple(draws)


def checked_videos(
    model: Any, rng: np.random.Generator, n_clients: int, seconds: float
) -> list[VideoDraw]:
    draws = model.draw(rng, n_clients, seconds)
    sound = isinstance(draws, Sequence) and len(draws) == n_clients
    if not sound or not all(isinstance(draw, tuple) and len(draw) in (3, 4) for draw in draws):
        raise InputError(
            f"A video model's draw() must return {n_clients} of (frame_bits, fps, mean_bps). "
            "Ladders need adaptive clients: use LMVT-ABR-v0, or state abr."
        )
    videos = [
        VideoDraw(
            real_array("The video model's frame_bits", frame_bits, ndim=1).copy(),
            real_number("The video model's fps", fps, 1 / MAX_FPS, MAX_FPS),
            real_number("The video model's mean_bps", mean_bps, positive=True),
            str(name),
        )
        for frame_bits, fps, mean_bps, name in (VideoDraw(*draw) for draw in draws)
    ]
    if not all(np.size(video.frame_bits) for video in videos):
        raise InputError("The video model returned a video without frames.")
    return videos
