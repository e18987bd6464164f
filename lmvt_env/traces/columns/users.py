"""Which rows of a table belong to which user, so that users are never averaged together."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lmvt_env.support import Bools, Floats, InputError, Ints
from lmvt_env.traces.columns.names import (
    Words,
    counts_rows,
    direction,
    find_column,
    names_of,
    other_quantity,
    plain,
    rate,
)
from lmvt_env.traces.columns.shapes import is_whole
from lmvt_env.traces.document import Document, listing
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.layout import MISSING
from lmvt_env.traces.tables.numerals import is_number
from lmvt_env.traces.tables.table import TextTable
from lmvt_env.traces.units import header_unit, natural_order

_WHO = "(ue|user|userequipment|client|device|subscriber|terminal|sta)"
_ID = "(id|identifier|identity|idx|index|name|no|number|ip|addr|address)"
_NO_COUNT = "(?!n$|num|nof|count|total)"
# Of names without spaces or marks. A lasting id comes before one that a user loses on attaching.
_USER_IDS = [
    re.compile(rf"{_NO_COUNT}\w*(imsi|supi|imei|msisdn|mobilesubscriberidentity)(complete|{_ID})?"),
    re.compile(rf"{_WHO}|{_NO_COUNT}\w*(?<!val)(?<!que)(?<!iss)(?<!uniq){_WHO}{_ID}"),
    re.compile(
        rf"{_NO_COUNT}\w*(rnti|tmsi|guti|radionetworktemporary|ue(ng|[fesx]\d)ap)(hex|{_ID})?"
    ),
]
_LASTING, _, _PASSING = _USER_IDS
_CELL = re.compile(rf"(nr|serving)?(cell|pci|enb|gnb|bs|basestation){_ID}?")
_may_label = Words(r"\w*id name index idx no node flow cell pci enb gnb bs run trace session port")


class User(NamedTuple):
    label: str | None  # None where a file has one user
    rows: Ints


class Labels:
    """Turns a column's cells into numbers, the same for the same label. NaN is no label."""

    def __init__(self) -> None:
        self._codes: dict[str, float] = {}
        self.names: dict[str, int] = {}

    def __call__(self, cells: Sequence[str]) -> Floats:
        for cell in [cell for cell in dict.fromkeys(cells) if cell not in self._codes]:
            name = re.sub(r"(?<=^\d)\.0+$|(?<=\d\d)\.0+$", "", cell.strip())  # pandas' 70.0
            known = name.lower() not in MISSING
            self._codes[cell] = self.names.setdefault(name, len(self.names)) if known else math.nan
        return np.fromiter(map(self._codes.__getitem__, cells), np.float64, len(cells))


class Ids(NamedTuple):
    codes: Floats  # (rows,) a place in `names`, or NaN
    names: list[str]

    def among(self, wanted: Iterable[str]) -> Bools:
        wanted = set(wanted)
        return np.isin(self.codes, [i for i, n in enumerate(self.names) if n.lower() in wanted])

    def within(self, cells: "Ids") -> "Ids":
        """Ids that are unique only in their cell, as `cell/id`."""
        if len(cells.names) < 2:
            return self
        pairs, codes = np.unique(cells.codes * len(self.names) + self.codes, return_inverse=True)
        places = (divmod(int(pair), len(self.names)) for pair in pairs[~np.isnan(pairs)])
        names = [f"{cells.names[cell]}/{self.names[own]}" for cell, own in places]
        return Ids(np.where(codes < len(names), codes, np.nan), names)


def read_ids(table: TextTable, columns: Sequence[int]) -> list[Ids]:
    labels = [Labels() for _ in columns]
    codes = table.read(list(zip(columns, labels, strict=True)), extra_cells=True).values
    return [Ids(row, list(label.names)) for row, label in zip(codes, labels, strict=True)]


def id_columns(document: Document, names: Sequence[str]) -> list[int]:
    """The columns that may tell users apart, the best first."""
    table, by = document.table, document.options.by
    if by is not None:
        return [] if by.lower() == "none" else [find_column(names, by, "by")]
    labels = [c for c, name in enumerate(names[:1000]) if not (header_unit(name) or rate(name))]
    return [
        column
        for pattern in _USER_IDS
        for column in labels
        if pattern.fullmatch(plain(names[column]))
        and (pattern is _LASTING or table.mostly(column, _is_label))
    ]


def _is_label(cell: str) -> bool:
    return is_whole(cell) or not is_number(cell)


