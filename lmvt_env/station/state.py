"""What a batch of base stations knows, as plain arrays.

E is the number of cells, n of clients and B of slots in an epoch. Rates are in bits a slot. A
client's times are in its own ticks, so that a simulator's exact clock loses nothing here.
"""

from typing import NamedTuple

import numpy as np

from lmvt_env.station.settings import StationSettings
from lmvt_env.support import Floats32, Ints, Records, record_type

MEAN_S = 3.0  # time constant of the exponential averages
FORECAST_S = 0.1  # time constant with which the causal forecast returns to the recent mean

CELL = record_type(
    [
        ("episode", np.int64),  # how many have begun, so that a policy can notice a reset
        ("time", np.int64),  # slots played in this episode
        ("slot", np.int64),  # slots played in this epoch
        ("slot_s", np.float64),
        ("mean_memory", np.float64),  # weight that an average keeps from one slot to the next
        ("forecast_memory", np.float64),
        ("usual_weight", np.float64),  # the mean of the clients' weights
        ("worst_cost", np.float64),  # measured: the largest weighted cost of a client so far
        ("ended", np.bool_),  # measured
        ("causal", np.bool_),
        # Which columns follow the forecast:
        ("adaptive", np.bool_),
        ("radio", np.bool_),
        ("weighted", np.bool_),
        ("minds_worst", np.bool_),
    ]
)

CLIENT = record_type(
    [
        # Measured:
        ("ticks_per_s", np.float64),
        ("lead_ticks", np.float64),
        ("room_ticks", np.float64),
        ("video_bits", np.float64),  # the video's mean rate, or an adaptive client's stated one
        ("stalled", np.bool_),
        ("has_room", np.bool_),
        ("holds_rest", np.bool_),
        # Kept by `means` and `forecast`:
        ("reports", np.int32),  # of this viewer's rate
        ("need_short", np.float32),  # these two as the observation shows them
        ("need_long", np.float32),
        ("rate_bits", np.float64),  # the current slot
        ("recent_bits", np.float64),  # exponential average of the channel, up to this slot
        ("mean_weight", np.float64),  # total weight of the slots in `recent_bits`
        ("usual_bits", np.float64),  # plain average of the channel, up to this slot
        ("served_bits", np.float64),  # exponential average of the bits taken
        ("ahead_bits", np.float64),  # the forecast, summed over the epoch's remaining slots
        ("taken_bits", np.int64),  # since the reset
    ]
)

# Measurements that only `Clients` and the added columns show. A plain step never touches them.
DETAIL = record_type(
    [
        ("weight", np.float64),
        ("present", np.bool_),
        ("starting", np.bool_),  # an adaptive client waits for its first segment
        ("viewers", np.int64),
        ("partial_bits", np.int64),
        ("stall_s", np.float64),
        ("stall_count", np.int64),
        ("cost", np.float64),
        ("quality", np.int64),
        ("n_qualities", np.int64),
        ("top_bits", np.float64),  # the stated rate of the top quality
        ("request_bits", np.float64),
        ("request_ticks", np.float64),
        ("wait_ticks", np.float64),
        ("group_share", np.float64),
        ("lost_share", np.float64),
    ]
)


class Request(NamedTuple):
    """The fields of `DETAIL` that every step of an adaptive client shows.

    The simulator passes them by value: storing them would slow a large batch by a third.
    """

    quality: int
    n_qualities: int
    top_bits: float
    starting: bool
    partial_bits: int
    request_bits: float
    request_ticks: float
    wait_ticks: float


class StationState(NamedTuple):
    cells: Records  # (E,) of CELL
    clients: Records  # (E, n) of CLIENT
    details: Records  # (E, n) of DETAIL
    forecast_bits: Ints  # (E, n, B): valid from the current slot on
    forecast_shown: Floats32  # (E, n, B): the same, as the observation shows it
    given: Ints  # (E, B): who had each slot; from the current slot on, those of the last epoch


def new_state(settings: StationSettings, n_cells: int) -> StationState:
    shape, epoch = (n_cells, settings.n_clients), settings.slots_per_epoch
    details = np.zeros(shape, DETAIL)
    details["weight"] = 1.0 if settings.client_weights is None else settings.client_weights
    cells = np.zeros(n_cells, CELL)
    cells["slot_s"] = settings.slot_s
    cells["mean_memory"] = np.exp(-settings.slot_s / MEAN_S)
    cells["forecast_memory"] = np.exp(-settings.slot_s / FORECAST_S)
    cells["usual_weight"] = details["weight"][0].mean()
    cells["causal"], cells["adaptive"] = settings.causal, settings.adaptive
    cells["radio"], cells["weighted"] = settings.radio, settings.client_weights is not None
    cells["minds_worst"] = settings.worst_client_weight > 0
    return StationState(
        cells=cells,
        clients=np.zeros(shape, CLIENT),
        details=details,
        forecast_bits=np.zeros((*shape, epoch), np.int64),
        forecast_shown=np.zeros((*shape, epoch), np.float32),
        given=np.zeros((n_cells, epoch), np.int64),
    )
