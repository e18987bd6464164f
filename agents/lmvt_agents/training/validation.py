"""The episodes on which a run's checkpoints are compared, with each other and with baselines."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lmvt_agents.agent import Agent
from lmvt_agents.training.experiment import RADIO_SLOWNESS, Experiment
from lmvt_agents.training.rollout import episode_cost, policy_costs
from lmvt_baselines.policies import make_policy
from lmvt_env.envs import variant
from lmvt_env.scenario import Scenario, episode_seeds
from lmvt_env.sim import Cells

_MOST_EPISODES, _LEAST_EPISODES = 512, 16
_MOST_CLIENT_SLOTS = 2_500_000
_BATCH_BYTES = 2**28


class Validation:
    """By default, as many episodes as keep validating a small part of the run's work.

    Each part of a mix has its share of them, on its scenario as given.
    """

    def __init__(self, experiment: Experiment, n_episodes: int | None = None) -> None:
        self._experiment, self._variant = experiment, variant(experiment.env_id)
        work = sum(p.share * p.scenario.n_clients * p.scenario.n_slots for p in experiment.parts)
        work *= RADIO_SLOWNESS / 2 if experiment.scenario.radio else 1
        steps = sum(p.share * experiment.episode_steps(p.scenario) for p in experiment.parts)
        affordable = int(min(_MOST_CLIENT_SLOTS // work, experiment.steps // (8 * steps)))
        self.n_episodes = n_episodes or min(max(affordable, _LEAST_EPISODES), _MOST_EPISODES)

    def cost(self, agent: Any) -> float:
        """The agent's mean cost, by the environment's own reward."""
        if not isinstance(agent, Agent) or agent.sets_weights:
            return self._mean(functools.partial(self._side_by_side, agent.for_env))
        return self._mean(functools.partial(self._one_by_one, agent))

    def baseline_costs(self) -> dict[str, float]:
        """Those of the baselines that can play every scenario, and do so quickly."""
        scenarios = [part.scenario for part in self._experiment.parts]
        if self._experiment.by_epoch:
            names = ["round-robin", "greedy"]
        elif self._experiment.sets_weights or any(
            s.forecast == "causal" or s.imperfect or s.adaptive for s in scenarios
        ):
            names = ["proportional-fair", "lead-weighted"]
        else:
            names = ["proportional-fair", "greedy", "lead-weighted"]
        makers = {name: functools.partial(make_policy, name) for name in names}
        return {n: self._mean(functools.partial(self._side_by_side, makers[n])) for n in names}

    def _mean(self, play: Callable[[Scenario, list[int]], list[float]]) -> float:
        mean, first = 0.0, 0
        for part in self._experiment.parts:
            count = max(round(part.share * self.n_episodes), 1)
            seeds = episode_seeds("validation", self._experiment.seed, count, start=first)
            mean, first = (
                mean + part.share * float(np.mean(play(part.scenario, seeds))),
                first + count,
            )
        return mean

    def _one_by_one(self, agent: Agent, scenario: Scenario, seeds: list[int]) -> list[float]:
        cells = self._variant.cells(scenario)
        agent = agent.with_network(agent.network, self._experiment.lengths_of(scenario))
        return [episode_cost(agent, cells, scenario.episode(seed)) for seed in seeds]

    def _side_by_side(
        self, make: Callable[[Cells], Any], scenario: Scenario, seeds: list[int]
    ) -> list[float]:
        costs: list[float] = []
        size = max(_BATCH_BYTES // scenario.episode_bytes, 1)
        for first in range(0, len(seeds), size):
            batch = seeds[first : first + size]
            cells = self._variant.cells(scenario, len(batch))
            costs.extend(policy_costs(make(cells), cells, map(scenario.episode, batch)))
        return costs
