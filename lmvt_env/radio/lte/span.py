"""A span of milliseconds in one cell: the channel moves, grants are made, and blocks are sent."""

import numpy as np

from lmvt_env.radio.background import FRAME_MS
from lmvt_env.radio.lte.channel import measure, move_fading, step_at
from lmvt_env.radio.lte.link import (
    GROUP_BITS,
    MAX_TRIES,
    N_QUANTILES,
    PACKET_BITS,
    block_decodes,
    grant_decodes,
)
from lmvt_env.radio.lte.scheduler import schedule
from lmvt_env.radio.lte.state import HARQ_MS, LEAST_MEAN_BITS, MEAN_MS, NOW, State, unsigned
from lmvt_env.support.arrays import Bools
from lmvt_env.support.compiling import compiled, uncounted


@compiled
def transmit_cells(state: State, n_ms: int, active: Bools, first: int, stop: int) -> None:
    for e in range(first, stop):
        if active[e]:
            _transmit(state, unsigned(e), n_ms)


@uncounted
def _transmit(state: State, e: int, n_ms: int) -> None:
    cell = state.cells[e]
    slot = _within(cell.ms // state.slot_ms, state.snrs.shape[1])
    new_slot, next_ready_ms, last_background = cell.ms % state.slot_ms == 0, 0, 0
    _open_span(state, e)
    for span_ms in range(n_ms):
        new_step = step_at(cell.ms, state.lag) > cell.step
        if new_step:
            _next_step(state, e)
        if new_step or new_slot:
            # An SNR that changes in a step's second half misses its report, so that reports are
            # as late for shadowing, on average, as they are for fading.
            measure(state, e, slot, cell.ms - cell.step_began_ms < state.step_ms / 2)
            new_slot, cell.stale = False, True
        if span_ms == next_ready_ms:
            next_ready_ms, cell.stale = _next_ready_ms(state, e, span_ms, n_ms), True
        background = state.background[e, _within(cell.ms // FRAME_MS, state.background.shape[1])]
        if cell.stale or background != last_background or cell.due >> cell.ms % HARQ_MS & 1:
            schedule(state, e, span_ms, background)
        for i in range(state.clients.shape[1]):
            if state.blocks[e, NOW, i].groups:
                _send(state, e, i, span_ms)
        cell.ms, last_background = cell.ms + 1, background
    _close_span(state, e, n_ms)


@uncounted
def _within(index: int, length: int) -> int:
    return min(max(index, 0), length - 1)


@uncounted
def _open_span(state: State, e: int) -> None:
    for i in range(state.clients.shape[1]):
        client, bearer = state.clients[e, i], state.bearers[e, i]
        if bearer.new_viewer:
            client.mean_bits, bearer.new_viewer = LEAST_MEAN_BITS, False
            client.flying_bits = client.spoiled_bits = 0
            for row in range(HARQ_MS):
                state.blocks[e, row, i].groups = 0
        client.waiting_bits = bearer.wanted_bits - client.flying_bits
        client.held = bearer.delivered_bits = bearer.last_ms = 0
        bearer.blocks = bearer.lost_blocks = 0


@uncounted
def _next_ready_ms(state: State, e: int, span_ms: int, n_ms: int) -> int:
    soonest_ms = n_ms
    for i in range(state.clients.shape[1]):
        if span_ms < state.bearers[e, i].ready_ms < soonest_ms:
            soonest_ms = state.bearers[e, i].ready_ms
    return soonest_ms


@uncounted
def _next_step(state: State, e: int) -> None:
    cell = state.cells[e]
    cell.step, cell.step_began_ms = cell.step + 1, cell.ms
    move_fading(state, e, cell.step)
    for i in range(state.clients.shape[1]):
        client = state.clients[e, i]
        client.mean_bits = max(client.mean_bits * (1 - state.step_ms / MEAN_MS), LEAST_MEAN_BITS)


@uncounted
def _send(state: State, e: int, i: int, span_ms: int) -> None:
    """A block that is lost for good is sent anew, with the rest of the packets that it touches.

    On average that rest is one packet, or all that arrives before the next loss if that is less.
    """
    cell, client, bearer = state.cells[e], state.clients[e, i], state.bearers[e, i]
    block = state.blocks[e, NOW, i]
    heard, decoded = _fate(state, e, i)
    client.held += block.n_groups
    bearer.blocks += 1
    bearer.lost_blocks += not decoded
    if decoded:
        useful_bits = max(block.payload_bits - client.spoiled_bits, 0)
        client.spoiled_bits -= block.payload_bits - useful_bits
        client.waiting_bits -= useful_bits
        client.mean_bits += block.block_bits * (1 / MEAN_MS)
        bits = min(useful_bits, bearer.wanted_bits - bearer.delivered_bits)
        if bits > 0:
            bearer.delivered_bits, bearer.last_ms = bearer.delivered_bits + bits, span_ms + 1
    elif heard and block.tries < MAX_TRIES:
        client.waiting_bits -= block.payload_bits
        client.flying_bits += block.payload_bits
        state.blocks[e, cell.ms % HARQ_MS, i] = block
        cell.due |= 1 << cell.ms % HARQ_MS
    else:
        client.spoiled_bits = min(PACKET_BITS, client.waiting_bits - block.payload_bits)
    cell.stale |= client.waiting_bits <= client.least_waiting_bits
    cell.stale |= client.mean_bits >= client.most_mean_bits


@uncounted
def _fate(state: State, e: int, i: int) -> tuple[bool, bool]:
    """Whether the grant is heard, and the block decoded. The luck is the same whatever is sent."""
    cell, block, size = state.cells[e], state.blocks[e, NOW, i], state.group_size
    draw = _mixed(cell.key + np.uint64(cell.ms << 20 | i))
    grant_luck, block_luck = draw % N_QUANTILES, draw // N_QUANTILES % N_QUANTILES
    heard = grant_decodes(state.clients[e, i].band_word, state.n_groups * size, grant_luck)
    decoded = block_decodes(block.word, block.n_groups * size, block.cqi, block.tries, block_luck)
    return heard, heard & decoded


@uncounted
def _mixed(x: np.uint64) -> int:
    """32 random bits, by SplitMix64's mixing."""
    with_high = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    with_low = (with_high ^ with_high >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(with_low >> np.uint64(32)))


@uncounted
def _close_span(state: State, e: int, n_ms: int) -> None:
    step = step_at(state.cells[e].ms, state.lag)
    cqis, n_groups = state.cqis[e, step & state.lag], state.n_groups
    for i in range(state.clients.shape[1]):
        bearer, bits = state.bearers[e, i], 0.0
        for g in range(n_groups):
            bits += GROUP_BITS[state.group_size, cqis[i * n_groups + g]]
        bearer.rate_bps = 1000 * bits * state.free_share
        bearer.group_share = state.clients[e, i].held / max(n_ms * n_groups, 1)
