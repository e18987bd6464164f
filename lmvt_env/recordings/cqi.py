"""From a channel quality indicator (CQI) or an SINR to a rate. `docs/scenarios.md` has sources."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.support import Floats, InputError, real_number, unknown_name

MAX_CQI = 15

# Bits a symbol for CQI 1 to 15: 3GPP TS 38.214, tables 5.2.2.1-2 (also LTE's) and 5.2.2.1-3.
_EFFICIENCIES = {
    "64qam": (
        *(0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141),
        *(2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),
    ),
    "256qam": (
        *(0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223),
        *(3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063),
    ),
}
# The least SINR for each. 3GPP leaves these to the receiver. The first row is the usual one for
# a block error rate of 10%. The second has the same SINR for the same efficiency, and its last
# three lie as far above Shannon's limit as 22.7 dB does.
_THRESHOLDS_DB = {
    "64qam": (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21, 22.7),
    "256qam": (-6.7, -2.3, 2.4, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21, 22.7, 24.8, 26.8, 28.3),
}


@dataclass(frozen=True)
class Link:
    """A rate is the CQI's bits a symbol × `bandwidth_hz` × (1 − `overhead`).

    The default counts no overhead, and peaks at 55.5 Mbit/s. One layer of LTE carries 36.7 in the
    same 10 MHz, which is an overhead of 0.34.
    """

    bandwidth_hz: float = 10e6
    overhead: float = 0.0
    cqi_table: str = "64qam"

    def __post_init__(self) -> None:
        table = str(self.cqi_table).lower().replace("-", "").replace(" ", "")
        if table not in _EFFICIENCIES:
            raise unknown_name("cqi_table", self.cqi_table, _EFFICIENCIES)
        overhead = real_number("overhead", self.overhead)
        if overhead >= 1:
            raise InputError(f"overhead is a share below 1, such as 0.34, not {overhead:g}.")
        bandwidth_hz = real_number("bandwidth_hz", self.bandwidth_hz, high=1e15, positive=True)
        vars(self).update(bandwidth_hz=bandwidth_hz, overhead=overhead, cqi_table=table)

    @property
    def symbols_per_s(self) -> float:
        """Those that carry data."""
        return self.bandwidth_hz * (1 - self.overhead)

    @property
    def efficiencies(self) -> Floats:
        """Bits a symbol for CQI 0, which is out of range, to 15."""
        return np.array([0.0, *_EFFICIENCIES[self.cqi_table]])

    @property
    def thresholds_db(self) -> Floats:
        """The least SINR for CQI 1 to 15."""
        return np.array(_THRESHOLDS_DB[self.cqi_table])

    def cqi_bps(self, cqis: ArrayLike) -> Floats:
        """The rates of CQIs from 0 to 15. Fractions, which averaged reports have, lie between."""
        efficiency = np.interp(np.asarray(cqis, float), np.arange(MAX_CQI + 1), self.efficiencies)
        return np.asarray(efficiency * self.symbols_per_s)

    def sinr_bps(self, sinr_db: ArrayLike) -> Floats:
        """The rate of the highest CQI that each SINR reaches. NaN stays NaN."""
        cqis = np.searchsorted(self.thresholds_db, np.asarray(sinr_db, float), side="right")
        return self.cqi_bps(np.where(np.isnan(sinr_db), np.nan, cqis))


def cqi_to_bps(
    cqi: ArrayLike, bandwidth_hz: float = 10e6, overhead: float = 0.0, cqi_table: str = "64qam"
) -> Floats:
    """The rate of each CQI, from 0 to 15, as `CellularChannel` and the trace readers reckon it.

    It is the CQI's bits a symbol × `bandwidth_hz` × (1 − `overhead`). One layer of LTE has an
    overhead of about 0.34. `cqi_table` is "64qam" or "256qam".
    """
    cqis = _numbers("cqi", cqi)
    if (wrong := cqis[(cqis < 0) | (cqis > MAX_CQI)]).size:
        raise InputError(f"A CQI is from 0 to {MAX_CQI}, not {wrong[0]:g}.")
    return Link(bandwidth_hz, overhead, cqi_table).cqi_bps(cqis)


def sinr_to_bps(
    sinr_db: ArrayLike, bandwidth_hz: float = 10e6, overhead: float = 0.0, cqi_table: str = "64qam"
) -> Floats:
    """The rate of the highest CQI that each SINR, in dB, reaches. See `cqi_to_bps`."""
    return Link(bandwidth_hz, overhead, cqi_table).sinr_bps(_numbers("sinr_db", sinr_db))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of them: {values!r:.60}.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} must hold numbers, not NaN.")
    return array
