"""What wrappers need from the environment under them."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from lmvt_env.envs import LmvtEnv, LmvtVectorEnv
from lmvt_env.sim import Cells
from lmvt_env.support import Floats, InputError


def cells_under(env: Any, wrapper: object) -> Cells:
    """The cells of `env`, if it is of the kind that `wrapper` takes."""
    many = isinstance(wrapper, VectorEnv)
    core = getattr(env, "unwrapped", env)
    if isinstance(core, LmvtVectorEnv if many else LmvtEnv):
        return core.cells
    source = "gym.make_vec, in its default mode" if many else "gym.make"
    raise InputError(
        f"{type(wrapper).__name__} wraps an LMVT environment from {source}, not a "
        f"{type(core).__name__}. Wrappers named Vector... are for many environments, and "
        "LmvtVecEnv takes those as wrappers=[...]."
    )


def step_limit(env: Any, cells: Cells) -> int | None:
    """The `max_episode_steps` that `env` was made with."""
    if isinstance(env, VectorEnv):
        return cells.max_steps
    limited = env.has_wrapper_attr("_max_episode_steps")  # by a TimeLimit
    return env.get_wrapper_attr("_max_episode_steps") if limited else None


def time_left_s(cells: Cells, limit: int | None) -> Floats:
    """(cells,) until the episode is truncated."""
    n_slots = cells.scenario.n_slots
    last = n_slots if limit is None else min(limit * cells.slots_per_step, n_slots)
    return np.asarray((last - cells.time) * cells.scenario.slot_s)


def split_info(info: dict[str, Any] | list[dict[str, Any]], num_envs: int) -> list[dict[str, Any]]:
    """A vector environment's `info`, as a dict for each environment."""
    if isinstance(info, list):  # from `DictInfoToList`
        return info
    infos: list[dict[str, Any]] = [{} for _ in range(num_envs)]
    for key, values in info.items():
        if not key.startswith("_"):
            rows = split_info(values, num_envs) if isinstance(values, dict) else values
            for e in np.flatnonzero(info.get(f"_{key}", [True] * num_envs)).tolist():
                infos[e][key] = rows[e]
    return infos
