"""What a scheduler may ask of a cell: the epoch's problem, and who can use a slot."""

import numpy as np

from lmvt_env.sim import player as rules
from lmvt_env.sim.state import State
from lmvt_env.station import Problem
from lmvt_env.support import Bools, Floats, Ints, Records, compiled


def problem(state: State, e: int) -> Problem:
    """The epoch's remaining rates, and the bits still missing of each client's frames with room."""
    players, frame_ends = state.players[e], state.frame_ends[e]
    leads_s, fps = np.empty(len(players)), np.empty(len(players))
    frame_bits, counts = np.empty_like(frame_ends), np.empty(len(players), np.int64)
    _fill_outlook(players, frame_ends, leads_s, fps, frame_bits, counts)
    frames = [row[:count] for row, count in zip(frame_bits, counts, strict=True)]
    rates = state.station.forecast_bits[e, :, state.station.cells["slot"][e] :]
    return Problem(rates, leads=leads_s, frame_bits=frames, fps=fps)


@compiled
def _fill_outlook(
    players: Records, frame_ends: Ints, leads_s: Floats, fps: Floats, frame_bits: Ints, counts: Ints
) -> None:
    for i, player in enumerate(players):
        lead_s = rules.lead_ticks(player) / player.ticks_per_s
        leads_s[i] = np.inf if rules.holds_rest(player) else lead_s
        fps[i] = player.ticks_per_s / player.frame_ticks
        counts[i] = max(rules.frame_limit(player) - player.whole_frames, 0)
        ends = frame_ends[i, player.whole_frames :]
        for k in range(counts[i]):
            frame_bits[i, k] = ends[k + 1] - max(ends[k], player.received_bits)


@compiled
def mark_usable(state: State, masks: Bools) -> None:
    """Set `masks[e, k, i]` if client `i` can use the slot `k` from now; all, if nobody can."""
    for e in range(masks.shape[0]):
        slot, rates = state.station.cells[e].slot, state.station.forecast_bits[e]
        for k in range(min(masks.shape[1], rates.shape[1] - slot)):
            anyone = False
            for i in range(masks.shape[2]):
                player = state.players[e, i]
                usable = rules.has_room(player, k) and rates[i, slot + k] > 0
                masks[e, k, i] = usable
                anyone |= usable
            if not anyone:
                masks[e, k] = True
