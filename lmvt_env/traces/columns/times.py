"""The time column of a general table: finding it, and reading it as seconds."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.support.limits import MAX_TRACE_S
from lmvt_env.traces.columns.names import find_column, names_of, plain
from lmvt_env.traces.document import Document
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.dates import DAY_S, date_seconds, is_date, order_matters
from lmvt_env.traces.tables.numerals import is_number
from lmvt_env.traces.tables.table import TextTable
from lmvt_env.traces.units import header_unit, time_scale, words

_TIME = {"time", "times", "timestamp", "timestamps", "datetime", "date", "t", "ts", "elapsed"}
_TIME |= {"epoch", "unix", "pts", "dts", "start", "clock", "utc"}
_TIME |= {"zeit", "temps", "tiempo", "tempo"}
_TIME |= {"walltime", "wallclock", "simtime", "unixtime", "uptime", "localtime", "systime"}
_SURELY_TIME = {"time", "timestamp", "datetime"}
_LENGTH = {"duration", "dur", "interval", "period", "dt", "delta"}
# Times that are measurements of their own, not the table's clock.
_OTHER = {"rtt", "ping", "latency", "delay", "jitter", "response", "trip", "download", "stall"}
_OTHER |= {"buffer", "encode", "encoding", "decode", "decoding", "zone", "mobile"}
_OTHER |= {"cpu", "gpu", "enc", "dec", "proc", "processing", "render", "compute", "wait", "queue"}
_OTHER |= {"rebuffer", "transfer", "inter", "interarrival"}


def time_columns(document: Document) -> list[int]:
    """The column that holds each row's time, or the two that hold its date and time of day."""
    table = document.table
    if document.options.time_column is not None:
        return [find_column(names_of(table), document.options.time_column, "time_column")]
    dated = [c for c in range(min(table.width, 256)) if table.mostly(c, _is_spelled_date)]
    clocks = [column for column in dated if table.mostly(column, _is_time_of_day)]
    days = [c for c in dated if c not in clocks and table.mostly(c, _is_midnight)]
    moments = [column for column in dated if column not in clocks + days][:1]
    if clocks and not moments:
        moments = days[:1] + clocks[:1]
    if table.header is None:
        first = table.width > 1 and (document.options.time_unit or _is_bare_clock(table))
        return moments or ([0] if first else [])
    names = {c: name for c, name in enumerate(table.header) if names_time(name)}
    numeric = [column for column in names if table.mostly(column)]
    # One that moves steadily is the clock, where another is a date or a measured time.
    numeric.sort(key=lambda column: not _is_steady(table, column))
    with_unit = [c for c in numeric if _header_scale(names[c]) and _is_steady(table, c)]
    # A column that is surely the time is never ignored for being unreadable.
    sure = [
        c for c, name in names.items() if _SURELY_TIME & set(words(name)) and any(table.cells(c))
    ]
    return with_unit[:1] or moments or numeric[:1] or days[:1] or sure[:1]


def other_clocks(document: Document, times: Sequence[int]) -> list[int]:
    """The columns of times beside the one that is used. None of them is a trace."""
    table = document.table
    return [
        column
        for column, name in enumerate((table.header or [])[:256])
        if column not in times
        and (
            ((names_time(name) or plain(name) in ("end", "stop")) and table.mostly(column))
            or table.mostly(column, _is_spelled_date)
        )
    ]


def compare_clocks(document: Document, times: Sequence[int], times_s: Floats) -> None:
    """Warn where a second clock, such as a simulator's beside the wall's, runs at another pace."""
    table, names = document.table, names_of(document.table)
    for column in other_clocks(document, times):
        numeric = table.mostly(column) and not table.mostly(column, _is_packed_date)
        if not (_is_steady(table, column) if numeric else not table.mostly(column, _is_midnight)):
            continue
        scales = [1.0]
        if numeric:
            other = table.total([column], table.numbers)
            stated = _header_scale(names[column])
            scales = [stated] if stated else [1.0, 1e-3, 1e-6, 1e-9]
        else:
            other = _past_midnight(_likelier(*(_dates(table, [column], x) for x in (True, False))))
        both = ~np.isnan(other + times_s)
        if not both.any() or not np.ptp(other[both]):
            continue
        span_s, span = np.ptp(times_s[both]), np.ptp(other[both])
        scale = min(scales, key=lambda scale: abs(np.log(span * scale / span_s)))
        # A clock that shows only whole seconds repeats itself, and is off by up to one of them.
        tick_s = max(_coarse_tick(other[both]) * scale, _coarse_tick(times_s[both]))
        if abs(span * scale - span_s) > 0.05 * span_s + tick_s:
            used = names[times[-1]]
            document.note(
                f"Two clocks disagree: {used!r} spans {span_s:g} s, and {names[column]!r} "
                f"{span * scale:g} s. Used the first, {used!r}. {option('time_column')} picks one."
            )


def _coarse_tick(times: Floats) -> float:
    steps = np.diff(np.unique(times))
    return float(steps.min()) if 0 < len(steps) < len(times) - 1 else 0.0


def _sample_steps(table: TextTable, column: int) -> Floats:
    values = table.numbers(table.cells(column))
    return np.diff(values[np.isfinite(values)])


def _is_steady(table: TextTable, column: int) -> bool:
    steps = _sample_steps(table, column)
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)


def _is_bare_clock(table: TextTable) -> bool:
    """Whether the first column keeps rising, and does more than count the rows."""
    steps = _sample_steps(table, 0)
    even = len(steps) >= 3 and np.ptp(steps) < 0.01 * steps[0]
    return bool((even or len(steps) >= 7) and (steps > 0).all() and (steps != 1).any())


