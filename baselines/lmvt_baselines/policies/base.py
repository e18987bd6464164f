"""What the built-in policies share: finding their environment, and the `predict` method."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from lmvt_env.scenario import Scenario
from lmvt_env.station import Stations, Step, naming_weights
from lmvt_env.support import InputError, LmvtWarning

_CALLS_A_CHECK = 16
# Any policy plays where a slot takes weights: it can name one client.
_REFUSALS = {
    "epoch": "it needs each slot's state, and LMVT-Epoch-v0 asks for a whole epoch at once",
    "weights": "it gives out slots, and LMVT-Weights-v0 asks for weights, as lead-weights sets",
}


@runtime_checkable
class Policy(Protocol):
    """Anything with Stable-Baselines3's `predict`."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """The action for an observation, or a batch of each, and a recurrent state."""


class RefusedError(InputError):
    """A policy was made for an id or a scenario that it can't play."""


class CellPolicy(ABC):
    """A policy that reads the environment it was made for, and the observation only for its shape.

    It reads only what a base station knows, so a `Station` serves as its environment too.
    """

    steps: ClassVar[tuple[Step, ...]] = ("slot", "epoch")  # the actions that `_choose` gives

    def __init__(self, env: Any) -> None:
        self._cores = _find_cores(env)
        self._cells: list[Stations] = [getattr(core, "cells", core) for core in self._cores]
        self._n_cells = sum(cells.n_cells for cells in self._cells)
        self._vector, self.step_kind = is_vector(env), self._cells[0].step_kind
        self._shape = env.observation_shape if env is self._cells[0] else _one_shape(env)
        self._calls, self._last_checked = 0, (b"", b"")
        for core, cells in zip(self._cores, self._cells, strict=True):
            if reason := self.refusal(getattr(core, "scenario", None), cells.step_kind):
                raise RefusedError(f"This policy can't play here: {reason}.")

    @classmethod
    def refusal(cls, scenario: Scenario | None, step: Step) -> str | None:
        """Why it can't play, or None if it can. A `Station` has no scenario."""
        return None if step in cls.steps else _REFUSALS.get(step)

    @abstractmethod
    def _choose(self, cells: Stations) -> NDArray[Any]:
        """A row for each cell: a client for each slot of the step, or the clients' weights."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """The action for the environment's current state: a batch, if `observation` is one."""
        batched = self._is_batch(observation)
        for cells in self._cells:
            cells.require_begun()
        self._calls += 1
        if self._calls % _CALLS_A_CHECK == 0 and isinstance(observation, np.ndarray):
            self._warn_if_foreign(observation[0] if batched else observation)
        actions = np.concatenate([self._choose(cells) for cells in self._cells])
        if self.step_kind == "slot":
            actions = actions[:, 0]
        elif self.step_kind not in self.steps:
            actions = naming_weights(actions[:, 0], self._cells[0].settings.n_clients)
        return actions if batched else actions[0], None

    def _warn_if_foreign(self, observation: NDArray[Any]) -> None:
        """Observations that change while the environment stands still come from somewhere else."""
        clients = self._cells[0].clients()
        moment, seen = clients.episode.tobytes() + clients.slot.tobytes(), observation.tobytes()
        if moment == self._last_checked[0] and seen != self._last_checked[1]:
            warnings.warn(
                "This policy is given new observations, but the environment that it was made for, "
                "and reads, isn't being stepped. Make it with the environment that it is to play.",
                LmvtWarning,
                stacklevel=3,
            )
        self._last_checked = moment, seen

    def _is_batch(self, observation: Any) -> bool:
        if isinstance(observation, Mapping | tuple) and not self._shape:
            return self._vector  # a wrapper's Dict or Tuple space
        if observation is None:
            return self._n_cells > 1
        shape = np.shape(observation)
        # A wrapper added after the policy was made may have changed the observation's shape.
        stacked = len(shape) > 1 and shape != self._shape
        batched = self._n_cells > 1 or (stacked and (shape[0] == 1 or shape[1:] == self._shape))
        count = shape[0] if shape and shape != self._shape else 1
        if batched and count != self._n_cells:
            raise InputError(
                f"This policy was made for {self._n_cells} environment(s), but got {count} "
                "observation(s). Make it with the environment that it is to play."
            )
        return batched


def is_vector(env: Any) -> bool:
    return isinstance(env, Stations) or hasattr(env, "num_envs")


def _one_shape(env: Any) -> tuple[int, ...]:
    return getattr(env, "single_observation_space", env.observation_space).shape or ()


def _find_cores(env: Any) -> list[Any]:
    """What holds the cells, under any wrappers of Gymnasium's or Stable-Baselines3's."""
    if isinstance(env, Stations):
        return [env]
    core = getattr(env, "unwrapped", env)
    if isinstance(getattr(core, "cells", None), Stations):
        cores = [core]
    elif members := getattr(core, "envs", None):
        cores = [found for member in members for found in _find_cores(member)]
    else:
        raise InputError(
            f"A baseline reads its environment, and can't read a {type(core).__name__}. "
            "Give it a Station, or an LMVT environment, single or vector, in this process."
        )
    outer, inner = getattr(env, "action_space", None), getattr(core, "action_space", None)
    only_clips = isinstance(outer, Box) and np.isinf(outer.high).all()
    if outer != inner and not only_clips:
        warnings.warn(
            f"A wrapper changed the action space to {outer}, but this policy's actions are those "
            f"of the unwrapped environment, {inner}. Convert them, or leave that wrapper out.",
            LmvtWarning,
            stacklevel=2,
        )
    return cores
