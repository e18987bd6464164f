"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.options import option

Expect = Literal["whole", "small"] | None

_SPELLINGS = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}((,\d\d)*,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_WIDE = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")  # noqa: RUF001
_LONGEST = 60


def readings(cell: str) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN is no value."""
    # A spreadsheet marks a number kept as text with ' before it, or ="" round it.
    cell = cell.strip().lstrip("='").strip("\"'")
    if not cell.isascii():
        cell = cell.translate(_WIDE)
    if len(cell) > _LONGEST:
        return math.nan, math.nan
    if _GROUPED.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    return _value(cell, ".", ","), _value(cell, ",", ".")


def _value(cell: str, mark: str, grouping: str) -> float:
    if not _SPELLINGS[mark].fullmatch(cell):
        return math.nan
    return float_or_nan(cell.replace(grouping, "").replace(mark, "."))


def float_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def is_number(cell: str) -> bool:
    return not all(map(math.isnan, readings(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the cells that can be read in only one way, such as "0,5" and "2.25"."""
    votes = 0
    for cell in cells:
        if "." in cell or "," in cell:
            point, comma = readings(cell)
            votes += math.isnan(comma) - math.isnan(point)
    return None if votes == 0 else "." if votes > 0 else ","


@dataclass(frozen=True)
class Numerals:
    """Turns the cells of one file into numbers, with NaN for a cell that holds none.

    A cell like "1,234" is read as its column, or else its file, shows by other cells. Failing
    that, `expect` may settle it: "whole" for counts, "small" for values that stay below 1000.
    """

    stated: str | None  # the user's decimal mark
    shown: str | None  # the one that the file's first rows show
    separator: str

    def __call__(self, cells: Sequence[str], expect: Expect = None) -> Floats:
        if self._points_are_decimal(expect):
            try:
                return np.fromiter(map(float, cells), np.float64, len(cells))
            except ValueError:
                if "," not in "".join(cells):
                    return np.fromiter(map(_point_only, cells), np.float64, len(cells))
        point, comma = np.array([readings(cell) for cell in cells]).reshape(-1, 2).T
        if self.stated:
            return np.array(point if self.stated == "." else comma)
        either: Floats = point.astype(np.float64)
        np.copyto(either, comma, where=np.isnan(point))
        differ = np.flatnonzero(np.abs(point - comma) > 0)
        if not len(differ):
            return either
        votes = np.isnan(comma).sum() - np.isnan(point).sum()
        mark = self.shown if votes == 0 else "." if votes > 0 else ","
        if mark is None and expect:
            return np.array((np.fmax if expect == "whole" else np.fmin)(point, comma))
        # Semicolons are the separator of the countries that write a decimal comma.
        if mark is None and self.separator == ";" and all("," in cells[i] for i in differ.tolist()):
            mark = ","
        if mark is None:
            first = int(differ[0])
            raise InputError(
                f"{cells[first].strip()!r} could be {point[first]:g} or {comma[first]:g}. "
                f"Give the decimal mark, '.' or ',', with {option('decimal')}."
            )
        either[differ] = (point if mark == "." else comma)[differ]
        return either

    def _points_are_decimal(self, expect: Expect) -> bool:
        if mark := self.stated or self.shown:
            return mark == "."
        return self.separator != ";" and not (self.separator == "\t" and expect == "whole")


def _point_only(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return readings(cell)[0] if len(cell) > 1 else math.nan
