"""A scenario as saved runs record it: short, and different whenever its episodes may be."""

import dataclasses
import functools
import hashlib
import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from lmvt_env.radio import LteRadio
from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.scenario.digests import digest
from lmvt_env.scenario.fields import DEFAULTS, OFF_BY_DEFAULT, Fields
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.choice import BUILT_IN, SOURCES
from lmvt_env.support.errors import LmvtWarning

# Settings of the cellular channel that version 1 runs don't record.
_OFF_IN_CELLULAR = {"client_snr_db": None, "overhead": 0.0, "cqi_table": "64qam"}


def describe(scenario: Fields) -> dict[str, Any]:
    values = {name: getattr(scenario, name) for name in DEFAULTS}
    return {
        name: _described(name, value)
        for name, value in values.items()
        if name not in OFF_BY_DEFAULT or value != DEFAULTS[name]
    }


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [name for name in {**new, **old} if not _same(name, old.get(name), new.get(name))]


def _same(name: str, old: Any, new: Any) -> bool:
    if not (isinstance(old, dict) and isinstance(new, dict) and "fingerprint" in new):
        return bool(old == new)
    if "fingerprint" in old:
        return bool(old["fingerprint"] == new["fingerprint"])
    if any(old.get(key) != value for key, value in new.items() if key != "fingerprint"):
        return False
    warnings.warn(
        f"The saved run recorded only the top-level settings of your model for {name}. If its "
        "code or anything inside it has changed since, start the run anew.",
        LmvtWarning,
        stacklevel=2,
    )
    return True


def _described(name: str, value: Any) -> Any:
    if isinstance(value, tuple) and not hasattr(value, "draw"):
        return [_described(name, item) for item in value]
    if isinstance(value, ChannelTrace | Video | Ladder):
        return {"name": value.name, "fingerprint": value.fingerprint}
    if type(value) in BUILT_IN:
        return _settings(value) | {"model": BUILT_IN[type(value)]}
    if name in SOURCES or isinstance(value, LteRadio):
        return _settings(value) | {"model": type(value).__qualname__, "fingerprint": digest(value)}
    if callable(value):
        called = getattr(value, "__name__", type(value).__name__)
        return {"function": called, "fingerprint": digest(value)}
    return value


def _settings(model: Any) -> dict[str, Any]:
    """A model's top-level settings, for people to read, and to compare with version 1 runs."""
    if dataclasses.is_dataclass(model):
        names = [field.name for field in dataclasses.fields(model) if hasattr(model, field.name)]
    else:
        names = list(getattr(model, "__dict__", ()))
    off = _OFF_IN_CELLULAR if isinstance(model, CellularChannel) else {}
    return {
        name: _as_json(getattr(model, name))
        for name in names
        if not isinstance(getattr(type(model), name, None), functools.cached_property)
        and not (name in off and getattr(model, name) == off[name])
    }


def _as_json(value: object) -> Any:
    try:
        return json.loads(json.dumps(value, default=_stand_in, skipkeys=True))
    except (ValueError, RecursionError):  # it holds itself
        return type(value).__qualname__


def _stand_in(value: object) -> object:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return value.item() if isinstance(value, np.generic) else type(value).__qualname__
