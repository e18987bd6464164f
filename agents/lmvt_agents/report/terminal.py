"""The tables for a terminal, as plain text."""

import math
from typing import TYPE_CHECKING

from rich.cells import cell_len

from lmvt_agents.report.escaping import printable
from lmvt_agents.report.tables import Table, all_tables, notes

if TYPE_CHECKING:
    from lmvt_agents.benchmarking.result import BenchmarkResult


def as_text(result: "BenchmarkResult", width: float = math.inf) -> str:
    """Where a table is wider than `width`, each interval goes under its mean."""
    blocks = [_block(table, width) for table in all_tables(result)]
    return "\n\n".join([*blocks, "\n".join(map(printable, notes(result)))])


def _block(table: Table, width: float) -> str:
    rows = [[printable(cell) for cell in row] for row in table.rows]
    lines = _align([table.header], rows)
    if max(map(cell_len, lines)) > width:
        header = zip(*(_halves(title) for title in table.header), strict=True)
        stacked = []
        for name, *cells in rows:
            means, _, halves = zip(*(cell.partition(" ± ") for cell in cells), strict=True)
            stacked.append([name, *means])
            if any(halves):
                stacked.append(["", *(half and f"± {half}" for half in halves)])
        lines = _align([list(line) for line in header], stacked)
    return "\n".join([printable(table.caption), "", *lines])


def _halves(title: str) -> tuple[str, str]:
    first, _, rest = title.partition(" ")
    return (first, rest) if rest else ("", first)


def _align(header: list[list[str]], rows: list[list[str]]) -> list[str]:
    widths = [max(map(cell_len, column)) for column in zip(*header, *rows, strict=True)]
    lines = []
    for row in (*header, ["-" * width for width in widths], *rows):
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        numbers = (pad + cell for pad, cell in zip(pads[1:], row[1:], strict=True))
        lines.append("  ".join([row[0] + pads[0], *numbers]).rstrip())
    return lines
