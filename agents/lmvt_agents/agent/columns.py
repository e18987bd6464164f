"""Give an agent the columns of an observation that it knows, and no others."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import ObservationWrapper
from gymnasium.vector import VectorObservationWrapper

from lmvt_env.sim import COST_SCALE, N_COLUMNS, Cells, Column, Objective
from lmvt_env.support import Floats, Floats32, InputError

_NAMED = tuple(column.name.lower() for column in Column)
_ADDED_BY = {"weight": "client_weights", "behind_worst": "worst_client_weight"}


def _usual_columns(columns: Sequence[str]) -> list[str]:
    """The named ones, and then the forecast."""
    n_slots = sum(bool(re.fullmatch(r"forecast_\d+", name)) for name in columns)
    return [*_NAMED, *(f"forecast_{ahead}" for ahead in range(n_slots))]


def extra_columns(columns: Sequence[str]) -> tuple[str, ...]:
    """Those that a setting or a wrapper adds."""
    usual = set(_usual_columns(columns))
    return tuple(name for name in columns if name not in usual)


def known_columns(extras: Sequence[str], columns: Sequence[str]) -> list[int]:
    """Where `columns` has the usual ones, and then `extras`."""
    places, wanted = {name: k for k, name in enumerate(columns)}, _usual_columns(columns)
    for name in [*extras, *(wanted if columns else ())]:
        if name not in places:
            setting = _ADDED_BY.get(name, "the settings of its training, as on LMVT-ABR-v0")
            raise InputError(
                f"The agent reads the observation's column {name!r}, which this environment "
                f"lacks. It needs {setting}."
            )
    return [places[name] for name in (*wanted, *extras)] if columns else []


def columns_of(env: Any) -> tuple[str, ...]:
    """The names of the columns that `env` shows, through any wrappers."""
    core = getattr(env, "unwrapped", env)
    space, own = _space(env, "observation"), _space(core, "observation")
    names = getattr(core, "columns", None) or getattr(own, "columns", None)
    if names is None:
        raise InputError(f"An agent needs an LMVT environment, not a {type(core).__name__}.")
    if space is own:
        return tuple(names)
    names = getattr(space, "columns", names)
    if space.shape != (own.shape[0], len(names)):
        raise InputError(
            f"A wrapper makes the observation's shape {space.shape} out of {own.shape}, and "
            "doesn't say which column is which. Keep a row a client, and list all the columns' "
            "names in the wrapper's observation_space.columns."
        )
    usual = known_columns((), names)
    low, high = space.low[:, usual], space.high[:, usual]
    if space.is_bounded() and not ((low == 0).all() and (high == 1).all()):
        raise InputError("A wrapper rescales the observation, which an agent must read as it is.")
    return tuple(names)


def _space(env: Any, kind: str) -> Any:
    """That of one environment, also where `env` is many."""
    return getattr(env, f"single_{kind}_space", None) or getattr(env, f"{kind}_space", None)


def checked_observations(observation: Any, n_extras: int) -> Floats32:
    """An observation, or a batch, whose forecast is followed by `n_extras` columns."""
    given = np.require(observation, np.float32, ["C", "W"])
    if given.ndim not in (2, 3) or given.shape[-1] <= N_COLUMNS + n_extras or not given.shape[-2]:
        shape = f"(clients, {N_COLUMNS} + slots{f' + {n_extras}' if n_extras else ''})"
        raise InputError(f"An observation has shape {shape}, not {given.shape}.")
    if not given.size:
        return given
    if not (given.min() >= 0 and given.max() <= 1):
        raise InputError(
            "An observation lies between 0 and 1, but this one doesn't. "
            "Give the agent the environment's own, not a normalised one."
        )
    position, width = given.item(Column.POSITION), given.shape[-1] - N_COLUMNS
    if not _at_a_slot(position, width - n_extras):
        # The position is a whole number of slots, which tells a forecast's true length.
        for n_slots in range(1, width + 1):
            if _at_a_slot(position, n_slots) and not given[..., N_COLUMNS + n_slots - 1].any():
                raise InputError(
                    "This observation has other columns after its forecast than the agent was "
                    "trained on. Play agent.for_env(env), which gives it those that it knows."
                )
    return given


def _at_a_slot(position: float, n_slots: int) -> bool:
    return abs(position - round(position * n_slots) / n_slots) < 1e-7


class ColumnSelector:
    """An agent in one environment. It adds the objective's columns where they are missing."""

    def __init__(self, agent: Any, extras: Sequence[str], env: Any) -> None:
        self._agent, self._cells, columns = agent, _cells(env), columns_of(env)
        self._shape = (self._cells.observation_shape[0], len(columns))
        self._missing = [name for name in _ADDED_BY if name in extras and name not in columns]
        self._known = known_columns(extras, [*columns, *self._missing])

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Any, None]:
        given = np.asarray(observation)
        if given.shape[-2:] != self._shape:
            raise InputError(
                f"This environment's observation has shape {self._shape}, not {given.shape}. A "
                "wrapper that adds columns must list them all in its observation_space.columns."
            )
        added = [self._column(name).reshape(*given.shape[:-1], 1) for name in self._missing]
        whole = np.concatenate([given, *added], axis=-1) if added else given
        return self._agent.predict(whole[..., self._known])  # type: ignore[no-any-return]

    def _column(self, name: str) -> Floats:
        objective = Objective.of(self._cells.scenario)
        costs = objective.weighted(self._cells.client_cost)
        if name == "weight":
            return np.full(costs.shape, 0.5)
        behind = costs.max(axis=1, keepdims=True) - costs
        return behind / (behind + COST_SCALE * objective.weighted(1.0).mean())  # type: ignore[no-any-return]


def _cells(env: Any) -> Any:
    return env if isinstance(env, Cells) else getattr(getattr(env, "unwrapped", 0), "cells", None)


def policy_for(agent: Any, extras: Sequence[str], env: Any) -> Any:
    """`agent`, or a policy around it, that plays `env`: single, vector, or its `Cells`."""
    if not isinstance(cells := _cells(env), Cells):
        raise InputError(f"for_env needs an LMVT environment, not a {type(env).__name__}.")
    if cells.step_kind != ("epoch" if agent.by_epoch else "slot"):
        own = "a whole epoch at once, as in LMVT-Epoch-v0" if agent.by_epoch else "one slot a step"
        asked = {"slot": "one slot", "epoch": "a whole epoch", "weights": "weights"}
        raise InputError(
            f"The agent schedules {own}, but this environment asks for {asked[cells.step_kind]}."
        )
    same = columns_of(env) == (*_usual_columns(cells.columns), *extras) and not _transforms(env)
    return agent if same else ColumnSelector(agent, extras, env)


def _transforms(env: Any) -> bool:
    """Whether a wrapper changes the observation, which it can do and leave the space as it was."""
    if isinstance(env, ObservationWrapper | VectorObservationWrapper):
        return True
    return hasattr(env, "env") and _transforms(env.env)
