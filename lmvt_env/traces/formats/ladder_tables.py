"""General tables and arrays as ladders. A quality is a column, a row, some rows, or a file."""

import re
from typing import NamedTuple

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.columns import names as named
from lmvt_env.traces.columns import times as clocks
from lmvt_env.traces.columns.qualities import (
    NAMED_RATE,
    named_rates,
    rows_are_qualities,
    stated_rates,
)
from lmvt_env.traces.columns.users import by_id, id_columns, read_ids
from lmvt_env.traces.columns.values import refuse_other_logs, which_one
from lmvt_env.traces.document import Document, Ladders, listing
from lmvt_env.traces.formats.general import check_segments, series_of
from lmvt_env.traces.formats.ladders import make_ladder
from lmvt_env.traces.formats.steps import usual_step
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.numerals import is_number
from lmvt_env.traces.units import BYTES, Unit, header_unit

_QUALITY = re.compile(
    r"(quality|level|rep|representation|rendition|bitrate|bandwidth)(id|index|[km]?bps|[km]?bits)?"
    r"|[km]bps"
)


class _Sizes(NamedTuple):
    qualities: list[Floats]
    unit: Unit
    segment_s: float | None = None
    labels: list[str] | None = None  # which may state the qualities' rates

    def means_bps(self) -> list[float]:
        return [row.mean() * self.unit.scale / (self.segment_s or 1) for row in self.qualities]

    def stated_bps(self) -> list[float] | None:
        return stated_rates(self.labels, self.means_bps()) if self.labels else None

    def ladder(self, document: Document) -> Ladders:
        return [make_ladder(document, self.qualities, self.unit, self.segment_s, self.stated_bps())]


def read_ladder_table(document: Document) -> Ladders:
    sizes = _sizes(document)
    if len(sizes.qualities) < 2 and document.medium == "table":
        raise InputError(
            "It has the sizes of one quality, and a ladder has a column or a file for each. If its "
            f"rows mix qualities, name the column that tells them apart with {option('by')}."
        )
    return sizes.ladder(document)


def is_one_quality(document: Document) -> bool:
    """Whether it is a list of sizes, perhaps numbered or timed, and so only part of a ladder."""
    if document.medium != "table":
        return [np.ndim(array) for array in document.arrays.values()] == [1]
    table = document.table
    if table.width == 1:
        return table.mostly(0)
    return len(_sizes(document).qualities) == 1


def read_size_files(document: Document) -> Ladders:
    """A file a quality, whose name may state its rate."""
    read = []
    for part in document.parts or [document]:
        try:
            read.append(_sizes(part))
        except InputError as error:
            raise InputError(f"{part.name}: {error}") from None
    unit, segment_s = read[0][1:3]
    names = [re.sub(r"(\.[a-z]+)+$", "", part.name) for part in document.parts]
    rows = [row * one.unit.scale / unit.scale for one in read for row in one.qualities]
    sizes = _Sizes(rows, unit, segment_s, names)
    if names and (rates := named_rates(names, sizes.means_bps())) and len({*rates}) < len(rates):
        raise InputError("Two of its files state the same rate. Give each video its own folder.")
    return sizes.ladder(document)


def _sizes(document: Document) -> _Sizes:
    if document.medium != "arrays":
        return _table_sizes(document)
    series = series_of(document, "ladder")
    columns = [one.rows.values[0] for one in series]
    if len(document.arrays) == 1 and rows_are_qualities(document, np.transpose(columns)):
        columns = list(np.transpose(columns))
    return _Sizes(columns, document.unit(series[0].column.unit, "size"), document.options.period_s)


def _table_sizes(document: Document) -> _Sizes:
    table, options = document.table, document.options
    table.check_header()
    numbered = table.header is None and _has_numbers_for_names(document)
    names = table.sample[0] if numbered else named.names_of(table)
    refuse_other_logs(names, "ladder")
    segments = named.numbered_segments(names) if options.qualities != "columns" else []
    times = [] if segments else clocks.time_columns(document)
    lengths, by = clocks.length_column(table), _quality_column(document, names)
    columns = _size_columns(document, names, {*times, lengths, by}, numbered)
    columns = [column for column in columns if column in segments] or columns
    units = [_unit(document, names[column]) for column in columns]
    rows = table.read([(c, table.amounts(u)) for c, u in zip(columns, units, strict=True)])
    kept = ~np.isin(rows.lines, [*table.summary_lines(), *table.sample_lines[:numbered]])
    document.refuse(rows, kept & ~(rows.values > 0), "A size is missing, or not above zero,")
    if not kept.any():
        raise InputError("It has no rows of sizes.")
    values = rows.values * np.array([[unit.scale / units[0].scale] for unit in units])
    sizes = _Sizes([], units[0], options.period_s or _segment_s(document, times, lengths))
    qualities = [] if by is None else by_id(read_ids(table, [by])[0], kept)
    if by is not None and len(columns) == 1:
        for quality in qualities:
            check_segments(document, names, rows, quality.rows)
        labels = _labels(document, names, by)
        return sizes._replace(
            qualities=[values[0, quality.rows] for quality in qualities],
            labels=[labels[quality.rows[0]] for quality in qualities],
        )
    if by is not None and len(qualities) < kept.sum():
        raise which_one([names[column] for column in columns], "Any of these could be the sizes")
    headed = [names[column] for column in columns] if table.header or numbered else None
    by_column = sizes._replace(qualities=list(values[:, kept]), labels=headed)
    labels = np.array(_labels(document, names, by or 0))[kept].tolist()
    by_row = _row_sizes(sizes, values[:, kept].T, labels, in_grid=by is None and columns[0] == 0)
    rated_rows = len(by_row.qualities[0]) < len(columns) or named_rates(labels, by_row.means_bps())
    if options.qualities:
        in_rows = options.qualities == "rows"
    elif len(columns) == 1 or (by_column.stated_bps() and not (segments or qualities)):
        in_rows = False
    else:
        declared = segments or qualities or rated_rows
        in_rows = bool(declared) or rows_are_qualities(document, values[:, kept].T)
    if not in_rows:
        check_segments(document, names, rows, np.flatnonzero(kept))
    return by_row if in_rows else by_column


