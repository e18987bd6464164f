"""Play an episode, then work backwards to what each slot would have been worth to each client.

A further bit stays in a client's buffer until it shortens a stall, overflows, or outlasts the
episode. Meanwhile it makes the network pass that client over a little more often, which hands
some of its worth to the others. `docs/training.md` says what this leaves out.
"""

import math
from typing import NamedTuple

import numpy as np

from lmvt_agents.agent.features import USABLE
from lmvt_agents.agent.network import Packed, Workspace, best_client, new_workspace
from lmvt_env.sim import LEAD_SCALE_S, Cells, Column, State, advance, has_ended, observe, player
from lmvt_env.support import Bools, Floats, Floats32, Ints, compiled, inlined, outlined, uncounted

BRINK_S = 0.5  # with less lead than this, one slot can decide whether a stall begins
NUDGE_S = 0.12  # the change of lead by which the network's response is measured
LEAST_CHANCE = 0.02  # below which a client is taken to be out of the running
# A second of video saves a second of stall. These stand in for the price of beginning one: more
# video may avoid a stall, but a stalled client that resumes sooner may also stall again.
AVOIDED, REPEATED = 0.55, 0.25
_NUDGE_EVERY = 3  # slots, for a buffer that is far from both empty and full
_CARRIED, _OVERFLOWS = -1.0, -2.0


class Play(NamedTuple):
    """One play of an episode. Each array's first axis is the slots."""

    observations: Floats32
    clients: Ints  # who got the slot
    costs: Floats
    doubts: Floats  # the chance of another choice, where more than one client could use the slot
    brink: Bools  # a client who is about to stall had a chance
    chances: Floats  # (slots, clients), like the rest
    bits: Floats  # that the client could have taken
    responses: Floats  # the rise in its chance, for each further bit that it holds
    ends: Floats  # a further bit's worth if this slot settles that, or else a negative mark
    worths: Floats  # the cost that the slot's bits would have saved

    @classmethod
    def blank(cls, cells: Cells, *counts: int) -> "Play":
        """With `counts`, room for that many plays, along further axes in front."""
        slots, shown = (*counts, cells.scenario.n_slots), cells.new_observations().shape[1:]
        return cls(
            np.zeros((*slots, *shown), np.float32),
            np.zeros(slots, np.int64),
            np.zeros(slots),
            np.full(slots, np.nan),
            np.zeros(slots, np.bool_),
            *np.zeros((5, *slots, shown[0])),
        )


@compiled
def explore(
    network: Packed, sharpness: float, draws: Floats, state: State, shown: Floats32, play: Play
) -> None:
    """Fill `play` from a cell that has begun. Its chances are the softmax of sharpened scores."""
    observation, cell = shown[0], state.cells[0]
    n_clients, n_slots = state.station.forecast_bits.shape[1:]
    work, nudged = new_workspace(network, n_clients, n_slots), np.empty(n_clients)
    for t in range(len(draws)):
        chances = play.chances[t]
        contested = _fill_chances(network, sharpness, observation, work, chances)
        client, left = 0, draws[t] - chances[0]
        while left > 0 and client < n_clients - 1:
            client += 1
            left -= chances[client]
        play.clients[t] = client
        if contested:
            play.doubts[t] = 1.0 - chances[client]
        for i in range(n_clients):
            for k in range(observation.shape[1]):
                play.observations[t, i, k] = observation[i, k]
            own = state.players[0, i]
            room = state.frame_ends[0, i, player.frame_limit(own)] - own.received_bits
            play.bits[t, i] = max(min(state.slot_bits[0, i, t], room), 0)
            if chances[i] < LEAST_CHANCE or own.stalled:
                continue
            lead, edge = player.lead_ticks(own), BRINK_S * own.ticks_per_s
            play.brink[t] |= lead < edge
            every = _NUDGE_EVERY if edge <= lead <= own.max_ticks - edge else 1
            if t % every == 0 and chances[i] < 1 - LEAST_CHANCE and not player.holds_rest(own):
                nudge_s = _nudge(state, i, observation[i], t % 2 == 1)
                _fill_chances(network, sharpness, observation, work, nudged)
                for column in (Column.LEAD.value, Column.ROOM.value):
                    observation[i, column] = play.observations[t, i, column]
                rise = every * (nudged[i] - chances[i])
                play.responses[t, i] = rise / nudge_s / _video_bps(state, i)
        _advance(state, play, t)
        if has_ended(state, 0):
            break
        observe(state, 0, shown)

    weights = np.empty(n_clients)
    for i in range(n_clients):
        account = state.accounts[0, i]
        is_worst = account.weight * account.cost >= cell.worst_cost
        weights[i] = account.weight * (1.0 + cell.worst_weight * is_worst)
    _carry_back(play, weights)


