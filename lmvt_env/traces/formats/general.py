"""General tables and arrays, as channels or as videos."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lmvt_env.support import Floats, InputError, Ints, real_array
from lmvt_env.traces.columns import names as named
from lmvt_env.traces.columns import times as clocks
from lmvt_env.traces.columns.directions import downlink_rows
from lmvt_env.traces.columns.users import User, check_one_user, id_columns, split_users
from lmvt_env.traces.columns.values import TOO_WIDE, ValueColumn, value_columns, which_one
from lmvt_env.traces.document import Channels, Document, Found, Kind, Videos, listing
from lmvt_env.traces.formats.frames import frame_bits, frame_rate, keeps_time, make_video
from lmvt_env.traces.formats.steps import Steps, held, in_order, rates_bps, traces_of
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import SINR_DB, header_unit


class Series(NamedTuple):
    """One column's rows: its values, and under them the clock, if there is one."""

    column: ValueColumn
    alone: bool  # the only one in its file, so that the file's name is enough for it
    rows: Rows
    users: list[User]
    timed: bool = False  # the clock holds times, and not how long each row lasts


def series_of(document: Document, kind: Kind) -> list[Series]:
    read = _array_series if document.medium == "arrays" else _table_series
    return list(read(document, kind))


def _table_series(document: Document, kind: Kind) -> Iterator[Series]:
    table, options = document.table, document.options
    table.check_header()
    names = named.names_of(table)
    times, lengths = clocks.time_columns(document), clocks.length_column(table)
    taken = {*times, lengths, *clocks.other_clocks(document, times), *id_columns(document, names)}
    chosen = value_columns(document, kind, taken)
    times = [time for time in times if all(time != column.position for column in chosen)]
    lines, values = table.read([(c.position, table.amounts(c.unit)) for c in chosen])
    of_frames = kind == "video" and not has_segments(document)
    clock, times_s, stated = [], None, options.period_s or (options.fps and of_frames)
    if times and not stated:
        # Times of no stated unit that lie further apart than this are hardly seconds.
        times_s = clocks.read_times(document, times, 0.99 if of_frames else 49.0)
        if options.time_column is None:
            clocks.compare_clocks(document, times, times_s)
        clock = [times_s]
    elif lengths is not None and not stated:
        clock = [clocks.read_lengths(document, lengths)]
    if options.time_unit and not clock:
        document.note(f"{option('time_unit')} has no effect: no column of times is used.")
    kept = downlink_rows(document, names, len(lines))
    stamps = times_s if kind == "channel" else None
    if kind == "channel" and options.period_s and times:  # they still show who shares a time
        stamps = clocks.time_stamps(table, times)
    users = split_users(document, names, lines, stamps, kept)
    if kind == "channel" and options.by is None and users[0].label is None:
        check_one_user(document, {*taken, *(c.position for c in chosen)}, stamps, users[0].rows)
    if len(users) > 1 and len(chosen) > 1:
        raise which_one([column.name for column in chosen], "Each of its users has several columns")
    # Side by side, one trace may end before another, which is no fault in it.
    ends = [len(row) - int(np.isnan(row[::-1]).argmin()) for row in values]
    for column, row, end in zip(chosen, values, ends, strict=True):
        own = [User(u.label, u.rows[u.rows < end]) for u in users] if end < max(ends) else users
        alone = len(chosen) == 1 and options.column is None
        yield Series(column, alone, Rows(lines, np.vstack([row, *clock])), own, times_s is not None)


def _array_series(document: Document, kind: Kind) -> Iterator[Series]:
    """An array is a bare table: one trace, or one in each column."""
    options, columns = document.options, {}
    for name, array in document.arrays.items():
        if (unit := options.unit or header_unit(name)) is None or unit.doubtful:
            direct = (
                "ChannelTrace(rates_bps, period_s)" if kind == "channel" else "Video(bits, fps)"
            )
            instead = f", or build a {direct}" * (document.path is None)
            raise InputError(f"It states no unit. Give {option('unit')}{instead}.")
        values = _grid(name or ("rates" if kind == "channel" else "sizes"), array, unit == SINR_DB)
        if kind != "ladder" and values.shape[1] > max(len(values), 8):
            raise InputError(TOO_WIDE)
        for position, column in enumerate(values.T):
            label = name if name and values.shape[1] == 1 else f"{name} {position}".strip()
            columns[label] = column, unit
    if not columns:
        raise InputError("It is empty.")
    names = list(columns)
    one = options.column is not None and [named.find_column(names, options.column)]
    for position in one or range(len(names)):
        values, unit = columns[names[position]]
        rows = Rows(np.arange(len(values)), values[None])
        column = ValueColumn(position, names[position], unit)
        yield Series(column, len(names) == 1, rows, [User(None, rows.lines)])


def _grid(what: str, array: object, signed: bool) -> Floats:
    try:
        given = np.asarray(array)
    except ValueError:
        raise InputError(f"{what} is ragged: its rows must have the same length.") from None
    signs = np.where(given < 0, -1, 1) if signed and given.dtype.kind in "if" else None
    values = real_array(what, given if signs is None else abs(given), min(max(given.ndim, 1), 2))
    if not values.size:
        raise InputError("It is empty.")
    return (values if signs is None else values * signs).reshape(len(values), -1)


