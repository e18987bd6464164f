"""Pathwise gradients: move each slot's probabilities to the clients that valued it most."""

import copy
import math
from typing import Any

import numpy as np
import torch
from scipy.signal import lfilter

from lmvt_agents.agent import Agent
from lmvt_agents.agent.design import Network
from lmvt_agents.agent.modules import TorchNetwork
from lmvt_agents.support.randomness import GLOBAL_STATE
from lmvt_agents.training.experiment import Arrays, Experiment
from lmvt_agents.training.mix import draw_part
from lmvt_agents.training.slot_values import Trajectory, explore
from lmvt_agents.training.soap import descent
from lmvt_env.envs import variant
from lmvt_env.scenario import Scenario, episode_seeds
from lmvt_env.support import Floats, Floats32, run_split, usable_cores

EPISODES_A_SCENARIO = 4
EXPLORATION = 0.08  # the mean probability of the choices not drawn; logit scales adapt to keep it
NEAR_STALL_WEIGHT, NEAR_STALL_HORIZON_S = 0.12, 5.0  # the two plays' costs are a far noisier guide
_SLOTS_LEARNED = 0.07  # the share of slots, at most, that go through torch
_LOGIT_SCALES = (0.01, 100.0)
_MOST_SIZE = 2.5  # times the usual, to which a batch's gradient is cut
_WARM_ROUNDS = 30


class PathwiseTrainer:
    """A round plays each of its episodes twice, and takes one step."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._design = experiment, experiment.start.design
        self._settings: Any = experiment.settings
        self._state: Arrays = {
            "weights": experiment.start.vector,
            "sharpness": np.ones(len(experiment.parts)),  # each part's logit scale
            "sizes": np.zeros(len(experiment.parts)),  # of a usual batch's gradient
            "rounds": np.array(0),
        }

    def train_round(self, steps_done: int) -> int:
        experiment, settings, state = self._experiment, self._settings, self._state
        rounds, left = int(state["rounds"]), experiment.steps - steps_done
        episodes = min(settings.groups, math.ceil(left / experiment.scenario.n_slots / 2))
        seeds = episode_seeds("train", experiment.seed, episodes, start=rounds * settings.groups)
        batches = [
            _Batch(experiment, seeds[first : first + EPISODES_A_SCENARIO], [rounds, first])
            for first in range(0, episodes, EPISODES_A_SCENARIO)
        ]
        with GLOBAL_STATE:
            self._play(batches)
        for batch in batches:
            excess = np.clip(batch.exploration / EXPLORATION, 0.5, 2)
            state["sharpness"][batch.part] *= excess**0.1
        state["sharpness"] = state["sharpness"].clip(*_LOGIT_SCALES)

        network = Network(self._design, state["weights"])
        gradient = Network(self._design, np.sum([*map(self._scaled, batches)], axis=0))
        rate = (
            settings.learning_rate * min((rounds + 1) / _WARM_ROUNDS, 1) * left / experiment.steps
        )
        for name, array in network.arrays.items():
            step = descent(state, name, gradient.arrays[name].astype(np.float64), rounds + 1)
            array -= rate * (step + settings.weight_decay * array)
        state.update(weights=network.vector, rounds=np.array(rounds + 1))
        return sum(2 * len(batch.seeds) * batch.scenario.n_slots for batch in batches)

    def _scaled(self, batch: "_Batch") -> Floats32:
        """Its gradient in units of its part's, so that the noisiest parts drown out no others."""
        sizes, size = self._state["sizes"], float(np.linalg.norm(batch.gradient))
        usual = float(sizes[batch.part]) or size
        sizes[batch.part] = usual + 0.05 * (size - usual)
        return batch.gradient / (max(usual, size / _MOST_SIZE) or 1.0)

    def _play(self, batches: list["_Batch"]) -> None:
        """Each core takes the longest batch that is left. One thread of torch repeats exactly."""
        agent, threads = self.agent(), torch.get_num_threads()
        module: Any = agent.to_torch()
        waiting = iter(sorted(batches, key=lambda batch: -batch.work))

        def take(*_: int) -> None:
            torch.set_num_threads(1)
            with torch.enable_grad():
                for batch in waiting:
                    batch.learn(agent, module, float(self._state["sharpness"][batch.part]))

        try:
            run_split(take, (), len(batches), min(usable_cores(), len(batches)))
        finally:
            torch.set_num_threads(threads)

    def agent(self) -> Agent:
        return self._experiment.agent(self._state["weights"])

    def state(self) -> Arrays:
        return self._state

    def restore(self, state: Arrays) -> None:
        ours = [*self._state, *(name for name in state if ":" in name)]
        self._state = {name: state[name].copy() for name in ours}


