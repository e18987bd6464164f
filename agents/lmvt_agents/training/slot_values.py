"""Play an episode, then work backwards to the value that each slot had for each client.

A further bit stays in a client's buffer until it shortens a stall, overflows, or outlasts the
episode. Meanwhile it makes the network pass that client over a little more often, which hands
some of its value to the others. `docs/training.md` says what this leaves out.
"""

import math
from typing import NamedTuple

import numpy as np

from lmvt_agents.agent.features import USABLE
from lmvt_agents.agent.network import Packed, Workspace, best_client, new_workspace
from lmvt_env.sim import Cells, State, advance, has_ended, observe, player
from lmvt_env.station import LEAD_SCALE_S, Column
from lmvt_env.support import Bools, Floats, Floats32, Ints, compiled, inlined, outlined, uncounted

NEAR_STALL_S = 0.5  # with less lead than this, one slot can decide whether a stall begins
PERTURBATION_S = 0.12  # the change of lead by which the network's response is measured
LEAST_PROB = 0.02  # below which a client is taken to be out of the running
# A second of video saves a second of stall. These stand in for the price of beginning one: more
# video may avoid a stall, but a stalled client that resumes sooner may also stall again.
AVOIDED, REPEATED = 0.55, 0.25
_PERTURB_EVERY = 3  # slots, for a buffer that is far from both empty and full
_CARRIED, _OVERFLOWS = -1.0, -2.0


class Trajectory(NamedTuple):
    """One play of an episode. Each array's first axis is the slots."""

    observations: Floats32
    clients: Ints  # who got the slot
    costs: Floats
    exploration: Floats  # the probability of another choice, where several could use the slot
    near_stall: Bools  # a client who is about to stall might have been drawn
    probs: Floats  # (slots, clients), like the rest
    bits: Floats  # that the client could have taken
    responses: Floats  # the rise in its probability, for each further bit that it holds
    ends: Floats  # a further bit's value if this slot settles that, or else a negative mark
    values: Floats  # the cost that the slot's bits would have saved

    @classmethod
    def blank(cls, cells: Cells, *counts: int) -> "Trajectory":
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
    network: Packed,
    logit_scale: float,
    draws: Floats,
    state: State,
    shown: Floats32,
    play: Trajectory,
) -> None:
    """Fill `play` from a cell that has begun. Clients are drawn by a softmax of the scores."""
    observation, cell = shown[0], state.cells[0]
    n_clients, n_slots = state.station.forecast_bits.shape[1:]
    work, perturbed = new_workspace(network, n_clients, n_slots), np.empty(n_clients)
    for t in range(len(draws)):
        probs = play.probs[t]
        contested = _fill_probs(network, logit_scale, observation, work, probs)
        client, left = 0, draws[t] - probs[0]
        while left > 0 and client < n_clients - 1:
            client += 1
            left -= probs[client]
        play.clients[t] = client
        if contested:
            play.exploration[t] = 1.0 - probs[client]
        for i in range(n_clients):
            for k in range(observation.shape[1]):
                play.observations[t, i, k] = observation[i, k]
            own = state.players[0, i]
            room = state.frame_ends[0, i, player.frame_limit(own)] - own.received_bits
            play.bits[t, i] = max(min(state.slot_bits[0, i, t], room), 0)
            if probs[i] < LEAST_PROB or own.stalled:
                continue
            lead, edge = player.lead_ticks(own), NEAR_STALL_S * own.ticks_per_s
            play.near_stall[t] |= lead < edge
            every = _PERTURB_EVERY if edge <= lead <= own.max_ticks - edge else 1
            if t % every == 0 and probs[i] < 1 - LEAST_PROB and not player.holds_rest(own):
                change_s = _perturb(state, i, observation[i], t % 2 == 1)
                _fill_probs(network, logit_scale, observation, work, perturbed)
                for column in (Column.LEAD.value, Column.ROOM.value):
                    observation[i, column] = play.observations[t, i, column]
                rise = every * (perturbed[i] - probs[i])
                play.responses[t, i] = rise / change_s / _video_bps(state, i)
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
def _fill_probs(
    network: Packed, logit_scale: float, observation: Floats32, work: Workspace, out: Floats
) -> bool:
    """Returns whether more than one client can use the slot."""
    top, total, usable = work.heads[best_client(network, observation, 0, work), 0], 0.0, 0.0
    for i in range(len(out)):
        out[i] = math.exp(max(logit_scale * (work.heads[i, 0] - top), -50.0))
        total += out[i]
        usable += work.features[i, USABLE]
    for i in range(len(out)):
        out[i] /= total
    return usable > 1