def readable_users(document: Document, rows: Rows, users: list[User]) -> list[User]:
    """The users, less their unreadable rows."""
    document.readable(rows.only(np.sort(np.concatenate([user.rows for user in users]))))
    good = np.asarray(~np.isnan(rows.values).any(axis=0))
    return [User(user.label, user.rows[good[user.rows]]) for user in users]


def read_channel_table(document: Document) -> Channels:
    found, dead = [], []
    for series in series_of(document, "channel"):
        series = series._replace(users=readable_users(document, series.rows, series.users))
        zero = series.column.unit != SINR_DB and not np.nan_to_num(series.rows.values[0]).any()
        if zero and not (series.alone or document.options.column or document.medium == "arrays"):
            dead.append(series.column.name)
        else:
            found += as_channels(document, series)
    if not found:
        raise InputError("Every rate in it is zero.")
    if dead:
        document.note(f"Passed over {listing(dead)}, where every rate is zero.")
    return found


def as_channels(document: Document, series: Series, may_repeat: bool = False) -> Channels:
    """A trace for each user. Unless their times `may_repeat`, averaging them is warned of."""
    unit = series.column.unit

    def steps_of(user: User) -> Steps | None:
        rows = series.rows.only(user.rows)
        if user.label is not None and len(np.unique(rows.values[-1])) < 1 + series.timed:
            return None
        values = rates_bps(document, rows, rows.values[0], unit)
        period_s: float | Floats
        if series.timed:
            if not (np.diff(rows.values[1]) <= 0).all():  # the newest may simply be first
                in_order(document, rows, rows.values[1])
            values, period_s = held(rows.values[1], values)
            if len(values) < len(rows.lines) and unit.kind == "size":
                raise InputError(f"Rows of {unit.name} share a time. Add up those that do.")
            if len(values) < len(rows.lines) and not may_repeat:
                document.note("Averaged the rows that share a time.")
        elif len(rows.values) > 1:
            document.refuse_negative(rows, lengths_s := rows.values[1], "duration")
            values, period_s = values[lengths_s > 0], lengths_s[lengths_s > 0]
        else:
            period_s = document.options.period_s or _assumed_period(document, series)
        if unit.kind == "size":  # the amount carried in each row's time
            if document.medium == "table" and document.table.header:
                _refuse_running_total(series, values)
            values = values / period_s
        return values, period_s

    return traces_of(
        document,
        unit.name,
        {user.label: steps_of(user) for user in series.users},
        series.column.name,
        alone=series.alone,
        sampled=series.timed,
        counted=unit.kind != "rate",
    )


def _assumed_period(document: Document, series: Series) -> float:
    # Rates are mostly logged once a second, but CQIs at anything from a millisecond up.
    if series.column.unit.kind != "rate":
        raise InputError(f"It has no time column. Say how long a row lasts: {option('period_s')}.")
    document.note(f"No time column: took a row to last 1 second. {option('period_s')} sets that.")
    return 1.0


def _refuse_running_total(series: Series, values: Floats) -> None:
    steps = np.diff(values)
    if len(steps) >= 7 and (steps >= 0).all() and (steps > 0).mean() > 0.5:
        raise InputError(
            f"Column {series.column.name!r} only ever rises, as a counter or a running total "
            "does. Give the amount of each row instead."
        )


def has_segments(document: Document) -> bool:
    """Whether the header says that a row is a segment of a video, and not a frame."""
    header = document.table.header or [] if document.medium == "table" else []
    return any(map(named.segment, header)) and not any(map(named.frame, header))


def check_segments(document: Document, names: list[str], rows: Rows, own: Ints) -> None:
    """Refuse rows whose segment numbers fall or repeat."""
    table = document.table
    for column, name in enumerate(names):
        if named.segment(name) and named.counts_rows(name) and table.mostly(column):
            numbers = table.read([(column, table.counts)]).values[0, own]
            wrong = np.diff(numbers, prepend=-np.inf) <= 0
            advice = f"If its rows mix qualities, name that column with {option('by')}."
            document.refuse(rows.only(own), wrong, "The segments are out of order", advice)


def read_video_table(document: Document) -> Videos:
    found = []
    for series in series_of(document, "video"):
        unit = document.unit(series.column.unit, "size")
        for user in readable_users(document, series.rows, series.users):
            rows = series.rows.only(user.rows)
            bits = frame_bits(document, rows, rows.values[0], unit)
            fps, segment_s = rows_a_second(series, rows), None
            if has_segments(document):
                check_segments(document, named.names_of(document.table), series.rows, user.rows)
                fps, segment_s = None, segment_length(document, fps)
            label = ":".join(filter(None, [user.label, series.column.name * (not series.alone)]))
            video = make_video(document, bits, fps=fps, segment_s=segment_s, column=label or None)
            found.append(Found(video, unit.name, series.column.name, user.label))
    return found


def rows_a_second(series: Series, rows: Rows) -> float | None:
    if len(rows.values) == 1:
        return None
    if not series.timed:
        return frame_rate(np.append(0.0, np.cumsum(rows.values[1])))
    return frame_rate(rows.values[1]) if keeps_time(rows.values[1]) else None


def segment_length(document: Document, a_second: float | None) -> float:
    if segment_s := document.options.period_s or (a_second and 1 / a_second):
        return segment_s
    raise InputError(f"A row is a segment, not a frame. Give its length with {option('period_s')}.")
