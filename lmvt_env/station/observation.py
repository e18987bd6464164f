"""What a scheduler is told: a row a client, of named columns and then the epoch's remaining rates.

Settings that give it more to know add columns after those.

An unbounded amount x is shown as x / (x + c), for a fixed c. That lies in [0, 1], keeps the order,
and can be undone: x = c * shown / (1 - shown).
"""

import math
from enum import IntEnum

import numpy as np

from lmvt_env.station.settings import StationSettings
from lmvt_env.station.state import Request, StationState
from lmvt_env.support import Floats32, Record, uncounted

LEAD_SCALE_S = 4.0
VIDEO_SCALE_BPS = 1e6
COST_SCALE = 4.0
REQUEST_SCALE_S = 1.0


class Column(IntEnum):
    """The observation's named columns. `docs/environment.md` defines each."""

    LEAD = 0
    STALLED = 1
    ROOM = 2
    RATE_VS_VIDEO = 3
    RATE_VS_USUAL = 4
    RECENT_RATE = 5
    USUAL_RATE = 6
    EPOCH_RATE = 7
    RANK = 8
    NEED_1S = 9
    NEED_4S = 10
    SERVED = 11
    VIDEO_RATE = 12
    POSITION = 13


N_COLUMNS = len(Column)
_ADAPTIVE_COLUMNS = ("quality", "request", "request_age", "wait", "starting", "top_rate")
_RADIO_COLUMNS = ("group_share", "lost_share")


def column_names(settings: StationSettings) -> tuple[str, ...]:
    return (
        *(column.name.lower() for column in Column),
        *(f"forecast_{ahead}" for ahead in range(settings.slots_per_epoch)),
        *(_ADAPTIVE_COLUMNS if settings.adaptive else ()),
        *(_RADIO_COLUMNS if settings.radio else ()),
        *(() if settings.client_weights is None else ("weight",)),
        *(("behind_worst",) if settings.worst_client_weight else ()),
    )


@uncounted
def squash(amount: float, scale: float) -> float:
    return amount / (amount + scale) if amount > 0 else 0.0


@uncounted
def shows_details(cell: Record) -> bool:
    """If so, `observe` reads the station's `details` too."""
    return bool(cell.radio or cell.weighted or cell.minds_worst)


@uncounted
def observe(station: StationState, e: int, out: Floats32) -> None:
    """Write cell `e`'s observation into `out[e]`, but for the columns of `observe_request`."""
    cell, shown = station.cells[e], station.forecast_shown
    n_clients, n_slots = shown.shape[1:]
    slot, left = cell.slot, n_slots - cell.slot
    for i in range(n_clients):
        client = station.clients[e, i]
        # The rate at which an equal share of the slots just carries this client's video.
        par_bits = n_clients * client.video_bits
        lead_scale = LEAD_SCALE_S * client.ticks_per_s
        now, lower = shown[e, i, slot], 0
        # Unsigned indices spare each access a test for wrapping, so the loops vectorise.
        for j in range(np.uint64(left)):
            rate = shown[e, i, np.uint64(slot) + j]
            out[e, i, np.uint64(N_COLUMNS) + j] = rate
            lower += rate <= now
        for j in range(np.uint64(slot)):
            out[e, i, np.uint64(N_COLUMNS + left) + j] = 0.0

        row = out[e, i]
        row[Column.LEAD.value] = 1.0 if client.holds_rest else squash(client.lead_ticks, lead_scale)
        row[Column.STALLED.value] = client.stalled
        row[Column.ROOM.value] = squash(client.room_ticks, lead_scale) if client.has_room else 0.0
        row[Column.RATE_VS_VIDEO.value] = now
        row[Column.RATE_VS_USUAL.value] = squash(client.rate_bits, client.usual_bits)
        row[Column.RECENT_RATE.value] = squash(client.recent_bits, par_bits)
        row[Column.USUAL_RATE.value] = squash(client.usual_bits, par_bits)
        row[Column.EPOCH_RATE.value] = squash(client.ahead_bits, par_bits * left)
        row[Column.RANK.value] = lower / left
        row[Column.NEED_1S.value] = client.need_short
        row[Column.NEED_4S.value] = client.need_long
        row[Column.SERVED.value] = squash(client.served_bits, client.video_bits)
        row[Column.VIDEO_RATE.value] = squash(client.video_bits, VIDEO_SCALE_BPS * cell.slot_s)
        row[Column.POSITION.value] = slot / n_slots
    if shows_details(cell):
        for i in range(n_clients):
            added = out[e, i, N_COLUMNS + n_slots :]
            _observe_details(cell, station.details[e, i], added)


@uncounted
def observe_request(station: StationState, e: int, i: int, request: Request, out: Floats32) -> None:
    """Write an adaptive client's columns. Its row of `details` serves as a `request` too."""
    client, k = station.clients[e, i], N_COLUMNS + station.given.shape[1]
    scale, missing, row = REQUEST_SCALE_S * client.ticks_per_s, request.request_bits, out[e, i, k:]
    row[0] = request.quality / max(request.n_qualities - 1, 1)
    row[1] = missing / (request.partial_bits + math.ceil(missing)) if missing > 0 else 0.0
    row[2] = squash(request.request_ticks, LEAD_SCALE_S * scale)
    row[3] = squash(request.wait_ticks, scale)
    row[4] = request.starting
    row[5] = min(client.video_bits / request.top_bits, 1.0)


@uncounted
def _observe_details(cell: Record, detail: Record, out: Floats32) -> None:
    """In the order of `column_names`."""
    k = len(_ADAPTIVE_COLUMNS) if cell.adaptive else 0
    if cell.radio:
        out[k], out[k + 1] = detail.group_share, detail.lost_share
        k += len(_RADIO_COLUMNS)
    if cell.weighted:
        out[k] = squash(detail.weight, cell.usual_weight)
        k += 1
    if cell.minds_worst:
        out[k] = behind_worst(cell, detail)


@uncounted
def behind_worst(cell: Record, detail: Record) -> float:
    """How far a client's weighted cost is below the largest, as the observation shows it."""
    return squash(cell.worst_cost - detail.weight * detail.cost, COST_SCALE * cell.usual_weight)
