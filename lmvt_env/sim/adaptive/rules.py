"""How a client chooses the quality of its next segment. `docs/abr.md` has the formulas.

A download's `rule` is a fixed quality, or one of the negative codes here.
"""

import math

import numpy as np

from lmvt_env.scenario.timing import CUSHION_S, RESERVOIR_S
from lmvt_env.sim import player as playback
from lmvt_env.sim.adaptive import ladders, mpc
from lmvt_env.sim.clock import NS
from lmvt_env.sim.state import Adaptive
from lmvt_env.support import Floats, Record, Records, inner, uncounted

THROUGHPUT, BOLA, BUFFER, MPC, OWN = range(-1, -6, -1)
CODES = {"throughput": THROUGHPUT, "bola": BOLA, "buffer": BUFFER, "mpc": MPC}

_SAMPLES, _SAFETY = 3, 0.9
_BOLA_GAMMA = 5.0
_MPC_SAMPLES, _MPC_SEGMENTS = 5, 5


@inner
def choose(adaptive: Adaptive, e: int, i: int, player: Record) -> int:
    download = adaptive.downloads[e, i]
    rates = adaptive.ladders[e, download.ladder_at :][: download.n_qualities]
    received, top = adaptive.segments[e, i, : player.whole_frames], len(rates) - 1
    buffer_s = playback.lead_ticks(player) / NS
    # The share of a segment's length that the latency leaves for its bits.
    share = 1.0 - adaptive.latency_ticks / player.frame_ticks
    if download.rule == THROUGHPUT:
        return _fit(rates, _SAFETY * _mean_bps(received) * share)
    if download.rule == BOLA:
        cap = max(download.quality, _fit(rates, _mean_bps(received) * share) + 1)
        return int(min(_bola(rates, buffer_s, (player.max_ticks - player.frame_ticks) / NS), cap))
    if download.rule == BUFFER:
        return min(max(math.floor(top * (buffer_s - RESERVOIR_S) / CUSHION_S), 0), top)
    if download.rule == MPC:
        return _mpc(adaptive, e, i, player, _robust_bps(received))
    return int(min(download.rule, top))


@uncounted
def _mean_bps(received: Records) -> float:
    first, total = max(len(received) - _SAMPLES, 0), 0.0
    for k in range(first, len(received)):
        total += received[k].sample_bps
    return total / (len(received) - first)


@uncounted
def _fit(rates: Floats, bps: float) -> int:
    quality = 0
    while quality + 1 < len(rates) and rates[quality + 1] <= bps:
        quality += 1
    return quality


@uncounted
def _bola(rates: Floats, buffer_s: float, room_s: float) -> int:
    scale = room_s / (math.log(rates[-1] / rates[0]) + _BOLA_GAMMA)
    best, best_score = 0, -np.inf
    for quality, bps in enumerate(rates):
        score = (scale * (math.log(bps / rates[0]) + _BOLA_GAMMA) - buffer_s) / bps
        if score > best_score:
            best, best_score = quality, score
    return best


@uncounted
def _harmonic_bps(received: Records, stop: int) -> float:
    first, total = max(stop - _MPC_SAMPLES, 0), 0.0
    for k in range(first, stop):
        total += 1.0 / received[k].sample_bps
    return (stop - first) / total


@uncounted
def _robust_bps(received: Records) -> float:
    """The harmonic mean, less a margin for the largest of its recent relative errors."""
    error = 0.0
    for k in range(max(len(received) - _MPC_SAMPLES, 1), len(received)):
        error = max(error, abs(_harmonic_bps(received, k) / received[k].sample_bps - 1.0))
    return _harmonic_bps(received, len(received)) / (1.0 + error)


@inner
def _mpc(adaptive: Adaptive, e: int, i: int, player: Record, bps: float) -> int:
    download = adaptive.downloads[e, i]
    horizon = min(_MPC_SEGMENTS, player.n_frames - player.whole_frames)
    transfer_s = np.empty((horizon, download.n_qualities))
    for d in range(horizon):
        for quality in range(download.n_qualities):
            transfer_s[d, quality] = (
                ladders.size(adaptive, e, i, player.whole_frames + d, quality) / bps
            )
    outlook = mpc.Outlook(
        transfer_s,
        adaptive.ladders[e, download.ladder_at + download.n_qualities :][: download.n_qualities],
        download.quality,
        playback.lead_ticks(player) / NS,
        player.frame_ticks / NS,
        adaptive.latency_ticks / NS,
        download.stall_weight,
    )
    return mpc.first_quality(outlook)
