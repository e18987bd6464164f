"""An adaptive client, as Sabre models it: one request at a time, and events inside slots.

Each client keeps its own time, `now`, and `run` takes it from event to event until the slot's end.
Its player counts segments as frames. For the scheduler, `frame_ends` lists the outstanding segment,
and then further ones at that quality.
"""

import math

from lmvt_env.sim import player as playback
from lmvt_env.sim.adaptive import ladders, rules
from lmvt_env.sim.clock import NS
from lmvt_env.sim.state import NEED_LONG_S, Adaptive, State
from lmvt_env.support import Record, outlined, uncounted

# Events within a microsecond count as at the same time, so that rounding can't begin a stall.
_TOLERANCE = 1000


@uncounted
def start(state: State, adaptive: Adaptive, e: int, viewer: Record) -> None:
    """Request the first segment, at the lowest quality."""
    i = viewer.place
    player, download = state.players[e, i], adaptive.downloads[e, i]
    state.frame_ends[e, i, 0], state.frame_ends[e, i, 1] = 0, 1
    playback.start(player, state.frame_ends[e, i], viewer)
    player.adaptive = player.stalled = True
    download.ladder_at, download.n_qualities = viewer.video_at, viewer.n_qualities
    download.top_utility = ladders.utility(adaptive, e, i, download.n_qualities - 1)
    download.top_bps = ladders.bitrate(adaptive, e, i, download.n_qualities - 1)
    given = adaptive.stall_weight
    download.stall_weight = download.top_utility if math.isnan(given) else given
    download.now = download.request_at = viewer.first * player.slot_ticks
    download.playing_until = 0
    player.wait_ticks = adaptive.latency_ticks
    _request(state, adaptive, e, i, 0)


@uncounted
def stop(adaptive: Adaptive | None, e: int, i: int) -> None:
    """The viewer leaves, in the middle of its segment and of its request."""
    if adaptive is not None:
        download = adaptive.downloads[e, i]
        download.playing_until, download.requested = 0, True  # so that it asks for nothing more


@uncounted
def receive(state: State, adaptive: Adaptive, e: int, i: int, bits: int) -> int:
    """The deliver stage: hold the slot, and return the bits taken."""
    download = adaptive.downloads[e, i]
    run(state, adaptive, e, i, bits, slot_end(state, e, i))
    taken = int(download.taken_bits + 0.5)
    download.taken_bits = 0.0
    return taken


@uncounted
def accept(state: State, adaptive: Adaptive, e: int, i: int, bits: int, time: int) -> None:
    """A radio's delivery: `bits` of the outstanding request have arrived by `time`."""
    player, download = state.players[e, i], adaptive.downloads[e, i]
    _take(player, download, min(bits, download.missing_bits))
    download.taken_bits = 0.0
    if download.missing_bits <= 0:
        first = download.request_at + adaptive.latency_ticks
        _play_until(state, adaptive, e, i, max(time, first + 1, download.now))
        _arrive(adaptive, e, i, player)


@uncounted
def slot_end(state: State, e: int, i: int) -> int:
    return int((state.cells[e].time + 1) * state.players[e, i].slot_ticks)


@uncounted
def play(state: State, adaptive: Adaptive, e: int, i: int) -> float:
    """The tick stage: reach the slot's end, and return the QoE lost in the slot."""
    player, download = state.players[e, i], adaptive.downloads[e, i]
    end = slot_end(state, e, i)
    if not download.requested and download.request_at <= end:
        run(state, adaptive, e, i, 0, end)
        if download.asking:
            raise RuntimeError("An abr rule in Python can't be played inside compiled code.")
    _play_until(state, adaptive, e, i, end)
    player.wait_ticks = max(download.request_at + adaptive.latency_ticks - end, 0)
    cost: float = download.unpaid
    download.unpaid = 0.0
    return cost


@outlined
def run(state: State, adaptive: Adaptive, e: int, i: int, bits: int, end: int) -> None:
    """Go to the time `end`, in this slot, while `bits` flow evenly over the slot.

    It stops early, `asking`, where a rule in Python must choose. Run again, it goes on from there.
    """
    player, download = state.players[e, i], adaptive.downloads[e, i]
    rate = bits / player.slot_ticks
    while not playback.holds_rest(player):
        if not download.requested:
            if download.request_at > end:
                break
            _play_until(state, adaptive, e, i, download.request_at)
            download.asking = download.rule == rules.OWN and not download.answered
            if download.asking:
                return
            own = download.rule == rules.OWN
            quality = download.quality if own else rules.choose(adaptive, e, i, player)
            _request(state, adaptive, e, i, quality)
        first = max(download.now, download.request_at + adaptive.latency_ticks)
        if first >= end or bits == 0:
            break
        if download.missing_bits > rate * (end - first + _TOLERANCE):
            _take(player, download, rate * (end - first))
            break
        arrival = min(first + max(int(download.missing_bits / rate + 0.5), 1), end)
        _take(player, download, download.missing_bits)
        _play_until(state, adaptive, e, i, arrival)
        _arrive(adaptive, e, i, player)
    _play_until(state, adaptive, e, i, end)


