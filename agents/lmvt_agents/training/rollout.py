"""The cost of whole episodes: without leaving compiled code, where nothing needs Python."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lmvt_agents.agent import Agent
from lmvt_agents.agent.network import Packed, best_client, new_workspace
from lmvt_env.scenario import Episode
from lmvt_env.sim import Cells, State, advance, has_ended, observe
from lmvt_env.support import Floats, Floats32, compiled


def policy_costs(policy: Any, cells: Cells, episodes: Iterable[Episode]) -> Floats:
    """The cost of an episode in each cell, under anything that has `predict`."""
    for _ in cells.play(episodes, lambda observations: policy.predict(observations)[0]):
        pass
    return cells.cost


def episode_cost(agent: Agent, cells: Cells, episode: Episode) -> float:
    """The cost of `episode` in a batch of one cell, which has the agent's own columns."""
    if cells.asks_python or cells.scenario.radio is not None:  # `advance` knows neither
        return float(policy_costs(agent, cells, [episode])[0])
    observations = cells.new_observations()
    cells.begin(0, episode, observations)
    n_slots = cells.scenario.slots_per_epoch
    return _play(agent.packed, cells.state, observations, n_slots, cells.slots_per_step)


@compiled
def _play(
    network: Packed, state: State, observations: Floats32, n_slots: int, slots_per_step: int
) -> float:
    observation, cost = observations[0], 0.0
    work = new_workspace(network, len(observation), n_slots)
    clients = np.empty(slots_per_step, np.int64)
    while True:
        for ahead in range(slots_per_step):
            clients[ahead] = best_client(network, observation, ahead, work)
        for client in clients:
            cost += advance(state, 0, int(client))
            if has_ended(state, 0):
                return cost
        observe(state, 0, observations)
