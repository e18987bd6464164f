"""Checks that turn a user's numbers into clean values, or say what is wrong with them."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmvt_env.support.arrays import Floats, Ints
from lmvt_env.support.errors import InputError
from lmvt_env.support.limits import MAX_TOTAL_BITS


def whole_number(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`."""
    value = _unwrapped(value)
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"{name} must be a whole number, not {_shown(value)}.")
    number = int(value)
    _check_range(name, number, low, high)
    return number


def real_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, positive: bool = False
) -> float:
    """`value` as a finite float from `low` to `high`, and above zero if `positive`."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {_shown(value)}.")
    if not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} must be finite and below 1e300, not {_shown(value)}.")
    number = float(value)
    if positive and number <= 0:
        raise InputError(f"{name} must be positive, not {value}.")
    _check_range(name, number, low, high)
    return number


def number_range(name: str, value: object, low: float, high: float) -> tuple[float, float]:
    """`value`, one number or a pair in rising order, as a pair from `low` to `high`."""
    value = _unwrapped(value)
    pair = list(value) if isinstance(value, list | tuple | np.ndarray) else [value, value]
    ends = [real_number(name, end, low, high) for end in pair]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name} must be a number or a pair [least, most], not {_shown(value)}.")
    return ends[0], ends[1]


def _unwrapped(value: Any) -> Any:
    """The Python number in a NumPy scalar, or in an array or tensor of no dimensions."""
    return value.item() if getattr(value, "shape", None) == () else value


def _shown(value: object) -> str:
    if isinstance(value, int) and abs(value) > 10**30:  # Python refuses to print the longest
        return f"about {'-' * (value < 0)}1e{math.log10(abs(value)):.0f}"
    return f"{value!r:.80}"


def _check_range(name: str, number: float, low: float, high: float) -> None:
    if number < low:
        rule = "not be negative" if low == 0 else f"be at least {low:,}"
        raise InputError(f"{name} must {rule}, but is {_shown(number)}.")
    if number > high:
        raise InputError(f"{name} is {_shown(number)}, above the limit of {high:,}.")


def real_array(name: str, values: ArrayLike, ndim: int) -> Floats:
    """A read-only copy of `values`, which must be finite and not negative."""
    array = _non_negative(name, values, ndim).astype(np.float64, order="C")
    array.flags.writeable = False
    return array


def bit_counts(name: str, values: ArrayLike, ndim: int) -> Ints:
    """A read-only copy of `values`, which must be whole bits whose rows sum within 64 bits."""
    array = _non_negative(name, values, ndim)
    if array.dtype.kind == "f":
        _refuse(name, array, array != np.floor(array), "must be whole numbers of bits")
    if array.size and array.sum(axis=-1, dtype=np.float64).max() >= MAX_TOTAL_BITS:
        raise InputError(f"The sum of {name} would overflow 64 bits: keep it below 2**62.")
    bits = array.astype(np.int64, order="C")
    bits.flags.writeable = False
    return bits


def as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} is ragged: its rows must have the same length.") from None


def _non_negative(name: str, values: ArrayLike, ndim: int) -> NDArray[Any]:
    array = as_array(name, values)
    objects = array.dtype.kind == "O" and array.ndim
    if objects and all(isinstance(x, numbers.Real) for x in array.flat):
        # Python integers past 64 bits become floats here, to be refused for their size.
        large = any(abs(x) >= MAX_TOTAL_BITS for x in array.flat)
        array = np.clip(array, -1e300, 1e300).astype(float) if large else np.array(array.tolist())
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers only.")
    if array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), but has shape {array.shape}.")
    if array.dtype.kind == "f":
        _refuse(name, array, ~np.isfinite(array), "must be finite, without NaN or infinity")
    _refuse(name, array, array < 0, "must not be negative")
    return array


def _refuse(name: str, array: NDArray[Any], wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        index = [int(i) for i in np.argwhere(wrong)[0]]
        raise InputError(f"{name} {rule}, but {name}{index} is {array[tuple(index)]}.")
