"""The labels of slots and clients in a table of one epoch's rates, and the slots' order."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.columns.times import time_stamps
from lmvt_env.traces.document import Document
from lmvt_env.traces.tables.layout import Row
from lmvt_env.traces.tables.numerals import is_number
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import words

SLOTS = {"slot", "slots", "timeslot", "tti", "t", "s", "j"}
CLIENTS = {"client", "clients", "user", "users", "ue", "c", "u", "i"}
_NUMBERED_SLOT = re.compile(rf"({'|'.join(sorted(SLOTS))})[ _#=\[(-]*\d", re.IGNORECASE)
_LABELS = {"", "id", "name", "index", "no"}


def is_label(name: str, kinds: set[str]) -> bool:
    """Whether a name heads a column of labels, as "slot" does, while "slot 1" heads values."""
    return set(words(name)) <= kinds | _LABELS


def slot_columns(header: Row) -> list[int]:
    """The columns named like "slot 3", if they are no fewer than the others."""
    slots = [column for column, name in enumerate(header) if _NUMBERED_SLOT.match(name)]
    return slots if 2 * len(slots) >= len(header) else []


def numbered_header(document: Document) -> Row | None:
    """A first row like "client,1,2,3", which numbers the slots, in whatever order."""
    first, *rest = document.table.sample
    if not (rest and first) or is_number(first[0]) or not is_label(first[0], CLIENTS | SLOTS):
        return None
    numbers = [{str(n) for n in range(start, start + len(first) - 1)} for start in (0, 1)]
    # A client may well be called "c", but hardly "client", unless they all are.
    heading = len(first[0]) != 1 and rest[0][:1] != first[:1] and all(map(str.isdecimal, first[1:]))
    return first if heading or set(first[1:]) in numbers else None


def _slot_numbers(labels: Sequence[str]) -> Floats:
    found = (re.search(r"\d{1,15}(\.\d+)?", label) for label in labels)
    return np.array([float(number[0]) if number else np.nan for number in found])


def check_slot_names(names: list[str]) -> None:
    steps = np.diff(_slot_numbers(names))
    if len(steps) and (steps < 0).all():
        raise InputError(
            f"The header's slots run backwards, from {names[0]!r} to {names[-1]!r}, and so are "
            "out of order. Sort the columns."
        )
    for (before, after), step in zip(pairwise(names), steps, strict=True):
        if step <= 0:
            raise InputError(
                f"The header's slots are out of order: {before!r} comes before {after!r}. "
                "Sort the columns by their numbers."
            )


def check_slot_rows(document: Document, header: Row, times: list[int], rows: Rows) -> None:
    """Where a row is a slot, refuse rows that their numbers or their times put in another order."""
    table = document.table
    slots = [c for c, name in enumerate(header) if SLOTS & {*words(name)} and is_label(name, SLOTS)]
    if slots:
        labelled = table.read([(slots[0], _slot_numbers)])
        numbers = labelled.values[0, np.isin(labelled.lines, rows.lines)]
        wrong = np.diff(numbers, prepend=-np.inf) <= 0
        if slots[0] not in times:
            fault = f"The slot column {header[slots[0]]!r} is out of order"
            document.refuse(rows, wrong, fault, "Sort the rows, with one for each slot.")
    if times and table.mostly(times[0]):
        stamps = time_stamps(table, times)[np.isin([n for n, _ in table.rows()], rows.lines)]
        fault = "The slots are out of order: time runs backwards"
        document.refuse(rows, np.diff(stamps, prepend=-np.inf) < 0, fault, "Sort the rows.")
