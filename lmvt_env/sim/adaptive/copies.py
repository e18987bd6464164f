"""A user's rule for the quality may have a memory, so each viewer gets a copy of its own."""

import collections
import copy
import dis
import functools
import warnings
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from lmvt_env.scenario.digests import digest
from lmvt_env.support.errors import LmvtWarning

# A digest takes far longer than a call, so only these calls of a rule are watched.
_WATCHED_CALLS = frozenset(2**k for k in range(11))


class RuleCopies:
    """Copies the rule of a client, and warns once of any memory that the copies still share."""

    def __init__(self, rules: tuple[Any, ...]) -> None:
        self._rules = rules
        firsts: dict[int, int] = {}
        self._firsts = [firsts.setdefault(id(rule), i) for i, rule in enumerate(rules)]
        self._calls: collections.Counter[int] = collections.Counter()
        self._settled: set[int] = set()  # warned of, or shared on purpose

    def fresh(self, client: int, *live: object) -> Any:
        """An object is copied, and so is a function with `nonlocal` variables. `live` isn't."""
        rule, memo = self._rules[client], {id(thing): thing for thing in live}
        try:
            own = _copied(rule, memo)
        except Exception as error:  # a lock, an open file or the like
            self._warn(client, f"can't be copied ({error!s:.200})")
            return rule
        if own is rule and hasattr(rule, "__deepcopy__"):
            self._settled.add(self._firsts[client])
        return own

    def ask(self, client: int, own: Callable[[Any], Any], request: object) -> Any:
        """Call a copy. That must leave the original, and all that it reads, as it was."""
        first = self._firsts[client]
        self._calls[first] += 1
        if self._calls[first] not in _WATCHED_CALLS or first in self._settled:
            return own(request)
        before, quality = digest(self._rules[client]), own(request)
        if digest(self._rules[client]) != before:
            self._warn(client, "changes a global, a class or an object in its closure")
        return quality

    def _warn(self, client: int, cause: str) -> None:
        if self._firsts[client] not in self._settled:
            self._settled.add(self._firsts[client])
            warnings.warn(
                f"Your abr rule {cause}, so that state is shared by viewers, episodes and "
                "policies. If its choices depend on it, costs depend on what was played before. "
                "Keep a rule's memory in the attributes of an object: each viewer gets a copy.",
                LmvtWarning,
                stacklevel=2,
            )


def _copied(thing: Any, memo: dict[int, Any]) -> Any:
    """`deepcopy` takes every function for a constant."""
    if id(thing) in memo or isinstance(thing, ModuleType):
        return memo.get(id(thing), thing)
    if isinstance(thing, functools.partial):
        _copied(thing.func, memo)
    if not isinstance(thing, FunctionType) or not _assigns_nonlocal(thing.__code__):
        return copy.deepcopy(thing, memo)
    originals = thing.__closure__ or ()
    cells = tuple(memo.setdefault(id(cell), CellType()) for cell in originals)
    own = memo[id(thing)] = FunctionType(
        thing.__code__, thing.__globals__, thing.__name__, thing.__defaults__, cells
    )
    own.__kwdefaults__ = thing.__kwdefaults__
    for cell, original in zip(cells, originals, strict=True):
        cell.cell_contents = _copied(original.cell_contents, memo)
    return own


@functools.lru_cache
def _assigns_nonlocal(code: CodeType) -> bool:
    steps = dis.get_instructions(code)
    return any(s.opname == "STORE_DEREF" and s.argval in code.co_freevars for s in steps)
