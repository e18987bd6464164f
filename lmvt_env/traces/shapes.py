"""Tests on the first rows of a file that has no header to say what it holds."""

import re

import numpy as np

from lmvt_env.arrays import Floats
from lmvt_env.traces.document import Document
from lmvt_env.traces.numerals import is_number, readings

_FRAME_TYPE = re.compile(r"IDR|[IPBHS]|SI|SP", re.IGNORECASE)


def _is_whole(cell: str) -> bool:
    return any(value.is_integer() for value in readings(cell))


_CELL_TESTS = {"n": is_number, "i": _is_whole, "t": _FRAME_TYPE.fullmatch}


def has_columns(document: Document, shape: str) -> bool:
    """Whether the first columns hold, letter by letter, numbers, integers or frame types."""
    table = document.table
    return all(table.mostly(column, _CELL_TESTS[letter]) for column, letter in enumerate(shape))


def has_shape(document: Document, shape: str) -> bool:
    """Whether the file has just those columns, and no header."""
    table = document.table
    return table.header is None and table.width == len(shape) and has_columns(document, shape)


def sample_values(document: Document, column: int) -> Floats:
    """The numbers in the first rows of a column."""
    values = document.table.numbers(document.table.cells(column), whole=document.table.width == 1)
    finite = values[np.isfinite(values)]
    return finite if len(finite) else np.zeros(1)


def mostly_rising(values: Floats) -> bool:
    """Whether values never fall, but for a fault or two that the reader will report."""
    return bool((np.diff(values) < 0).sum() <= len(values) // 100)
