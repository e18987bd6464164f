"""Compiled questions about a batch's state, which change nothing."""

import numpy as np

from lmvt_env import player as rules
from lmvt_env.arrays import Bools, Floats, Ints, Records
from lmvt_env.compiled import compiled
from lmvt_env.state import State


@compiled
def buffers(players: Records) -> tuple[Floats, Bools]:
    """Each client's lead in seconds, and whether it has room."""
    lead_s, has_room = np.empty(players.shape), np.empty(players.shape, np.bool_)
    for e in range(players.shape[0]):
        for i in range(players.shape[1]):
            lead_s[e, i] = rules.lead_ticks(players[e, i]) / players[e, i].ticks_per_s
            has_room[e, i] = rules.has_room(players[e, i], 0)
    return lead_s, has_room


@compiled
def outlook(state: State, e: int) -> tuple[Floats, Floats, Ints, Ints]:
    """Leads, frame rates, the frames with room end to end, and where each client's begin."""
    players = state.players[e]
    leads_s, fps = np.empty(len(players)), np.empty(len(players))
    starts = np.zeros(len(players) + 1, np.int64)
    for i, player in enumerate(players):
        lead_s = rules.lead_ticks(player) / player.ticks_per_s
        leads_s[i] = np.inf if rules.holds_rest(player) else lead_s
        fps[i] = player.ticks_per_s / player.frame_ticks
        starts[i + 1] = starts[i] + max(rules.frame_limit(player) - player.whole_frames, 0)
    frame_bits = np.empty(starts[-1], np.int64)
    for i, player in enumerate(players):
        frame_ends = state.frame_ends[e, i, player.whole_frames :]
        for k in range(starts[i + 1] - starts[i]):
            frame_bits[starts[i] + k] = frame_ends[k + 1] - max(frame_ends[k], player.received_bits)
    return leads_s, fps, frame_bits, starts


@compiled
def mark_usable(state: State, masks: Bools) -> None:
    """Set `masks[e, k, i]` if client `i` can use the slot `k` from now; all, if nobody can."""
    for e in range(masks.shape[0]):
        slot = state.cells[e].slot
        for k in range(min(masks.shape[1], state.given.shape[1] - slot)):
            anyone = False
            for i in range(masks.shape[2]):
                player = state.players[e, i]
                usable = rules.has_room(player, k) and state.forecast_bits[e, i, slot + k] > 0
                masks[e, k, i] = usable
                anyone |= usable
            if not anyone:
                masks[e, k] = True
