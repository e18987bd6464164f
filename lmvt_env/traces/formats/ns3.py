"""The statistics of ns-3's LENA, 5G-LENA and mmWave modules: a trace for each user."""

import re

import numpy as np

from lmvt_env.support import Floats, InputError, Ints
from lmvt_env.traces.columns.directions import downlink_rows
from lmvt_env.traces.columns.names import find_column, plain
from lmvt_env.traces.columns.shapes import has_shape, mostly_rising, sample_values
from lmvt_env.traces.columns.users import User, by_id, read_ids, split_users
from lmvt_env.traces.columns.values import ValueColumn
from lmvt_env.traces.document import Channels, Document
from lmvt_env.traces.formats.general import Series, as_channels, readable_users
from lmvt_env.traces.formats.steps import Steps, held, in_order, rates_bps, traces_of, usual_step
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import BYTES, SINR_DB, SINR_RATIO, header_unit, unit_kind

_SUBFRAME_S = 0.001
# What marks each file's header, and the columns read from it.
_STATISTICS = {
    "lcid ntxpdus rxbytes": "rxbytes",  # DlRlcStats, DlPdcpStats, NrDlRlcStatsE2E
    "sframe sizetb1 sizetb2": "sizetb1 sizetb2",  # DlMacStats
    "imsi rsrp sinr": "sinr",  # DlRsrpSinrStats
    "tbsize sinrdb": "sinrdb",  # RxPacketTrace
    "bwpid sinrdb": "sinrdb",  # DlDataSinr, DlCtrlSinr
    "sframe tbsize": "tbsize",  # NrDlMacStats
    "lcid packetsize": "packetsize",  # NrDlRxRlcStats, NrDlPdcpRxStats
    "type lcid size delay": "size",  # mmWave's DlRlcStats and DlPdcpStats
    "layer ndi size": "size",  # DlTxPhyStats, DlRxPhyStats
    "sframe mcs size": "size",  # UlMacStats
    "imsi sinrlinear": "sinrlinear",  # UlSinrStats
}
_UPLINK_NAME = re.compile(r"(^|[^A-Za-z]|Nr|Lte)Ul(?=[A-Z])")


def _header(document: Document) -> list[str]:
    """Most are comments, and some name fewer columns than their rows have."""
    table = document.table
    last = table.preamble.rstrip().rpartition("\n")[2]
    return table.header or re.findall(r"[^\s,;|\"%]+", last[:2000])


def _usual_columns(document: Document) -> list[str]:
    names = list(map(plain, _header(document)[:64]))
    rated = "rate" in map(unit_kind, _header(document)[:64])
    # A user's own table may well have these names too, with the SINR in dB.
    own = "sinr" in names and names[:6] != ["time", "cellid", "imsi", "rnti", "rsrp", "sinr"]
    own &= "componentcarrierid" not in names
    if rated or own or not {"cellid", "rnti"} <= set(names):
        return []
    read = (read for marks, read in _STATISTICS.items() if set(marks.split()) <= set(names))
    return next(read, "").split()


def is_ns3(document: Document) -> bool:
    return bool(_usual_columns(document))


def read_ns3(document: Document) -> Channels:
    table, options, header = document.table, document.options, _header(document)
    names, usual = list(map(plain, header)), _usual_columns(document)
    clock = [c for c, name in enumerate(names) if re.fullmatch("(time|start|end)(s|ms)?", name)]
    clock.sort(key=lambda column: names[column].startswith("end"))
    if not (usual and clock):
        raise InputError("Its header is not that of any ns-3 statistics that are known.")
    chosen = options.column
    columns = [find_column(header, chosen)] if chosen else [*map(names.index, usual)]
    label, name = " + ".join(header[column] for column in columns), names[columns[0]]
    if not chosen and (_UPLINK_NAME.search(document.name) or name == "sinrlinear"):
        raise InputError(
            f"It holds ns-3's statistics of the uplink. To read them all the same, name "
            f"{label!r} with {option('column')}."
        )
    rows = table.read([(c, table.numbers) for c in [*columns, *clock]], extra_cells=True)
    values, times = rows.values[: len(columns)].sum(axis=0), rows.values[len(columns) :]
    if "correct" in names and name == "size":
        values *= table.read([(names.index("correct"), table.numbers)], extra_cells=True).values[0]
    in_ms = "layer" in names or names[clock[0]].endswith("ms")
    rows = Rows(rows.lines, np.vstack([values, times * (options.time_unit or 1e-3**in_ms)]))
    users = readable_users(document, rows, _users(document, header, rows))
    if re.search("size|bytes", name):
        return _served(document, rows, users, label)
    if not (stated := SINR_RATIO if name == "sinr" else header_unit(label)):
        raise InputError(f"Column {label!r} holds neither bytes, an SINR nor a CQI.")
    series = Series(ValueColumn(columns[0], label, document.unit(stated)), True, rows, users, True)
    return as_channels(document, series, may_repeat=True)


