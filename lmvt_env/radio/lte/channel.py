"""The channel in time: fading, the true information on each group, and the CQI reports.

In ns-3, a CQI is 7 or 8 ms old when the block that it chose is on the air. So our fading moves in
steps of 7.5 ms, and the truth of one step is the report of the next. At any Doppler shift, blocks
then meet the same pairs of report and truth as if the fading moved each millisecond. Fast fading
has fades shorter than that, each of which costs packets, so it moves in steps a third as long.
"""

import math

import numpy as np

from lmvt_env.radio.fading import WAVES_PER_TAP
from lmvt_env.radio.lte.link import INFORMATION_WORDS, reported_cqi, sinr_bin
from lmvt_env.radio.lte.state import State, unsigned
from lmvt_env.support.compiling import outlined, uncounted

REPORT_AGE_MS = 7.5
AIR_MS = 1.5  # from the middle of a millisecond to when its block is on the air
N_TAPS, MAX_BLOCKS = 9, 104  # every channel is padded to these, as fixed sizes compile to SIMD
_EXACT_EVERY = 4096  # steps, so that rounding errors can't pile up


def report_lag(doppler_hz: float) -> int:
    """Steps from a truth to its report. It is 2^k - 1, so that it masks a ring of reports."""
    return 1 if doppler_hz <= 15 else 3


@uncounted
def step_at(ms: int, lag: int) -> int:
    return 2 * lag * ms // round(2 * REPORT_AGE_MS)


@outlined
def move_fading(state: State, e: int, step: int) -> None:
    """Set the taps of `step`: the first, or the one after the last. With no waves, they stay."""
    if state.waves.shape[2] > 0:
        if (step + state.lag) % _EXACT_EVERY == 0:
            _set_phasors(state, e, (step + 0.5) * state.step_ms + AIR_MS)
        else:
            _turn_phasors(state, e)
        _add_waves(state, e)


@uncounted
def _set_phasors(state: State, e: int, ms: float) -> None:
    waves, phasors = state.waves[e], state.phasors[e]
    for w in range(waves.shape[1]):
        phase = 2 * math.pi * (waves[0, w] + waves[1, w] * ms)
        turn = 2 * math.pi * waves[1, w] * state.step_ms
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
    size = state.taps.shape[2]
    for part in range(2):
        phasors, taps = state.phasors[e, part], state.taps[e, part]
        for j in range(size):
            total = np.float32(0)
            for wave in range(WAVES_PER_TAP):
                total += phasors[unsigned(wave * size + j)]
            taps[j] = total


@outlined
def measure(state: State, e: int, slot: int, report: bool) -> None:
    """Set the true information at the slot's SNRs, and if `report`, the CQIs to come."""
    for i in range(state.clients.shape[1]):
        _add_taps(state, e, i, state.snrs[e, slot, i])
    _add_blocks(state, e)
    _add_groups(state, e, report)


@uncounted
def _add_taps(state: State, e: int, i: int, snr: np.float32) -> None:
    taps, responses, bins = state.taps[e], state.responses, state.bins[e]
    n_blocks = state.n_groups * state.group_size
    for k in range(n_blocks):
        x = y = np.float32(0)
        for tap in range(N_TAPS):
            j, at = unsigned(i * N_TAPS + tap), unsigned(tap * MAX_BLOCKS + k)
            x += taps[0, j] * responses[0, at] - taps[1, j] * responses[1, at]
            y += taps[0, j] * responses[1, at] + taps[1, j] * responses[0, at]
        bins[unsigned(i * n_blocks + k)] = sinr_bin(snr * (x * x + y * y))


@uncounted
def _add_blocks(state: State, e: int) -> None:
    bins, words, size = state.bins[e], state.words[e], state.group_size
    for j in range(len(words)):
        words[j] = INFORMATION_WORDS[bins[unsigned(j * size)]]
    for k in range(1, size):
        for j in range(len(words)):
            words[j] += INFORMATION_WORDS[bins[unsigned(j * size + k)]]


@uncounted
def _add_groups(state: State, e: int, report: bool) -> None:
    words, cqis = state.words[e], state.cqis[e, (state.cells[e].step + state.lag) & state.lag]
    for i in range(state.clients.shape[1]):
        band_word = 0
        for g in range(state.n_groups):
            j = unsigned(i * state.n_groups + g)
            band_word += words[j]
            if report:
                cqis[j] = reported_cqi(words[j], state.group_size)
        state.clients[e, i].band_word = band_word
