"""How the packages compile their loops, and where the compiled code is cached."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    Call it with one set of argument types: each further set is compiled again. Have it fill the
    caller's arrays and return only numbers: Ctrl-C can crash Numba while it wraps a new array.
    """
    folder = _cache_folder(function.__module__.partition(".")[0])
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_setting
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_setting


def inner(function: F) -> F:
    """Compile a function that only compiled code calls. It is cached as part of its callers."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def either(function: F) -> F:
    """Let compiled code call a function that Python runs as it stands, to make arrays for both."""
    return cast(F, register_jitable(error_model=_OPTIONS["error_model"])(function))


def inlined(function: F) -> F:
    """Like `inner`, for a small function on a hot path: its callers absorb it."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def uncounted(function: F) -> F:
    """Like `inlined`, for a function that neither allocates nor returns an array.

    It skips the atomic reference counts on its arrays, which can cost more than its work.
    """
    return cast(F, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


@functools.cache
def _cache_folder(package: str) -> str | None:
    """A writable folder outside the install, or None to compile anew in every process.

    Numba notices a change to a cached function's own file, but not to the files of the functions
    that it calls. The folder is therefore named for all the sources that the package compiles.
    """
    digest = hashlib.sha256()
    for name in sorted({"lmvt_env", package}):
        for root in getattr(sys.modules[name], "__path__", []):
            for path in sorted(Path(root).rglob("*.py")):
                if b"lmvt_env.compiled" in (source := path.read_bytes()):
                    digest.update(source)
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("lmvt-env")
    folder = Path(base, "compiled", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)
