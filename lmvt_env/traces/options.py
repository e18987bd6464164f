"""The options that override what a file says, or supply what it doesn't."""

import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from lmvt_env.recordings import Link
from lmvt_env.recordings.ladder import rising_bitrates
from lmvt_env.support import InputError, real_number, unknown_name
from lmvt_env.support.limits import MAX_FPS, MAX_TRACE_S
from lmvt_env.traces.files.trees import unquoted
from lmvt_env.traces.units import Unit, time_scale, unit_option

LINK_OPTIONS = tuple(setting.name for setting in fields(Link))


def _checked_by(check: Callable[[str, Any], object]) -> Any:
    return field(default=None, metadata={"check": check})


def _number(low: float, high: float) -> Callable[[str, Any], float]:
    return lambda name, value: real_number(name, unquoted(value), low, high, positive=True)


def _of_link(name: str, value: Any) -> object:
    return getattr(Link(**{name: unquoted(value)}), name)


def _format(_: str, value: object) -> str:
    return str(value).strip().lower().replace("_", "-")


def _name_or_position(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise InputError(f"{name} must be a name or a position from 0, not {value!r}.")
    return str(value)


def _time_unit(name: str, value: object) -> float:
    if (scale := time_scale(str(value))) is None:
        raise unknown_name(name, value, ["s", "ms", "us", "ns", "min", "h", "days"])
    return scale


def _either(first: str, second: str) -> Callable[[str, object], str]:
    def check(name: str, value: object) -> str:
        if not isinstance(value, str) or value not in (first, second):
            raise InputError(f"{name} must be {first!r} or {second!r}, not {value!r}.")
        return value

    return check


def _bitrates(_: str, value: Any) -> tuple[float, ...]:
    listed = re.findall(r"[^\s,\[\]]+", value) if isinstance(value, str) else value
    return tuple(rising_bitrates(unquoted(listed)).tolist())


@dataclass(frozen=True)
class Options:
    """How to read a file. None leaves the matter to the file."""

    format: str | None = _checked_by(_format)
    unit: Unit | None = _checked_by(lambda _, value: unit_option(value))  # noqa: RUF009
    column: str | None = _checked_by(_name_or_position)
    by: str | None = _checked_by(_name_or_position)  # the column that tells users apart
    time_column: str | None = _checked_by(_name_or_position)
    sheet: str | None = _checked_by(_name_or_position)
    period_s: float | None = _checked_by(_number(1e-9, MAX_TRACE_S))  # in place of the times
    fps: float | None = _checked_by(_number(1 / MAX_FPS, MAX_FPS))
    time_unit: float | None = _checked_by(_time_unit)  # the seconds in one unit of the times
    decimal: str | None = _checked_by(_either(".", ","))
    bitrates_bps: tuple[float, ...] | None = _checked_by(_bitrates)  # a ladder's stated rates
    qualities: str | None = _checked_by(_either("rows", "columns"))  # in a ladder's table
    bandwidth_hz: float | None = _checked_by(_of_link)
    overhead: float | None = _checked_by(_of_link)
    cqi_table: str | None = _checked_by(_of_link)

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> "Options":
        """The options that a user's keywords stand for."""
        checks = {entry.name: entry.metadata["check"] for entry in fields(cls)}
        for name in keywords:
            if name not in checks:
                raise unknown_name("reader option", name, checks)
        given = {name: value for name, value in keywords.items() if value is not None}
        return cls(**{name: checks[name](name, value) for name, value in given.items()})

    def given(self) -> list[str]:
        return [name for name in OPTION_NAMES if getattr(self, name) is not None]

    @cached_property
    def link(self) -> Link:
        return Link(**{name: getattr(self, name) for name in self.given() if name in LINK_OPTIONS})


OPTION_NAMES = tuple(entry.name for entry in fields(Options))


def option(name: str) -> str:
    """An option as messages name it, for Python and scenario files, and for the command."""
    return f"{name}= (--{name.replace('_', '-')})"
