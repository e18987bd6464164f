"""`LteRadio`: the settings, and what a lone client gets under them."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import Downlink
from lmvt_env.radio.fading import fading_gains
from lmvt_env.radio.lte import LteDownlink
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
        snrs_db, rates_bps = _lone_curve(self, fading)
        return np.asarray(np.interp(np.asarray(snr_db, np.float64), snrs_db, rates_bps))

    def snr_db(self, lone_bps: ArrayLike, fading: bool = True) -> Floats:
        """The inverse of `lone_bps`: -inf for 0, and the SNR of the peak for any rate above it."""
        snrs_db, rates_bps = _lone_curve(self, fading)
        wanted_bps = np.asarray(lone_bps, np.float64)
        return np.where(wanted_bps > 0, np.interp(wanted_bps, rates_bps, snrs_db), -np.inf)

    def peak_bps(self, fading: bool = True) -> float:
        """The most that a player can get."""
        return float(_lone_curve(self, fading)[1][-1])

    def open(self, n_cells: int, n_clients: int, slot_ms: int, fading: bool) -> Downlink:
        """A batch of cells, none of which has begun."""
        return LteDownlink(self, n_cells, n_clients, slot_ms, fading)


@functools.cache
def _lone_curve(radio: Carrier, fading: bool) -> tuple[Floats, Floats]:
    steps_db = [-4.4, -3, -1.3, 0.5, 2.05, 4.35, 6.05, 7.75, 10.25, 11.5, 13.6, 15.5, 16.95, 18.9]
    bits = [0, 648, 1064, 1736, 2472, 3368, 3752, 4776, 6200, 7224, 7736, 9528, 11064, 12960]
    snrs_db, used = np.arange(-16.0, 52, 2), radio.n_groups * radio.group_size
    gains = fading_gains(radio, 0, 2000, 0, 1)[0, :, :used] if fading else np.ones((1, used))
    gains_db = 10 * np.log10(gains.reshape(len(gains), radio.n_groups, -1).mean(axis=2))
    cqis = np.searchsorted([*steps_db, 19.85], snrs_db[:, None, None] + gains_db)
    worst = np.where(cqis > 0, cqis, 15).min(axis=2)
    rates = (np.array([*bits, 14688, 17568])[worst] * (cqis > 0).mean(axis=2)).mean(axis=1)
    return snrs_db, rates * 970 * used / 24 * (1 - radio.background_share)
