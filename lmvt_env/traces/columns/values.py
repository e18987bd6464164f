"""Which columns of a general table hold the rates or sizes, and in what unit.

The choice is made the same way with and without `unit=`, so that giving a unit where an error
asks for one reads just the columns that the error named.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.support.limits import MAX_CLIENTS
from lmvt_env.traces.columns import names as named
from lmvt_env.traces.columns.names import find_column, names_of
from lmvt_env.traces.columns.shapes import is_whole
from lmvt_env.traces.document import Document, Kind, listing
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.numerals import is_number, readings
from lmvt_env.traces.tables.table import TextTable
from lmvt_env.traces.units import Unit, header_unit, names_sinr, unit_kind, words

# Units of the first kind win: a drive test's CQI is passed over where it logs the rate as well.
_UNIT_KINDS = {"channel": ("rate", "cqi", "sinr"), "video": ("size",), "ladder": ("size",)}
_EXAMPLES = {"channel": "mbps, kbps or cqi", "video": "bits or bytes", "ladder": "bits or bytes"}
TOO_WIDE = "It is wider than it is long. A trace runs down a column: transpose it."


class ValueColumn(NamedTuple):
    position: int
    name: str
    unit: Unit


def value_columns(
    document: Document, kind: Kind, taken: Collection[int | None]
) -> list[ValueColumn]:
    """The columns to read as traces, given those `taken` by times and ids."""
    table, options = document.table, document.options
    names = names_of(table)
    if options.column is not None:
        chosen = [find_column(names, options.column)]
    else:
        if table.width > MAX_CLIENTS:
            raise InputError(f"It has more columns than the limit of {MAX_CLIENTS:,} traces.")
        refuse_other_logs(names, kind)
        if kind == "video" and any(named.segment(names[c]) for c in named.numbered_segments(names)):
            raise InputError("Its columns are segments. Transpose it, or read it as a ladder.")
        chosen = _likely(document, kind, {c: n for c, n in enumerate(names) if c not in taken})
    return [ValueColumn(c, names[c], _unit(document, kind, names[c], chosen)) for c in chosen]


def which_one(names: Collection[str], reason: str) -> InputError:
    return InputError(f"{reason}: {listing(names)}. Choose one with {option('column')}.")


def refuse_other_logs(names: list[str], kind: Kind) -> None:
    if {"istart", "iend", "transferid"} <= set(names):
        raise InputError("It is iperf's CSV, but no longer as iperf wrote it. Give the original.")
    if named.is_player_log(names):
        measured = [n for n in names if {"throughput", "tput", "bandwidth"} & set(words(n))]
        advice = f" {option('column')} can read {listing(measured)}." * bool(measured)
        raise InputError(
            f"It is a player's log of downloads, not a {kind}: its bit rates are the qualities "
            f"chosen, and its times are when chunks arrived.{advice * (kind == 'channel')}"
        )
    of_video = any(named.frame(name) and named.size(name) for name in names)
    if kind != "channel" and not of_video and (marks := list(filter(named.radio, names))):
        raise InputError(f"It is a channel log, not a {kind}: it has {listing(marks, 3)}.")


def _likely(document: Document, kind: Kind, columns: dict[int, str]) -> list[int]:
    table, asked = document.table, document.options.unit
    numeric = {c: name for c, name in columns.items() if any(map(is_number, table.cells(c)))}
    wanted = {c: n for c, n in columns.items() if not (named.uplink(n) or named.not_data(n))}
    for quantity in [asked.kind] if asked else _UNIT_KINDS[kind]:
        stated = _where(wanted, lambda name: unit_kind(name) == quantity)  # noqa: B023
        stated = {c: name for c, name in stated.items() if c in numeric} or stated
        telling = _telling({c: n for c, n in wanted.items() if c in numeric}, kind, quantity)
        if stated and telling and not asked and quantity != "sinr":
            document.note(
                f"Passed over {listing(telling.values())}, for want of a unit in the header."
            )
        if stated or telling:
            return _alike(document, kind, stated or telling)
    if not numeric:
        raise InputError(f"It has no column of numbers: see {table.quote(table.first_line)}.")
    rest = _where(numeric, lambda n: not named.other_quantity(n) and n in wanted.values())
    unclear = len(rest) < len(numeric)  # it logs many things, so an odd name needn't be a trace
    rest = _where(rest, lambda name: not header_unit(name)) or rest
    if kind == "video" and len(numeric) > 1:
        rest = {c: name for c, name in rest.items() if table.mostly(c, is_whole)} or rest
        rest = {c: name for c, name in rest.items() if (_sample(table, c) > 1).any()}  # no flags
    if len(numeric) > 1 or table.header:
        rest = {c: name for c, name in rest.items() if not _counts_rows(table, c, name)}
    if not rest:
        what = "a downlink's rate" if kind == "channel" else "a size"
        raise which_one(numeric.values(), f"None of its columns looks like {what}")
    if table.header is None and len(rest) > max(len(table.sample), 8):
        raise InputError(TOO_WIDE)
    if len(rest) > 1 and (_differ_in_scale(table, rest) or (unclear and not _shared_words(rest))):
        raise which_one(rest.values(), "Its columns hold different things, and state no unit")
    return list(rest)


def _where(columns: dict[int, str], test: Callable[[str], object]) -> dict[int, str]:
    return {column: name for column, name in columns.items() if test(name)}


def _telling(columns: dict[int, str], kind: Kind, quantity: str) -> dict[int, str]:
    """The columns that are named for the right quantity, but state no unit."""
    columns = _where(columns, lambda name: not header_unit(name))
    if quantity in ("cqi", "sinr"):
        return _where(columns, names_sinr) if quantity == "sinr" else {}
    by_name = _where(columns, named.rate if kind == "channel" else named.size)
    by_name = _where(by_name, lambda name: not named.other_quantity(name) or "cell" in words(name))
    if kind != "channel":
        return by_name
    if by_name := _where(by_name, lambda name: not named.not_bits(name)):
        return by_name
    return _where(columns, lambda name: named.downlink(name) and not named.other_quantity(name))


def _alike(document: Document, kind: Kind, columns: dict[int, str]) -> list[int]:
    """Columns are a trace each if they hold one measure of several links, not the reverse."""
    main = _where(columns, lambda name: not named.side(name)) or columns
    if beside := [name for column, name in columns.items() if column not in main]:
        document.note(f"Passed over {listing(beside)}. {option('column')} picks a column.")
    own = {word for name in main.values() for word in _label_words(name)} - _shared_words(main)
    measure = named.rate if kind == "channel" else named.size
    if any(named.layer(word) or measure(word) for word in own):
        what = "the channel" if kind == "channel" else "the sizes"
        raise which_one(main.values(), f"Any of these could be {what}")
    return list(main)


def _label_words(name: str) -> list[str]:
    return [word for word in words(name) if not (header_unit(word) or word in ("s", "sec", "per"))]


def _shared_words(columns: dict[int, str]) -> set[str]:
    return set.intersection(*(set(_label_words(name)) for name in columns.values()))


def _sample(table: TextTable, column: int) -> Floats:
    return np.array([np.fmin(*readings(cell)) for cell in table.cells(column)])


def _differ_in_scale(table: TextTable, columns: Collection[int]) -> bool:
    samples = (_sample(table, column) for column in columns)
    usual = [np.quantile(values[values > 0], 0.9) for values in samples if (values > 0).any()]
    return len(usual) > 2 and bool(max(usual) > 300 * min(usual))


def _counts_rows(table: TextTable, column: int, name: str) -> bool:
    values = _sample(table, column)
    rising = bool((np.diff(values) == 1).all())
    if column == 0 < table.width - 1 and len(values) >= 8 and (np.diff(values) > 0).all():
        return True  # a clock or a distance, since no trace rises so steadily
    if table.header:
        return named.counts_rows(name) or (rising and bool(named.COUNTERS & set(words(name))))
    # Frames may be numbered in another order than they are listed.
    near = np.abs(values - np.arange(len(values))).max() < 20 and len(set(values)) == len(values)
    return len(values) > 3 and values[0] in (0, 1) and (rising or bool(near and len(values) >= 8))


def _refuse_mostly_text(table: TextTable) -> None:
    rows = zip(table.sample_lines, table.sample, strict=True)
    wordy = [line for line, row in rows if not any(map(is_number, row))]
    if 2 * len(wordy) > len(table.sample):
        raise InputError(f"Most of its rows can't be read, the first at {table.quote(wordy[0])}.")


def _unit(document: Document, kind: Kind, name: str, chosen: list[int]) -> Unit:
    table, asked = document.table, document.options.unit
    stated = header_unit(name)
    if asked:
        if stated and not stated.doubtful and stated != asked:
            document.note(f"Read {name!r} in {asked.name}, as asked, not in {stated.name}.")
        return asked
    if stated and stated.doubtful:
        raise InputError(f"Column {name!r} could be in bits or in bytes. Give {option('unit')}.")
    if stated and stated.kind in _UNIT_KINDS[kind]:
        return stated
    _refuse_mostly_text(table)  # for which no unit would help
    if table.header is None:
        several = (
            f" The columns at {chosen[:12]} are then a trace each: {option('column')} picks one."
        )
        raise InputError(
            f"It has no header, and {table.quote(table.first_line)} fits no known format, so it "
            f"states no unit or timing. Give {option('unit')}: {_EXAMPLES['channel']} for a "
            f"channel, {_EXAMPLES['video']} for a video. Time it with {option('period_s')} or "
            f"{option('fps')}.{several * (len(chosen) > 1)}"
        )
    what, examples = "rate" if kind == "channel" else "frame size", _EXAMPLES[kind]
    if stated and stated.kind == "size":
        examples = f"{stated.name} if a row holds the amount carried in its time"
    if names_sinr(name):
        what, examples = "SINR", "db, or ratio if it is linear"
    raise InputError(
        f"The header states no unit of {what} for {listing(table.header[c] for c in chosen)}. "
        f"Give {option('unit')}, such as {examples}, or put the unit in the column's name."
    )
