"""Evolution strategies: perturb the weights both ways, and play both on the same episode."""

import itertools
import math
from typing import Any

import numpy as np

from lmvt_agents.agent import Agent
from lmvt_agents.training.experiment import Arrays, Experiment
from lmvt_agents.training.rollout import episode_costs
from lmvt_env.envs import variant
from lmvt_env.scenario import Scenario, episode_seeds
from lmvt_env.support import Floats, run_split, usable_cores

PAIRS_A_SCENARIO = 4
COST_FLOOR = 10.0  # about a usual episode's cost
_ADAM = (0.9, 0.99)


class EsTrainer:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._design = experiment, experiment.start.design
        self._settings: Any = experiment.settings
        weights = experiment.start.vector.astype(np.float64)
        self._state: Arrays = {
            "weights": weights,
            "gradient_mean": np.zeros_like(weights),
            "gradient_square": np.zeros_like(weights),
            "rounds": np.array(0),
        }

    def train_round(self, steps_done: int) -> int:
        experiment, settings, rounds = self._experiment, self._settings, int(self._state["rounds"])
        rng = np.random.default_rng([experiment.seed, rounds, 1])
        episodes_left = (experiment.steps - steps_done) / experiment.episode_steps(
            experiment.scenario
        )
        pairs = min(settings.pairs, math.ceil(episodes_left / 2))
        drawn = [experiment.draw_scenario(rng) for _ in range(math.ceil(pairs / PAIRS_A_SCENARIO))]
        scenarios = [drawn[pair // PAIRS_A_SCENARIO] for pair in range(pairs)]
        seeds = episode_seeds("train", experiment.seed, pairs, start=rounds * settings.pairs)
        noise, costs = rng.standard_normal((pairs, self._design.size)), np.empty((pairs, 2))
        arguments = (noise, scenarios, seeds, costs)
        run_split(self._play_pairs, arguments, pairs, min(usable_cores(), pairs))

        # Without the division, the few costliest episodes would drown out the rest.
        changes = (costs[:, 0] - costs[:, 1]) / np.sqrt(costs.mean(axis=1) + COST_FLOOR)
        gradient = (changes[:, None] * noise).mean(axis=0)
        self._descend(gradient, settings.learning_rate * (1 - steps_done / experiment.steps))
        return 2 * sum(map(experiment.episode_steps, scenarios))

    def _play_pairs(
        self,
        noise: Floats,
        scenarios: list[Scenario],
        seeds: list[int],
        costs: Floats,
        first: int,
        stop: int,
    ) -> None:
        experiment, weights = self._experiment, self._state["weights"]
        for _, together in itertools.groupby(range(first, stop), lambda k: k // PAIRS_A_SCENARIO):
            pairs = list(together)
            scenario, moves = scenarios[pairs[0]], self._settings.noise * noise[pairs]
            agents = [experiment.agent(weights + s * m, scenario) for m in moves for s in (1, -1)]
            episodes = [each for pair in pairs for each in [scenario.episode(seeds[pair])] * 2]
            played = episode_costs(agents, variant(experiment.env_id), scenario, episodes)
            costs[pairs] = np.reshape(played, (-1, 2))

    def _descend(self, gradient: Floats, rate: float) -> None:
        """A step of Adam, with weight decay."""
        state, (fast, slow) = self._state, _ADAM
        state["rounds"] += 1
        state["gradient_mean"] += (1 - fast) * (gradient - state["gradient_mean"])
        state["gradient_square"] += (1 - slow) * (gradient**2 - state["gradient_square"])
        mean = state["gradient_mean"] / (1 - fast ** state["rounds"])
        square = state["gradient_square"] / (1 - slow ** state["rounds"])
        state["weights"] -= rate * (mean / (np.sqrt(square) + 1e-8))
        state["weights"] *= 1 - rate * self._settings.weight_decay

    def agent(self) -> Agent:
        return self._experiment.agent(self._state["weights"])

    def state(self) -> Arrays:
        return self._state

    def restore(self, state: Arrays) -> None:
        self._state = {name: state[name].copy() for name in self._state}