class _Batch:
    """Episodes of one scenario. `learn` finds their `gradient`, and their mean `exploration`."""

    def __init__(self, experiment: Experiment, seeds: list[int], place: list[int]) -> None:
        self._rng, self._env_id = (
            np.random.default_rng([experiment.seed, *place, 1]),
            experiment.env_id,
        )
        self.seeds, self.part = seeds, draw_part(experiment.parts, self._rng)
        self.scenario: Scenario = experiment.parts[self.part].draw(self._rng)
        self._lengths = experiment.lengths_of(self.scenario)
        self.work = self.scenario.n_clients * self.scenario.n_slots

    def learn(self, agent: Agent, module: TorchNetwork, logit_scale: float) -> None:
        plays = self._explore(agent.with_network(agent.network, self._lengths), logit_scale)
        module = copy.copy(module)  # with the same parameters
        module.lengths = self._lengths
        contested = ~np.isnan(plays.exploration)
        self.exploration = plays.exploration[contested].mean() if contested.any() else EXPLORATION

        slopes = _slopes(plays, self.scenario.slot_s) * contested[..., None]
        sizes = np.abs(slopes).sum(axis=-1)
        odds = np.minimum(_SLOTS_LEARNED * sizes / (sizes.mean() or 1.0), 1.0)
        kept = self._rng.random(odds.shape) < odds
        self.gradient = np.zeros(module.design.size, np.float32)
        if kept.any():
            observations = torch.from_numpy(plays.observations[kept])
            scores = module.unmasked_scores(observations, module.inputs(observations))[:, 0]
            pull = torch.from_numpy(logit_scale * slopes[kept] / odds[kept][:, None]).float()
            self.gradient = module.gradient((scores * pull).sum())

    def _explore(self, agent: Agent, logit_scale: float) -> Trajectory:
        """The arrays have two more axes in front: the episodes, and the two plays of each."""
        cells = variant(self._env_id).cells(self.scenario)
        shown, plays = cells.new_observations(), Trajectory.blank(cells, len(self.seeds), 2)
        for e, seed in enumerate(self.seeds):
            episode = self.scenario.episode(seed)
            for k, draws in enumerate(self._rng.random((2, self.scenario.n_slots))):
                cells.begin(0, episode, shown)
                play = Trajectory(*(array[e, k] for array in plays))
                explore(agent.packed, logit_scale, draws, cells.state, shown, play)
        return plays


def _slopes(plays: Trajectory, slot_s: float) -> Floats:
    """How the cost rises with each client's logit in each slot.

    Near a stall the cost jumps, which a value doesn't show. There the client drawn is
    judged by what followed, against what followed in the episode's other play.
    """
    probs, values = plays.probs, plays.values
    smooth: Floats = probs * ((probs * values).sum(axis=-1, keepdims=True) - values)
    coming = lfilter([1], [1, -math.exp(-slot_s / NEAR_STALL_HORIZON_S)], plays.costs[..., ::-1])
    excess = (coming - coming.mean(axis=1, keepdims=True))[..., ::-1, None]
    drawn = plays.clients[..., None] == np.arange(probs.shape[-1])
    sampled: Floats = NEAR_STALL_WEIGHT * excess * (drawn - probs)
    return np.where(plays.near_stall[..., None], sampled, smooth)
