"""What each field of a scenario may hold, taken alone. `conflicts.py` looks at them together."""

import functools
import math
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np

from lmvt_env.radio import radio_named
from lmvt_env.scenario.imported import imported, names_code
from lmvt_env.support import InputError, limits, real_array, real_number, unknown_name, whole_number

AbrRule: TypeAlias = str | int | Callable[[Any], int]
_Check: TypeAlias = Callable[[str, Any], Any]

ABR_RULES = ("throughput", "bola", "buffer", "mpc")
_MAX_WEIGHT = 1e12


def is_none(value: object) -> bool:
    """Files and flags have no None, so they write "none"."""
    return isinstance(value, str | None) and value in (None, "none")


def _optional(check: _Check) -> _Check:
    return lambda name, value: None if is_none(value) else check(name, value)


def _one_of(*choices: str) -> _Check:
    def check(name: str, value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            raise unknown_name(name, value, choices)
        return str(value)

    return check


def _switch(name: str, value: object) -> bool | None:
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return None if value is None else bool(value)


def _weights(name: str, value: Any) -> tuple[float, ...]:
    weights = real_array(name, value, ndim=1)
    if not weights.any():
        raise InputError(f"{name} needs at least one weight above zero.")
    return tuple(real_number(name, weight, high=_MAX_WEIGHT) for weight in weights.tolist())


def _abr(name: str, value: object) -> AbrRule | tuple[AbrRule, ...]:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(_abr_rule(name, rule) for rule in value)
    return _abr_rule(name, value)


def _abr_rule(name: str, rule: Any) -> AbrRule:
    if names_code(rule):
        rule = imported(name, rule, method="__call__")
    if isinstance(rule, str):
        return _one_of(*ABR_RULES)(f"{name} rule", rule)  # type: ignore[no-any-return]
    if isinstance(rule, type):
        raise InputError(f"{name} needs a function or an instance: write {rule.__name__}().")
    if callable(rule):
        return rule  # type: ignore[no-any-return]
    if isinstance(rule, Collection):
        raise InputError(f"{name} takes a name, a quality's index or a function, or one a client.")
    return whole_number(f"A fixed quality in {name}", rule)


def _radio(name: str, value: Any) -> object:
    return radio_named(imported(name, value, method="open") if names_code(value) else value)


def _real(low: float = 0.0, high: float = math.inf, *, positive: bool = False) -> _Check:
    return functools.partial(real_number, low=low, high=high, positive=positive)


CHECKS: dict[str, _Check] = {
    "n_clients": functools.partial(whole_number, low=1, high=limits.MAX_CLIENTS),
    "slots_per_epoch": functools.partial(whole_number, low=1, high=limits.MAX_SLOTS_PER_EPOCH),
    "n_epochs": functools.partial(whole_number, low=1, high=limits.MAX_EPISODE_SLOTS),
    "epoch_s": _real(1e-6, limits.MAX_TRACE_S, positive=True),
    "initial_buffer_s": _real(high=limits.MAX_TRACE_S),
    "resume_buffer_s": _real(high=limits.MAX_TRACE_S),
    "max_buffer_s": _real(positive=True),
    "stall_start_cost": _real(high=_MAX_WEIGHT),
    "load": _optional(_real(positive=True)),
    "fading": _switch,
    "forecast": _one_of("perfect", "causal"),
    "assignment": _one_of("random", "in-order"),
    "client_weights": _optional(_weights),
    "worst_client_weight": _real(high=_MAX_WEIGHT),
    "block_error_rate": _real(high=1),
    "forecast_error_db": _real(high=30),
    "report_delay_s": _real(high=limits.MAX_TRACE_S),
    "session_s": _optional(_real(high=1e12, positive=True)),
    "idle_s": _real(high=1e12),
    "abr": _optional(_abr),
    "latency_s": _optional(_real(high=3600)),
    "qoe": _optional(_one_of("log", "linear")),
    "stall_weight": _optional(_real(high=_MAX_WEIGHT)),
    "radio": _optional(_radio),
    "warmup_s": _real(high=1e12),
}
