"""Give an agent the columns of an observation that it knows, and no others."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import ObservationWrapper, spaces
from gymnasium.vector import VectorObservationWrapper

from lmvt_env.station import (
    N_COLUMNS,
    WEIGHT_STEPS,
    Column,
    Step,
    behind_worst,
    naming_weights,
    stations_of,
)
from lmvt_env.support import Floats32, InputError, Records, compiled

_NAMED = tuple(column.name.lower() for column in Column)
_ADDED_BY = {"weight": "client_weights", "behind_worst": "worst_client_weight"}
_UNMEASURED = ("group_share", "lost_share")  # zero, as for a station that isn't told them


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
            setting = _ADDED_BY.get(
                name, "what it was trained with, such as a radio or LMVT-ABR-v0"
            )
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
    given = np.asarray(observation, np.float32, order="C")
    given = given if given.flags.writeable else given.copy()  # or it would be compiled again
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


class AgentPolicy:
    """An agent in one environment: its own columns in, and the environment's action out."""

    def __init__(self, agent: Any, extras: Sequence[str], env: Any) -> None:
        self._agent, self._stations, columns = agent, stations_of(env), columns_of(env)
        self._width, self.sets_weights = len(columns), agent.sets_weights
        self._names_by_weights = _step_kind(env) == "slot-weights" and not agent.sets_weights
        # A station can work out the objective's columns where it doesn't show them.
        lacking = set(extras).difference(columns) if self._stations else ()
        self._missing = [name for name in (*_ADDED_BY, *_UNMEASURED) if name in lacking]
        self._known = np.array(known_columns(extras, [*columns, *self._missing]))

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Any, None]:
        given = np.asarray(observation)
        if given.shape[-1:] != (self._width,):
            raise InputError(
                f"This environment's observation has {self._width} columns, not the shape "
                f"{given.shape}. A wrapper that adds some lists all in observation_space.columns."
            )
        added = [self._column(name, given.shape[:-1])[..., None] for name in self._missing]
        whole = np.concatenate([given, *added], axis=-1) if added else given
        action = self._agent.predict(whole.take(self._known, axis=-1))[0]
        return naming_weights(action, given.shape[-2]) if self._names_by_weights else action, None

    def _column(self, name: str, shape: tuple[int, ...]) -> Floats32:
        column = np.full(shape, 0.5 * (name == "weight"), np.float32)  # all weigh the same
        if name == "behind_worst" and (stations := self._stations):
            if (known := stations.clients().records).size != column.size:  # measures the costs
                raise InputError(f"This environment has {known.shape} clients, not {shape}.")
            state = stations.station
            _fill_behind_worst(state.cells, state.details, column.reshape(known.shape))
        return column


@compiled
def _fill_behind_worst(cells: Records, details: Records, out: Floats32) -> None:
    for e in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[e, i] = behind_worst(cells[e], details[e, i])


def policy_for(agent: Any, extras: Sequence[str], env: Any) -> Any:
    """`agent`, or a policy around it, that plays `env`: single, vector, a `Station` or `Cells`."""
    columns, step = columns_of(env), _step_kind(env)
    steps: tuple[Step, ...] = ("slot", "slot-weights")
    own = "schedules one slot a step"
    if agent.by_epoch:
        steps, own = ("epoch",), "schedules a whole epoch at once, as in LMVT-Epoch-v0"
    elif agent.sets_weights:
        steps, own = WEIGHT_STEPS, "sets weights, as in LMVT-LTE-v0"
    if step not in steps:
        asked = {"epoch": "a whole epoch", "weights": "weights for an epoch"}.get(step, "one slot")
        raise InputError(f"The agent {own}, but this environment asks for {asked}.")
    own_action = agent.sets_weights or step != "slot-weights"
    same = own_action and columns == (*_usual_columns(columns), *extras)
    return agent if same and not _transforms(env) else AgentPolicy(agent, extras, env)


def _step_kind(env: Any) -> Step:
    if stations := stations_of(env):
        return stations.step_kind
    if isinstance(actions := _space(env, "action"), spaces.Box):
        return "weights"  # a space doesn't say that they hold for just a slot
    return "epoch" if isinstance(actions, spaces.MultiDiscrete) else "slot"


def _transforms(env: Any) -> bool:
    """Whether a wrapper changes the observation, which it can do and leave the space as it was."""
    if isinstance(env, ObservationWrapper | VectorObservationWrapper):
        return True
    return hasattr(env, "env") and _transforms(env.env)
