"""The built-in video: a group-of-pictures pattern times slowly changing scene complexity."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmvt_env.scenario.models.noise import Noise, draw_noise, drift, normal
from lmvt_env.scenario.models.protocols import VideoDraw
from lmvt_env.support import Floats, InputError, compiled, inner, number_range, real_number
from lmvt_env.support.limits import MAX_FPS

_FRAME_WEIGHT = {"I": 6.0, "P": 2.0, "B": 1.0}
# Noise stays within 3.7 deviations, so this leaves every frame a positive size.
_FRAME_JITTER = 0.15


class GopTerms(NamedTuple):
    """The model's settings, as compiled code takes them."""

    least_bps: float
    spread_bps: float
    fps: float
    weights: Floats  # of the frames of a group, with a mean of 1
    log_deviation: float
    memory: float  # of the scene, from one group to the next


@dataclass(frozen=True)
class GopVideo:
    """Each client draws a long-run rate from the range `mean_bps`, before `load` scales it.

    I, P and B frames weigh 6 : 2 : 1. Scene complexity is log-normal with the coefficient of
    variation `variation`, and loses its correlation with the time constant `scene_s`.
    """

    fps: float = 25.0
    pattern: str = "IBBPBBPBBPBB"
    mean_bps: tuple[float, float] = (1e6, 3e6)
    variation: float = 0.5
    scene_s: float = 5.0

    def __post_init__(self) -> None:
        if not (isinstance(self.pattern, str) and set() < set(self.pattern) <= set(_FRAME_WEIGHT)):
            raise InputError(f"pattern must be a string of I, P and B, not {self.pattern!r}.")
        vars(self).update(
            fps=real_number("fps", self.fps, 1 / MAX_FPS, MAX_FPS, positive=True),
            mean_bps=number_range("mean_bps", self.mean_bps, 1, 1e15),
            variation=real_number("variation", self.variation, high=10),
            scene_s=real_number("scene_s", self.scene_s, positive=True),
        )

    @functools.cached_property
    def _terms(self) -> GopTerms:
        weights = np.array([_FRAME_WEIGHT[kind] for kind in self.pattern])
        return GopTerms(
            least_bps=self.mean_bps[0],
            spread_bps=self.mean_bps[1] - self.mean_bps[0],
            fps=self.fps,
            weights=weights / weights.mean(),
            log_deviation=math.sqrt(math.log1p(self.variation**2)),
            memory=math.exp(-len(weights) / self.fps / self.scene_s),
        )

    def _n_groups(self, seconds: float) -> int:
        return math.ceil(seconds * self.fps / len(self.pattern))

    def draw(self, rng: np.random.Generator, n_clients: int, seconds: float) -> list[VideoDraw]:
        n_groups, gop = self._n_groups(seconds), len(self.pattern)
        frame_bits, mean_bps = np.empty((n_clients, n_groups * gop)), np.empty(n_clients)
        uniform, noise = rng.random(n_clients), draw_noise(rng, n_clients, n_groups, gop + 1)
        _fill_frames(self._terms, uniform, noise, frame_bits, mean_bps)
        return [VideoDraw(frame_bits[i], self.fps, bps) for i, bps in enumerate(mean_bps.tolist())]


@inner
def fill_frames(
    terms: GopTerms, uniform: Floats, noise: Noise, frame_bits: Floats, mean_bps: Floats
) -> None:
    """`noise` has a sample for each frame of a group, then one for its scene."""
    n_clients, n_groups, gop = noise.shape[0], noise.shape[1], len(terms.weights)
    weights, deviation = terms.weights, terms.log_deviation
    for i in range(n_clients):
        mean_bps[i] = terms.least_bps + terms.spread_bps * uniform[i]
        scene, mean_bits = 0.0, mean_bps[i] / terms.fps
        for group in range(n_groups):
            scene = drift(scene, terms.memory if group else 0.0, noise[i, group, gop])
            bits = mean_bits * math.exp(deviation * (scene - deviation / 2))
            for k in range(gop):
                jitter = 1.0 + _FRAME_JITTER * normal(noise[i, group, k])
                frame_bits[i, np.uint64(group * gop + k)] = bits * weights[k] * jitter


_fill_frames = compiled(fill_frames)