def length_column(table: TextTable) -> int | None:
    """The column that says how long each row lasts, as "duration_ms" does."""
    for column, name in enumerate(table.header or []):
        parts = set(words(name))
        if parts & _LENGTH and not parts & _OTHER and _header_scale(name) and table.mostly(column):
            return column
    return None


def read_lengths(document: Document, column: int) -> Floats:
    table = document.table
    scale = document.options.time_unit or _header_scale((table.header or [])[column]) or 1.0
    return table.total([column], table.numbers) * scale


def read_times(document: Document, columns: Sequence[int], longest_step_s: float = 49.0) -> Floats:
    """Every row's time in seconds, with NaN where it can't be read.

    Numbers of no stated unit are taken for seconds only if they are at most `longest_step_s` apart.
    """
    table, column = document.table, columns[0]
    name = table.header[column] if table.header else str(column)
    if table.mostly(column, _is_packed_date):
        return table.total(columns, lambda cells: date_seconds([*map(_unpacked, cells)], True))
    if table.mostly(column):
        values = table.total([column], table.numbers)
        scale = document.options.time_unit or _header_scale(name)
        known = values[~np.isnan(values)]
        return values * (scale or _likely_scale(document, name, known, longest_step_s))
    times_s = _dates(table, columns, day_first=True)
    if table.mostly(column, re.compile(r"\d+:\d\d").fullmatch):
        times_s *= _last_part_s(document, name) / 60
    if any(order_matters(cell) for cell in table.cells(column)):
        times_s = _likelier(times_s, _dates(table, columns, day_first=False))
    return _past_midnight(times_s)


def _past_midnight(times_s: Floats) -> Floats:
    if np.nanmax(times_s, initial=0) < DAY_S:  # times of day
        readable = ~np.isnan(times_s)
        times_s[readable] = np.unwrap(times_s[readable], period=DAY_S)
    return times_s


def time_stamps(table: TextTable, columns: Sequence[int]) -> Floats:
    """Numbers that are equal where the times are, whatever their unit."""
    numeric = table.mostly(columns[0])
    return table.total(columns, table.numbers) if numeric else _dates(table, columns, True)


def _last_part_s(document: Document, name: str) -> float:
    """The seconds in the last part of a time like 01:30."""
    spelled = 1.0 if "ss" in words(name) else 60.0 if "hh" in words(name) else None
    if last_s := document.options.time_unit or spelled:
        return last_s
    raise InputError(
        f"Times like {document.table.quote(document.table.first_line)} could be mm:ss or hh:mm. "
        f"Give the unit of their last part, s or min, with {option('time_unit')}."
    )


def _is_packed_date(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d{12}", cell) is not None and is_date(_unpacked(cell))


def _unpacked(cell: str) -> str:
    """20240131120000 with its date and time apart."""
    return f"{cell.strip()[:8]} {cell.strip()[8:]}"


def _dates(table: TextTable, columns: Sequence[int], day_first: bool) -> Floats:
    return table.total(columns, functools.partial(date_seconds, day_first=day_first))


def _likelier(day_first: Floats, month_first: Floats) -> Floats:
    """Of two readings of dates like 01/02/2024, the one that reads more, or else spans less.

    They differ only in a trace that passes midnight, where the wrong one jumps by a month.
    """

    def rank(times_s: Floats) -> tuple[int, float]:
        known = times_s[~np.isnan(times_s)]
        return -len(known), float(np.ptp(known)) if len(known) else 0.0

    return min(day_first, month_first, key=rank)


def _likely_scale(document: Document, name: str, values: Floats, longest_step_s: float) -> float:
    """The unit of a time column whose name gives none, where its values leave little doubt."""
    steps = np.abs(np.diff(values))
    if not steps.any():
        return 1.0
    step = float(np.median(steps[steps > 0]))
    for scale, unit in ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")):
        if 5e8 < np.median(values) * scale < 4e9 and values.min() > 0:
            document.note(
                f"Took column {name!r} for {unit} since 1970. {option('time_unit')} sets it."
            )
            return scale
    # A spreadsheet that loses a date's format shows it as days since 1900.
    in_days = 3e4 < values[0] < 7e4 and step < 0.01
    if step > longest_step_s or in_days:
        limit = f" As seconds they pass the limit of {MAX_TRACE_S / DAY_S:g} days."
        beyond = limit if np.ptp(values) > MAX_TRACE_S else ""
        raise InputError(
            f"Column {name!r} states no unit, and its times are {step:g} apart.{beyond} "
            f"Give {option('time_unit')}, such as s, ms or days, or name the column time_ms."
        )
    document.note(f"Took column {name!r} to be in seconds. {option('time_unit')} sets its unit.")
    return 1.0


@functools.lru_cache(maxsize=1024)
def _header_scale(name: str) -> float | None:
    scales = [scale for word in words(name) if (scale := time_scale(word))]
    return scales[-1] if scales else None


def names_time(name: str) -> bool:
    parts = set(words(name))
    if header_unit(name) or parts & (_OTHER | _LENGTH):
        return False
    only_unit = all(time_scale(word) for word in parts) and not parts & {"min", "h", "day", "hour"}
    return bool(parts & _TIME) or (bool(parts) and only_unit)


def _is_spelled_date(cell: str) -> bool:
    return _is_packed_date(cell) or (not is_number(cell) and is_date(cell))


def _is_time_of_day(cell: str) -> bool:
    return bool(abs(date_seconds([cell], True)[0]) < 42 * DAY_S)


def _is_midnight(cell: str) -> bool:
    """Whether it is a date alone, which a workbook or a DataFrame gives with the time 00:00:00."""
    local = re.sub(r"(?<=:00)(\.0+)? ?[+-]\d\d:?\d\d$", "", cell)
    return any(date_seconds([local], day_first)[0] % DAY_S == 0 for day_first in (True, False))
