"""The channel in time: fading, the true information on each group, and the CQI reports.

A CQI is 7.5 ms old, on average, when the block that it chose is on the air. So the fading moves
in steps of that length, and the truth of one step is the report of the next. A block then meets
the same pair of report and truth as if the fading moved each millisecond, at any Doppler shift.
"""

import math

import numpy as np

from lmvt_env.radio.fading import WAVES_PER_TAP
from lmvt_env.radio.lte.link import information_word, reported_cqi
from lmvt_env.radio.lte.state import State
from lmvt_env.support.compiling import outlined, uncounted

STEP_MS = 7.5
AIR_MS = 5.25  # from a step's start to the moment that stands for it: half way, and 2 ms to air
_EXACT_EVERY = 4096  # steps, so that rounding errors can't pile up


@uncounted
def step_at(ms: int) -> int:
    return int(ms * (1 / STEP_MS) + 1e-4)


@outlined
def move_fading(state: State, e: int, step: int) -> None:
    """Set the gains of `step`, which follows the last one."""
    state.cells[e].step = step
    if state.responses.shape[1] == 0:
        return
    if (step + 1) % _EXACT_EVERY == 0:
        _set_phasors(state, e, step * STEP_MS + AIR_MS)
    else:
        _turn_phasors(state, e)
    _add_waves(state, e)
    _add_taps(state, e)


@uncounted
def _set_phasors(state: State, e: int, ms: float) -> None:
    waves, phasors = state.waves[e], state.phasors[e]
    for w in range(waves.shape[1]):
        phase = 2 * math.pi * (waves[0, w] + waves[1, w] * ms)
        turn = 2 * math.pi * waves[1, w] * STEP_MS
        phasors[0, w], phasors[1, w] = math.cos(phase), math.sin(phase)
        phasors[2, w], phasors[3, w] = math.cos(turn), math.sin(turn)


@uncounted
def _turn_phasors(state: State, e: int) -> None:
    phasors = state.phasors[e]
    for w in range(phasors.shape[1]):
        x, y, cos, sin = phasors[0, w], phasors[1, w], phasors[2, w], phasors[3, w]
        phasors[0, w], phasors[1, w] = x * cos - y * sin, x * sin + y * cos


@uncounted
def _add_waves(state: State, e: int) -> None:
    size = np.uint64(state.taps.shape[2])
    for part in range(2):
        phasors, taps = state.phasors[e, part], state.taps[e, part]
        for j in range(size):
            total = np.float32(0)
            for wave in range(WAVES_PER_TAP):
                total += phasors[np.uint64(wave) * size + j]
            taps[j] = total


@uncounted
def _add_taps(state: State, e: int) -> None:
    taps, responses, gains = state.taps[e], state.responses, state.gains[e]
    n_clients, n_blocks = gains.shape
    for i in range(n_clients):
        for k in range(n_blocks):
            x = y = np.float32(0)
            for tap in range(9):
                a, b = (
                    taps[0, np.uint64(tap * n_clients + i)],
                    taps[1, np.uint64(tap * n_clients + i)],
                )
                x += a * responses[0, tap, k] - b * responses[1, tap, k]
                y += a * responses[1, tap, k] + b * responses[0, tap, k]
            gains[i, k] = x * x + y * y


@outlined
def measure(state: State, e: int, slot: int, report: bool) -> None:
    """Set the true information from the gains and the slot's SNRs, and the next step's CQIs."""
    words, cqis = state.words[e], state.cqis[e, (state.cells[e].step + 1) & 1]
    n_clients, n_groups = words.shape
    for i in range(n_clients):
        snr, gains, band_word = state.snrs[e, slot, i], state.gains[e, i], 0
        for g in range(n_groups):
            word = 0
            for k in range(state.group_size):
                word += information_word(snr * gains[np.uint64(g * state.group_size + k)])
            words[i, g] = word
            band_word += word
            if report:
                cqis[g, i] = reported_cqi(state.link, word)
        state.clients[e, i].band_word = band_word
