"""Compiled code on disk, filed under a digest of everything that it was compiled from.

Numba's own cache watches only the function's file, so it would outlive an edit to a function or a
constant in another. It also fails on a damaged file or a full disk, where this one compiles anew.

Numba has no public way to store compiled code. Its private ones for that are touched only
inside `_optional`, so a release that changes them costs the cache and nothing else.
"""

import contextlib
import enum
import functools
import hashlib
import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs

from lmvt_env.support.errors import LmvtWarning
from lmvt_env.support.first_run import wait_for_helpers
from lmvt_env.support.hashing import closed_over, hash_contents
from lmvt_env.support.text import user_path

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def cache_on_disk(dispatcher: Any) -> None:
    """Have a compiled function keep its code for later processes."""
    with _optional():
        dispatcher._cache = _CodeCache(dispatcher, dispatcher._cache)


@contextlib.contextmanager
def _optional() -> Iterator[None]:
    try:
        yield
    except OSError:  # not cached yet, or nowhere to write
        pass
    except Exception as error:
        _warn_once(f"{type(error).__name__}: {error}")


@functools.cache
def _warn_once(cause: str) -> None:
    message = f"With Numba {numba.__version__}, compiled code can't be cached, so starts are slow"
    warnings.warn(f"{message} ({cause}).", LmvtWarning, stacklevel=1)


class _CodeCache:
    """A file of code (`.nbc`) for each signature, beside its checksum (`.nbi`)."""

    def __init__(self, dispatcher: Any, no_cache: Any) -> None:
        self._dispatcher, self._no_cache = dispatcher, no_cache

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks of a cache, the one that keeps nothing answers."""
        return getattr(object.__getattribute__(self, "_no_cache"), name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with _optional():
            from numba.core.compiler import CompileResult

            signature, context = arguments
            context.refresh()
            path = self._path(signature, context.codegen())
            if not (checksum := path.with_suffix(".nbi")).exists():  # which is written last
                wait_for_helpers(self._dispatcher.__module__, checksum)
            data = path.read_bytes()
            if hashlib.sha256(data).digest() == checksum.read_bytes():
                return CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with _optional():
            from numba.core.serialize import dumps

            signature, result = arguments
            if not result.library.has_dynamic_globals:  # those are addresses of this process
                _write(self._path(signature, result.codegen), dumps(result._reduce()))

    @functools.cached_property
    def _sources(self) -> str:
        return hash_contents(self._dispatcher, _compiled_from)

    def _path(self, signature: Any, codegen: Any) -> Path:
        tools = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        switches = numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.DEBUGINFO_DEFAULT
        types = [_describe_type(argument) for argument in signature]
        digest = hashlib.sha256(f"{tools} {switches} {types} {self._sources}".encode()).hexdigest()
        base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("lmvt-env")
        return user_path(base) / "compiled" / f"{self._dispatcher.__name__}-{digest[:24]}.nbc"


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        for suffix, content in ((".nbc", data), (".nbi", hashlib.sha256(data).digest())):
            partial.write_bytes(content)
            partial.replace(path.with_suffix(suffix))
    finally:
        partial.unlink(missing_ok=True)


def _describe_type(kind: Any) -> str:
    """Numba's name for a named tuple leaves out its fields' names and its module, at any depth."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return f"{kind.instance_class} {kind.fields} [{' '.join(map(_describe_type, kind))}]"
    if isinstance(kind, numba.types.BaseTuple):
        return f"[{' '.join(map(_describe_type, kind))}]"
    if isinstance(kind, numba.types.List | numba.types.ListType):
        return f"{kind} of {_describe_type(kind.dtype)}"
    return str(kind)


def _compiled_from(value: Any) -> Iterator[object]:
    """All that compiled code can get from `value`."""
    yield str(getattr(value, "targetoptions", ""))
    if isinstance(value, tuple | enum.Enum):
        yield type(value), tuple(value) if isinstance(value, tuple) else value.name
    elif not (callable(value) or isinstance(value, ModuleType)):
        yield repr(value)
    elif hasattr(value, "__wrapped__") and not isinstance(value, FunctionType):
        yield value.__wrapped__  # it is compiled, or an intrinsic
    elif isinstance(value, ModuleType) or _is_librarys(getattr(value, "__module__", None)):
        yield getattr(value, "__module__", None), getattr(value, "__name__", "")
    elif isinstance(value, enum.EnumType):
        yield str(value.__members__)
    elif isinstance(value, FunctionType):
        names = _names(value.__code__)
        read = [value.__globals__[name] for name in names if name in value.__globals__]
        yield value.__module__, value.__qualname__, value.__defaults__, value.__code__
        yield [_mentioned(each, names) for each in (*read, *closed_over(value))]
    else:
        yield str(value), getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that it mentions."""
    inner = (name for each in code.co_consts if type(each) is CodeType for name in _names(each))
    return sorted({*code.co_names, *inner})


def _mentioned(value: object, names: list[str]) -> object:
    """Of a module, compiled code can get only the attributes that it names."""
    if not isinstance(value, ModuleType) or _is_librarys(value.__name__):
        return value
    found = (name for name in names if name in vars(value))
    return {n: _mentioned(vars(value)[n], [other for other in names if other != n]) for n in found}


def _is_librarys(module: str | None) -> bool:
    return (module or "numpy").partition(".")[0] in _LIBRARIES
