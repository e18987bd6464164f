"""A digest of everything that an object holds, code included, which is the same in every process.

Saved runs hold such digests, so the tokens that a value gives must never change.
"""

import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from types import CellType, CodeType, FunctionType, MappingProxyType
from typing import Any, TypeAlias

import numpy as np

PartsOf: TypeAlias = Callable[[Any], Iterable[object]]


def hash_contents(thing: object, parts_of: PartsOf) -> str:
    """Numbers, text, containers, arrays and bytecode are known. `parts_of` opens anything else."""
    total = hashlib.sha256()
    for token in _tokens(thing, parts_of, enter_sets=True):
        total.update(b"%d " % len(token))
        total.update(token)
    return total.hexdigest()


def closed_over(function: FunctionType) -> list[object]:
    """The values in its closure. An empty cell has none."""
    return [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]


def _tokens(thing: object, parts_of: PartsOf, enter_sets: bool) -> Iterator[bytes]:
    """A walk through everything that `thing` holds. It keeps its own stack, for any depth."""

    def opening(member: object) -> list[bytes]:
        """What a set's members are ordered by, as their hashes differ between processes."""
        return list(itertools.islice(_tokens(member, parts_of, enter_sets=False), 200))

    stack: list[Any] = [thing]
    seen: dict[int, tuple[int, object]] = {}  # holding each object keeps its id from being reused
    while stack:
        item = stack.pop()
        kind = type(item)
        if kind is bytes:
            yield from (b"bytes", item)
        elif kind in (type(None), bool, int, float, complex, str):
            yield (hex(item) if kind is int else ascii(item)).encode()
        elif id(item) in seen:
            yield b"again %d" % seen[id(item)][0]
        else:
            if kind not in (tuple, frozenset, CodeType):  # Python shares equal ones as it likes
                seen[id(item)] = len(seen), item
            if kind in (set, frozenset):
                parts = sorted(item, key=opening) if enter_sets else []
            else:
                parts = list(_parts(item, parts_of))
            yield f"{kind.__qualname__} {len(parts)}".encode()
            stack += reversed(parts)


def _parts(item: Any, parts_of: PartsOf) -> Iterator[object]:
    kind = type(item)
    if kind in (list, tuple):
        yield from item
    elif kind in (dict, MappingProxyType):
        yield from item.items()
    elif kind is np.ndarray or issubclass(kind, np.generic):
        yield item.shape, str(item.dtype), item.tolist() if item.dtype.hasobject else item.tobytes()
    elif kind is CodeType:
        yield item.co_code, item.co_consts, item.co_names, item.co_varnames
    else:
        yield from parts_of(item)
