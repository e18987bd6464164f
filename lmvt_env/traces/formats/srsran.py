"""The consoles of srsRAN's base stations and UE: a row a second for each user or carrier."""

import math
import re
from collections.abc import Iterator

import numpy as np

from lmvt_env.support import InputError, unknown_name
from lmvt_env.traces.document import Channels, Document
from lmvt_env.traces.formats.steps import rates_bps, traces_of
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import CQI, SINR_DB, Unit

_UNITS = {"brate": Unit("bit/s", "rate", 1.0), "cqi": CQI, "snr": SINR_DB}
_VALUE = re.compile(r"(-?\d{1,12}(?:[.,]\d{1,12})?)([kKMG]?)")
_EXPONENTS = {"": "", "K": "e3", "M": "e6", "G": "e9"}


def _downlink_names(line: str) -> list[str]:
    """Of a header, the names up to the downlink's error rate. The uplink's repeat them."""
    names = line.lower().replace("|", " ").replace("(%)", "bler").split()
    end = names.index("bler") + 1 if "bler" in names else 0
    return names[:end] if "brate" in names[:end] and "brate" in names[end:] else []


def is_srsran(document: Document) -> bool:
    return "brate" in document.head.lower() and any(map(_downlink_names, document.head.split("\n")))


def _rows(document: Document) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's cells by name, or none if it is garbled. Other lines lie between the rows."""
    lines = document.text.split("\n")
    if not (names := next(filter(None, map(_downlink_names, lines)), None)):
        raise InputError("It has no header of srsRAN's console, with brate for DL and for UL.")
    for number, line in enumerate(lines, 1):
        if header := _downlink_names(line):
            names = header
        elif re.search(r"\d%", line):
            row = dict(zip(names, line.replace("|", " ").split(), strict=False))
            yield number, row if row.get("bler", "").endswith("%") else {}


def _value(cell: str) -> float:
    match = _VALUE.fullmatch(cell)
    return float(match[1].replace(",", ".") + _EXPONENTS[match[2].upper()]) if match else math.nan


def read_srsran(document: Document) -> Channels:
    """A trace for each RNTI. A UE's own console is one trace, the sum of its carriers."""
    if (column := (document.options.column or "brate").lower()) not in _UNITS:
        raise unknown_name("column", column, _UNITS)
    cells = dict(_rows(document))
    values = np.array([[_value(row.get(column, "")) for row in cells.values()]])
    rows = document.readable(Rows(np.array(list(cells), np.int64), values))
    rates = rates_bps(document, rows, rows.values[0], _UNITS[column])
    seconds: dict[tuple[str, str], list[dict[str, float]]] = {}  # by RNTI and cell, then carrier
    for row, rate in zip(map(cells.__getitem__, rows.lines.tolist()), rates, strict=True):
        user = (row["rnti"].lower(), row.get("pci", "")) if "rnti" in row else ("", "")
        own, carrier = seconds.setdefault(user, []), row.get("rat", "") + row.get("cc", "")
        if not own or carrier in own[-1]:
            own.append({})
        own[-1][carrier] = rate
    if column == "brate":
        document.note(
            "These rates are the throughput that srsRAN served, not what the channel could carry. "
            f"Its cqi or snr is nearer to that: {option('column')} picks one."
        )
    shared = len({rnti for rnti, _ in seconds}) < len(seconds)
    order = sorted(seconds, key=lambda user: (len(user[0]), user))  # of hexadecimal numbers
    steps, period_s = {}, document.options.period_s or 1.0
    for rnti, pci in order:
        label = None if len(order) == 1 else f"{pci}/{rnti}" if shared else rnti
        steps[label] = np.array([sum(second.values()) for second in seconds[rnti, pci]]), period_s
    return traces_of(document, _UNITS[column].name, steps, column, counted=True)