@uncounted
def _take(player: Record, download: Record, bits: float) -> None:
    download.taken_bits += bits
    before, download.missing_bits = download.missing_bits, download.missing_bits - bits
    player.received_bits += math.ceil(before) - math.ceil(download.missing_bits)


@uncounted
def _request(state: State, adaptive: Adaptive, e: int, i: int, quality: int) -> None:
    player, download = state.players[e, i], adaptive.downloads[e, i]
    download.quality, download.answered = quality, False
    download.requested = download.changed = True
    download.missing_bits = ladders.size(adaptive, e, i, player.whole_frames, quality)
    download.segment_bits = int(download.missing_bits)
    frame_ends = state.frame_ends[e, i]
    listed = (player.max_ticks + int(NEED_LONG_S * NS)) // player.frame_ticks + 3
    player.received_bits = frame_ends[player.whole_frames]
    for k in range(player.whole_frames, min(player.whole_frames + listed, player.n_frames)):
        frame_ends[k + 1] = frame_ends[k] + int(ladders.size(adaptive, e, i, k, quality))


@uncounted
def _arrive(adaptive: Adaptive, e: int, i: int, player: Record) -> None:
    """Note the segment. The next request waits until the buffer has room for it."""
    download, segment = adaptive.downloads[e, i], adaptive.segments[e, i, player.whole_frames]
    bits = ladders.size(adaptive, e, i, player.whole_frames, download.quality)
    segment.quality, segment.finished_s = download.quality, download.now / NS
    segment.sample_bps = bits * NS / (download.now - download.request_at - adaptive.latency_ticks)
    player.whole_frames += 1
    player.stalled = download.requested = False
    excess = playback.lead_ticks(player) + player.frame_ticks - player.max_ticks
    download.request_at = download.now + max(excess, 0)


@uncounted
def _play_until(state: State, adaptive: Adaptive, e: int, i: int, time: int) -> None:
    player, download = state.players[e, i], adaptive.downloads[e, i]
    left, download.now = time - download.now, time
    while left > 0:
        if player.playhead == download.playing_until:
            if playback.lead_ticks(player) == 0:
                _wait(player, download, left, state.cells[e].stall_start_cost)
                return
            _start_segment(adaptive, e, i, player)
        ticks = min(left, download.playing_until - player.playhead)
        player.playhead += ticks
        left -= ticks
        seconds, shortfall = ticks * (1 / NS), download.top_utility - download.playing_utility
        cost = shortfall * ticks / player.frame_ticks
        download.unpaid += cost
        download.quality_cost += cost
        download.played_s += seconds
        download.played_bits += download.playing_bps * seconds
        download.qoe_s += download.playing_utility * seconds


@uncounted
def _start_segment(adaptive: Adaptive, e: int, i: int, player: Record) -> None:
    download = adaptive.downloads[e, i]
    quality = adaptive.segments[e, i, player.playhead // player.frame_ticks].quality
    utility = ladders.utility(adaptive, e, i, quality)
    if player.playhead > 0 and utility != download.playing_utility:
        cost = abs(utility - download.playing_utility)
        download.switches += 1
        download.switch_cost += cost
        _pay(player, download, cost)
    download.playing_utility = utility
    download.playing_bps = ladders.bitrate(adaptive, e, i, quality)
    download.playing_until += player.frame_ticks


@uncounted
def _wait(player: Record, download: Record, ticks: int, stall_start_cost: float) -> None:
    """Start up, or stall. A client whose video is over does neither."""
    if playback.holds_rest(player) or (ticks <= _TOLERANCE and not player.stalled):
        return
    if player.whole_frames == 0:
        download.startup_s += ticks / NS
    else:
        player.stall_ticks += ticks
    if not player.stalled:
        player.stalled = True
        player.stall_count += 1
        _pay(player, download, stall_start_cost)
    download.unpaid += download.top_utility * ticks / player.frame_ticks
    _pay(player, download, download.stall_weight * ticks / NS)


@uncounted
def _pay(player: Record, download: Record, cost: float) -> None:
    download.unpaid += cost
    download.qoe_s -= cost * player.frame_ticks / NS
