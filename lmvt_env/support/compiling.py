"""How the packages compile their loops. With `NUMBA_DISABLE_JIT=1` they run as plain Python."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

from lmvt_env.support.callees import callee_options
from lmvt_env.support.code_cache import cache_on_disk
from lmvt_env.support.first_run import CompileWatch, on_roomy_stack

F = TypeVar("F", bound=Callable[..., Any])

_CALLEE_OPTIONS = callee_options()
event.register("numba:compile", CompileWatch())


def compiled(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk.

    Call it with one set of argument types: each further set is compiled again. Have it fill the
    caller's arrays and return only numbers: Ctrl-C can crash Numba while it wraps a new array.
    """
    dispatcher = numba.njit(nogil=True, **_options())(function)
    if is_jitted(dispatcher):
        cache_on_disk(dispatcher)
        dispatcher.compile = functools.partial(on_roomy_stack, dispatcher.compile)
    return cast(F, dispatcher)


def specialised(function: F, *arguments: object) -> F:
    """A compiled function, for exactly the types of `arguments`. Others would crash it.

    It skips working out the types on each call, which for a `State` takes longer than a slot.
    """
    if not is_jitted(function):
        return function
    entry = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
    return cast(F, entry) if callable(entry) else function  # Numba doesn't promise to return it


class Direct(dict[Hashable, Callable[..., Any]]):
    """`direct[kind]` is a compiled function, `specialised`. The kind must settle every type."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __missing__(self, kind: Hashable) -> Callable[..., Any]:
        def first_call(*arguments: Any) -> Any:
            self[kind] = specialised(self._function, *arguments)
            return self[kind](*arguments)

        return first_call


def inner(function: F) -> F:
    """Let compiled code call a function, which is then cached as part of its callers.

    Python runs it as it stands. That spares compiling a way in from Python, which takes long.
    """
    return _callable_inside(function, _nrt=True)


def inlined(function: F) -> F:
    """Like `inner`, for a small function on a hot path: its callers absorb it."""
    return _callable_inside(function, forceinline=True)


def uncounted(function: F) -> F:
    """Like `inlined`, for a function that neither allocates nor returns an array.

    It skips the atomic reference counts on its arrays, which can cost more than its work.
    """
    return _callable_inside(function, forceinline=True, _nrt=False)


def outlined(function: F) -> F:
    """Like `uncounted`, for a long function with several callers, which don't absorb it."""
    return _callable_inside(function, _nrt=False)


def _callable_inside(function: F, **hints: bool) -> F:
    vars(function)["targetoptions"] = options = _options(**hints)
    return cast(F, register_jitable(**options, **_CALLEE_OPTIONS)(function))


def _options(**hints: bool) -> dict[str, Any]:
    hints["no_cfunc_wrapper"] = True
    return {name: on for name, on in hints.items() if _numba_takes(name)} | {"error_model": "numpy"}


def _numba_takes(hint: str) -> bool:
    """The hints only save time, and Numba may drop any of them."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, hint)
