"""The cost of whole episodes: without leaving compiled code, where nothing needs Python."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lmvt_agents.agent import Agent
from lmvt_agents.agent.network import Packed, best_client, new_workspace, weigh
from lmvt_env.envs import Variant
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim import Cells, State, advance, has_ended, observe
from lmvt_env.support import Floats, Floats32, compiled


def policy_costs(policy: Any, cells: Cells, episodes: Iterable[Episode]) -> Floats:
    """The cost of an episode in each cell, under anything that has `predict`."""
    for _ in cells.play(episodes, lambda observations: policy.predict(observations)[0]):
        pass
    return cells.cost


def episode_costs(
    agents: Sequence[Agent], variant: Variant, scenario: Scenario, episodes: Sequence[Episode]
) -> Sequence[float]:
    """Each agent's in its own episode. They have one design, and the scenario's columns."""
    if not agents[0].sets_weights:
        cell = variant.cells(scenario)
        return [episode_cost(agent, cell, one) for agent, one in zip(agents, episodes, strict=True)]
    cells, packed = variant.cells(scenario, len(agents)), agents[0].packed
    rows = np.stack([agent.packed.rows for agent in agents])
    actions = np.empty((len(agents), scenario.n_clients), np.float32)

    def choose(observations: Floats32) -> Floats32:
        _weigh_each(packed, rows, observations, scenario.slots_per_epoch, actions)
        return actions

    for _ in cells.play(episodes, choose):
        pass
    return list(cells.cost)


@compiled
def _weigh_each(
    like: Packed, rows: Floats32, observations: Floats32, n_slots: int, actions: Floats32
) -> None:
    for b in range(len(rows)):
        weigh(Packed(rows[b], *like[1:]), observations[b : b + 1], n_slots, actions[b : b + 1])


def episode_cost(agent: Agent, cells: Cells, episode: Episode) -> float:
    """The cost of `episode` in a batch of one cell, which has the agent's own columns."""
    if cells.asks_python or cells.scenario.radio or agent.sets_weights:  # `advance` knows none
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
