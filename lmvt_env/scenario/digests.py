"""A digest of a user's object, by which a resumed run knows that it is still the same one.

Hashing a pickle won't do. That names a class or function without holding its code, and
cloudpickle's bytes, which do hold it, differ from one process to the next.
"""

import contextlib
import copyreg
import dis
import functools
import importlib.util
import inspect
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lmvt_env.support.hashing import closed_over, hash_contents

_PACKAGES = ("inspect", "lmvt_env", "lmvt_baselines", "lmvt_agents")
_SHARED_GENERATORS = [getattr(draw, "__self__", None) for draw in (random.random, np.random.rand)]
# From Python 3.14 on. These hold their class's namespace, which has line numbers and caches.
_ANNOTATORS = ("__annotate__", "__annotate_func__")


def digest(thing: object) -> str:
    """Covers its data at any depth, and users' code with the closures and globals that it reads.

    It leaves out the code of installed libraries, files that the code opens, and what
    `functools` has cached.
    """
    return hash_contents(thing, _parts)


def is_users_file(filename: str) -> bool:
    """Whether the file is outside Python, the installed libraries and these three packages."""
    path = Path(filename)
    homes = [Path(inspect.getfile(sys.modules[n])).parent for n in _PACKAGES if n in sys.modules]
    installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return path.suffix == ".py" and not installed and not any(map(path.is_relative_to, homes))


def _parts(item: Any) -> Iterator[object]:
    kind, torch = type(item), sys.modules.get("torch")
    if torch and issubclass(kind, torch.Tensor) and not item.is_quantized:
        flat = item.detach().cpu().to_dense().flatten().contiguous()
        yield tuple(item.shape), str(item.dtype), flat.view(torch.uint8).numpy().tobytes()
    elif torch and issubclass(kind, torch.jit.ScriptModule):
        yield getattr(item, "code", ""), dict(item.state_dict()), list(item.children())
    elif issubclass(kind, ModuleType):
        yield item.__name__, _is_users(item.__name__) and _members(item)
    elif issubclass(kind, type):
        yield item.__module__, item.__qualname__
        yield _is_users(item.__module__) and (item.__bases__, _members(item))
    elif kind is FunctionType:
        yield from _function_parts(item)
    elif kind in (property, classmethod):
        yield item.fget if kind is property else item.__func__
    elif not _is_users(kind.__module__) and (inner := _wrapped(item)):
        yield inner
    elif not any(item is shared for shared in _SHARED_GENERATORS):
        yield from _pickled_parts(item)


def _members(owner: type | ModuleType) -> list[tuple[str, object]]:
    """Python's own bookkeeping is left out, but not methods such as `__call__`."""
    return [
        (name, value)
        for name, value in vars(owner).items()
        if (callable(value) or not name.startswith(("__", "_abc_"))) and name not in _ANNOTATORS
    ]


def _wrapped(item: Any) -> object:
    """The function under a library's cache, compiler or decorator."""
    if type(item) is MethodType:  # it has its function's attributes, but also an object
        return None
    inner = getattr(item, "__wrapped__", None) if callable(item) else None
    return inner if isinstance(inner, FunctionType) else None


def _function_parts(function: FunctionType) -> Iterator[object]:
    yield function.__module__, function.__qualname__
    users = _is_users(function.__globals__.get("__name__"))
    if not users and (inner := _wrapped(function)):
        yield inner
        return
    yield closed_over(function)  # a library's closure may hold a user's function
    if users:
        yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        yield from _read_by(function.__code__, function.__globals__)


def _read_by(code: CodeType, names: dict[str, Any]) -> Iterator[object]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
            yield names.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            yield _source(step.argval)
        elif isinstance(step.argval, CodeType):
            yield from _read_by(step.argval, names)


def _source(module: str) -> bytes | None:
    """Of a user's module that a function imports as it runs, which it may not have done yet."""
    with contextlib.suppress(ImportError, ValueError, AttributeError, OSError):
        for name in (module.partition(".")[0], module):  # finding the second imports the first
            file = str(importlib.util.find_spec(name).origin)  # type: ignore[union-attr]
            if not is_users_file(file):
                return None
        return Path(file).read_bytes()
    return None


def _pickled_parts(item: Any) -> Iterator[object]:
    kind = type(item)
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(item) if reducer else item.__reduce_ex__(4)
    except Exception:  # a lock, an open file or the like
        reduced = (kind, getattr(item, "__dict__", None))
    for part in reduced if isinstance(reduced, tuple) else [reduced]:
        if type(part) is dict:
            yield [pair for pair in part.items() if not _is_incidental(kind, pair[0])] or None
        else:
            yield list(part) if isinstance(part, Iterator) else part


def _is_incidental(kind: type, name: object) -> bool:
    """Whether an attribute is only left by playing, or by Python."""
    library = kind.__module__.partition(".")[0]
    if library in ("torch", "stable_baselines3", "sb3_contrib") or hasattr(
        kind, "set_training_mode"
    ):
        if name == "training":  # `predict` switches it, and only these layers mind
            return "Dropout" not in kind.__name__ and "Norm" not in kind.__name__
        if name in ("distribution", "distributions"):  # of the last action
            return True
    cached = isinstance(getattr(kind, str(name), None), functools.cached_property)
    return cached or name in _ANNOTATORS


def _is_users(module_name: str | None) -> bool:
    file = getattr(sys.modules.get(str(module_name)), "__file__", None)
    if file is None:  # a notebook, or code that was never imported
        home = str(module_name).partition(".")[0]
        if home in sys.stdlib_module_names:
            return False
        return home == module_name or home not in sys.modules or _is_users(home)
    return module_name == "__main__" or is_users_file(file)