@outlined
def _fill_chances(
    network: Packed, sharpness: float, observation: Floats32, work: Workspace, out: Floats
) -> bool:
    """Returns whether more than one client can use the slot."""
    top, total, usable = work.heads[best_client(network, observation, 0, work), 0], 0.0, 0.0
    for i in range(len(out)):
        out[i] = math.exp(max(sharpness * (work.heads[i, 0] - top), -50.0))
        total += out[i]
        usable += work.features[i, USABLE]
    for i in range(len(out)):
        out[i] /= total
    return usable > 1


@uncounted
def _nudge(state: State, i: int, row: Floats32, upwards: bool) -> float:
    """Show client `i` with a little more lead, or less, as fits. Returns the seconds added."""
    own = state.players[0, i]
    lead_s = player.lead_ticks(own) / own.ticks_per_s
    room_s = own.max_ticks / own.ticks_per_s - lead_s
    nudge_s: float = max(NUDGE_S, own.frame_ticks / own.ticks_per_s)
    if lead_s >= nudge_s and not (upwards and room_s >= nudge_s):
        nudge_s = -nudge_s
    lead_s, room_s = lead_s + nudge_s, max(room_s - nudge_s, 0.0)
    row[Column.LEAD.value] = lead_s / (lead_s + LEAD_SCALE_S)
    row[Column.ROOM.value] = room_s / (room_s + LEAD_SCALE_S)
    return nudge_s


@uncounted
def _video_bps(state: State, i: int) -> float:
    """The rate of the next second of video that client `i` lacks."""
    history = state.station.clients[0, i]
    need = max(history.need_short / max(1.0 - history.need_short, 1e-3), 0.2)
    return float(need * history.video_bits / state.cells[0].slot_s)


@uncounted
def _advance(state: State, play: Play, t: int) -> None:
    """Play slot `t`, and note whose further bits it would have used up, and to what end."""
    client, ends, price = play.clients[t], play.ends[t], state.cells[0].stall_start_cost
    for i in range(len(ends)):
        ends[i] = state.accounts[0, i].viewers  # to see whether a new one takes the place
    play.costs[t] = advance(state, 0, client)
    for i in range(len(ends)):
        if ends[i] != state.accounts[0, i].viewers:
            ends[i] = 0.0
        elif state.players[0, i].stalled:
            was_stalled = play.observations[t, i, Column.STALLED.value]
            saved = 1.0 - REPEATED * min(price, 1.0) if was_stalled else 1.0 + AVOIDED * price
            ends[i] = saved / _video_bps(state, i)
        else:
            ends[i] = _CARRIED
    if ends[client] == _CARRIED and play.bits[t, client] < state.slot_bits[0, client, t]:
        ends[client] = _OVERFLOWS


@inlined
def _carry_back(play: Play, weights: Floats) -> None:
    """Fill `play.worths`, from the last slot to the first."""
    bit_worths = np.zeros(len(weights))
    for t in range(len(play.costs) - 1, -1, -1):
        worths, chances, mean = play.worths[t], play.chances[t], 0.0
        for i in range(len(weights)):
            if play.ends[t, i] >= 0:
                bit_worths[i] = weights[i] * play.ends[t, i]
            worths[i] = bit_worths[i] * play.bits[t, i]
            mean += chances[i] * worths[i]
        for i in range(len(weights)):
            if play.ends[t, i] == _OVERFLOWS:
                bit_worths[i] = 0.0
            if play.responses[t, i]:
                # A response of more than the slot's own bits would make the worths swing.
                swing = max(abs(play.responses[t, i]) * play.bits[t, i], 1.0)
                edge = (worths[i] - mean) / (1.0 - chances[i])  # over whoever else would win
                bit_worths[i] += edge * play.responses[t, i] / swing
