"""The state of a batch of cells, as plain arrays.

E is the number of cells, n of clients and T of slots in an episode. A part
that a scenario doesn't need is None, and Numba then compiles the slot without it.
"""

from typing import NamedTuple

import numpy as np

from lmvt_env.scenario.timing import LOOKAHEAD_S
from lmvt_env.sim.clock import Clock
from lmvt_env.station import StationState
from lmvt_env.support.arrays import Floats, Floats32, Ints, Records, record_type

NEED_SHORT_S, NEED_LONG_S = 1.0, LOOKAHEAD_S

CELL = record_type(
    [
        ("time", np.int64),  # slots played in this episode
        ("stop", np.int64),  # the time at which the episode is truncated
        ("warmup", np.int64),  # the slots that cost nothing
        ("slot_s", np.float64),
        ("stall_start_cost", np.float64),
        ("worst_weight", np.float64),
        ("worst_cost", np.float64),  # the largest weighted cost of a client so far
        ("paused", np.bool_),  # left out of this step
        ("terminated", np.bool_),
        ("truncated", np.bool_),
    ]
)

# What a place has cost in this episode, whoever held it.
ACCOUNT = record_type(
    [
        ("weight", np.float64),
        ("cost", np.float64),  # before the weight
        ("viewers", np.int64),
        ("earlier_stall_s", np.float64),  # of the viewers before the present one
    ]
)

# Somebody who watches a video in a place, from the slot `first` until `stop`.
VIEWER = record_type(
    [
        (name, np.int64)
        for name in (
            *Clock._fields,
            "n_frames",
            "n_qualities",
            "rest_frames",  # these two are of what an `Excerpt` lacks
            "rest_bits",
            "video_at",  # where its frames, or its ladder, begin among those of the episode
            "place",
            "first",
            "stop",
            "told_at",  # the same for its rates, in an imperfect cell
        )
    ]
)

SEAT = record_type(
    [
        ("viewer", np.int64),  # the present one, or the last
        ("present", np.bool_),
    ]
)

# An adaptive client, beside its player. Times are ticks since the episode began.
DOWNLOAD = record_type(
    [
        ("rule", np.int64),  # see `adaptive.rules`
        ("ladder_at", np.int64),
        ("n_qualities", np.int64),
        ("now", np.int64),
        ("quality", np.int64),  # of the last request
        ("request_at", np.int64),  # when the request was made, or is due
        ("segment_bits", np.int64),  # these two are of the segment requested
        ("missing_bits", np.float64),
        ("requested", np.bool_),
        ("asking", np.bool_),  # a rule in Python must choose before time goes on
        ("answered", np.bool_),
        ("changed", np.bool_),  # since the scheduler was last told
        ("playing_until", np.int64),  # the playhead at the end of the segment that is playing
        ("playing_utility", np.float64),
        ("playing_bps", np.float64),
        ("top_utility", np.float64),
        ("top_bps", np.float64),  # a copy, since every step reads it and the ladder lies far away
        ("stall_weight", np.float64),
        ("taken_bits", np.float64),  # these two are of the current slot
        ("unpaid", np.float64),
        # Totals over the place's viewers:
        ("startup_s", np.float64),
        ("played_s", np.float64),
        ("played_bits", np.float64),  # at the stated rates
        ("switches", np.int64),
        ("quality_cost", np.float64),
        ("switch_cost", np.float64),
        ("qoe_s", np.float64),  # QoE a segment, summed over the seconds taken part
    ]
)

SEGMENT = record_type(
    [
        ("quality", np.int64),
        ("finished_s", np.float64),
        ("sample_bps", np.float64),  # the throughput that the client measured
    ]
)

# What a client has had of a radio.
USE = record_type(
    [
        ("taken_bits", np.int64),  # these two are of the current slot
        ("groups", np.float64),  # as a share of the cell's
        ("blocks", np.float64),  # these two fade like the station's means
        ("lost_blocks", np.float64),
    ]
)


class Imperfect(NamedTuple):
    """The viewers, and what the scheduler is told of their channels. Rows hold them end to end."""

    viewers: Records  # (E, viewers + 1) of VIEWER, by place and time; then one of no place
    seats: Records  # (E, n) of SEAT
    frame_bits: Ints  # (E, ·)
    told_bits: Ints  # (E, ·) for the current slot
    forecast_bits: Ints  # (E, ·) for a later one
    delay_slots: int
    sessions: bool


class Adaptive(NamedTuple):
    downloads: Records  # (E, n) of DOWNLOAD
    segments: Records  # (E, n, segments) of SEGMENT: those that the viewer has received
    ladders: Floats  # (E, ·) end to end: see `adaptive.ladders`
    latency_ticks: int
    stall_weight: float  # NaN for each ladder's top utility


class Radio(NamedTuple):
    bearers: Records  # (E, n) of radio.BEARER: the downlink's own array
    uses: Records  # (E, n) of USE
    group_shares: Floats32  # (E, n, slots an epoch), kept as the station's `given` is
    slot_ms: int


class State(NamedTuple):
    cells: Records  # (E,) of CELL
    players: Records  # (E, n) of player.PLAYER
    accounts: Records  # (E, n) of ACCOUNT
    slot_bits: Ints  # (E, n, T): what clients really get, which no scheduler may read
    frame_ends: Ints  # (E, n, frames + 1): see `player`
    station: StationState  # all that is known of the rest
    imperfect: Imperfect | None
    adaptive: Adaptive | None
    radio: Radio | None = None

    @property
    def kind(self) -> tuple[bool, ...]:
        """What settles the state's type, for compiled code."""
        return self.imperfect is None, self.adaptive is None, self.radio is None
