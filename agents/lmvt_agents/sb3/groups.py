"""A rollout buffer and a policy for groups of environments that play the same episode."""

from collections.abc import Generator
from typing import Any

import numpy as np
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import Tensor

from lmvt_agents.sb3.policy import SharedClientPolicy
from lmvt_env.support import InputError
from lmvt_env.wrappers import GROUP_SIZE


class GroupedBuffer(RolloutBuffer):
    """Takes its group's mean off each advantage: `PPO(..., rollout_buffer_class=GroupedBuffer)`.

    The environments need `VectorShareEpisodes`. The critic's target moves by the same amount.
    Minibatches keep a group's steps together.
    """

    _checked = False

    @property
    def group_size(self) -> int:
        return getattr(self.observation_space, "group_size", GROUP_SIZE)

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        self._check_groups()
        size, members = self.buffer_size * self.n_envs, self.group_size
        groups = self.advantages.reshape(-1, members)
        advantages = (groups - groups.mean(axis=1, keepdims=True)).ravel()
        columns = (
            self.observations.reshape(size, *self.observations.shape[2:]),
            self.actions.reshape(size, -1).astype(np.float32),
            self.values.ravel(),
            self.log_probs.ravel(),
            advantages,
            self.values.ravel() + advantages,
        )
        shuffled = np.random.permutation(len(groups))  # noqa: NPY002
        order = (shuffled[:, None] * members + np.arange(members)).ravel()
        for first in range(0, size, batch_size or size):
            rows = order[first : first + (batch_size or size)]
            yield RolloutBufferSamples(*(self.to_torch(column[rows], False) for column in columns))

    def _check_groups(self) -> None:
        """Members that begin their first episode together must see the same in it."""
        shared = self.n_envs % self.group_size == 0
        if shared and not self._checked and self.episode_starts[0].all():
            firsts = self.observations[0].reshape(
                self.n_envs // self.group_size, self.group_size, -1
            )
            shared = bool((firsts == firsts[:, :1]).all())
        if not shared:
            raise InputError(
                f"GroupedBuffer needs groups of {self.group_size} environments that play the same "
                "episodes: LmvtVecEnv(..., wrappers=[VectorShareEpisodes])."
            )
        self._checked = True


class GroupedPolicy(SharedClientPolicy):
    """For use with `GroupedBuffer`. Its critic fits only the differences inside a group.

    The level of a group's values cancels out of the advantages. Left free, it slows nothing down.
    """

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        values, log_probs, entropy = super().evaluate_actions(obs, actions, action_masks)
        members = getattr(self.observation_space, "group_size", GROUP_SIZE)
        if len(values) % members:
            raise InputError(f"GroupedPolicy needs a batch_size of whole groups of {members}.")
        levels = values.reshape(-1, members).mean(dim=1).repeat_interleave(members)[:, None]
        return values - levels + levels.detach(), log_probs, entropy
