"""Settings inside a scenario's settings, named with a dot, as in `channels.overhead`."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from lmvt_env.envs import ScenarioLike, make_scenario
from lmvt_env.scenario import Scenario, check_field_names
from lmvt_env.support import InputError, unknown_name


def make_nested(env_id: str, scenario: ScenarioLike, fields: Mapping[str, Any]) -> Scenario:
    """As `make_scenario`, where a name may also be that of a field of a dataclass setting."""
    own, inner = _split(fields)
    check_field_names(inner)
    made = make_scenario(env_id, scenario, **own)
    changed = {name: _replaced(name, getattr(made, name), some) for name, some in inner.items()}
    return make_scenario(env_id, made, **changed) if changed else made


def _split(fields: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    own, inner = {}, defaultdict[str, dict[str, Any]](dict)
    for name, value in fields.items():
        outer, dot, rest = name.partition(".")
        if dot:
            inner[outer][rest] = value
        else:
            own[name] = value
    return own, inner


def _replaced(path: str, model: Any, changes: Mapping[str, Any]) -> Any:
    if not dataclasses.is_dataclass(model) or isinstance(model, type):
        cause = f"{path} is {model!r:.40} here, which is no dataclass"
        if model is None:
            cause = f"{path} is off here. Set {path} too"
        elif isinstance(model, tuple) and path in ("channels", "videos"):
            cause = f"the {path} are recordings here. Give their options where they are read"
        raise InputError(f"{path}.{next(iter(changes))} is a setting inside a model, but {cause}.")
    own, inner = _split(changes)
    known = [field.name for field in dataclasses.fields(model) if field.init]
    for name in (*own, *inner):
        if name not in known:
            raise unknown_name(f"setting of {path}", name, known)
    for name, some in inner.items():
        own[name] = _replaced(f"{path}.{name}", own.get(name, getattr(model, name)), some)
    return dataclasses.replace(model, **own)
