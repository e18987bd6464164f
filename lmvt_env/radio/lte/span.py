"""A span of milliseconds in one cell: the channel moves, grants are made, and blocks are sent."""

from lmvt_env.radio.background import FRAME_MS
from lmvt_env.radio.lte.channel import STEP_MS, measure, move_fading, step_at
from lmvt_env.radio.lte.link import MAX_TRIES
from lmvt_env.radio.lte.scheduler import schedule
from lmvt_env.radio.lte.state import FIRST_MEAN_BITS, HARQ_MS, HARQ_RING, MEAN_MS, State
from lmvt_env.support.arrays import Bools, Record
from lmvt_env.support.compiling import compiled, outlined, uncounted


@compiled
def begin_cell(state: State, e: int) -> None:
    """The first reports are of the step before the start."""
    move_fading(state, e, -1)
    measure(state, e, 0, True)
    _tell_rates(state, e)


@compiled
def transmit_cells(state: State, n_ms: int, active: Bools, first: int, stop: int) -> None:
    for e in range(first, stop):
        if active[e]:
            _transmit(state, e, n_ms)


@uncounted
def _transmit(state: State, e: int, n_ms: int) -> None:
    cell, last_taken = state.cells[e], -1
    slot, into_slot_ms = divmod(cell.ms, state.slot_ms)
    slot = min(slot, state.snrs.shape[1] - 1)
    _open_span(state, e)
    next_ready_ms = 0
    for span_ms in range(n_ms):
        if step_at(cell.ms) > cell.step:
            _next_step(state, e, slot)
        elif span_ms == into_slot_ms == 0:
            # A new SNR is reported with the usual delay only if it misses half of this step.
            measure(state, e, slot, cell.ms - cell.step * STEP_MS < STEP_MS / 2)
        if span_ms == next_ready_ms:
            next_ready_ms, cell.stale = _next_ready_ms(state, e, span_ms, n_ms), True
        taken = (
            state.background[e, cell.ms // FRAME_MS % state.background.shape[1]]
            if state.free_share < 1
            else 0
        )
        if cell.stale or taken != last_taken or state.n_retries[e, cell.ms % HARQ_RING]:
            schedule(state, e, span_ms, taken)
        last_taken = taken
        cell.growth *= MEAN_MS / (MEAN_MS - 1)
        for k in range(cell.n_grants):
            _send(state, e, state.grants[e, k], span_ms)
        cell.ms += 1
    for i in range(state.clients.shape[1]):
        state.bearers[e, i].group_share = state.clients[e, i].held / max(
            n_ms * state.words.shape[2], 1
        )
    _tell_rates(state, e)


@uncounted
def _open_span(state: State, e: int) -> None:
    for i in range(state.clients.shape[1]):
        client, bearer = state.clients[e, i], state.bearers[e, i]
        if bearer.new_viewer:
            _forget(state, e, i)
        client.waiting_bits = bearer.wanted_bits - client.flying_bits
        client.held = bearer.delivered_bits = bearer.last_ms = 0
        bearer.blocks = bearer.lost_blocks = 0


@uncounted
def _forget(state: State, e: int, i: int) -> None:
    client = state.clients[e, i]
    client.mean_bits, client.flying_bits = FIRST_MEAN_BITS * state.cells[e].growth, 0
    state.bearers[e, i].new_viewer = False
    for due in range(HARQ_RING):
        for k in range(state.n_retries[e, due]):
            if state.retries[e, due, k].client == i:
                state.retries[e, due, k].client = -1


@uncounted
def _next_ready_ms(state: State, e: int, span_ms: int, n_ms: int) -> int:
    soonest_ms = n_ms
    for i in range(state.clients.shape[1]):
        if span_ms < state.bearers[e, i].ready_ms < soonest_ms:
            soonest_ms = state.bearers[e, i].ready_ms
    return soonest_ms


@uncounted
def _next_step(state: State, e: int, slot: int) -> None:
    cell = state.cells[e]
    move_fading(state, e, cell.step + 1)
    measure(state, e, slot, True)
    decay = 1 / cell.growth
    for i in range(state.clients.shape[1]):
        client = state.clients[e, i]
        client.mean_bits = max(client.mean_bits * decay, FIRST_MEAN_BITS)
    cell.growth, cell.stale = 1.0, True


@uncounted
def _send(state: State, e: int, block: Record, span_ms: int) -> None:
    """The bits of a block that is lost for good are sent anew."""
    cell, client, bearer = (
        state.cells[e],
        state.clients[e, block.client],
        state.bearers[e, block.client],
    )
    client.held += block.n_groups
    bearer.blocks += 1
    if block.decoded:
        client.waiting_bits -= block.payload_bits
        client.mean_bits += block.block_bits * cell.growth * (1 / MEAN_MS)
        if bearer.delivered_bits < bearer.wanted_bits and block.payload_bits:
            bearer.delivered_bits = min(
                bearer.delivered_bits + block.payload_bits, bearer.wanted_bits
            )
            bearer.last_ms = span_ms + 1
    else:
        bearer.lost_blocks += 1
        if block.heard and block.tries < MAX_TRIES:
            client.waiting_bits -= block.payload_bits
            client.flying_bits += block.payload_bits
            due = (cell.ms + HARQ_MS) % HARQ_RING
            state.retries[e, due, state.n_retries[e, due]] = block
            state.n_retries[e, due] += 1
    if client.waiting_bits <= block.least_waiting_bits or client.mean_bits >= block.most_mean_bits:
        cell.stale = True


@outlined
def _tell_rates(state: State, e: int) -> None:
    cqis, group_bits = state.cqis[e, step_at(state.cells[e].ms) & 1], state.link.block_bits[1]
    for i in range(cqis.shape[1]):
        bits = 0
        for g in range(cqis.shape[0]):
            bits += group_bits[cqis[g, i]]
        state.bearers[e, i].rate_bps = 1000 * bits * state.free_share
