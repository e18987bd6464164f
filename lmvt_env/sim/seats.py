"""Viewers take their places: all at the episode's start, and in an imperfect cell later too."""

from lmvt_env.sim import player as rules
from lmvt_env.sim.adaptive import client as adapting
from lmvt_env.sim.measure import measure_need
from lmvt_env.sim.state import Adaptive, Imperfect, Radio, State
from lmvt_env.station import means
from lmvt_env.support import Ints, Record, Records, uncounted


@uncounted
def open_cell(state: State, e: int, viewers: Records, frame_bits: Ints) -> None:
    """Seat each place's first viewer. `frame_bits` is all the viewers' videos, end to end."""
    for v in range(len(viewers)):
        if viewers[v].first == 0:
            i = viewers[v].place
            account = state.accounts[e, i]
            account.cost = account.earlier_stall_s = 0.0
            state.players[e, i].stall_count = account.viewers = 0
            _note_seat(state.imperfect, e, i, v)
            _seat(state, state.adaptive, e, viewers[v], frame_bits)


@uncounted
def turn_over(state: State, imperfect: Imperfect | None, e: int) -> bool:
    """Let viewers leave and come at this slot's edge. Returns whether they ever do."""
    if imperfect is None:
        return False
    time = state.cells[e].time
    for i in range(state.players.shape[1] if time < state.slot_bits.shape[2] else 0):
        seat, player = imperfect.seats[e, i], state.players[e, i]
        if seat.present and imperfect.viewers[e, seat.viewer].stop == time:
            seat.present = False
            rules.stop(player)
            adapting.stop(state.adaptive, e, i)
            _forget(state, state.radio, e, i)
        viewer = imperfect.viewers[e, seat.viewer + 1]
        if viewer.place == i and viewer.first == time:
            state.accounts[e, i].earlier_stall_s += player.stall_ticks / player.ticks_per_s
            _note_seat(imperfect, e, i, seat.viewer + 1)
            _seat(state, state.adaptive, e, viewer, imperfect.frame_bits[e])
    return imperfect.sessions


@uncounted
def _note_seat(imperfect: Imperfect | None, e: int, i: int, viewer: int) -> None:
    if imperfect is not None:
        seat = imperfect.seats[e, i]
        seat.viewer, seat.present = viewer, True


@uncounted
def _seat(
    state: State, adaptive: Adaptive | None, e: int, viewer: Record, frame_bits: Ints
) -> None:
    i = viewer.place
    player, frame_ends = state.players[e, i], state.frame_ends[e, i]
    client = state.station.clients[e, i]
    state.accounts[e, i].viewers += 1
    _forget(state, state.radio, e, i)
    client.ticks_per_s = viewer.ticks_per_s
    if adaptive is None:
        total = 0
        for k, bits in enumerate(frame_bits[viewer.video_at : viewer.video_at + viewer.n_frames]):
            total += bits
            frame_ends[k + 1] = total
        rules.start(player, frame_ends, viewer)
        mean_bits = (total + viewer.rest_bits) / (viewer.n_frames + viewer.rest_frames)
        client.video_bits = mean_bits * viewer.slot_ticks / viewer.frame_ticks
        measure_need(state, e, i)
    else:
        adapting.start(state, adaptive, e, viewer)


@uncounted
def _forget(state: State, radio: Radio | None, e: int, i: int) -> None:
    means.forget_viewer(state.station.clients[e, i])
    if radio is not None:
        use, detail = radio.uses[e, i], state.station.details[e, i]
        radio.bearers[e, i].new_viewer = state.cells[e].time > 0
        use.taken_bits, use.groups, use.blocks, use.lost_blocks = 0, 0.0, 0.0, 0.0
        detail.group_share = detail.lost_share = 0.0
