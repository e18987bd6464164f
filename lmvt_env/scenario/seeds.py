"""Separate streams of episode seeds, so that training, choosing and reporting never overlap.

Each stream owns a range of seeds, far above the small ones that people type, and short enough to
pass through JSON and spreadsheets unrounded. `env.reset(seed=...)` replays any of them.
"""

import enum
import hashlib
from typing import Literal

import numpy as np

from lmvt_env.support import unknown_name, whole_number

Stream = Literal["train", "validation", "benchmark"]

_SPAN = 2**47
_MOST_SEEDS = 10_000_000  # in one list
_FIRST = {"train": _SPAN, "validation": 2 * _SPAN, "benchmark": 3 * _SPAN}


class Draw(enum.IntEnum):
    """What an episode draws apart from its channels and videos. Results depend on the numbers."""

    LADDERS = 1
    BLOCK_ERRORS = 2
    FORECAST_ERRORS = 3
    STAYS = 4
    LATER_VIEWERS = 5


def random_stream(seed: int, *key: int) -> np.random.Generator:
    """One of a seed's independent generators. With no key, that of its channels and videos."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def episode_seeds(stream: Stream, seed: int, count: int, start: int = 0) -> list[int]:
    """Seeds of episodes `start` to `start + count` of the run that `seed` names in `stream`."""
    if not isinstance(stream, str) or stream not in _FIRST:
        raise unknown_name("stream", stream, _FIRST)
    name = f"{stream} {whole_number('seed', seed)}".encode()
    offset = int.from_bytes(hashlib.sha256(name).digest()[:8]) + whole_number("start", start)
    count = whole_number("count", count, high=_MOST_SEEDS)
    return [_FIRST[stream] + (offset + i) % _SPAN for i in range(count)]


def next_seed(rng: np.random.Generator) -> int:
    """The seed of an episode that was asked for without one. It counts as training."""
    return _FIRST["train"] + int(rng.random() * _SPAN)
