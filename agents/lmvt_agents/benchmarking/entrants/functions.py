"""What a user's function or class is to be called with: the environment, nothing or observations.

Its signature declares that, by the first parameter's type or by one of the manual's names for it.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, get_origin

import gymnasium as gym
import numpy as np

Argument = Literal["the environment", "no argument", "an observation"]


def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may have no signature
        return []


def begins_with_obs(function: Callable[..., Any]) -> bool:
    """Whether its parameter's name does, which is how release 0.2.0 had users declare it."""
    named = any(first.name.lower().startswith("obs") for first in parameters(function)[:1])
    return named and not isinstance(function, type)


def possible_arguments(function: Callable[..., Any]) -> list[Argument]:
    """One, if the signature declares it. Otherwise each that fits, the likeliest first."""
    first = next(iter(parameters(function)), None)
    if first is None or first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return ["no argument"]
    optional, declared = first.default is not first.empty, _declared_type(function, first)
    observation: list[Argument] = [] if isinstance(function, type) else ["an observation"]
    if issubclass(declared, gym.Env):
        return ["the environment"]
    if observation and issubclass(declared, np.ndarray):
        return observation
    if first.name == "env" or (optional and "env" in first.name):
        return ["the environment"]
    if observation and first.name in ("obs", "observation"):
        return observation
    if begins_with_obs(function):
        return [*observation, "the environment"]
    # A parameter with a default is likely an option, as in `Rule(scale=3.0)`.
    nothing: list[Argument] = ["no argument"] if optional else []
    return [*nothing, "the environment", *observation]


def _declared_type(function: Callable[..., Any], parameter: inspect.Parameter) -> type:
    with suppress(Exception):  # an annotation in quotes may name what was never imported
        parameter = inspect.signature(function, eval_str=True).parameters[parameter.name]
    declared = get_origin(parameter.annotation) or parameter.annotation
    return declared if isinstance(declared, type) else object
