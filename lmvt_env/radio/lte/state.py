"""A batch of cells, as compiled code takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_env.radio.lte.link import Link
from lmvt_env.support.arrays import Floats, Floats32, Ints, Records, record_type

HARQ_MS = 7  # from a try to the next
HARQ_RING = 8
MEAN_MS = 3000  # the memory of a client's mean throughput
FIRST_MEAN_BITS = 1.0  # a millisecond; it is the least, too

CELL = record_type(
    [
        ("ms", np.int64),
        ("step", np.int64),  # that of the fading
        ("key", np.uint64),  # of the block errors' draws
        ("growth", np.float64),  # in this step, new bits are scaled up, and old ones left alone
        ("n_grants", np.int64),
        ("stale", np.bool_),  # the last millisecond's grants mayn't be this one's
    ]
)

CLIENT = record_type(
    [
        ("mean_bits", np.float64),  # served a millisecond, × the cell's `growth`
        ("waiting_bits", np.int64),  # wanted, and neither delivered nor in flight
        ("flying_bits", np.int64),
        ("band_word", np.int64),  # the information on all groups
        ("held", np.int64),  # groups × ms in this span
        ("grant", np.int64),  # its place among the grants, or -1
    ]
)

# A transport block: granted for this millisecond, or waiting for its next try.
BLOCK = record_type(
    [
        ("client", np.int64),
        ("groups", np.int64),  # bit g for group g
        ("n_groups", np.int64),
        ("cqi", np.int64),
        ("tries", np.int64),  # this one included
        ("word", np.int64),  # the information of all those tries
        ("block_bits", np.int64),
        ("payload_bits", np.int64),
        ("heard", np.bool_),  # its grant got through
        ("decoded", np.bool_),
        # The same grant is made again until its client's bits fall, or its mean rises, to these.
        ("least_waiting_bits", np.int64),
        ("most_mean_bits", np.float64),
    ]
)


class State(NamedTuple):
    """Arrays have a first axis of cells, down to `responses`."""

    bearers: Records  # (clients,) of BEARER
    cells: Records  # of CELL
    clients: Records  # (clients,) of CLIENT
    grants: Records  # (groups,) of BLOCK
    retries: Records  # (HARQ_RING, groups) of BLOCK, by the ms that they are due
    n_retries: Ints  # (HARQ_RING,)
    priorities: Floats  # (clients,) weight ÷ mean, or 0
    snrs: Floats32  # (slots, clients) as ratios
    background: NDArray[np.int32]  # (frames,) bit g for group g
    waves: Floats  # (2, waves a tap × taps × clients) turns at time 0, and turns a millisecond
    phasors: Floats32  # (4, the same) now, real and imaginary; and the turn of a step
    taps: Floats32  # (2, taps × clients) real and imaginary
    gains: Floats32  # (clients, blocks in use)
    words: Ints  # (clients, groups) the true information
    cqis: NDArray[np.uint8]  # (2, groups, clients) as reported, by the step's parity
    responses: Floats32  # (2, taps, blocks in use) real and imaginary; no taps without fading
    link: Link
    slot_ms: int
    group_size: int
    free_share: float  # what other traffic leaves, on average
