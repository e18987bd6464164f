"""What the base station is told of the players. It is measured only when somebody looks."""

import math

from lmvt_env.sim import player as rules
from lmvt_env.sim.state import NEED_LONG_S, NEED_SHORT_S, Adaptive, Imperfect, State
from lmvt_env.station import Request, means, observation
from lmvt_env.support import Floats32, Ints, Record, compiled, outlined, uncounted


@uncounted
def observe(state: State, e: int, out: Floats32) -> None:
    """Write cell `e`'s observation into `out[e]`."""
    _measure_players(state, e)
    if observation.shows_details(state.station.cells[e]):
        _measure_details(state, e)
    observation.observe(state.station, e, out)
    _observe_requests(state, state.adaptive, e, out)


@uncounted
def _observe_requests(state: State, adaptive: Adaptive | None, e: int, out: Floats32) -> None:
    if adaptive is not None:
        for i in range(state.players.shape[1]):
            observation.observe_request(state.station, e, i, _request(state, adaptive, e, i), out)


@compiled
def observe_all(state: State, out: Floats32) -> None:
    for e in range(len(out)):
        observe(state, e, out)


@compiled
def measure_all(state: State) -> None:
    for e in range(len(state.cells)):
        _measure_players(state, e)
        _measure_details(state, e)


@uncounted
def _measure_players(state: State, e: int) -> None:
    for i in range(state.players.shape[1]):
        player, client = state.players[e, i], state.station.clients[e, i]
        lead = rules.lead_ticks(player)
        client.lead_ticks, client.room_ticks = lead, player.max_ticks - lead
        client.stalled, client.holds_rest = player.stalled, rules.holds_rest(player)
        client.has_room = rules.has_room(player, 0)


@outlined
def _measure_details(state: State, e: int) -> None:
    cell, known = state.cells[e], state.station.cells[e]
    known.worst_cost, known.ended = cell.worst_cost, cell.terminated or cell.truncated
    for i in range(state.players.shape[1]):
        player, account = state.players[e, i], state.accounts[e, i]
        detail = state.station.details[e, i]
        detail.present, detail.viewers = is_present(state.imperfect, e, i), account.viewers
        detail.partial_bits = player.received_bits - state.frame_ends[e, i, player.whole_frames]
        detail.stall_s = account.earlier_stall_s + player.stall_ticks / player.ticks_per_s
        detail.stall_count, detail.cost = player.stall_count, account.cost
        _measure_request(state, state.adaptive, e, i, detail)


@uncounted
def is_present(imperfect: Imperfect | None, e: int, i: int) -> bool:
    if imperfect is None:
        return True
    return bool(imperfect.seats[e, i].present)


@uncounted
def _measure_request(
    state: State, adaptive: Adaptive | None, e: int, i: int, detail: Record
) -> None:
    if adaptive is not None:
        request = _request(state, adaptive, e, i)
        detail.quality, detail.request_bits = request.quality, request.request_bits
        detail.request_ticks, detail.wait_ticks = request.request_ticks, request.wait_ticks


@uncounted
def _request(state: State, adaptive: Adaptive, e: int, i: int) -> Request:
    player, download = state.players[e, i], adaptive.downloads[e, i]
    wanting = not rules.holds_rest(player)
    outstanding = wanting and download.requested
    return Request(
        download.quality,
        download.n_qualities,
        download.top_bps * state.cells[e].slot_s,
        wanting and player.whole_frames == 0,
        download.segment_bits - math.ceil(download.missing_bits),
        download.missing_bits if outstanding else 0.0,
        float(download.now - download.request_at if outstanding else 0),
        float(player.wait_ticks if wanting else 0),
    )


@uncounted
def measure_need(state: State, e: int, i: int) -> None:
    """The bits needed for the next seconds of video, which change only on a delivery."""
    player, client, ends = state.players[e, i], state.station.clients[e, i], state.frame_ends[e, i]
    video_bps = client.video_bits / state.cells[e].slot_s
    short = _need(player, ends, NEED_SHORT_S, video_bps)
    means.note_need(client, short, _need(player, ends, NEED_LONG_S, video_bps))


@uncounted
def _need(player: Record, ends: Ints, seconds: float, video_bps: float) -> tuple[float, float]:
    fps = player.ticks_per_s / player.frame_ticks
    frames = max(int(seconds * fps + 0.5), 1)
    last = min(player.whole_frames + frames, player.n_frames)
    return float(ends[last] - player.received_bits), video_bps * frames / fps
