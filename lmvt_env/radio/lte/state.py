"""A batch of cells, as compiled code takes it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_env.support.arrays import Floats, Floats32, Ints, Records, record_type

HARQ_MS = 7  # from a try to the next
MEAN_MS = 3000  # the memory of a client's mean throughput
LEAST_MEAN_BITS = 1.0  # a millisecond, which a new viewer starts with

CELL = record_type(
    [
        ("ms", np.int64),
        ("step", np.int64),  # of the fading
        ("step_began_ms", np.int64),
        ("key", np.uint64),  # of the block errors' draws
        ("due", np.int64),  # bit t % HARQ_MS is set if ms t may have retries
        ("stale", np.bool_),  # the last millisecond's grants mayn't be this one's
    ]
)

CLIENT = record_type(
    [
        ("mean_bits", np.float64),  # served a millisecond; it decays once a step
        ("priority", np.float64),  # weight ÷ mean, or 0 if it can use no more groups
        ("waiting_bits", np.int64),  # wanted, and neither delivered nor in flight
        ("flying_bits", np.int64),
        ("spoiled_bits", np.int64),  # the next to arrive, whose packets lack a part
        ("band_word", np.int64),  # the true information on all groups
        ("held", np.int64),  # groups × ms in this span
        # Its grant is made again, unchanged, until its bits fall or its mean rises to these.
        ("least_waiting_bits", np.int64),
        ("most_mean_bits", np.float64),
    ]
)

# A transport block. A client has at most one a millisecond.
BLOCK = record_type(
    [
        ("groups", np.int32),  # bit g for group g; 0 if there is no block
        ("n_groups", np.int32),
        ("cqi", np.int32),
        ("tries", np.int32),  # this one included
        ("word", np.int64),  # the information of all those tries
        ("block_bits", np.int32),
        ("payload_bits", np.int32),
    ]
)
NOW = HARQ_MS  # the row of `State.blocks` that is being sent

# Indexing with it spares the test for a negative index, which keeps a loop from using SIMD.
unsigned: Any = np.uint64


class State(NamedTuple):
    """Arrays have a first axis of cells, down to `responses`."""

    bearers: Records  # (clients,) of BEARER
    cells: Records  # of CELL
    clients: Records  # (clients,) of CLIENT
    blocks: Records  # (HARQ_MS + 1, clients) of BLOCK: those due again at ms % HARQ_MS, and NOW
    snrs: Floats32  # (slots, clients) as ratios
    background: NDArray[np.int32]  # (frames,) bit g for group g
    waves: Floats  # (2, waves a tap × clients × taps) turns at time 0, and turns a millisecond
    phasors: Floats32  # (4, the same) real and imaginary: now, and of a step's turn
    taps: Floats32  # (2, clients × taps) real and imaginary
    bins: NDArray[np.uint32]  # (clients × blocks in use,) of the true SINR
    words: Ints  # (clients × groups,) the true information
    cqis: NDArray[np.uint8]  # (lag + 1, clients × groups) as reported, a ring by step
    responses: Floats32  # (2, taps × blocks) real and imaginary
    slot_ms: int
    step_ms: float  # of the fading
    lag: int  # steps from a truth to its report
    n_groups: int
    group_size: int
    free_share: float  # what other traffic leaves, on average
