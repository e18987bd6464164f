"""`LteRadio`: the settings, and what a lone client gets under them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import Downlink
from lmvt_env.radio.lte import LteDownlink, lone_curve
from lmvt_env.support.arrays import Floats


@dataclass(frozen=True)
class LteRadio(Carrier):
    """An LTE downlink, whose groups of resource blocks are shared out each millisecond.

    `resource_blocks` is 6, 15, 25, 50, 75 or 100, for 1.4 to 20 MHz. `delay_profile` is "epa",
    "eva", "etu" or "flat". At a `doppler_hz` of 0, each client's fading stands still. Other
    traffic takes `background_share` of the groups, on average.
    """

    def lone_bps(self, snr_db: ArrayLike, fading: bool = True) -> Floats:
        """What a lone client's player gets in the long run, if it always has room."""
        snrs_db, rates_bps = self._lone_curve(fading)
        return np.asarray(np.interp(np.asarray(snr_db, np.float64), snrs_db, rates_bps))

    def snr_db(self, lone_bps: ArrayLike, fading: bool = True) -> Floats:
        """The inverse of `lone_bps`: -inf for 0, and the SNR of the peak for any rate above it.

        Without fading, a link has only one rate for each CQI, and this gives the nearest.
        """
        snrs_db, rates_bps = self._lone_curve(fading)
        rates_bps, firsts = np.unique(rates_bps, return_index=True)
        wanted_bps = np.asarray(lone_bps, np.float64)
        if fading:
            found_db = np.interp(wanted_bps, rates_bps, snrs_db[firsts])
        else:
            nearest = 1 + np.searchsorted((rates_bps[1:-1] + rates_bps[2:]) / 2, wanted_bps)
            found_db = snrs_db[firsts[nearest]]
        return np.where(wanted_bps > 0, found_db, -np.inf)

    def peak_bps(self, fading: bool = True) -> float:
        """The most that a player can get."""
        return float(self._lone_curve(fading)[1][-1])

    def open(self, n_cells: int, n_clients: int, slot_ms: int, fading: bool) -> Downlink:
        """A batch of cells, none of which has begun."""
        return LteDownlink(self, n_cells, n_clients, slot_ms, fading)

    def _lone_curve(self, fading: bool) -> tuple[Floats, Floats]:
        """Every radio with these four settings shares it, so a seed has the same videos on all."""
        settings = self.resource_blocks, self.delay_profile, self.doppler_hz, self.background_share
        return lone_curve(Carrier(*settings), bool(fading))