def _row_sizes(sizes: _Sizes, grid: Floats, labels: list[str], in_grid: bool) -> _Sizes:
    """A quality a row. Labels that are `in_grid` are sizes too, unless they bear out as kbit/s."""
    if not in_grid or grid.shape[1] < 2:
        return sizes._replace(qualities=list(grid), labels=labels)
    labelled = sizes._replace(qualities=list(grid[:, 1:]), labels=labels)
    rates = labelled.stated_bps()
    return labelled if rates and rates[0] > 999 * grid[0, 0] else sizes._replace(qualities=[*grid])


def _labels(document: Document, names: list[str], column: int) -> list[str]:
    """Every row's cell in a column, with the unit of rate that heads it."""
    unit = header_unit(names[column])
    suffix = f" {unit.name}" if unit and unit.kind == "rate" else ""
    return ["".join(row[column : column + 1]) + suffix for _, row in document.table.rows()]


def _has_numbers_for_names(document: Document) -> bool:
    """Whether the first row is like "segment,300,750" or "300,750", or numbers the segments."""
    first, *rest = document.table.sample
    if len(first) < 2 or not rest or not all(map(is_number, first[1:])):
        return False
    if not is_number(first[0]) and named.counts_rows(first[0]):
        return True
    top = document.table.numbers(document.table.cells(len(first) - 1))
    rising = np.diff(document.table.numbers(first[not is_number(first[0]) :])) > 0
    return bool(top[0] < np.fmin.reduce(top[1:]) / 50 and rising.all())


def _quality_column(document: Document, names: list[str]) -> int | None:
    """In a table with a row for each segment and quality, the column that says which."""
    if document.options.by is not None:
        return next(iter(id_columns(document, names)), None)
    columns = [c for c, name in enumerate(names) if _QUALITY.fullmatch(named.plain(name))]
    return max(columns, key=lambda column: named.rate(names[column]), default=None)


def _size_columns(
    document: Document, names: list[str], taken: set[int | None], numbered: bool
) -> list[int]:
    table = document.table
    if document.options.column is not None:
        return [named.find_column(names, document.options.column)]
    columns = [c for c in range(len(names)) if c not in taken]
    columns = [c for c in columns if any(map(is_number, table.cells(c)))]
    if table.header or numbered:
        columns = [c for c in columns if not named.counts_rows(names[c])]
        columns = [c for c in columns if not named.other_quantity(names[c])]
        columns = [c for c in columns if _size_unit(names[c]) or named.size(names[c])] or columns
    elif columns and len(table.sample) > 1:
        steps = np.diff(table.numbers(table.cells(columns[0])))
        columns = columns[bool((steps == 1).all()) :]
    if not columns:
        raise InputError(f"It has no column of sizes: see {table.quote(table.first_line)}.")
    return columns


def _size_unit(name: str) -> Unit | None:
    unit = header_unit(NAMED_RATE.sub("", name) if name.islower() else name)
    return unit if unit and unit.kind == "size" and not unit.doubtful else None


def _unit(document: Document, name: str) -> Unit:
    if document.options.unit:
        return document.unit(BYTES)
    if unit := _size_unit(name):
        return unit
    raise InputError(
        f"It states no unit of size for column {listing([name])}. "
        f"Give {option('unit')}: bits or bytes."
    )


def _segment_s(document: Document, times: list[int], lengths: int | None) -> float | None:
    steps_s: Floats = np.empty(0)
    if lengths is not None:
        steps_s = clocks.read_lengths(document, lengths)
    elif times:
        steps_s = np.diff(np.unique(clocks.read_times(document, times))).round(9)
    return usual_step(steps_s[steps_s > 0]) if (steps_s > 0).any() else None
