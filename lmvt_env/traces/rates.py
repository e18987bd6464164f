"""One epoch's rates from a table, for a `Problem`."""

import re
import warnings
from typing import Any

import numpy as np

from lmvt_env.support import Floats, InputError, Ints, LmvtWarning
from lmvt_env.support.checks import bit_counts
from lmvt_env.support.limits import MAX_CLIENTS, MAX_EPISODE_SLOTS, MAX_SLOTS_PER_EPOCH
from lmvt_env.traces.columns import slots as labels
from lmvt_env.traces.columns.directions import downlink_rows
from lmvt_env.traces.columns.names import find_column, not_data, uplink
from lmvt_env.traces.columns.slots import CLIENTS, SLOTS, is_label, slot_columns
from lmvt_env.traces.columns.times import read_times, time_columns
from lmvt_env.traces.document import Document
from lmvt_env.traces.files.archives import closing_archives
from lmvt_env.traces.files.folders import PathLike, trace_files
from lmvt_env.traces.formats.steps import averaged, rates_bps
from lmvt_env.traces.opening import is_frame, open_document, title
from lmvt_env.traces.options import LINK_OPTIONS, Options, option
from lmvt_env.traces.tables.layout import MISSING, Row
from lmvt_env.traces.tables.numerals import is_number
from lmvt_env.traces.tables.stored import as_csv
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import BITS, Unit, header_unit, words

_TAKES = {"unit", "column", "time_column", "sheet", "period_s", "time_unit", "decimal"}


def read_rates(path: PathLike, **options: Any) -> Ints:
    """The bits that each client would get in each slot, as an array of (clients, slots).

    Bare numbers are a row a client and a column a slot, in bits, as in `Problem(rates)`. So is a
    table whose header names slots, or whose first column names clients. A table whose header
    names clients, or states units, is read like a channel trace: a column a client and a row a
    slot. Rates such as Mbit/s need the slot's length, from a time column or `period_s`.

    No row is skipped, since that would shift the clients or the slots. Slots that are labelled
    out of order are refused.
    """
    return _rates(*_open(path, options))


def read_problem_file(path: PathLike, **options: Any) -> Any:
    """What a file holds for a `Problem`: its JSON, or else the rates of `read_rates`."""
    item, document = _open(path, options)
    if document.medium != "json":
        return _rates(item, document)
    try:
        if given := document.options.given():
            raise InputError(f"{option(given[0])} applies to a table, not to JSON.")
        return document.json
    except InputError as error:
        raise InputError(f"{title(item)}: {error}") from None


@closing_archives()
def _open(source: Any, keywords: dict[str, Any]) -> tuple[Any, Document]:
    options = Options.checked(keywords)
    if unused := set(options.given()) - _TAKES - set(LINK_OPTIONS):
        raise InputError(f"{option(min(unused))} doesn't apply to a table of rates.")
    items = [source] if is_frame(source) else trace_files(source)
    if len(items) > 1:
        raise InputError(f"{source} holds {len(items)} files, and a problem is one file.")
    return items[0], open_document(items[0], options)


def _rates(item: Any, document: Document) -> Ints:
    try:
        with np.errstate(all="ignore"):
            document = _as_table(document)
            bits = _read(document)
        limits = {"clients": MAX_CLIENTS, "slots": MAX_SLOTS_PER_EPOCH}
        for count, (what, limit) in zip(bits.shape, limits.items(), strict=True):
            if count > limit:
                raise InputError(f"It has {count:,} {what}, above the limit of {limit:,}.")
        rates = bit_counts("rates", bits, ndim=2)
    except InputError as error:
        raise InputError(f"{title(item)}: {error}") from None
    for note in document.notes:
        warnings.warn(f"{title(item)}: {note}", LmvtWarning, stacklevel=3)
    return rates


def _as_table(document: Document) -> Document:
    if document.medium == "container" or len(document.arrays) > 1:
        raise InputError("It is no table of rates.")
    for array in map(np.atleast_2d, document.arrays.values()):
        if array.ndim > 2:
            raise InputError(f"Rates are (clients, slots), not of the shape {array.shape}.")
        return Document(document.path, document.options, "table", as_csv(array.tolist()), ",")
    return document


