"""Stable-Baselines3's PPO, arranged so that it keeps improving. `docs/training.md` says why."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from lmvt_agents.agent import Agent
from lmvt_agents.network import initial_network
from lmvt_agents.sb3_policy import SharedClientPolicy
from lmvt_agents.sb3_vec_env import LmvtVecEnv
from lmvt_agents.training.hindsight import CRITIC_COLUMNS, Hindsight
from lmvt_agents.training.task import Arrays, Task
from lmvt_env.seeds import episode_seeds

GROUPS = 64  # episodes played at once
GROUP_SIZE = 4  # rollouts of each
ROLLOUT_STEPS = 150
MINIBATCHES = 16
PASSES = 1
LEARNING_RATE = 3e-3  # falls to zero over the run
DISCOUNT_S = 15.0  # the time over which gamma discounts a reward to 1/e
TRACE_S = 1.0  # the same for GAE's lambda
SHARPNESS = 4.0  # the starting rule's scores, as logits
ENTROPY = 0.0
SHARED_ERROR = 0.0
_CLIENTS_AT_ONCE = 1024
_BATCH_BYTES = 2**29


class _GroupedPPO(PPO):
    """Neighbouring environments play the same episode, and serve as each other's baseline."""

    def train(self) -> None:
        advantages = self.rollout_buffer.advantages
        groups = advantages.reshape(len(advantages), -1, GROUP_SIZE)
        shared = groups.mean(axis=2, keepdims=True)
        groups -= shared
        self.rollout_buffer.returns.reshape(groups.shape)[:] -= (1 - SHARED_ERROR) * shared
        super().train()


class PpoTrainer:
    """A round plays one batch of whole episodes, and updates the policy several times in it."""

    def __init__(self, task: Task) -> None:
        self._task, scenario = task, task.scenario
        groups = min(
            GROUPS,
            _CLIENTS_AT_ONCE // (GROUP_SIZE * scenario.n_clients),
            _BATCH_BYTES // (GROUP_SIZE * scenario.episode_bytes),
            task.steps // (GROUP_SIZE * task.episode_steps),
        )
        self._groups = max(groups, 1)
        n_envs = self._groups * GROUP_SIZE
        self._env = LmvtVecEnv(task.env_id, n_envs, scenario=scenario, n_threads=1)
        slots_per_step = self._env.cells.slots_per_step
        rollouts = math.ceil(scenario.n_slots / max(ROLLOUT_STEPS, slots_per_step))
        n_steps = min(math.ceil(task.episode_steps / rollouts), math.ceil(task.steps / n_envs))
        step_s = scenario.slot_s * slots_per_step
        gamma = math.exp(-step_s / DISCOUNT_S)
        self._rate = LEARNING_RATE
        with _own_randomness(task.seed, 0):
            self._model = _GroupedPPO(
                SharedClientPolicy,
                Hindsight(self._env, gamma),
                learning_rate=lambda _: self._rate,
                n_steps=n_steps,
                batch_size=max(n_envs * n_steps // math.gcd(n_envs * n_steps, MINIBATCHES), 4),
                n_epochs=PASSES,
                gamma=gamma,
                gae_lambda=math.exp(-step_s / TRACE_S),
                ent_coef=ENTROPY,
                policy_kwargs={"critic_columns": CRITIC_COLUMNS},
                device="cpu",
            )
        self._model.set_logger(Logger(None, []))
        self._policy: Any = self._model.policy
        start = initial_network(np.random.default_rng(task.seed))
        self._policy.load_agent(Agent(start._replace(direct=SHARPNESS * start.direct)))
        self._episodes = 0

    def train_round(self, steps_done: int) -> int:
        task, model = self._task, self._model
        seeds = episode_seeds("train", task.seed, self._groups, start=self._episodes)
        self._env.set_seeds([seed for seed in seeds for _ in range(GROUP_SIZE)])
        self._rate = LEARNING_RATE * (1 - steps_done / task.steps)
        with _own_randomness(task.seed, steps_done + 1):
            model.learn(min(task.episode_steps * model.n_envs, task.steps - steps_done))
        self._episodes += self._groups
        return int(model.num_timesteps)

    def agent(self) -> Agent:
        return self._policy.to_agent()  # type: ignore[no-any-return]

    def state(self) -> Arrays:
        arrays = {"episodes": np.array(self._episodes)}
        for name, parameter in self._policy.named_parameters():
            arrays[name] = parameter.detach().numpy()
            for moment, value in self._policy.optimizer.state[parameter].items():
                arrays[f"{name}:{moment}"] = value.numpy()
        return arrays

    def restore(self, state: Arrays) -> None:
        self._episodes = int(state["episodes"])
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

    One thread is the fastest for a network this small, and makes sums repeat exactly.
    """
    numpy_state, threads = np.random.get_state(), torch.get_num_threads()  # noqa: NPY002
    word = int(np.random.SeedSequence([seed, part]).generate_state(1)[0])
    try:
        with torch.random.fork_rng(devices=[]):
            np.random.seed(word)  # noqa: NPY002
            torch.default_generator.manual_seed(word)
            torch.set_num_threads(1)
            yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        torch.set_num_threads(threads)
