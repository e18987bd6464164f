"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lmvt_env.arrays import Floats
from lmvt_env.errors import InputError
from lmvt_env.traces.options import option

_SPELLINGS = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}((,\d\d)*,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_LONGEST = 60


def readings(cell: str) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN is no value."""
    # A spreadsheet marks a number kept as text with ' before it, or ="" round it.
    cell = cell.strip().lstrip("='").strip("\"'").replace("−", "-")
    if len(cell) > _LONGEST:
        return math.nan, math.nan
    if _GROUPED.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    return _value(cell, ".", ","), _value(cell, ",", ".")


def _value(cell: str, mark: str, grouping: str) -> float:
    if not _SPELLINGS[mark].fullmatch(cell):
        return math.nan
    return _plain(cell.replace(grouping, "").replace(mark, "."))


def _plain(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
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
    """Turns the cells of one file into numbers, with NaN for a cell that holds none."""

    stated: str | None  # the user's decimal mark
    shown: str | None  # the one that the file's first rows show
    semicolons: bool  # the separator of the countries that write a decimal comma

    def __call__(self, cells: Sequence[str], whole: bool = False) -> Floats:
        """With `whole`, the values are counts, so "12,038" can only be twelve thousand."""
        expects_point = (self.stated or self.shown or ("," if self.semicolons else ".")) == "."
        if expects_point:
            try:
                return np.fromiter(map(float, cells), np.float64, len(cells))
            except ValueError:
                if not any("," in cell for cell in cells):
                    values = map(_point_only, cells)
                    return np.fromiter(values, np.float64, len(cells))
        point, comma = np.array([readings(cell) for cell in cells]).reshape(-1, 2).T
        if self.stated:
            return np.array(point if self.stated == "." else comma)
        either = np.where(np.isnan(point), comma, point)
        differ = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
        if not differ.any():
            return either
        votes = np.isnan(comma).sum() - np.isnan(point).sum()
        mark = self.shown if votes == 0 else "." if votes > 0 else ","
        if mark is None and whole and (np.fmin(point, comma)[differ] % 1).any():
            return np.array(np.fmax(point, comma))
        if mark is None and self.semicolons and all("," in cells[i] for i in np.where(differ)[0]):
            mark = ","
        if mark is None:
            first = int(differ.argmax())
            raise InputError(
                f"{cells[first].strip()!r} could be {point[first]:g} or {comma[first]:g}. "
                f"Give the decimal mark, '.' or ',', with {option('decimal')}."
            )
        return np.where(differ, point if mark == "." else comma, either)


def _point_only(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return readings(cell)[0] if len(cell) > 1 else math.nan