def _users(document: Document, header: list[str], rows: Rows) -> list[User]:
    """By IMSI. Where that is missing or 0, by RNTI, which only one cell gives out once."""
    names = list(map(plain, header))
    if {"type", "lcid", "delay"} <= set(names):  # mmWave logs a packet as sent, and as received
        kept = read_ids(document.table, [names.index("type")])[0].among(["rx"])
        if not kept.any():
            raise InputError("It has no Rx row: no packet arrived.")
    else:
        kept = downlink_rows(document, header, len(rows.lines))
    if document.options.by is not None:
        return split_users(document, header, rows.lines, None, kept)
    wanted = [names.index(name) for name in ("cellid", "rnti", "imsi") if name in names]
    cells, rntis, *imsis = read_ids(document.table, wanted)
    if imsis and 2 * (kept & imsis[0].among(["0"])).sum() < kept.sum():
        return by_id(imsis[0], kept & ~imsis[0].among(["0"]))
    if users := by_id(rntis.within(cells), kept & ~rntis.among(["0"])):
        return users
    raise InputError("No row of it has a user: every IMSI and RNTI is 0.")


def _served(document: Document, rows: Rows, users: list[User], label: str) -> Channels:
    """Bytes in windows, or else in subframes. Every trace spans the whole log."""
    unit = document.unit(BYTES)
    document.note(
        "These rates are the throughput that ns-3 served, not what the channel could carry. Its "
        "SINR statistics are nearer to that."
    )
    read = np.concatenate([user.rows for user in users])
    starts_s = rows.values[1] - rows.values[1, read].min()
    if len(rows.values) > 2:
        lengths_s = rows.values[2] - rows.values[1]
        document.refuse(rows, lengths_s <= 0, "A window doesn't end after it starts")
    else:
        starts_s = np.floor(starts_s / _SUBFRAME_S + 1e-3) * _SUBFRAME_S
        lengths_s = np.full(len(starts_s), _SUBFRAME_S)
    document.refuse_negative(rows, rows.values[0], "size")
    ends_s = starts_s + lengths_s
    whole_s = ends_s[read].max()

    def steps_of(own: Ints) -> Steps:
        in_order(document, rows.only(own), starts_s[own])
        return _spread(starts_s[own], ends_s[own], rows.values[0, own] * unit.scale, whole_s)

    steps = {user.label: steps_of(user.rows) if len(user.rows) else None for user in users}
    return traces_of(document, unit.name, steps, label, sampled=False, counted=True)


def _spread(starts_s: Floats, ends_s: Floats, bits: Floats, whole_s: float) -> Steps:
    """Bits over their windows, and nothing between. A gap is one step, however long."""
    edges_s = np.unique(np.concatenate([[0, whole_s], starts_s, ends_s]).round(9))
    steps = np.searchsorted(edges_s, starts_s.round(9)).clip(max=len(edges_s) - 2)
    periods_s = np.diff(edges_s).round(9)
    return np.bincount(steps, bits, len(periods_s)) / periods_s, periods_s


def is_sinr_time(document: Document) -> bool:
    return "sinrtime" in plain(document.name) and has_shape(document, "niin")


def is_like_sinr_time(document: Document) -> bool:
    if document.options.unit not in (None, SINR_DB) or not has_shape(document, "niin"):
        return False
    times = sample_values(document, 0)
    return mostly_rising(times) and 1 < len(np.unique(times)) <= 0.6 * len(times)


def read_sinr_time(document: Document) -> Channels:
    """mmWave's `seconds IMSI cell SINR`, with a row for every cell in reach. The best serves."""
    table = document.table
    if table.width != 4:
        raise InputError(f"mmWave's log of SINRs has four columns, not {table.width}.")
    of_lte = "ltesinr" in plain(document.name)  # which has RNTIs for IMSIs, and no dB
    unit = document.unit(SINR_RATIO if of_lte else SINR_DB)
    rows = table.read([(0, table.numbers), (2, table.counts), (3, table.amounts(unit))])
    ids, cell_ids = read_ids(table, [1, 2])
    users = by_id(ids.within(cell_ids) if of_lte else ids, np.ones(len(rows.lines), bool))

    def steps_of(user: User) -> Steps | None:
        own = rows.only(user.rows)
        times_s, cells, sinrs = own.values
        seen, counts = np.unique(cells, return_counts=True)
        reports_s = np.unique(times_s[cells == seen[counts.argmax()]]) if len(seen) else seen
        if len(reports_s) < 2:
            return None
        in_order(document, own, times_s)
        # The cells' reports of one round may arrive a moment apart.
        apart = np.diff(times_s, prepend=-np.inf) > usual_step(np.diff(reports_s)) / 10
        best = np.maximum.reduceat(rates_bps(document, own, sinrs, unit), np.flatnonzero(apart))
        return held(times_s[apart], best)

    users = users and readable_users(document, rows, users)
    return traces_of(document, unit.name, {u.label: steps_of(u) for u in users}, counted=True)
