"""Published sets of channel traces that have a format of their own."""

import math
from collections.abc import Sequence

import numpy as np

from lmvt_env.recordings import ChannelTrace
from lmvt_env.support import Floats, InputError, Ints
from lmvt_env.support.limits import MAX_TRACE_S
from lmvt_env.traces.columns.names import names_of
from lmvt_env.traces.columns.shapes import has_shape, mostly_rising, sample_values
from lmvt_env.traces.document import Channels, Document, Found
from lmvt_env.traces.formats.steps import averaged, in_order, one_trace, rates_bps
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import TextTable
from lmvt_env.traces.units import BYTES, MBPS, exact_unit, header_unit

_PACKET_BITS = 1500 * 8
_ROUTES = ("BB16", "BB61", "BB62", "MM15", "TT7")  # the names of NYU's multivariate files


def is_nyu_mets(document: Document) -> bool:
    table = document.table
    with_units = _count_units(table, _unit_column(table))
    return with_units > 0 and (table.width == 2 or 2 * with_units > len(table.sample))


def _count_units(table: TextTable, column: int) -> int:
    return int(np.isfinite(_row_units(table.cells(column))).sum())


def _unit_column(table: TextTable) -> int:
    return int(table.width != 2 or _count_units(table, 1) >= _count_units(table, 0))


def read_nyu_mets(document: Document) -> Channels:
    """`value,unit`, a row a second."""
    table, unit = document.table, document.options.unit
    units = _unit_column(table)
    columns = table.read([(1 - units, table.numbers), (units, _row_units)], extra_cells=True)
    rows = document.readable(columns)
    values, scales = rows.values
    document.refuse_negative(rows, values, "rate")
    if unit and (scales != document.unit(MBPS).scale).any():
        document.note(f"Read in {unit.name}, as asked, although its rows state another unit.")
    rates = values * (unit.scale if unit else scales)
    stated = {found.name for cell in table.cells(units) if (found := exact_unit(cell))}
    alike = len(stated) == 1 and (scales == scales[0]).all()
    name = unit.name if unit else stated.pop() if alike else "stated in each row"
    return one_trace(document, name, rates, document.options.period_s or 1.0)


def _row_units(cells: Sequence[str]) -> Floats:
    units = map(exact_unit, cells)
    return np.array([u.scale if u and u.kind == "rate" else math.nan for u in units], np.float64)


def is_like_multivariate(document: Document) -> bool:
    """The third column flags a handover, and the last is one of the three bands used, in MHz."""
    if not has_shape(document, "niiiiini"):
        return False
    flags, bands = (set(sample_values(document, column).tolist()) for column in (2, 7))
    return flags <= {0, 1} and bands <= {-1, 700, 1900, 2100}


def is_named_multivariate(document: Document) -> bool:
    return document.name.startswith(_ROUTES) and is_like_multivariate(document)


def read_multivariate(document: Document) -> Channels:
    """NYU's logs of eight columns, a row a second. The first is the throughput."""
    table, unit = document.table, document.unit(MBPS)
    rows = document.readable(table.read([(0, table.amounts(unit))]))
    rates = rates_bps(document, rows, rows.values[0], unit)
    return one_trace(document, unit.name, rates, document.options.period_s or 1.0)


def is_named_mahimahi(document: Document) -> bool:
    named = document.name.lower().removesuffix(".gz").endswith((".down", ".up", ".mahi"))
    return named and document.table.width == 1 and not header_unit(names_of(document.table)[0])


def is_like_mahimahi(document: Document) -> bool:
    # A unit or a period says that the column holds rates, even if they happen to rise.
    if document.options.unit or document.options.period_s or not has_shape(document, "i"):
        return False
    ms = sample_values(document, 0)
    return mostly_rising(ms) and (ms[-1] > ms[0] or len(ms) == 1 or len(ms) > 250)


