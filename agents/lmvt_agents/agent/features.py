"""From an observation to the plain network's inputs.

Every input is a ratio or a time, and their number depends on neither the clients nor the slots.
Saved agents depend on this definition: a change needs a new agent format version.
"""

import math

import numpy as np

from lmvt_env.station import LEAD_SCALE_S, N_COLUMNS, Column
from lmvt_env.support import Floats32, uncounted

FEATURES = (
    "log_rate",
    "log_recent_rate",
    "log_usual_rate",
    "lead",
    "low_lead",
    "stalled",
    "little_room",
    "need_1s",
    "need_4s",
    "rank",
    "next_rate",
    "soon_rate",
    "later_rate",
    "slots_left",
    "slot_worth",
    "usable",
)
N_FEATURES = len(FEATURES)
USABLE = FEATURES.index("usable")

EXTENDED_FEATURES = (
    "log_served",
    "log_video",
    "root_lead",
    "brink",
    "log_room",
    "rebuffered",
    "cell_lead",
    "cell_rate",
    "crowd",
    "hold_length",
    "epoch_length",
)
_LEAD, _RECENT = FEATURES.index("lead"), FEATURES.index("log_recent_rate")

SOON_SLOTS = 5
SHOWN_LIMIT = 0.003  # keeps a logarithm within ±5.8
LEAD_UNIT_S = 3.0
LEAD_LIMIT_S = 30.0


@uncounted
def log_ratio(shown: float) -> float:
    """The logarithm of the amount that the observation shows, over its scale."""
    shown = min(max(shown, SHOWN_LIMIT), 1.0 - SHOWN_LIMIT)
    return math.log(shown / (1.0 - shown))


@uncounted
def seconds(shown: float) -> float:
    return min(LEAD_SCALE_S * shown / max(1.0 - shown, 1e-6), LEAD_LIMIT_S)


@uncounted
def fill_features(observation: Floats32, n_slots: int, ahead: int, out: Floats32) -> None:
    """Write a row of `out` for each client, about the slot that is `ahead` slots from now."""
    n_clients = len(observation)
    passed = int(observation[0, Column.POSITION.value] * n_slots + 0.5)
    later = max(min(n_slots - passed, n_slots) - ahead - 1, 0)
    soon = min(later, SOON_SLOTS)
    for i in range(n_clients):
        row, rates = observation[i], observation[i, N_COLUMNS + ahead :]
        rate, recent, lead = rates[0], row[Column.RECENT_RATE.value], row[Column.LEAD.value]
        soon_sum, later_sum, better = 0.0, 0.0, 0
        for j in range(np.uint64(1), np.uint64(later + 1)):
            later_sum += rates[j]
            better += rates[j] > rate
            if j == soon:
                soon_sum = later_sum
        room_s = seconds(row[Column.ROOM.value])
        # In the order of FEATURES. Past the epoch's end, the recent mean stands in for a rate.
        values = (
            log_ratio(rate),
            log_ratio(recent),
            log_ratio(row[Column.USUAL_RATE.value]),
            seconds(lead) / LEAD_UNIT_S - 1.0,
            max(1.0 - 3.0 * lead, 0.0) * 2.0,
            row[Column.STALLED.value] * 1.0,
            max(1.0 - room_s, 0.0),
            4.0 * row[Column.NEED_1S.value] - 2.0,
            4.0 * row[Column.NEED_4S.value] - 2.0,
            1.0 - 2.0 * (better + 0.5) / (later + 1),
            4.0 * ((rates[1] if later else recent) - recent),
            4.0 * (soon_sum - soon * recent) / SOON_SLOTS,
            4.0 * (later_sum - later * recent) / (later + 1),
            2.0 * later / n_slots - 1.0,
            min(5.0 * n_clients / n_slots, 4.0) - 1.0,
            1.0 if rate > 0 and lead < 1 and (room_s > 0 or ahead > 0) else 0.0,
        )
        for k in range(N_FEATURES):
            out[i, k] = values[k]


@uncounted
def fill_extended(
    observation: Floats32, epoch_s: float, hold_s: float, first: int, out: Floats32
) -> None:
    """Write `EXTENDED_FEATURES` from column `first` on, once `out` has the plain features."""
    n_clients, video, cell_lead, cell_rate = len(observation), 0.0, 0.0, 0.0
    for i in range(n_clients):
        out[i, first] = log_ratio(observation[i, Column.VIDEO_RATE.value])
        video += out[i, first] / n_clients
        cell_lead += min(out[i, _LEAD], 2.0) / n_clients
        cell_rate += max(out[i, _RECENT], -2.0) / n_clients
    crowd = math.log(n_clients / 8)
    hold_length = min(max(math.log(hold_s / 0.05) / 2, -2.0), 2.0)
    epoch_length = min(max(math.log(epoch_s) / 3, -2.0), 2.0)
    for i in range(n_clients):
        row = observation[i]
        lead_s, room_s = seconds(row[Column.LEAD.value]), seconds(row[Column.ROOM.value])
        served = min(row[Column.SERVED.value], 1.0 - SHOWN_LIMIT)
        values = (
            math.log(served / (1.0 - served) + 0.01),
            out[i, first] - video,  # beside the others' videos, so that no absolute rate counts
            math.sqrt(lead_s) - 1.5,
            2.0 * math.exp(-lead_s / 0.6),
            0.5 * math.log((room_s + 0.05) / (room_s + 1.0)),
            row[Column.STALLED.value] * min(2.0 * lead_s, 3.0),
            1.5 * cell_lead,
            2.0 * cell_rate,
            crowd,
            hold_length,
            epoch_length,
        )
        for k in range(len(values)):
            out[i, first + k] = values[k]