def _read(document: Document) -> Floats:
    table = document.table
    header = table.header or labels.numbered_header(document)
    if table.header is None:
        _refuse_lost_rows(document)
        if table.width > 3 and table.sample[0] == [str(slot) for slot in range(table.width)]:
            document.note("Took the first row for a client. If it numbers the slots, remove it.")
    elif _rows_are_slots(document, table.header):
        return _client_columns(document, table.header)
    if idle := {"column", "time_column"} & set(document.options.given()):
        raise InputError(f"{option(min(idle))} doesn't apply where a row is a client.")
    if document.options.time_unit:
        document.note(f"{option('time_unit')} has no effect: there is no time column.")
    labelled = not any(is_number(cell) or cell.lower() in MISSING for cell in table.cells(0))
    if all(words(cell)[:1] == ["slot"] for cell in table.cells(0)):
        raise InputError("Its rows are labelled as slots. Give it a header: slot, client_1, ...")
    if header:
        labelled |= is_label(header[0], CLIENTS)
    slots = slot_columns(table.header or []) or list(range(labelled, table.width))
    if header:
        labels.check_slot_names([header[column] for column in slots if column < len(header)])
    if table.header:
        _note_left_out(document, table.header, set(range(labelled, len(table.header))) - set(slots))
    stated = {header_unit(table.header[c]) for c in slots} if table.header else set()
    if len(stated) > 1 and document.options.unit is None:
        raise InputError(f"Its slots' columns differ in unit. Give {option('unit')}.")
    unit = _unit(document, stated.pop() if stated else None, "Its header")
    rows = _grid(document, slots, [unit], skip=header is not table.header)
    return _bits(document, rows, rows.values, unit, None).T


def _note_left_out(document: Document, header: Row, columns: set[int]) -> None:
    """Other columns of numbers may be mistyped clients or slots, or leads."""
    if lost := [c for c in sorted(columns) if any(map(is_number, document.table.cells(c)))]:
        document.note(
            f"Left out the column(s) {', '.join(repr(header[c]) for c in lost[:10])}, named "
            "unlike the rest. A table holds only rates: give leads in a Problem's JSON."
        )


def _refuse_lost_rows(document: Document) -> None:
    """A damaged first row must not pass for a title."""
    table = document.table
    for number, line in enumerate(table.preamble.split("\n"), 1):
        cells = re.split(r"[,;\t|]" if table.layout.separator != " " else r"\s+", line.strip())
        numeric = 2 * sum(map(is_number, cells)) >= len(cells)
        if numeric and not line.lstrip().startswith(("#", "%")):
            raise InputError(f"A rate is missing or no number at {table.quote(number)}.")


def _rows_are_slots(document: Document, header: Row) -> bool:
    document.table.check_header()
    corner, names = set(words(header[0])), [set(words(name)) for name in header[1:] or header]
    if len(header) > 1 and corner and is_label(header[0], CLIENTS) and corner & CLIENTS:
        return False
    if corner & SLOTS and is_label(header[0], SLOTS):
        return True
    if slot_columns(header):
        return False
    named_clients = 2 * sum(bool(name & CLIENTS) for name in names) > len(names)
    if named_clients or any(map(header_unit, header)) or time_columns(document):
        return True
    raise InputError(
        "Its header doesn't say whether a column is a client or a slot. Name the columns "
        "client_1, client_2, ... or slot_1, slot_2, ..., or put their unit in their names. "
        "Without a header, a row is a client."
    )


