"""The built-in video of adaptive clients: a ladder whose segments vary with the scene."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmvt_env.recordings.ladder import Ladder, rising_bitrates, segment_length
from lmvt_env.scenario.models.noise import Noise, draw_noise, drift
from lmvt_env.scenario.timing import segments_for
from lmvt_env.support import MAX_TOTAL_BITS, Floats, InputError, Ints, compiled, real_number


@dataclass(frozen=True)
class LadderVideo:
    """Segments of `segment_s` seconds, whose long-run rate at quality `q` is `bitrates_bps[q]`.

    A segment's complexity scales it at every quality. It is log-normal with the coefficient of
    variation `variation`, and loses its correlation with the time constant `scene_s`.
    """

    bitrates_bps: Sequence[float] = (300e3, 750e3, 1200e3, 1850e3, 2850e3, 4300e3)
    segment_s: float = 4.0
    variation: float = 0.25
    scene_s: float = 5.0

    def __post_init__(self) -> None:
        vars(self).update(
            bitrates_bps=tuple(rising_bitrates(self.bitrates_bps).tolist()),
            segment_s=segment_length(self.segment_s),
            variation=real_number("variation", self.variation, high=10),
            scene_s=real_number("scene_s", self.scene_s, positive=True),
        )

    @functools.cached_property
    def _bitrates(self) -> Floats:
        return rising_bitrates(self.bitrates_bps)

    def draw(self, rng: np.random.Generator, n_clients: int, seconds: float) -> list[Ladder]:
        n_segments = segments_for(seconds, self.segment_s)
        segment_bits = np.empty((n_clients, len(self._bitrates), n_segments), np.int64)
        if not _fill_segments(
            segment_bits,
            self._bitrates * self.segment_s,
            draw_noise(rng, n_segments, n_clients),  # so a longer video begins as a shorter one
            math.sqrt(math.log1p(self.variation**2)),
            math.exp(-self.segment_s / self.scene_s),
        ):
            raise InputError("The ladder's segments would overflow 64 bits: lower bitrates_bps.")
        return [
            Ladder._unchecked(bits, self.segment_s, self._bitrates, "") for bits in segment_bits
        ]


@compiled
def _fill_segments(
    segment_bits: Ints, mean_bits: Floats, noise: Noise, log_deviation: float, memory: float
) -> bool:
    """Fill `segment_bits`, or return False if a quality's sum might overflow."""
    n_clients, n_qualities, n_segments = segment_bits.shape
    for i in range(n_clients):
        scene = 0.0
        for k in range(n_segments):
            scene = drift(scene, memory if k else 0.0, noise[k, i])
            complexity = math.exp(log_deviation * (scene - log_deviation / 2))
            if mean_bits[-1] * complexity * n_segments >= MAX_TOTAL_BITS:
                return False
            for q in range(n_qualities):
                segment_bits[i, q, k] = max(int(mean_bits[q] * complexity + 0.5), 1)
    return True