def read_mahimahi(document: Document) -> Channels:
    """A line for each 1500-byte packet: its millisecond. The last line is the trace's length."""
    table = document.table
    if table.width != 1:
        raise InputError(f"A mahimahi trace has one number a line, not {table.width}.")
    columns = table.read([(0, table.counts)])
    columns.values[columns.values != np.floor(columns.values)] = np.nan
    rows = document.readable(columns)
    ms = rows.values[0]
    document.refuse_negative(rows, ms, "time")
    limit = f"The trace passes the limit of {MAX_TRACE_S / 86_400:g} days"
    document.refuse(rows, ms > MAX_TRACE_S * 1000, limit)
    advice = f"If these are rates and not a mahimahi trace, give {option('unit')}."
    document.refuse(rows, np.append(False, ms[1:] < ms[:-1]), "Time runs backwards", advice)
    if ms[-1] == 0:
        raise InputError("It lasts no time: every packet is at millisecond 0.")
    rates, period_s = _packet_rates(ms.astype(np.int64))
    return [Found(ChannelTrace(rates, period_s, document.name), "1500-byte packets")]


def _packet_rates(ms: Ints) -> tuple[Floats, float | Floats]:
    """The rates of packets at sorted times, and how long each holds."""
    length_ms, packet_bps = int(ms[-1]), _PACKET_BITS * 1000.0
    # The emulator loops at the last line, so that millisecond is the next lap's first.
    ms[np.searchsorted(ms, length_ms) :] = 0
    if length_ms <= 4 * len(ms):
        return np.bincount(ms, minlength=length_ms).astype(np.float64) * packet_bps, 0.001
    # Memory must follow the lines, so in a sparse trace each outage is a single step.
    busy_ms, packets = np.unique(ms, return_counts=True)
    outages_ms = np.diff(busy_ms, append=length_ms) - 1
    periods_ms = np.column_stack([np.ones(len(busy_ms)), outages_ms]).ravel()
    rates = np.column_stack([packets * packet_bps, np.zeros(len(busy_ms))]).ravel()
    return rates[periods_ms > 0], periods_ms[periods_ms > 0] / 1000


def is_like_commute_log(document: Document) -> bool:
    if not has_shape(document, "ii..ii"):  # without a fix, the position may be a word
        return False
    clock = sample_values(document, 0)
    return bool(np.median(clock) > 1e8) and mostly_rising(clock)


def read_commute_log(document: Document) -> Channels:
    """`epoch ms lat lon bytes elapsed_ms`: the bytes received in the time elapsed."""
    table, unit = document.table, document.unit(BYTES)
    rows = document.readable(table.read([(4, table.counts), (5, table.counts)]))
    amounts, elapsed_ms = rows.values
    document.refuse_negative(rows, np.minimum(amounts, elapsed_ms), "count")
    timed = np.flatnonzero(elapsed_ms)
    if not len(timed):
        raise InputError("It lasts no time: every row's elapsed time is 0.")
    # Bytes logged with no time elapsed belong to the interval before.
    bits = np.add.reduceat(amounts, np.append(0, timed[1:])) * unit.scale
    period_s = document.options.period_s or elapsed_ms[timed] / 1000
    return one_trace(document, unit.name, bits / period_s, period_s)


def is_like_pensieve(document: Document) -> bool:
    unit = document.options.unit
    if (unit and unit.kind != "rate") or not has_shape(document, "nn"):
        return False
    times = sample_values(document, 0)
    # Two columns of rates, or of CQIs, may happen not to fall, but they soon repeat themselves.
    return len(times) > 1 and mostly_rising(times) and np.mean(np.diff(times) > 0).item() > 0.5


def read_pensieve(document: Document) -> Channels:
    """`seconds Mbit/s`. A rate covers the interval that ends at its time."""
    table, options, unit = document.table, document.options, document.unit(MBPS)
    rows = document.readable(table.read([(0, table.numbers), (1, table.amounts(unit))]))
    rates = rates_bps(document, rows, rows.values[1], unit)
    if options.period_s:
        return one_trace(document, unit.name, rates, options.period_s)
    times_s = rows.values[0] * (options.time_unit or 1.0)
    latest_s = np.maximum.accumulate(times_s)
    if (times_s < latest_s).mean() > 0.02:  # more than a clock's small correction
        in_order(document, rows, times_s)
    document.skip(rows.lines[times_s < latest_s])
    later = np.diff(latest_s, prepend=-np.inf) > 0  # a repeated time ends no interval
    periods_s, rates = averaged(times_s[later], rates[later])
    found = one_trace(document, unit.name, rates[1:], periods_s, sampled=True)
    if np.median(periods_s) >= 100 and not (options.format or options.time_unit):
        raise InputError(
            f"Its two columns look like a pensieve trace, but times {np.median(periods_s):g} apart "
            f"hardly look like seconds. Give {option('time_unit')} and {option('unit')}."
        )
    return found
