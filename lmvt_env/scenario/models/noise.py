"""Gaussian noise for the built-in models, cheap enough to draw anew for every episode.

A sample is 16 random bits, looked up in a table of the normal distribution's quantiles. That is
several times faster than NumPy's sampler, whose algorithm may also change between its releases.
"""

import math
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lmvt_env.support import Floats, inlined

Noise: TypeAlias = NDArray[np.uint16]

_SHIFT = 4
_SIZE = 2 ** (16 - _SHIFT)
_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / _SIZE) for i in range(_SIZE)])
_QUANTILES /= _QUANTILES.std()


def draw_noise(rng: np.random.Generator, *shape: int) -> Noise:
    size = math.prod(shape)
    words = rng.integers(2**64, size=size // 4 + 1, dtype=np.uint64)
    return words.view(np.uint16)[:size].reshape(shape)


def log_normal(noise: Noise, deviation: float) -> Floats:
    """Factors whose mean is 1, and whose logarithms have the given deviation."""
    factors = np.exp(deviation * _QUANTILES)
    return (factors / factors.mean())[noise >> _SHIFT]  # type: ignore[no-any-return]


@inlined
def normal(sample: np.uint16) -> float:
    return _QUANTILES[sample >> _SHIFT]  # type: ignore[no-any-return]


@inlined
def drift(value: float, memory: float, sample: np.uint16) -> float:
    """The next value of a standard normal process whose correlation over one step is `memory`."""
    return memory * value + math.sqrt(1.0 - memory * memory) * normal(sample)
