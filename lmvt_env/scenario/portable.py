"""The keywords of `gym.make` as JSON values, which it takes back to the same episodes."""

import contextlib
import enum
import inspect
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from lmvt_env.radio import LteRadio
from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.scenario.digests import digest
from lmvt_env.scenario.fields import Fields, states_abr
from lmvt_env.scenario.imported import imported
from lmvt_env.scenario.models.choice import BUILT_IN, SOURCES, choose_source
from lmvt_env.support.errors import InputError


def plain(value: Any, adaptive: bool = False) -> Any:
    """A keyword's value, or a mapping of keywords. Paths stay paths, and data is written out.

    `adaptive` says that the keywords are for an id whose clients watch ladders.
    """
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, np.generic) or (type(value) is np.ndarray and not value.dtype.names):
        return value.tolist() if value.dtype.kind in "biuf" else plain(value.tolist())
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Fields):
        return plain(value.stated())
    if type(value) in BUILT_IN:
        return {"model": BUILT_IN[type(value)]} | _arguments(value, type(value))
    for recording in (ChannelTrace, Video, Ladder):
        if isinstance(value, recording):
            return _arguments(value, recording)
    if callable(value) or hasattr(value, "draw") or isinstance(value, LteRadio):
        return _by_import(value)
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _keyword(key, value[key], adaptive or states_abr(value)) for key in value}
    raise InputError(f"A {type(value).__name__} can't be written as JSON.")


def _keyword(name: str, value: Any, adaptive: bool) -> Any:
    try:
        return plain(value, adaptive)
    except InputError:
        if name not in SOURCES:
            raise
    return plain(choose_source(name, value, adaptive))  # a DataFrame, say, as the recordings in it


def _arguments(thing: object, kind: type) -> dict[str, Any]:
    names = [name for name in inspect.signature(kind).parameters if hasattr(thing, name)]
    return {name: plain(getattr(thing, name)) for name in names}


def _by_import(thing: Any) -> dict[str, Any]:
    """A table that names a user's function or model, if importing that gives the same again."""
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    table: dict[str, Any] = {"import": f"{named.__module__}:{named.__qualname__}"}
    with contextlib.suppress(ValueError):
        if named is not thing:
            table["arguments"] = _arguments(thing, named)
        method = next(name for name in ("draw", "open", "__call__") if hasattr(thing, name))
        again = imported("it", table, method)
        if named.__module__ != "__main__" and digest(again) == digest(thing):
            return table
    raise InputError(
        f"Your {named.__qualname__} can't be written as JSON. Define it at the top level of a "
        "module that can be imported, not in the script itself. A class must also keep each of "
        "its arguments, as a JSON value, in an attribute of the same name."
    )
