"""Stable-Baselines3's PPO, arranged so that it keeps improving. `docs/sb3.md` says why."""

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from lmvt_agents.agent import Agent
from lmvt_agents.sb3 import GroupedBuffer, GroupedPolicy, LmvtVecEnv, SharedClientPolicy
from lmvt_agents.support.randomness import GLOBAL_STATE
from lmvt_agents.training.experiment import Arrays, Experiment
from lmvt_env.scenario import Scenario, episode_seeds
from lmvt_env.wrappers import VectorAddHindsight, VectorShapeReward, VectorShareEpisodes

ROLLOUT_SLOTS = 150  # between updates
LOGIT_SCALE = 4.0  # turns the starting rule's scores into logits
WEIGHTS_NOISE = 0.1  # the first deviation of an action: 0.5 is already a weight of 10
_CLIENTS_AN_ENV = 8  # larger cells get fewer groups, so that a round takes no longer
_BATCH_BYTES = 2**29


class PpoTrainer:
    """A round plays one batch of whole episodes, and updates the policy several times in it.

    Rounds can differ in their scenario's size, so each builds its own model from the last's state.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._rounds = experiment, 0
        self._settings: Any = experiment.settings  # none of PPO's is None by now
        with _own_randomness(experiment.seed, 0):
            self._actor = experiment.new_actor(LOGIT_SCALE)
            self._policy = cast(SharedClientPolicy, self._new_model(experiment.scenario, 0).policy)

    def train_round(self, steps_done: int) -> int:
        experiment, state = self._experiment, self.state()
        scenario = experiment.draw_scenario(
            np.random.default_rng([experiment.seed, self._rounds, 1])
        )
        with _own_randomness(experiment.seed, self._rounds + 1):
            model = self._new_model(scenario, steps_done)
            self._policy = cast(SharedClientPolicy, model.policy)
            self.restore(state)
            steps = experiment.episode_steps(scenario) * model.n_envs
            model.learn(min(steps, experiment.steps - steps_done))
        self._rounds += 1
        return model.num_timesteps

    def _new_envs(self, scenario: Scenario, steps_left: int) -> LmvtVecEnv:
        experiment, settings, size = self._experiment, self._settings, self._settings.group_size
        most_envs = min(
            _CLIENTS_AN_ENV * settings.groups * size // scenario.n_clients,
            _BATCH_BYTES // scenario.episode_bytes,
            steps_left // experiment.episode_steps(scenario),
        )
        groups = min(max(most_envs // size, 1), settings.groups)
        envs = LmvtVecEnv(experiment.env_id, groups * size, scenario=scenario, n_threads=1)
        if size > 1:
            envs.wrap(functools.partial(VectorShareEpisodes, group_size=size))
        envs.wrap(functools.partial(VectorShapeReward, gamma=settings.gamma))
        envs.wrap(VectorAddHindsight)
        seeds = episode_seeds(
            "train", experiment.seed, groups, start=self._rounds * settings.groups
        )
        envs.set_seeds([seed for seed in seeds for _ in range(size)])
        return envs

    def _new_model(self, scenario: Scenario, steps_done: int) -> PPO:
        experiment, settings = self._experiment, self._settings
        envs = self._new_envs(scenario, experiment.steps - steps_done)
        n_steps = min(
            math.ceil(
                experiment.episode_steps(scenario) / math.ceil(scenario.n_slots / ROLLOUT_SLOTS)
            ),
            math.ceil((experiment.steps - steps_done) / envs.num_envs),
        )
        n_steps = max(n_steps, 2 // envs.num_envs)  # PPO needs two steps to compare
        group_steps = envs.num_envs // settings.group_size * n_steps
        batch_size = settings.group_size * math.ceil(group_steps / settings.minibatches)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch")  # a shorter last
            model = PPO(
                GroupedPolicy if settings.group_size > 1 else SharedClientPolicy,
                envs,
                learning_rate=settings.learning_rate * (1 - steps_done / experiment.steps),
                n_steps=n_steps,
                batch_size=max(batch_size, 2),
                n_epochs=settings.passes,
                gamma=settings.gamma,
                gae_lambda=math.exp(
                    -scenario.slot_s * envs.cells.slots_per_step / settings.trace_s
                ),
                clip_range=settings.clip_range,
                ent_coef=settings.entropy,
                rollout_buffer_class=GroupedBuffer if settings.group_size > 1 else None,
                policy_kwargs={
                    "actor": self._actor,
                    "log_std_init": math.log(WEIGHTS_NOISE),
                    "optimizer_class": torch.optim.AdamW,
                    "optimizer_kwargs": {"eps": 1e-5, "weight_decay": settings.weight_decay},
                },
                device="cpu",
            )
        model.set_logger(Logger(None, []))
        return model

    def agent(self) -> Agent:
        if self._actor.design.extended:  # the last round may have had other lengths
            self._actor.lengths = self._experiment.lengths
        return self._policy.to_agent()

    def state(self) -> Arrays:
        arrays = {"rounds": np.array(self._rounds)}
        # Such as the running means of a user's own network.
        arrays |= {f"actor.{name}": value.numpy() for name, value in self._actor.named_buffers()}
        for name, parameter in self._policy.named_parameters():
            arrays[name] = parameter.detach().numpy()
            for moment, value in self._policy.optimizer.state[parameter].items():
                arrays[f"{name}:{moment}"] = value.numpy()
        return arrays

    def restore(self, state: Arrays) -> None:
        self._rounds = int(state["rounds"])
        for name, value in self._actor.named_buffers():
            value.copy_(torch.from_numpy(state[f"actor.{name}"]))
        for name, parameter in self._policy.named_parameters():
            parameter.detach().copy_(torch.from_numpy(state[name]))
            self._policy.optimizer.state[parameter] = {
                key.partition(":")[2]: torch.tensor(value)
                for key, value in state.items()
                if key.startswith(f"{name}:")
            }


@contextmanager
def _own_randomness(seed: int, part: int) -> Iterator[None]:
    """Seed the global generators that Stable-Baselines3 uses, and put everything back afterwards.

    One thread is enough for a network this small, and makes sums repeat exactly.
    """
    word = int(np.random.SeedSequence([seed, part]).generate_state(1)[0])
    with GLOBAL_STATE, torch.random.fork_rng(devices=[]):
        numpy_state, threads = np.random.get_state(), torch.get_num_threads()  # noqa: NPY002
        try:
            np.random.seed(word)  # noqa: NPY002
            torch.default_generator.manual_seed(word)
            torch.set_num_threads(1)
            yield
        finally:
            np.random.set_state(numpy_state)  # noqa: NPY002
            torch.set_num_threads(threads)
