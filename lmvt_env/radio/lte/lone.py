"""What a lone client gets in the long run, found by playing the downlink itself.

A few minutes of fading are a noisy sample. So the rate played is divided by that of an ideal link
on the same sample, and multiplied by the ideal link's true mean, which has a closed form.
"""

import dataclasses
import functools

import numpy as np

from lmvt_env.radio.background import background_groups
from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import RadioChannel
from lmvt_env.radio.fading import draw_waves, gains_at
from lmvt_env.radio.lte.cells import LteDownlink
from lmvt_env.radio.lte.channel import AIR_MS, REPORT_AGE_MS
from lmvt_env.radio.lte.link import BLOCK_BITS, REPORT_DB
from lmvt_env.support.arrays import Floats

_SEEDS = range(12)  # each has waves of its own, and so its own rate of fades
_SNRS_DB = np.arange(-200, 481) / 10
_PLAYED_DB = np.concatenate([np.arange(-9, 3, 1.5), np.arange(3, 49, 3)], dtype=np.float64)
_LEAST_DOPPLER_HZ = 2.0  # slower fading loses as few blocks, but takes longer to sample
_FADES, _LEAST_MS = 60, 12_000  # for each seed; other traffic swings over seconds
_SAMPLES = 500


@functools.lru_cache(64)
def lone_curve(radio: Carrier, fading: bool) -> tuple[Floats, Floats]:
    """Rising SNRs in dB, and the player's rates there, which start at 0 and never fall."""
    snrs_db, rates_bps = _faded_curve(radio) if fading else _steady_curve(radio)
    rates_bps[0] = 0
    return snrs_db, np.maximum.accumulate(rates_bps.round())


def _steady_curve(radio: Carrier) -> tuple[Floats, Floats]:
    """A staircase, with a step for each CQI."""
    snrs_db, n_ms = np.arange(-46, 221) / 10, 4000
    free = 1 - background_groups(radio, 0, 0, n_ms).mean()
    played_bps = _played_bps(radio, 0, snrs_db, n_ms, False)
    return snrs_db, played_bps * (1 - radio.background_share) / free


def _faded_curve(radio: Carrier) -> tuple[Floats, Floats]:
    radio = dataclasses.replace(radio, doppler_hz=max(radio.doppler_hz, _LEAST_DOPPLER_HZ))
    n_ms = max(round(1000 * _FADES / radio.doppler_hz), _LEAST_MS)
    step_bits = np.diff(BLOCK_BITS[radio.n_groups * radio.group_size])
    played = sum(_played_bps(radio, seed, _PLAYED_DB, n_ms, True) for seed in _SEEDS)
    sampled = sum(_reached_shares(radio, seed, n_ms) @ step_bits for seed in _SEEDS)
    ideal = np.exp(-_least_gains(_SNRS_DB)) @ step_bits * (1 - radio.background_share)
    return _SNRS_DB, ideal * np.interp(_SNRS_DB, _PLAYED_DB, played / np.maximum(sampled, 1e-6))


def _reached_shares(radio: Carrier, seed: int, n_ms: int) -> Floats:
    """(played SNRs, CQIs) the share of groups that are free and reach each CQI."""
    n_reports = int(n_ms / REPORT_AGE_MS)
    times_ms = (np.arange(0, n_reports - 1, max(n_reports // _SAMPLES, 1)) + 0.5) * REPORT_AGE_MS
    gains = gains_at(radio, draw_waves(radio, seed, 1), times_ms + AIR_MS, np.float64)[:, 0]
    gains = gains[:, : radio.n_groups * radio.group_size : radio.group_size]
    free_gains = np.sort(gains[~background_groups(radio, seed, 0, n_ms)[times_ms.astype(int)]])
    return (len(free_gains) - np.searchsorted(free_gains, _least_gains(_PLAYED_DB))) / gains.size


def _least_gains(snrs_db: Floats) -> Floats:
    """(SNRs, CQIs) the fading's power gain at which each CQI is reached."""
    return np.asarray(10 ** ((np.array(REPORT_DB) - snrs_db[:, None]) / 10))


def _played_bps(radio: Carrier, seed: int, snrs_db: Floats, n_ms: int, fading: bool) -> Floats:
    downlink = LteDownlink(radio, len(snrs_db), 1, n_ms, fading)
    for e, snr_db in enumerate(snrs_db):
        downlink.begin(e, RadioChannel(np.full((1, 1), snr_db), seed))
    downlink.bearers["wanted_bits"] = 2**62
    downlink.transmit(n_ms, np.ones(len(snrs_db), np.bool_))
    return np.asarray(downlink.bearers["delivered_bits"][:, 0] * 1000 / n_ms)
