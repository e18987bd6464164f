"""The base station's own scheduler: proportional-fair, under a controller's weights."""

import numpy as np

from lmvt_env.sim import player as rules
from lmvt_env.sim.measure import observe
from lmvt_env.sim.slot import advance, goes_on
from lmvt_env.sim.state import State
from lmvt_env.support import Floats, Floats32, Ints, compiled, uncounted

_TINY = 1e-100  # stands in for no throughput


@uncounted
def _heaviest(state: State, e: int, weights: Floats) -> int:
    """The usable client with the best score; failing that, the first with room."""
    best, best_score = 0, -np.inf
    for i in range(len(weights)):
        client = state.station.clients[e, i]
        score = weights[i] * (client.rate_bits / (client.served_bits + _TINY))
        if rules.has_room(state.players[e, i], 0) and score > best_score:
            best, best_score = i, score
    return best


@compiled
def choose_heaviest(state: State, weights: Floats, clients: Ints) -> None:
    for e in range(len(weights)):
        clients[e, 0] = _heaviest(state, e, weights[e])


@compiled
def step_weighted(
    state: State,
    weights: Floats,
    n_slots: int,
    out: Floats32,
    rewards: Floats,
    first: int,
    stop: int,
) -> None:
    """Play `n_slots` in each cell from `first` to `stop`, under its row of `weights`."""
    for e in range(first, stop):
        reward = 0.0
        for _ in range(n_slots):
            if goes_on(state, e):
                reward -= advance(state, e, _heaviest(state, e, weights[e]))
        rewards[e] = reward
        observe(state, e, out)
