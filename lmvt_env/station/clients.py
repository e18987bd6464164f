"""What a scheduler can read of the clients, in the field's units."""

from typing import Any, NamedTuple

import numpy as np

from lmvt_env.station.state import StationState
from lmvt_env.support import Bools, Floats, Ints, Record, Records, compiled, record_type, uncounted
from lmvt_env.support.compiling import Direct


class Clients:
    """Read-only arrays, which no later step changes: (n,), or (envs, n) from a vector environment.

    Each rate `x_bps`, in bit/s, has a twin `x_bits`, in bits a slot. Rates are as the scheduler is
    told them, which in an imperfect cell may not be what a client gets.

    Attributes:
        lead_s: seconds of whole frames beyond the playhead.
        room_s: seconds that still fit into the buffer.
        stalled: whether it is stalled, or starting up.
        has_room: whether it can take bits in this slot.
        usable: whether it has room, and a rate above zero.
        holds_rest: whether it needs no more bits, as is true of an empty place too.
        present: whether the place has a viewer.
        viewers: how many have taken the place so far.
        taken_bits: all that it has taken since the reset.
        partial_bits: what it holds of the first frame that isn't whole.
        stall_s: seconds stalled so far.
        stall_count: stalls begun so far.
        cost: what it has cost so far, before its weight.
        rate_bps: this slot's rate.
        recent_bps: the channel's exponential average, over about 3 s.
        usual_bps: the channel's mean since the reset.
        served_bps: throughput taken, as an exponential average over about 3 s.
        video_bps: the video's mean rate; for an adaptive client, that of its current quality.
        next_1s_bps: the rate of the next second of video that it lacks.
        next_4s_bps: the same for four seconds. For an adaptive client both are `video_bps`.
        forecast_bps: (n, slots an epoch): this slot first, and zeros past the epoch's end.
        quality: that of an adaptive client's last request. This and the next three are 0 otherwise.
        request_bits: what is still missing of its outstanding request.
        request_s: how long ago it made that request.
        wait_s: how long until it can take bits.
        group_share: on a radio, its share of the last slot's resource block groups.
        lost_share: on a radio, the share of its transport blocks that failed, over about 3 s.
        slot: slots played since the reset. This and the rest are one for each environment.
        slots_left: in the epoch, with this one.
        episode: how many episodes have begun.
        ended: whether the episode is over.
        given: (slots an epoch,): who had each slot. From the current slot on, in the last epoch.
        records: for compiled code, the fields of shape (n,) in one array, (envs, n), in bits.
        cell_records: the same for `slot`, `slots_left`, `episode` and `ended`, (envs,).
    """

    lead_s: Floats
    room_s: Floats
    stalled: Bools
    has_room: Bools
    usable: Bools
    holds_rest: Bools
    present: Bools
    viewers: Ints
    taken_bits: Ints
    partial_bits: Ints
    stall_s: Floats
    stall_count: Ints
    cost: Floats
    rate_bps: Floats
    recent_bps: Floats
    usual_bps: Floats
    served_bps: Floats
    video_bps: Floats
    next_1s_bps: Floats
    next_4s_bps: Floats
    forecast_bps: Floats
    rate_bits: Floats
    recent_bits: Floats
    usual_bits: Floats
    served_bits: Floats
    video_bits: Floats
    next_1s_bits: Floats
    next_4s_bits: Floats
    forecast_bits: Ints
    quality: Ints
    request_bits: Floats
    request_s: Floats
    wait_s: Floats
    group_share: Floats
    lost_share: Floats
    slot: Ints
    slots_left: Ints
    episode: Ints
    ended: Bools
    given: Ints

    def __init__(self, state: StationState, slot_s: float, single: bool = False) -> None:
        clients, cells = np.empty(state.clients.shape, _CLIENT), np.empty(len(state.cells), _CELL)
        forecast, given = np.empty_like(state.forecast_bits), state.given.copy()
        _FILL[None](state, clients, cells, forecast)
        clients.setflags(write=False)
        cells.setflags(write=False)
        self.records, self.cell_records = clients, cells
        self._rows = {"forecast_bits": forecast, "given": given}
        self._slot_s, self._single = slot_s, single

    def _array(self, name: str) -> Any:
        if name in self._rows:
            return self._rows[name]
        if name.endswith("_bps"):
            return self._array(name.replace("_bps", "_bits")) / self._slot_s
        return (self.cell_records if name in _CELL_FIELDS else self.records)[name].copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name not in _FIELDS})

    def __dir__(self) -> list[str]:
        return list(_FIELDS)

    def __repr__(self) -> str:
        return f"Clients(shape={self.lead_s.shape})"


