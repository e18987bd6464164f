"""A ladder as compiled code reads it: its stated rates, their utilities, and then every size."""

import numpy as np

from lmvt_env.recordings.ladder import Ladder
from lmvt_env.sim.state import Adaptive
from lmvt_env.support import Floats, uncounted


def flatten(ladder: Ladder, qoe: str) -> Floats:
    rates = np.asarray(ladder.bitrates_bps, np.float64)
    utilities = rates / 1e6 if qoe == "linear" else np.log(rates / rates[0])
    return np.concatenate([rates, utilities, ladder.segment_bits.T.ravel()])


@uncounted
def bitrate(adaptive: Adaptive, e: int, i: int, quality: int) -> float:
    return _entry(adaptive, e, i, 0, quality)


@uncounted
def utility(adaptive: Adaptive, e: int, i: int, quality: int) -> float:
    return _entry(adaptive, e, i, 1, quality)


@uncounted
def size(adaptive: Adaptive, e: int, i: int, segment: int, quality: int) -> float:
    return _entry(adaptive, e, i, 2 + segment, quality)


@uncounted
def _entry(adaptive: Adaptive, e: int, i: int, row: int, quality: int) -> float:
    download = adaptive.downloads[e, i]
    return float(adaptive.ladders[e, download.ladder_at + row * download.n_qualities + quality])