@uncounted
def _perturb(state: State, i: int, row: Floats32, upwards: bool) -> float:
    """Show client `i` with a little more lead, or less, as fits. Returns the seconds added."""
    own = state.players[0, i]
    lead_s = player.lead_ticks(own) / own.ticks_per_s
    room_s = own.max_ticks / own.ticks_per_s - lead_s
    change_s: float = max(PERTURBATION_S, own.frame_ticks / own.ticks_per_s)
    if lead_s >= change_s and not (upwards and room_s >= change_s):
        change_s = -change_s
    lead_s, room_s = lead_s + change_s, max(room_s - change_s, 0.0)
    row[Column.LEAD.value] = lead_s / (lead_s + LEAD_SCALE_S)
    row[Column.ROOM.value] = room_s / (room_s + LEAD_SCALE_S)
    return change_s


@uncounted
def _video_bps(state: State, i: int) -> float:
    """The rate of the next second of video that client `i` lacks."""
    history = state.station.clients[0, i]
    need = max(history.need_short / max(1.0 - history.need_short, 1e-3), 0.2)
    return float(need * history.video_bits / state.cells[0].slot_s)


@uncounted
def _advance(state: State, play: Trajectory, t: int) -> None:
    """Play slot `t`, and note whose further bits it would have used up, and to what end."""
    client, ends, price = play.clients[t], play.ends[t], state.cells[0].stall_start_cost
    for i in range(len(ends)):
        ends[i] = state.accounts[0, i].viewers  # to see whether a new one takes the place
    play.costs[t] = advance(state, 0, client)
    for i in range(len(ends)):
        if ends[i] != state.accounts[0, i].viewers:
            ends[i] = 0.0
        elif state.players[0, i].stalled and t < state.cells[0].warmup:
            ends[i] = 0.0  # it shortens a stall that costs nothing
        elif state.players[0, i].stalled:
            was_stalled = play.observations[t, i, Column.STALLED.value]
            saved = 1.0 - REPEATED * min(price, 1.0) if was_stalled else 1.0 + AVOIDED * price
            ends[i] = saved / _video_bps(state, i)
        else:
            ends[i] = _CARRIED
    if ends[client] == _CARRIED and play.bits[t, client] < state.slot_bits[0, client, t]:
        ends[client] = _OVERFLOWS


@inlined
def _carry_back(play: Trajectory, weights: Floats) -> None:
    """Fill `play.values`, from the last slot to the first."""
    bit_values = np.zeros(len(weights))
    for t in range(len(play.costs) - 1, -1, -1):
        values, probs, mean = play.values[t], play.probs[t], 0.0
        for i in range(len(weights)):
            if play.ends[t, i] >= 0:
                bit_values[i] = weights[i] * play.ends[t, i]
            values[i] = bit_values[i] * play.bits[t, i]
            mean += probs[i] * values[i]
        for i in range(len(weights)):
            if play.ends[t, i] == _OVERFLOWS:
                bit_values[i] = 0.0
            if play.responses[t, i]:
                # A response of more than the slot's own bits would make the values swing.
                swing = max(abs(play.responses[t, i]) * play.bits[t, i], 1.0)
                edge = (values[i] - mean) / (1.0 - probs[i])  # over whoever else would win
                bit_values[i] += edge * play.responses[t, i] / swing
