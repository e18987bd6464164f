"""A result's tables, laid out for a terminal, a notebook, Markdown or LaTeX; and its CSV."""

import csv
import html
import io
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import tabulate

from lmvt_agents.benchmarking.results.batch import FORMAT_VERSION
from lmvt_agents.report.escaping import latex, markdown, spreadsheet
from lmvt_agents.report.tables import Sheet, TextTable
from lmvt_env.support import printable

_STAMP = f"lmvt benchmark, format_version {FORMAT_VERSION}"


def as_text(sheet: Sheet, width: float = math.inf) -> str:
    """Where a table is wider than `width`, its last columns go underneath."""
    blocks = []
    for table in sheet.tables:
        groups = [[0, 1]]
        for column in range(2, len(table.header)):
            rule = _laid_out(table, "simple", printable, [*groups[-1], column]).splitlines()[1]
            if len(rule) > width:
                groups.append([0])
            groups[-1].append(column)
        blocks += [printable(table.caption)]
        blocks += [_laid_out(table, "simple", printable, columns) for columns in groups]
    return "\n\n".join([*blocks, "\n".join(map(printable, sheet.notes))])


def as_notebook_html(sheet: Sheet) -> str:
    def paragraph(text: str) -> str:
        return f"<p>{html.escape(printable(text))}</p>"

    tables = (paragraph(t.caption) + _laid_out(t, "html", printable) for t in sheet.tables)
    return "\n".join([*tables, *map(paragraph, [" ".join(sheet.notes), *sheet.warnings])])


def as_markdown(sheet: Sheet) -> str:
    tables = (f"{markdown(t.caption)}\n\n{_laid_out(t, 'pipe', markdown)}" for t in sheet.tables)
    remarks = " ".join(map(markdown, sheet.notes + sheet.warnings))
    return "\n\n".join([*tables, remarks, f"<!-- {_STAMP} -->\n"])


def as_latex(sheet: Sheet) -> str:
    """Bare `tabular`s, to `\\input` into a paper's own `table`. They need no package."""
    remarks = [f"% {text}" for text in (_STAMP, *map(latex, sheet.notes + sheet.warnings))]
    tables = (f"% {latex(t.caption)}\n{_laid_out(t, 'latex_raw', latex)}" for t in sheet.tables)
    return "\n\n".join(["\n".join(remarks), *tables]) + "\n"


def _laid_out(
    table: TextTable, style: str, escape: Callable[[str], str], columns: Sequence[int] = ()
) -> str:
    columns = columns or range(len(table.header))
    header, *rows = ([escape(row[k]) for k in columns] for row in (table.header, *table.rows))
    sides = ["left", *["right"] * (len(columns) - 1)]
    return str(tabulate.tabulate(rows, header, style, disable_numparse=True, colalign=sides))


def as_csv(tables: Iterable[dict[str, Any]]) -> str:
    """Each is a row, or has arrays of one length beside values for all its rows. NaN is empty."""
    tables, text = list(tables), io.StringIO()
    fields = dict.fromkeys(field for table in tables for field in table)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(fields)
    for table in tables:
        length = max(len(v) if isinstance(v, np.ndarray) else 1 for v in table.values())
        writer.writerows(zip(*(_cells(table.get(field), length) for field in fields), strict=True))
    return text.getvalue()


def _cells(value: Any, length: int) -> list[Any]:
    if isinstance(value, np.ndarray):
        return [None if cell != cell else cell for cell in value.tolist()]
    return [spreadsheet(value) if isinstance(value, str) else value] * length