class _MadeWhenRead(NamedTuple):
    """A field of `Clients`. Most rules read only a few."""

    name: str

    def __get__(self, clients: Clients | None, owner: type) -> Any:
        if clients is None:
            return self
        array = clients._array(self.name)
        array.setflags(write=False)
        value = vars(clients)[self.name] = array[0] if clients._single else array
        return value


_FIELDS: dict[str, Any] = Clients.__annotations__
for _name in _FIELDS:
    setattr(Clients, _name, _MadeWhenRead(_name))
_CELL_FIELDS = ("slot", "slots_left", "episode", "ended")
_TYPES = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}
_CELL = record_type([(name, _TYPES[_FIELDS[name]]) for name in _CELL_FIELDS])
_CLIENT = record_type(
    [
        (name, _TYPES[kind])
        for name, kind in _FIELDS.items()
        if not name.endswith("_bps") and name not in (*_CELL_FIELDS, "forecast_bits", "given")
    ]
)


@compiled
def _fill(station: StationState, clients: Records, cells: Records, forecast: Ints) -> None:
    n_cells, n_clients, n_slots = forecast.shape
    for e in range(n_cells):
        cell, left = station.cells[e], n_slots - station.cells[e].slot
        cells[e].slot, cells[e].slots_left = cell.time, left
        cells[e].episode, cells[e].ended = cell.episode, cell.ended
        for i in range(n_clients):
            _fill_client(station.clients[e, i], station.details[e, i], clients[e, i])
            for j in range(np.uint64(left)):
                forecast[e, i, j] = station.forecast_bits[e, i, np.uint64(cell.slot) + j]
            for j in range(np.uint64(cell.slot)):
                forecast[e, i, np.uint64(left) + j] = 0
            if cell.adaptive:
                clients[e, i].next_1s_bits = clients[e, i].next_4s_bits = clients[e, i].video_bits


@uncounted
def _fill_client(client: Record, detail: Record, out: Record) -> None:
    per_s = client.ticks_per_s
    out.lead_s, out.room_s = client.lead_ticks / per_s, client.room_ticks / per_s
    out.stalled, out.has_room, out.holds_rest = client.stalled, client.has_room, client.holds_rest
    out.usable = client.has_room and client.rate_bits > 0
    out.rate_bits, out.recent_bits = client.rate_bits, client.recent_bits
    out.usual_bits, out.served_bits = client.usual_bits, client.served_bits
    out.video_bits, out.taken_bits = client.video_bits, client.taken_bits
    out.next_1s_bits = client.video_bits * _amount(client.need_short)
    out.next_4s_bits = client.video_bits * _amount(client.need_long)
    out.present, out.viewers, out.partial_bits = detail.present, detail.viewers, detail.partial_bits
    out.stall_s, out.stall_count, out.cost = detail.stall_s, detail.stall_count, detail.cost
    out.quality, out.request_bits = detail.quality, detail.request_bits
    out.request_s, out.wait_s = detail.request_ticks / per_s, detail.wait_ticks / per_s
    out.group_share, out.lost_share = detail.group_share, detail.lost_share


@uncounted
def _amount(shown: float) -> float:
    """What the observation shows as `shown`, in units of its scale."""
    return shown / max(1.0 - shown, 1e-7)


_FILL = Direct(_fill)