def _client_columns(document: Document, header: Row) -> Floats:
    options, times = document.options, time_columns(document)
    if options.column is not None:
        chosen = [find_column(header, options.column)]
    else:
        others = [
            c for c, name in enumerate(header) if c not in times and not is_label(name, SLOTS)
        ]
        wanted = [c for c in others if not (uplink(header[c]) or not_data(header[c]))]
        kinds = {c: unit.kind for c in wanted if (unit := header_unit(header[c]))}
        stated = [c for c, kind in kinds.items() if kind in ("rate", "size")] or list(kinds)
        clients = [c for c in wanted if c not in kinds and CLIENTS & set(words(header[c]))]
        chosen = sorted(stated + clients) or wanted
        _note_left_out(document, header, set(others) - set(chosen))
    units = [_unit(document, header_unit(header[c]), repr(header[c])) for c in chosen]
    rows = _grid(document, chosen, units)
    labels.check_slot_rows(document, header, times, rows)
    lines = [line for line, _ in document.table.rows()]
    of_uplink = ~downlink_rows(document, header, len(lines))[np.isin(lines, rows.lines)]
    document.refuse(rows, of_uplink, "A row is of the uplink", "Remove such rows.")
    periods_s = None
    if times and not options.period_s and any(unit.kind != "size" for unit in units):
        times_s = read_times(document, times)[np.isin(lines, rows.lines)]
        document.refuse(rows, np.isnan(times_s), "A time can't be read")
        document.refuse(rows, np.diff(times_s, prepend=-np.inf) < 0, "Time runs backwards")
        gaps_s, _ = averaged(times_s, times_s)
        if len(gaps_s) < len(times_s) - 1:
            steps_s = np.diff(times_s - times_s[0], prepend=-np.inf)
            closest = np.arange(len(steps_s)) == steps_s.argmin()
            document.refuse(rows, closest, "A time is repeated")
        periods_s = np.append(gaps_s, np.median(gaps_s))
    pairs = zip(rows.values, units, strict=True)
    return np.array([_bits(document, rows, values, unit, periods_s) for values, unit in pairs])


def _grid(document: Document, columns: list[int], units: list[Unit], skip: bool = False) -> Rows:
    """The values of `columns` in every row, or every row but the first, all present."""
    table = document.table
    if not columns:
        raise InputError(f"It has no column of numbers: see {table.quote(table.first_line)}.")
    lines, values, width = [], [], len(table.header or table.sample[0])
    convert = table.amounts(units[0]) if len(set(units)) == 1 else table.numbers
    summary = table.summary_lines()
    for line, row in table.rows():
        if line in summary:
            document.note(f"Passed over the summary at {table.quote(line)}.")
            continue
        if len(row) > width or len(row) < (columns[-1] + 1 if table.header else width):
            raise InputError(
                f"The rates are ragged: {table.quote(line)} has {len(row)} cell(s), not {width}."
            )
        lines.append(line)
        row += [""] * (table.width - len(row))
        values.append(convert([row[column] for column in columns]))
        if len(lines) > MAX_SLOTS_PER_EPOCH + 1 or len(lines) * len(columns) > MAX_EPISODE_SLOTS:
            raise InputError(
                f"It is above the limit of {MAX_CLIENTS:,} clients, {MAX_SLOTS_PER_EPOCH:,} slots "
                f"or {MAX_EPISODE_SLOTS:,} rates."
            )
    if len(lines) <= skip:
        raise InputError("It has no rows of rates.")
    rows = Rows(np.array(lines[skip:]), np.array(values[skip:]).T)
    unreadable = ~np.isfinite(rows.values)
    document.refuse(rows, unreadable, "A rate is missing, NaN, infinite or no number")
    return rows


def _unit(document: Document, stated: Unit | None, where: str) -> Unit:
    if document.options.unit is None and stated and stated.doubtful:
        raise InputError(f"{where} could mean bits or bytes. Give {option('unit')}.")
    if document.options.unit is None and stated is None and document.table.header:
        document.note(f"The header states no unit: took bits a slot. {option('unit')} sets it.")
    return document.options.unit or stated or BITS


def _bits(
    document: Document, rows: Rows, values: Floats, unit: Unit, periods_s: Floats | None
) -> Floats:
    if unit.kind in ("rate", "size") and (idle := {*document.options.given()} & {*LINK_OPTIONS}):
        raise InputError(f"{option(min(idle))} applies to CQI or SINR, not {unit.name}.")
    amounts = rates_bps(document, rows, values, unit)
    if unit.kind == "size":
        advice = f"If these are rates, give {option('unit')} and {option('period_s')}."
        broken = np.abs(amounts - np.round(amounts)) > 1e-6
        document.refuse(rows, broken, "A rate is not a whole number of bits", advice)
        document.refuse(rows, amounts >= 2**53, "A rate would overflow: the limit is 2**53 bits")
        return np.round(amounts)
    slot_s = document.options.period_s or periods_s
    if slot_s is None:
        raise InputError(
            f"Rates in {unit.name} need the length of a slot. Give {option('period_s')}."
        )
    return np.round(amounts * slot_s)
