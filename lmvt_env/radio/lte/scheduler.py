"""One millisecond's grants: HARQ's retries first, and then weighted proportional fair."""

import math

import numpy as np

from lmvt_env.radio.lte.link import MAX_CQI, N_QUANTILES, block_decodes, grant_decodes, payload_bits
from lmvt_env.radio.lte.state import HARQ_RING, State
from lmvt_env.support.arrays import Record
from lmvt_env.support.compiling import uncounted


@uncounted
def schedule(state: State, e: int, span_ms: int, taken: int) -> None:
    """Set the cell's grants and their fates. Other traffic has the groups in `taken`."""
    cell = state.cells[e]
    cell.n_grants = 0
    for i in range(state.clients.shape[1]):
        client, bearer = state.clients[e, i], state.bearers[e, i]
        waiting = client.waiting_bits > 0 and span_ms >= bearer.ready_ms
        state.priorities[e, i] = bearer.weight / client.mean_bits if waiting else 0.0
        client.grant = -1
    taken = _grant_retries(state, e, taken)
    cell.stale = cell.n_grants > 0
    for g in range(state.words.shape[2]):
        if not taken >> g & 1:
            _grant_group(state, e, g)
    for k in range(cell.n_grants):
        _decide_fate(state, e, state.grants[e, k])


@uncounted
def _grant_retries(state: State, e: int, taken: int) -> int:
    """Each takes its old groups, or the lowest free ones in their place. Returns all taken."""
    cell, n_groups = state.cells[e], state.words.shape[2]
    due = cell.ms % HARQ_RING
    for k in range(state.n_retries[e, due]):
        state.grants[e, cell.n_grants] = state.retries[e, due, k]
        block = state.grants[e, cell.n_grants]
        if block.client < 0:
            continue
        client = state.clients[e, block.client]
        groups, displaced = block.groups & ~taken, block.groups & taken
        while displaced:
            used = taken | groups
            groups |= ~used & (used + 1)
            displaced &= displaced - 1
        client.flying_bits -= block.payload_bits
        client.waiting_bits += block.payload_bits
        if groups >> n_groups == 0:
            block.groups, block.tries = groups, block.tries + 1
            client.grant, cell.n_grants, taken = cell.n_grants, cell.n_grants + 1, taken | groups
    state.n_retries[e, due] = 0
    return taken


@uncounted
def _grant_group(state: State, e: int, g: int) -> None:
    cell, priorities, block_bits = state.cells[e], state.priorities[e], state.link.block_bits
    cqis, group_bits = state.cqis[e, cell.step & 1, g], block_bits[1]
    winner, best, second = 0, 0.0, 0.0
    for i in range(len(priorities)):
        score = priorities[i] * group_bits[cqis[i]]
        winner = i if score > best else winner
        best, second = max(best, score), max(second, min(best, score))
    if best == 0:
        return
    client = state.clients[e, winner]
    if client.grant < 0:
        client.grant, cell.n_grants = cell.n_grants, cell.n_grants + 1
        _clear(state.grants[e, client.grant], winner)
    block = state.grants[e, client.grant]
    if block.tries > 1:  # as in ns-3, a client gets one block a millisecond, and the group is idle
        return
    block.groups |= 1 << g
    block.n_groups += 1
    block.cqi = min(block.cqi, cqis[winner])
    block.block_bits = block_bits[block.n_groups, block.cqi]
    block.payload_bits = payload_bits(block.block_bits)
    block.least_waiting_bits = max(block.least_waiting_bits, block.payload_bits)
    block.most_mean_bits = min(block.most_mean_bits, client.mean_bits * best / second * 0.999999)
    if block.payload_bits >= client.waiting_bits:
        block.payload_bits, priorities[winner], cell.stale = client.waiting_bits, 0.0, True


@uncounted
def _clear(block: Record, client: int) -> None:
    block.client, block.cqi, block.tries = client, MAX_CQI, 1
    block.groups = block.n_groups = block.word = block.least_waiting_bits = 0
    block.most_mean_bits = math.inf


@uncounted
def _decide_fate(state: State, e: int, block: Record) -> None:
    cell, i, words = state.cells[e], block.client, state.words[e, block.client]
    word = block.word
    for g in range(len(words)):
        word += words[g] * (block.groups >> g & 1)
    block.word = word
    draw = _hash(cell.key + np.uint64(cell.step << 16 | i))
    band_word, size = state.clients[e, i].band_word, state.group_size
    block.heard = grant_decodes(band_word, len(words) * size, draw % N_QUANTILES)
    block.decoded = block.heard and block_decodes(
        word, block.n_groups * size, block.cqi, block.tries, draw // N_QUANTILES % N_QUANTILES
    )


@uncounted
def _hash(x: np.uint64) -> int:
    """32 random bits, by SplitMix64's mixing."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(x >> np.uint64(32))
