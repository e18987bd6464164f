"""The rules of one client's player, for the environments and every planner that simulates.

A player is one row of `PLAYER`. Its video is `frame_ends`, where `frame_ends[k]` is the size in
bits of the first `k` frames. Time is in the ticks of `lmvt_env.sim.clock`.

An adaptive client keeps the same record, with segments for frames. It receives and plays by the
rules of `adaptive.client`, and answers the same questions.
"""

import numpy as np

from lmvt_env.sim.clock import Clock
from lmvt_env.support import Ints, Record, record_type, uncounted

PLAYER = record_type(
    [
        *((name, np.int64) for name in Clock._fields),
        ("n_frames", np.int64),
        ("received_bits", np.int64),  # since the video's start, with part of a frame
        ("whole_frames", np.int64),
        ("playhead", np.int64),
        ("stall_ticks", np.int64),
        ("stall_count", np.int64),
        ("wait_ticks", np.int64),  # until an adaptive client can take bits
        ("stalled", np.bool_),
        ("newcomer", np.bool_),  # it came during the episode, so its start-up begins no stall
        ("adaptive", np.bool_),
    ]
)


@uncounted
def start(player: Record, frame_ends: Ints, viewer: Record) -> None:
    """Be playing, with the initial buffer. A viewer who comes later has none, and waits."""
    player.ticks_per_s, player.slot_ticks = viewer.ticks_per_s, viewer.slot_ticks
    player.frame_ticks, player.resume_ticks = viewer.frame_ticks, viewer.resume_ticks
    player.max_ticks, player.n_frames = viewer.max_ticks, viewer.n_frames
    player.playhead = player.stall_ticks = player.whole_frames = 0
    player.stalled = player.newcomer = viewer.first > 0
    player.initial_frames = 0 if player.newcomer else viewer.initial_frames
    player.received_bits = frame_ends[min(player.initial_frames, player.n_frames)]
    _count_whole_frames(player, frame_ends)


@uncounted
def receive(player: Record, frame_ends: Ints, bits: int) -> int:
    """Take as many of `bits` as the buffer has room for, and return that number."""
    taken: int = max(min(bits, frame_ends[frame_limit(player)] - player.received_bits), 0)
    player.received_bits += taken
    _count_whole_frames(player, frame_ends)
    return taken


@uncounted
def play(player: Record, stall_start_cost: float) -> float:
    """Play for one slot, and return its cost: the seconds stalled, and the price of a new stall."""
    lead, complete = lead_ticks(player), holds_rest(player)
    if player.stalled and (lead >= player.resume_ticks or complete):
        player.stalled = False
    played = 0 if player.stalled else min(lead, player.slot_ticks)
    player.playhead += played
    if played == player.slot_ticks or complete:
        return 0.0
    player.stall_ticks += player.slot_ticks - played
    cost: float = (player.slot_ticks - played) / player.ticks_per_s
    if not player.stalled and (player.playhead > 0 or not player.newcomer):
        player.stall_count += 1
        cost += stall_start_cost
    player.stalled = True
    return cost


@uncounted
def stop(player: Record) -> None:
    """Leave an empty place: one that has played all of no video."""
    player.n_frames = player.whole_frames = player.playhead = player.received_bits = 0
    player.stalled = False


@uncounted
def lead_ticks(player: Record) -> int:
    return player.whole_frames * player.frame_ticks - player.playhead  # type: ignore[no-any-return]


@uncounted
def frame_limit(player: Record) -> int:
    """How many frames, from the video's start, the buffer's room reaches."""
    reach: int = (player.playhead + player.max_ticks) // player.frame_ticks
    return min(reach, player.n_frames)


@uncounted
def has_room(player: Record, after_slots: int) -> bool:
    """Whether the next frame fits now or, if nothing else arrives, after some slots of playing."""
    if player.adaptive:
        return player.wait_ticks < (after_slots + 1) * player.slot_ticks and not holds_rest(player)
    lead = lead_ticks(player) - after_slots * player.slot_ticks
    return lead + player.frame_ticks <= player.max_ticks and not holds_rest(player)


@uncounted
def holds_rest(player: Record) -> bool:
    return player.whole_frames == player.n_frames  # type: ignore[no-any-return]


@uncounted
def has_finished(player: Record) -> bool:
    return holds_rest(player) and lead_ticks(player) == 0


@uncounted
def _count_whole_frames(player: Record, frame_ends: Ints) -> None:
    whole = player.whole_frames
    while whole < player.n_frames and frame_ends[whole + 1] <= player.received_bits:
        whole += 1
    player.whole_frames = whole
