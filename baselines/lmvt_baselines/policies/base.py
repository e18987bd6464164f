"""What the built-in policies share: finding their environment, and Stable-Baselines3's `predict`."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np

from lmvt_env.arrays import Ints
from lmvt_env.cells import Cells
from lmvt_env.errors import InputError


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


class CellPolicy(ABC):
    """A policy that reads the environment it was made for, and the observation only for its shape.

    It reads only what the observation tells too, never the episode's later epochs.
    """

    def __init__(self, env: Any) -> None:
        self._cells = _find_cells(env)

    @abstractmethod
    def _choose(self, cells: Cells) -> Ints:
        """A client for each slot of the step, in each cell: (cells, slots)."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """The action for the environment's current state: a batch, if `observation` is one."""
        n_cells = sum(cells.n_cells for cells in self._cells)
        batched = n_cells > 1 or _is_batch(observation, self._cells[0])
        if batched and observation is not None and len(observation) != n_cells:
            raise InputError(
                f"This policy was made for {n_cells} environment(s), but got {len(observation)} "
                "observations. Make it with the environment that it is to play."
            )
        for cells in self._cells:
            cells.require_begun()
        actions = np.concatenate([self._choose(cells) for cells in self._cells])
        if not self._cells[0].by_epoch:
            actions = actions[:, 0]
        return actions if batched else actions[0], None


def _is_batch(observation: Any, cells: Cells) -> bool:
    """A wrapper may have flattened or stacked the observation, so its first axis decides."""
    shape = np.shape(observation)
    return len(shape) > 1 and shape[0] == 1 and shape != cells.observation_shape


def _find_cells(env: Any) -> list[Cells]:
    """The cells under any wrappers, of Gymnasium's or Stable-Baselines3's."""
    core = getattr(env, "unwrapped", env)
    if isinstance(cells := getattr(core, "cells", None), Cells):
        return [cells]
    if members := getattr(core, "envs", None):
        return [cells for member in members for cells in _find_cells(member)]
    raise InputError(
        f"A baseline reads its environment, and can't read a {type(core).__name__}. "
        "Give it an LMVT environment, single or vector, that runs in this process."
    )
