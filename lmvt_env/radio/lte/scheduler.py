"""One millisecond's grants: HARQ's retries, other traffic, and then weighted proportional fair."""

import math

from lmvt_env.radio.lte.link import BLOCK_BITS, GROUP_BITS, MAX_CQI, payload_bits
from lmvt_env.radio.lte.state import HARQ_MS, NOW, State, unsigned
from lmvt_env.support.compiling import uncounted

_SLACK = 1 - 1e-9  # so that rounding can't keep a grant for too long


@uncounted
def schedule(state: State, e: int, span_ms: int, background: int) -> None:
    """Set each client's block. Bit g of `background` asks for group g."""
    cell = state.cells[e]
    for i in range(state.clients.shape[1]):
        _open_bids(state, e, i, span_ms)
    retried = _grant_retries(state, e) if cell.due >> cell.ms % HARQ_MS & 1 else 0
    cell.stale = retried != 0
    taken = _around(background, retried)
    for g in range(state.n_groups):
        if not taken >> g & 1:
            _grant_group(state, e, g)


@uncounted
def _open_bids(state: State, e: int, i: int, span_ms: int) -> None:
    client, bearer, block = state.clients[e, i], state.bearers[e, i], state.blocks[e, NOW, i]
    bids = client.waiting_bits > 0 and span_ms >= bearer.ready_ms
    client.priority = bearer.weight / client.mean_bits if bids else 0.0
    client.least_waiting_bits, client.most_mean_bits = 0, math.inf
    block.groups = block.n_groups = block.word = 0
    block.cqi, block.tries = MAX_CQI, 1


@uncounted
def _grant_retries(state: State, e: int) -> int:
    """Each has the groups of its first try, and no new block goes beside it. Returns them all."""
    cell, retried = state.cells[e], 0
    row = cell.ms % HARQ_MS
    cell.due &= ~(1 << row)
    for i in range(state.clients.shape[1]):
        client, block = state.clients[e, i], state.blocks[e, row, i]
        if block.groups:
            block.tries, client.priority = block.tries + 1, 0.0
            for g in range(state.n_groups):
                block.word += state.words[e, unsigned(i * state.n_groups + g)] * (
                    block.groups >> g & 1
                )
            client.flying_bits -= block.payload_bits
            client.waiting_bits += block.payload_bits
            retried |= block.groups
            state.blocks[e, NOW, i] = block
            block.groups = 0
    return retried


@uncounted
def _around(background: int, retried: int) -> int:
    """The groups of both, when other traffic gives way to retries and takes the lowest free."""
    taken, displaced = background | retried, background & retried
    while displaced:
        taken |= taken + 1
        displaced &= displaced - 1
    return taken


@uncounted
def _best_bid(state: State, e: int, g: int) -> tuple[int, float, float]:
    """The winner of group g, its bid, and the next best."""
    cqis, group_bits = state.cqis[e, state.cells[e].step & state.lag], GROUP_BITS[state.group_size]
    winner, best, second = 0, 0.0, 0.0
    for i in range(state.clients.shape[1]):
        bid = state.clients[e, i].priority * group_bits[cqis[unsigned(i * state.n_groups + g)]]
        winner = i if bid > best else winner
        lower = bid if bid < best else best
        second = lower if lower > second else second
        best = bid if bid > best else best
    return winner, best, second


@uncounted
def _grant_group(state: State, e: int, g: int) -> None:
    """The worst CQI sets the block's size. A client whose bits all fit bids no more."""
    winner, best, second = _best_bid(state, e, g)
    cell, i, j = state.cells[e], unsigned(winner), unsigned(winner * state.n_groups + g)
    client, block = state.clients[e, i], state.blocks[e, NOW, i]
    if best == 0:
        return
    block.groups |= 1 << g
    block.n_groups += 1
    block.word += state.words[e, j]
    block.cqi = min(block.cqi, state.cqis[e, cell.step & state.lag, j])
    block.block_bits = BLOCK_BITS[unsigned(block.n_groups * state.group_size), unsigned(block.cqi)]
    block.payload_bits = payload_bits(block.block_bits)
    client.least_waiting_bits = max(client.least_waiting_bits, block.payload_bits)
    client.most_mean_bits = min(client.most_mean_bits, _SLACK * client.mean_bits * best / second)
    if block.payload_bits >= client.waiting_bits:
        block.payload_bits, client.priority, cell.stale = client.waiting_bits, 0.0, True
