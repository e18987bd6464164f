"""What the classes that never change once made have in common."""

import operator
from collections.abc import Hashable
from typing import Any


def read_only(slot: str) -> Any:
    """An attribute that shows the private `slot`, and can't be assigned."""
    return property(operator.attrgetter(slot), doc="")


class Value:
    """Two are equal, and hash alike, if their `_key`s are."""

    __slots__ = ()

    def _key(self) -> Hashable:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Value) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())
