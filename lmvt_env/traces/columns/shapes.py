"""Tests on the first rows of a file that has no header to say what it holds."""

import math
import re
from collections.abc import Callable

import numpy as np

from lmvt_env.support import Floats
from lmvt_env.traces.document import Document
from lmvt_env.traces.tables.numerals import is_number, readings

_FRAME_TYPE = re.compile(r"IDR|[IPBHSU]|SI|SP", re.IGNORECASE)


def is_whole(cell: str) -> bool:
    point, comma = readings(cell)
    return point.is_integer() or (math.isnan(point) and comma.is_integer())


_CELL_TESTS: dict[str, Callable[[str], object]] = {
    "n": is_number,
    "i": is_whole,
    "t": _FRAME_TYPE.fullmatch,
    ".": bool,
}


def has_columns(document: Document, shape: str) -> bool:
    """Whether the first columns hold, letter by letter, numbers, integers, frame types, or any."""
    table = document.table
    return all(table.mostly(column, _CELL_TESTS[letter]) for column, letter in enumerate(shape))


def has_shape(document: Document, shape: str) -> bool:
    """Whether the file has just those columns, and no header."""
    table = document.table
    return table.header is None and table.width == len(shape) and has_columns(document, shape)


def sample_values(document: Document, column: int) -> Floats:
    """The numbers in the first rows of a column."""
    table = document.table
    values = (table.counts if table.width == 1 else table.numbers)(table.cells(column))
    finite = values[np.isfinite(values)]
    return finite if len(finite) else np.zeros(1)


def mostly_rising(values: Floats) -> bool:
    """Whether values never fall, but for a fault or two that the reader will report."""
    return bool((np.diff(values) < 0).sum() <= len(values) // 100)
