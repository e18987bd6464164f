"""A text as a table, whose chosen columns are read a block at a time."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lmvt_env.support import Bools, Floats, InputError, Ints
from lmvt_env.support.limits import (
    MAX_FILE_LINES,
    MAX_LINE_CHARS,
    MAX_SLOTS_PER_EPOCH,
    MAX_TABLE_CELLS,
)
from lmvt_env.traces.tables.layout import (
    BLANK,
    COMMENTS,
    ONE_COLUMN,
    SPACES,
    Layout,
    Row,
    find_layout,
    split_rows,
    trimmed,
)
from lmvt_env.traces.tables.numerals import Numerals, decimal_mark, is_number
from lmvt_env.traces.units import Unit

Convert = Callable[[Sequence[str]], Floats]

_BLOCK_CHARS = 2**17
_SAMPLE_LINES = 300
_MAX_HEAD_LINES = 20_000
_SAMPLE_CELLS = 256  # of a row
_MAX_COLUMNS = MAX_SLOTS_PER_EPOCH + 1
_SUMMARY = re.compile(
    r"^[ \t,;\"]*(grand total|totals?|sum|mean|average|avg|median|min|max|std)\W", re.IGNORECASE
)


class Rows(NamedTuple):
    lines: Ints  # (rows,) each row's line in the file
    values: Floats  # (columns, rows), NaN where a cell can't be read

    def only(self, which: Bools | Ints | slice) -> "Rows":
        return Rows(self.lines[which], self.values[:, which])


class TextTable:
    """Rows of cells under an optional header. Formats are recognised from `sample`."""

    def __init__(self, text: str, decimal: str | None, known: Layout | str | None = None) -> None:
        """`known` is the layout or the separator, of a text that was made from cells."""
        self._text = text
        self._n_lines = text.count("\n") + 1
        if self._n_lines > MAX_FILE_LINES + 1:
            raise InputError(f"It has more lines than the limit of {MAX_FILE_LINES:,}.")
        head = self._head()
        layout = known if isinstance(known, Layout) else find_layout(head, decimal, known)
        self.layout = layout
        self.header, self.width = layout.header, layout.width
        if self.width > _MAX_COLUMNS:
            raise InputError(f"It has more columns than the limit of {_MAX_COLUMNS:,}.")
        rows = list(split_rows(head[layout.first_line - 1 :], layout.separator, layout.first_line))
        self.sample_lines = [number for number, _ in rows]
        self.first_line = rows[0][0] if rows else 1
        self.sample: list[Row] = [trimmed(row[layout.margin :]) for _, row in rows]
        self.preamble = "\n".join(head[: self.first_line - 1])  # titles, comments and the header
        shown = decimal_mark(cell for row in self.sample for cell in row[:_SAMPLE_CELLS])
        self.numbers = Numerals(decimal, shown, layout.separator)

    def check_header(self) -> None:
        """Refuse a header whose names can't be matched with the columns under it."""
        if self.header is None:
            return
        longer = [row for row in self.sample if len(row) > len(self.header)]
        if len(self.header) != self.width or 2 * len(longer) > len(self.sample):
            raise InputError(
                f"Its header names {len(self.header)} column(s), which doesn't fit "
                f"{self.quote(self.first_line)}. Name every column, and put quotes round a cell "
                "that holds the separator."
            )

    def cells(self, column: int) -> list[str]:
        """The sample's cells in one column."""
        return [row[column] if column < len(row) else "" for row in self.sample]

    def mostly(self, column: int, test: Callable[[str], object] = is_number) -> bool:
        """Whether most of the sample's cells in a column pass a test."""
        return 2 * sum(bool(test(cell)) for cell in self.cells(column)) > len(self.sample)

    def counts(self, cells: Sequence[str]) -> Floats:
        """Like `numbers`, for a column of whole numbers."""
        return self.numbers(cells, "whole")

    def amounts(self, unit: Unit) -> Convert:
        """Like `numbers`, for a column in `unit`, which tells what values are likely."""
        if unit.kind in ("cqi", "sinr") or unit.scale >= 1e6:
            return functools.partial(self.numbers, expect="small")
        return self.counts if unit.kind == "size" and unit.scale <= 8 else self.numbers

    def read(self, columns: Sequence[tuple[int, Convert]], *, extra_cells: bool = False) -> Rows:
        """Every row's values in some columns, each with its own conversion.

        A row with more cells than the table has columns is unreadable, unless `extra_cells`.
        """
        if self._n_lines * len(columns) > MAX_TABLE_CELLS:
            raise InputError(f"It has more cells than the limit of {MAX_TABLE_CELLS:,}.")
        lines = np.empty(self._n_lines, np.int64)
        lone = self.layout.separator == ONE_COLUMN and [c for c, _ in columns] == [0]
        values = np.empty((len(columns), self._n_lines))
        filled = 0
        for first, block in self._blocks(self.layout.first_line):
            if lone and (integers := _integer_lines(block)) is not None:
                numbers, parsed = first + np.arange(len(integers)), [integers]
            else:
                numbers, cells = self._split(first, block, [c for c, _ in columns], extra_cells)
                parsed = [
                    convert(texts) for (_, convert), texts in zip(columns, cells, strict=True)
                ]
            rows = slice(filled, filled + len(numbers))
            lines[rows], values[:, rows] = numbers, parsed
            filled = rows.stop
        values = values[:, :filled]
        values[np.isinf(values)] = np.nan
        for line in self.summary_lines():
            values[:, lines[:filled] == line] = np.nan
        return Rows(lines[:filled], values)

    def total(self, columns: Sequence[int], convert: Convert) -> Floats:
        """Every row's value in a column, or its sum over several, such as a date and a time."""
        return np.asarray(self.read([(column, convert) for column in columns]).values.sum(axis=0))

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Every row, with its line."""
        for first, block in self._blocks(self.layout.first_line):
            for number, row in split_rows(block.split("\n"), self.layout.separator, first):
                yield number, trimmed(row[self.layout.margin :])

    def quote(self, line: int) -> str:
        return quote_line(self._text, line)

    def _split(
        self, first: int, block: str, columns: list[int], extra_cells: bool
    ) -> tuple[Ints, list[list[str]]]:
        separator, _, _, margin, width = self.layout
        lines = block.split("\n")
        end = margin + width
        if max(columns) < width and (cells := _regular_cells(block, lines, separator, end)):
            return first + np.arange(len(lines)), [cells[margin + c :: end] for c in columns]
        numbers, rows = [], []
        padding = [""] * max(end, margin + max(columns) + 1)
        for number, row in split_rows(lines, separator, first):
            if len(row) != len(padding):
                if len(row) > end and not extra_cells and "".join(row[end:]).strip():
                    row = padding
                elif len(row) < end and separator == SPACES:
                    row = padding  # there is no telling which cell is missing
                else:
                    row += padding[len(row) : margin + max(columns) + 1]
            numbers.append(number)
            rows.append(row)
        return np.array(numbers, np.int64), [[row[margin + c] for row in rows] for c in columns]

    def _blocks(self, first_line: int) -> Iterator[tuple[int, str]]:
        """Runs of whole lines from `first_line` on, each with the number of its first."""
        text, start, number = self._text, 0, 1
        while start < len(text):
            stop = text.find("\n", start + _BLOCK_CHARS)
            stop = len(text) if stop < 0 else stop
            if stop - start > _BLOCK_CHARS + MAX_LINE_CHARS:
                raise InputError(f"A line is longer than the limit of {MAX_LINE_CHARS:,} letters.")
            block = text[start:stop]
            count = block.count("\n") + 1
            if (passed := max(first_line - number, 0)) < count:
                yield number + passed, block.split("\n", passed)[-1]
            start, number = stop + 1, number + count

    def _head(self) -> list[str]:
        """The first lines: enough to show the layout, after any long comment."""
        lines: list[str] = []
        rows = size = 0
        for _, block in self._blocks(1):
            for line in block.split("\n"):
                lines.append(line)
                rows += line.lstrip()[:1] not in "#%"
                size += len(line) + 1
                if rows >= _SAMPLE_LINES or (size > 2**20 and rows >= 3) or size > 2**23:
                    return lines
                if len(lines) >= _MAX_HEAD_LINES:
                    return lines
        return lines or [""]

    def summary_lines(self) -> list[int]:
        """The lines at the foot where a spreadsheet sums up its columns."""
        tail = self._text[-4000:].split("\n")[-12:]
        first = self._n_lines - len(tail) + 1
        labelled = [number for number, line in enumerate(tail, first) if _SUMMARY.match(line)]
        # Where the table starts with such a word too, it is a label like any other.
        return [] if self.sample and _SUMMARY.match(",".join(self.sample[0])) else labelled


def quote_line(text: str, line: int) -> str:
    """A line's number and its beginning, for a message."""
    start, left = 0, line - 1
    while (passed := text.count("\n", start, start + _BLOCK_CHARS)) < left and start < len(text):
        start, left = start + _BLOCK_CHARS, left - passed
    shown = text[start : start + 2 * _BLOCK_CHARS].split("\n", left)[-1].partition("\n")[0].strip()
    return f"line {line} ({shown[:60] + '…' * (len(shown) > 60)!r})"


def _integer_lines(block: str) -> Floats | None:
    """The values of a block with a plain integer on every line, as packet traces have millions."""
    if not (block.isascii() and block.encode().replace(b"\n", b"").isdigit()):
        return None
    values = np.fromstring(block, np.int64, sep="\n")
    exact = len(values) == block.count("\n") + 1 and 0 <= values.min() <= values.max() < 2**53
    return values.astype(np.float64) if exact else None


def _regular_cells(block: str, lines: list[str], separator: str, width: int) -> list[str] | None:
    """A block's cells end to end, if no line needs a look of its own."""
    if any(mark in block for mark in ('"', *COMMENTS)):
        return None
    if not all(map(str.strip, lines, itertools.repeat(BLANK + separator))):
        return None
    if separator == SPACES:
        lengths = set(map(len, map(str.split, lines)))
    else:
        lengths = {count + 1 for count in set(map(str.count, lines, itertools.repeat(separator)))}
    if lengths != {width}:
        return None
    return block.split() if separator == SPACES else block.replace("\n", separator).split(separator)
