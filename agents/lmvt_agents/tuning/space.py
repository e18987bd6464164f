"""The ranges of some constants, as the sides of a unit cube."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lmvt_env.support import Floats, InputError, real_number

Options = dict[str, Any]

_FEW = 8  # so many choices are each tried. More are taken to be in order, and searched as a range


class Interval(NamedTuple):
    """Positive numbers are spread by their logarithm, and any others evenly."""

    low: float
    high: float

    def value(self, place: float) -> float:
        """To about three digits, which is more than a noisy cost can tell apart."""
        low, high = self
        exact = low ** (1 - place) * high**place if low > 0 else low + place * (high - low)
        size = min(exact, high - low) if low > 0 else high - low
        return min(max(round(exact, 2 - math.floor(math.log10(size))), low), high) + 0.0

    def place(self, value: Any) -> float | None:
        low, high = self
        if not (_is_number(value) and low <= value <= high):
            return None
        if low > 0:
            value, low, high = map(math.log, (value, low, high))
        return float((value - low) / (high - low))


class Choices(NamedTuple):
    values: Sequence[Any]

    def value(self, place: float) -> Any:
        return self.values[min(int(place * len(self.values)), len(self.values) - 1)]

    def place(self, value: Any) -> float | None:
        return (self.values.index(value) + 0.5) / len(self.values) if value in self.values else None


class Space:
    """A point has a coordinate from 0 to 1 for each constant."""

    def __init__(self, ranges: Mapping[str, Any]) -> None:
        self.sides = {name: _side(name, given) for name, given in ranges.items()}
        self.categories = {  # the places of their choices, by axis
            axis: (np.arange(len(side.values)) + 0.5) / len(side.values)
            for axis, side in enumerate(self.sides.values())
            if isinstance(side, Choices) and len(side.values) <= _FEW
        }

    def __len__(self) -> int:
        return len(self.sides)

    def options(self, point: Floats) -> Options:
        pairs = zip(self.sides.items(), point.tolist(), strict=True)
        return {name: side.value(place) for (name, side), place in pairs}

    def point(self, options: Mapping[str, Any]) -> Floats | None:
        """None unless every constant has a value, inside its range."""
        places = [side.place(options.get(name, ...)) for name, side in self.sides.items()]
        return None if None in places else np.array(places)


def _side(name: str, given: Any) -> Interval | Choices:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, tuple | list | range) and not given:
        raise InputError(f"The range of {name} is empty.")
    numeric = isinstance(given, tuple | list) and any(map(_is_number, given))
    if numeric and len(given) == 2:
        low, high = (real_number(f"An end of the range of {name}", x, -math.inf) for x in given)
        if low >= high:
            raise InputError(f"The range of {name} is empty: {low:g} must be below {high:g}.")
        return Interval(low, high)
    if isinstance(given, list | range) or (isinstance(given, tuple) and not numeric):
        return Choices(given)
    raise InputError(
        f"The range of {name} must be a pair (low, high) or a list of choices, not {given!r:.60}."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