def split_users(
    document: Document, names: Sequence[str], lines: Ints, times_s: Floats | None, kept: Bools
) -> list[User]:
    """The `kept` rows of each user, in the order of their ids."""
    for column in id_columns(document, names):
        if (ids := _user_ids(document, names, column, times_s, kept)) is None:
            continue
        if len(ids.names) == 1:
            break
        users = by_id(ids, kept)
        if not users or 2 * len(users) > max(kept.sum(), 2) + 1:
            raise InputError(
                f"Column {names[column]!r} gives hardly any user two rows. Name another with "
                f"{option('by')}, or give by=none if the rows are one trace."
            )
        document.skip(lines[np.isnan(ids.codes) & kept])
        return users
    return [User(None, np.flatnonzero(kept))]


def _user_ids(
    document: Document, names: Sequence[str], column: int, times_s: Floats | None, kept: Bools
) -> Ids | None:
    """A column's ids, unless it was only guessed at and most rows have none."""
    (ids,), name = read_ids(document.table, [column]), plain(names[column])
    if document.options.by is not None:
        return ids
    if any(re.fullmatch(r"\d[.,]\d{1,6}E\+\d+", label) for label in ids.names[:10]):
        document.note(f"A spreadsheet has rounded {names[column]!r}, so it tells no users apart.")
        return None
    if _LASTING.fullmatch(name):  # which is 0 until a user has attached
        ids = Ids(np.where(ids.among(["0"]), np.nan, ids.codes), ids.names)
    if 2 * np.isnan(ids.codes[kept]).sum() >= kept.sum():
        return None
    cells = [c for c, other in enumerate(names) if _CELL.fullmatch(plain(other))]
    if cells and _PASSING.fullmatch(name):
        return _apart_by_cell(ids, read_ids(document.table, cells[:1])[0], times_s)
    return ids


def by_id(ids: Ids, kept: Bools) -> list[User]:
    rows = np.flatnonzero(kept & ~np.isnan(ids.codes))
    rows = rows[np.argsort(ids.codes[rows], kind="stable")]
    codes, starts = np.unique(ids.codes[rows], return_index=True)
    if len(codes) < 2:
        return [User(None, rows)] * len(codes)
    labels = [ids.names[int(code)] for code in codes]
    users = map(User, labels, np.split(rows, starts[1:]))
    return sorted(users, key=lambda user: natural_order(str(user.label)))


def _distinct(*columns: Floats) -> int:
    """How many different rows some columns have."""
    rows = np.array(columns)[:, np.lexsort(columns)]
    return 1 + int((rows[:, 1:] != rows[:, :-1]).any(axis=0).sum())


def _apart_by_cell(ids: Ids, cells: Ids, times_s: Floats | None) -> Ids:
    """Two cells may give out the same RNTI. One that only moves between them is one user."""
    order = np.lexsort([ids.codes] if times_s is None else [times_s, ids.codes])
    same = np.diff(ids.codes[order]) == 0
    moves = np.count_nonzero(np.diff(cells.codes[order])[same] != 0)
    return ids.within(cells) if moves > max(2 * len(ids.names), same.sum() / 20) else ids


def check_one_user(
    document: Document, taken: Collection[int | None], times_s: Floats | None, rows: Ints
) -> None:
    """Look for an id of no known name: a column that keeps apart rows that share a time."""
    table, names = document.table, names_of(document.table)
    columns = [
        c for c, name in enumerate(names[:64]) if c not in taken and _may_be_id(table, c, name)
    ]
    if times_s is not None and columns:
        rows = rows[~np.isnan(times_s[rows])]
        times, counts = np.unique(times_s[rows], return_counts=True)
        if len(times) > 1 and len(rows) >= 1.3 * len(times):
            apart = [
                names[column]
                for column, ids in zip(columns, read_ids(table, columns), strict=True)
                if 1 < len(np.unique(ids.codes[rows])) <= min(4 * counts.max(), len(rows) / 2)
                and _distinct(times_s[rows], np.nan_to_num(ids.codes[rows], nan=-1))
                > 0.95 * len(rows)
            ]
            if apart:
                raise InputError(
                    f"Its rows share their times, and differ in {listing(apart)}, as several "
                    f"users' would. Give that column as {option('by')} for a trace each."
                )
    named = [c for c in columns if _may_label(names[c]) or not table.mostly(c)]
    sampled = rows[rows < len(table.sample)]
    turns = [names[c] for c in named if _takes_turns(np.take(table.cells(c), sampled).tolist())]
    if turns:
        document.note(
            f"Read as one trace, though its rows take turns in {listing(turns)}, as several users' "
            f"would. {option('by')} splits them."
        )


def _may_be_id(table: TextTable, column: int, name: str) -> bool:
    counter = table.header and counts_rows(name) and plain(name) != "id"
    measured = (other_quantity(name) or rate(name)) and not _may_label(name)
    skipped = counter or measured or header_unit(name) or direction(name)
    return not skipped and table.mostly(column, _is_label)


def _takes_turns(cells: list[str]) -> bool:
    changes = sum(before != after for before, after in pairwise(cells))
    return 1 < len(set(cells)) <= len(cells) / 3 and changes > 0.8 * len(cells)
