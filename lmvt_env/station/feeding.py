"""From a checked report to the station's state, with an assumption for each field left out."""

from typing import NamedTuple

import numpy as np

from lmvt_env.station import forecast, means
from lmvt_env.station.batch import FPS
from lmvt_env.station.observation import observe, observe_request
from lmvt_env.station.reports import Report
from lmvt_env.station.state import StationState
from lmvt_env.support import Floats, Floats32, Record, compiled, uncounted


class Players(NamedTuple):
    """What the user declared of them."""

    max_buffer_s: float
    stall_start_cost: float
    bitrates_bps: Floats  # (n, qualities), padded with infinity; (n, 0) if they don't adapt


@compiled
def feed(
    station: StationState, players: Players, report: Report, first: bool, out: Floats32
) -> None:
    """Take a report into the only cell, and write its observation."""
    cell, told = station.cells[0], report.clients
    if first:
        means.begin_episode(station, 0)
    else:
        holder = 0
        for i in range(len(told)):
            holder = i if told[i].delivered_bits > told[holder].delivered_bits else holder
        means.note_slot(station, 0, holder)
    cell.worst_cost = 0.0
    for i in range(len(told)):
        own, client, detail = told[i], station.clients[0, i], station.details[0, i]
        if first:
            _clear(client, detail)
        means.note_delivery(cell, client, int(own.delivered_bits + 0.5))
        _note_viewer(own, client, detail)
        _note_cost(own, client, detail, cell.slot_s, players.stall_start_cost)
        _note_player(own, client, detail, cell.slot_s, players.max_buffer_s)
        if cell.adaptive:
            _note_request(own, client, detail, players.bitrates_bps[i])
            observe_request(station, 0, i, detail, out)
        cell.worst_cost = max(cell.worst_cost, detail.weight * detail.cost)
        # However small, a rate above zero is no outage.
        bits = max(int(own.rate_bps * cell.slot_s + 0.5), int(own.rate_bps > 0))
        foreseen = report.foreseen_bits[i, : report.foreseen_bits.shape[1] * detail.present]
        forecast.take_report(station, 0, i, bits if detail.present else -1, foreseen)
    observe(station, 0, out)


@uncounted
def _or(value: float, assumed: float) -> float:
    return value if value >= 0 else assumed


@uncounted
def _clear(client: Record, detail: Record) -> None:
    means.forget_viewer(client)
    client.ticks_per_s, client.stalled, client.video_bits = 1.0, False, 1.0
    detail.present, detail.viewers, detail.stall_count = False, 0, 0
    detail.stall_s = detail.cost = detail.request_bits = detail.request_ticks = 0.0


@uncounted
def _note_viewer(own: Record, client: Record, detail: Record) -> None:
    present = own.present != 0
    viewers = int(_or(own.viewers, detail.viewers + (present and not detail.present)))
    if present != detail.present or viewers != detail.viewers:
        if detail.viewers:  # a first report's deliveries stay
            means.forget_viewer(client)
        client.stalled = own.stalled > 0  # a start-up begins no stall
        detail.starting, detail.request_bits = True, 0.0
    detail.present, detail.viewers = present, viewers


@uncounted
def _note_cost(own: Record, client: Record, detail: Record, slot_s: float, price: float) -> None:
    """A client that was and is stalled has stalled for the slot between, and else for half."""
    stalled = detail.present and own.stalled > 0
    stalled_s = slot_s * (1.0 if client.stalled else 0.5) * (stalled and client.reports > 0)
    detail.stall_s = _or(own.stall_s, detail.stall_s + stalled_s)
    detail.stall_count = _or(own.stall_count, detail.stall_count + (stalled and not client.stalled))
    detail.cost = _or(own.cost, detail.stall_s + price * detail.stall_count)
    client.stalled = stalled


@uncounted
def _note_player(own: Record, client: Record, detail: Record, slot_s: float, max_s: float) -> None:
    client.lead_ticks = own.lead_s if detail.present else 0.0
    client.room_ticks = max(max_s - client.lead_ticks, 0.0)
    client.holds_rest = own.holds_rest > 0 or not detail.present
    fits = client.room_ticks >= min(1 / FPS, max_s) - 1e-9 and own.wait_s < slot_s
    client.has_room = (own.has_room > 0 if own.has_room >= 0 else fits) and not client.holds_rest
    if own.video_bps > 0:
        client.video_bits = own.video_bps * slot_s
    if detail.present:
        short, long = _or(own.next_1s_bps, own.video_bps), _or(own.next_4s_bps, own.video_bps)
        means.note_need(client, (short, own.video_bps), (long, own.video_bps))
    detail.partial_bits = _or(own.partial_bits, detail.partial_bits * (detail.request_bits > 0))
    detail.group_share, detail.lost_share = _or(own.group_share, 0.0), _or(own.lost_share, 0.0)


@uncounted
def _note_request(own: Record, client: Record, detail: Record, bitrates_bps: Floats) -> None:
    nearest = 0
    for quality, bps in enumerate(bitrates_bps):
        if abs(bps - own.video_bps) < abs(bitrates_bps[nearest] - own.video_bps):
            nearest = quality
    detail.quality = _or(own.quality, nearest)
    missing = _or(own.request_bits, 0.0)
    if own.partial_bits < 0:  # it has what has come off the request since that was first reported
        came = np.ceil(detail.request_bits) - np.ceil(missing)
        same = missing > 0 and came >= 0 and not 0 <= own.request_s < detail.request_ticks
        detail.partial_bits = detail.partial_bits + came if same else 0
    detail.request_bits, detail.request_ticks = missing, _or(own.request_s, 0.0)
    detail.wait_ticks = _or(own.wait_s, 0.0)
    detail.starting &= client.lead_ticks == 0 and not client.holds_rest
