"""Rayleigh fading by resource block and millisecond, with Jakes's Doppler spectrum.

Each tap of the delay profile is a sum of equal waves, one from each sector of arrival, with a
random angle in it and a random phase. So any moment can be computed, and none need be stored.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_env.radio.carrier import DELAY_PROFILES, Carrier
from lmvt_env.radio.downlink import Draw
from lmvt_env.support.arrays import Floats, Floats32

WAVES_PER_TAP = 16
_BLOCK_HZ = 180e3


class Waves(NamedTuple):
    """Both are (clients, taps, WAVES_PER_TAP)."""

    turns: Floats  # the phase at time 0
    turns_per_ms: Floats  # the Doppler shift


def draw_waves(radio: Carrier, seed: int, n_clients: int) -> Waves:
    """A client's waves are the same however many clients follow it."""
    n_taps = len(DELAY_PROFILES[radio.delay_profile][0])
    drawn = Draw.FADING.stream(seed).random((n_clients, 2, n_taps, WAVES_PER_TAP))
    angles = np.pi * (np.arange(WAVES_PER_TAP) + drawn[:, 1]) / WAVES_PER_TAP
    return Waves(drawn[:, 0], radio.doppler_hz / 1000 * np.cos(angles))


@functools.cache
def tap_responses(delay_profile: str, resource_blocks: int) -> NDArray[np.complex64]:
    """(taps, blocks): what a wave of each tap adds to each block's amplitude."""
    delays_ns, powers_db = np.array(DELAY_PROFILES[delay_profile])
    powers = 10 ** (powers_db / 10)
    amplitudes = np.sqrt(powers / powers.sum() / WAVES_PER_TAP)
    turns = np.outer(delays_ns * 1e-9, np.arange(resource_blocks) * _BLOCK_HZ)
    return np.asarray(amplitudes[:, None] * np.exp(-2j * np.pi * turns), np.complex64)


def gains_at(radio: Carrier, waves: Waves, times_ms: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """(times, clients, blocks) power gains, computed in floats of `dtype`."""
    turns = waves.turns + times_ms[:, None, None, None] * waves.turns_per_ms
    phases = (turns - np.rint(turns)).astype(dtype) * (2 * np.pi)
    taps = np.einsum("tclw->tcl", np.cos(phases)) + 1j * np.einsum("tclw->tcl", np.sin(phases))
    amplitudes = taps @ tap_responses(radio.delay_profile, radio.resource_blocks)
    return np.asarray(amplitudes.real**2 + amplitudes.imag**2, dtype)


def fading_gains(radio: Carrier, seed: int, n_clients: int, first_ms: int, n_ms: int) -> Floats32:
    """(n_ms, n_clients, resource_blocks) power gains, whose mean is 1."""
    times_ms = np.arange(first_ms, first_ms + n_ms)
    return gains_at(radio, draw_waves(radio, seed, n_clients), times_ms, np.float32)
