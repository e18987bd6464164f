"""Options after a built-in policy's name, as in `utility:lead_scale_s=2:trust=0.5`."""

import importlib.util
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from lmvt_baselines.policies import POLICIES, policy_options
from lmvt_env.support import InputError, unknown_name

_WORDS = {"true": True, "false": False, "none": None}


def has_options(spec: str, names: Collection[str]) -> bool:
    """A module, or the name given to a row, may also begin with one of `names` and a colon."""
    policy, colon, rest = spec.partition(":")
    if not colon or policy not in names:
        return False
    if policy in POLICIES and rest.partition("=")[0].partition(":")[0] in policy_options(policy):
        return True
    _, equals, value = rest.partition("=")
    is_policy = value in names or "/" in value or (":" in value and "=" not in value)
    return not is_policy if equals else not _is_module(policy)


def _is_module(name: str) -> bool:
    here = Path(name).is_dir() or Path(f"{name}.py").exists()
    return here or name in sys.modules or importlib.util.find_spec(name) is not None


def parse_options(spec: str) -> tuple[str, dict[str, Any]]:
    """The policy's name, and its options."""
    policy, *parts = spec.split(":")
    if parts and policy == "random":
        raise InputError("random takes no options here: the benchmark seeds it by the episode.")
    options: dict[str, Any] = {}
    for part in parts:
        name, _, text = (word.strip() for word in part.partition("="))
        check_option(policy, name := name.replace("-", "_"))
        if not text or name in options:
            raise InputError(f"Give the option {name} one value, as in {policy}:{name}=VALUE.")
        options[name] = _value(text)
    return policy, options


def check_option(policy: str, name: str) -> None:
    if not (known := policy_options(policy) if policy in POLICIES else {}):
        raise InputError(f"The {policy} policy takes no options, but got {name!r}.")
    if name not in known:
        raise unknown_name(f"option of the {policy} policy", name, known)


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)
