"""The logs of G-NetTrack: with measured rates, as in the UCC sets, or with radio reports only."""

import numpy as np

from lmvt_env.recordings import MAX_CQI
from lmvt_env.support import Floats, InputError
from lmvt_env.traces.columns.names import find_column, names_of, plain, uplink
from lmvt_env.traces.columns.times import read_times
from lmvt_env.traces.columns.users import User, split_users
from lmvt_env.traces.document import Channels, Document
from lmvt_env.traces.formats.general import readable_users
from lmvt_env.traces.formats.steps import Steps, averaged, held, rates_bps, traces_of
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import CQI, KBPS, SINR_DB, Unit, header_unit, names_sinr, unit_kind


def _names(document: Document) -> set[str]:
    return set(map(plain, document.table.header or []))


def is_ucc(document: Document) -> bool:
    return {"timestamp", "dlbitrate"} <= _names(document)


def is_g_nettrack(document: Document) -> bool:
    names = _names(document)
    own = names & {"operatorname", "networktech", "lterssi", "level", "qual"}
    rated = "rate" in map(unit_kind, document.table.header or [])
    return "timestamp" in names and len(own) > 1 and not rated


def _column(document: Document, name: str) -> tuple[str, Unit, Rows]:
    table, names = document.table, names_of(document.table)
    name = names[column := find_column(names, name)]
    stated = header_unit(name) or (SINR_DB if names_sinr(name) else document.options.unit)
    if not (stated := KBPS if "bitrate" in plain(name) else stated):
        raise InputError(f"Column {name!r} states no unit. Give {option('unit')}.")
    unit = document.unit(stated, "rate", "cqi", "sinr")
    return name, unit, table.read([(column, table.amounts(unit))])


def _timed(document: Document, rows: Rows) -> tuple[Rows, list[User]]:
    """The rows with their times under them, unless `period_s` replaces those, and their users."""
    names = names_of(document.table)
    if not document.options.period_s:
        times_s = read_times(document, [find_column(names, "Timestamp")])
        rows = Rows(rows.lines, np.vstack([rows.values, times_s]))
    return rows, split_users(document, names, rows.lines, None, np.ones(len(rows.lines), bool))


def read_ucc(document: Document) -> Channels:
    """A rate covers the interval that ends at its time. Repeats are averaged."""
    name, unit, rows = _column(document, document.options.column or "DL_bitrate")
    if not (document.options.column or np.nan_to_num(rows.values).any()):
        raise InputError(f"Its DL_bitrate is never above zero. {option('column')} can name CQI.")
    rows, users = _timed(document, rows)

    def steps_of(own: Rows) -> Steps:
        rates = rates_bps(document, own, own.values[0], unit)
        if unit.kind == "rate" and not uplink(name):
            _note_demand(document, rates)
        if document.options.period_s:
            return rates, document.options.period_s
        periods_s, rates = averaged(own.values[1], rates)
        return rates[1:], periods_s

    steps = {u.label: steps_of(rows.only(u.rows)) for u in readable_users(document, rows, users)}
    return traces_of(document, unit.name, steps, name)


def _note_demand(document: Document, rates: Floats) -> None:
    """A player fetches in bursts, and idles between them. An outage is one long gap.

    Of UCC's logs at hand, the 18 downloads idle for at most 15% of their rows, and the two
    sessions of Netflix and Amazon for over 35%.
    """
    idle = rates < 50e3
    if idle.mean() > 0.25 and np.count_nonzero(idle[1:] & ~idle[:-1]) >= 4:
        document.note(
            "Its rate keeps falling to nothing, as in a streaming session. That is the player's "
            f"demand, not the channel's capacity. Use a download, or CQI as {option('column')}."
        )


def read_g_nettrack(document: Document) -> Channels:
    """CQI, or failing that SNR. A dash is no new report, so the one before holds."""
    name, unit, rows = _reports(document)
    rows, users = _timed(document, rows)
    reported = ~np.isnan(rows.values[0])
    rates = rates_bps(document, rows, np.where(reported, rows.values[0], 0), unit)

    def steps_of(user: User) -> Steps | None:
        if not reported[user.rows].any():
            return None
        own = user.rows[reported[user.rows].argmax() :]
        if len(own) < 0.9 * len(user.rows):
            document.note(
                f"It begins at its first {name}, at {document.quote(rows.lines[own[0]])}."
            )
        latest = np.maximum.accumulate(np.where(reported[own], own, 0))
        if document.options.period_s:
            return rates[latest], document.options.period_s
        times_s = rows.values[1, own]
        # A dash beside a report of the same second must not pull it towards the one before.
        kept = reported[own] | ~np.isin(times_s, times_s[reported[own]])
        return held(times_s[kept], rates[latest][kept])

    users = readable_users(document, Rows(rows.lines, rows.values[1:]), users)
    return traces_of(document, unit.name, {u.label: steps_of(u) for u in users}, name, counted=True)


def _reports(document: Document) -> tuple[str, Unit, Rows]:
    """The column to read, with NaN where the phone reported nothing."""
    options = document.options
    default = {None: ("CQI", "SNR"), "sinr": ("SNR",)}.get(options.unit and options.unit.kind)
    present = [name for name in default or ["CQI"] if plain(name) in _names(document)]
    for wanted in [options.column] if options.column else present:
        name, unit, rows = _column(document, wanted)
        values: Floats = rows.values[0]
        if unit.kind != "rate":  # Android writes 2147483647 or the like for "unknown"
            values[(values < 0) | (values > MAX_CQI) if unit == CQI else abs(values) > 99] = np.nan
        if np.nan_to_num(values).any():  # and some phones write 0 throughout
            return name, unit, rows
    raise InputError(
        "It is a G-NetTrack log with no rate, CQI or SNR: the phone reported none. Its signal "
        "level doesn't tell a rate."
    )
