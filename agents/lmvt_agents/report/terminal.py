"""The tables for a terminal, as plain text."""

import math
from typing import TYPE_CHECKING

from rich.cells import cell_len

from lmvt_agents.report.escaping import printable
from lmvt_agents.report.tables import Table, all_tables, notes

if TYPE_CHECKING:
    from lmvt_agents.benchmarking.result import BenchmarkResult


def as_text(result: "BenchmarkResult", width: float = math.inf) -> str:
    """Where a table is wider than `width`, its last columns go underneath."""
    blocks = [_block(table, width) for table in all_tables(result)]
    return "\n\n".join([*blocks, "\n".join(map(printable, notes(result)))])


def _block(table: Table, width: float) -> str:
    names, *columns = map(list, zip(table.header, *table.rows, strict=True))
    names = _padded([printable(name) for name in names], left=True)
    parts = [names]
    for column in map(_padded, columns):
        if parts[-1] is not names and cell_len(parts[-1][0]) + 2 + cell_len(column[0]) > width:
            parts.append(names)
        parts[-1] = [f"{line}  {cell}" for line, cell in zip(parts[-1], column, strict=True)]
    return "\n\n".join([printable(table.caption), *map("\n".join, parts)])


def _padded(cells: list[str], left: bool = False) -> list[str]:
    """A column whose cells are all as wide, with a rule under the first."""
    width = max(map(cell_len, cells))
    cells = [cells[0], "-" * width, *cells[1:]]
    pads = (" " * (width - cell_len(cell)) for cell in cells)
    return [cell + pad if left else pad + cell for cell, pad in zip(cells, pads, strict=True)]
