"""A digest of a user's scheduler, by which a resumed run knows that it is still the same one.

A pickle won't do: its bytes differ between processes, and it names code without holding it.
"""

import copyreg
import hashlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.own import is_users_file

_ATOMS = (type(None), int, float, complex, str, bytes, np.generic, np.dtype)


def fingerprint(thing: object) -> str:
    """Covers its data, and its code with the globals that the code reads, but no library's code."""
    digest, stack = hashlib.sha256(), [thing]
    seen: dict[int, object] = {}  # holding each object keeps its id from being used again
    while stack:
        item = stack.pop()
        if isinstance(item, _ATOMS):
            digest.update(item if isinstance(item, bytes) else ascii(item).encode())
        elif isinstance(item, tuple) or id(item) not in seen:
            seen[id(item)] = item
            parts = list(_parts(item))
            digest.update(f"{type(item).__qualname__} {len(parts)}".encode())
            stack += parts
    return digest.hexdigest()


def _parts(item: Any) -> Iterator[object]:
    torch = sys.modules.get("torch")
    if type(item) in (list, tuple):
        yield from item
    elif isinstance(item, dict | types.MappingProxyType):
        yield from item.items()
    elif isinstance(item, set | frozenset):
        yield from sorted(map(fingerprint, item))
    elif isinstance(item, np.ndarray):
        yield item.shape, item.dtype, item.tolist() if item.dtype.hasobject else item.tobytes()
    elif torch is not None and isinstance(item, torch.Tensor):
        yield item.detach().cpu().double().numpy()
    elif isinstance(item, types.CodeType):
        yield item.co_code, item.co_consts, item.co_names
    elif isinstance(item, types.ModuleType):
        yield item.__name__
        if _is_users(item.__name__) and Path(file := getattr(item, "__file__", "")).is_file():
            yield Path(file).read_bytes()
    elif isinstance(item, type | types.FunctionType):
        yield item.__module__, item.__qualname__
        if _is_users(item.__module__):
            yield from _class_parts(item) if isinstance(item, type) else _function_parts(item)
    elif isinstance(item, property | staticmethod | classmethod):
        yield item.fget if isinstance(item, property) else item.__func__
    elif callable(item) and isinstance(getattr(item, "__wrapped__", None), types.FunctionType):
        yield item.__wrapped__  # under a cache or a compiler
    else:
        yield from _pickled_parts(item)


def _class_parts(cls: type) -> Iterator[object]:
    yield cls.__bases__
    for name, value in vars(cls).items():
        if isinstance(value, types.FunctionType) or not name.startswith(("__", "_abc_")):
            yield name, value


def _function_parts(function: types.FunctionType) -> Iterator[object]:
    yield function.__code__, function.__defaults__, function.__kwdefaults__
    for cell in function.__closure__ or ():
        if cell != types.CellType():  # an empty one has no contents
            yield cell.cell_contents
    codes = [function.__code__]
    while codes:
        code = codes.pop()
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
        yield [function.__globals__.get(name) for name in code.co_names if name[:2] != "__"]


def _pickled_parts(item: Any) -> Iterator[object]:
    try:
        reducer = copyreg.dispatch_table.get(type(item))
        reduced = reducer(item) if reducer else item.__reduce_ex__(4)
    except Exception:  # a lock, an open file or the like
        reduced = (type(item), getattr(item, "__dict__", None))
    for part in reduced if isinstance(reduced, tuple) else [reduced]:
        yield list(part) if isinstance(part, Iterator) else part


def _is_users(module_name: str) -> bool:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file is None:  # a notebook, or code that was never imported
        return module_name not in sys.builtin_module_names
    return module_name == "__main__" or is_users_file(file)
