"""Delivery by a radio, which may give bits to every client in a slot.

The radio runs outside these functions, and may be another process. For each span of a slot, the
players `offer` their demand, the radio transmits, and they `collect`.
"""

import math

from lmvt_env.sim import player as rules
from lmvt_env.sim.actions import MOST_POWER
from lmvt_env.sim.adaptive import client as adapting
from lmvt_env.sim.deliver import note_taken
from lmvt_env.sim.measure import observe
from lmvt_env.sim.slot import end_slot, goes_on
from lmvt_env.sim.state import Adaptive, Radio, State
from lmvt_env.station import WEIGHT_BASE, means
from lmvt_env.support import Bools, Floats, Floats32, Record, compiled, uncounted

_MS = 1_000_000  # in an adaptive client's ticks
_LOG_BASE = math.log(WEIGHT_BASE)


@compiled
def offer(state: State, powers: Floats, first_ms: int, active: Bools) -> bool:
    """Say what each player can take from `first_ms` into the slot. False for a bad power."""
    radio: Radio = state.radio  # type: ignore[assignment]
    for e in range(len(active)):
        active[e] = goes_on(state, e)
        for i in range(powers.shape[1] if active[e] else 0):
            if not abs(powers[e, i]) <= MOST_POWER:
                return False
            radio.bearers[e, i].weight = math.exp(powers[e, i] * _LOG_BASE)
            _offer(state, state.adaptive, e, i, first_ms, radio.bearers[e, i])
    return True


@uncounted
def _offer(
    state: State, adaptive: Adaptive | None, e: int, i: int, first_ms: int, bearer: Record
) -> None:
    player = state.players[e, i]
    if adaptive is None:
        limit = state.frame_ends[e, i, rules.frame_limit(player)]
        bearer.wanted_bits, bearer.ready_ms = max(limit - player.received_bits, 0), 0
        return
    download = adaptive.downloads[e, i]
    outstanding = download.requested and not rules.holds_rest(player)
    bearer.wanted_bits = math.ceil(download.missing_bits) if outstanding else 0
    wait = download.request_at + adaptive.latency_ticks - _ticks(state, e, i, first_ms)
    bearer.ready_ms = max(-(-wait // _MS), 0) if outstanding else 0


@uncounted
def _ticks(state: State, e: int, i: int, ms: int) -> int:
    """An adaptive client's time, `ms` into the slot."""
    return int(state.cells[e].time * state.players[e, i].slot_ticks + ms * _MS)


@compiled
def collect(
    state: State, span: tuple[int, int], named: bool, active: Bools, out: Floats32, rewards: Floats
) -> bool:
    """Take the bits of a span: its first millisecond, and the one after its last.

    Returns False while an abr rule in Python must choose: answer it, and call again. After the last
    span, the slot ends. If the action `named` a client, that one is noted as having had it.
    """
    radio: Radio = state.radio  # type: ignore[assignment]
    asking = False
    for e in range(len(active)):
        for i in range(state.players.shape[1] if active[e] else 0):
            bearer, use = radio.bearers[e, i], radio.uses[e, i]
            asking |= _receive(state, state.adaptive, e, i, span, bearer)
            use.taken_bits += bearer.delivered_bits
            use.groups += bearer.group_share * (span[1] - span[0]) / radio.slot_ms
            use.blocks += bearer.blocks
            use.lost_blocks += bearer.lost_blocks
            bearer.delivered_bits = bearer.blocks = bearer.lost_blocks = 0
            bearer.group_share = 0.0
    for e in range(0 if asking or span[1] < radio.slot_ms else len(active)):
        if active[e]:
            _note_uses(state, radio, e, named)
            rewards[e] -= end_slot(state, e)
        observe(state, e, out)
    return not asking


@uncounted
def _receive(
    state: State, adaptive: Adaptive | None, e: int, i: int, span: tuple[int, int], bearer: Record
) -> bool:
    """Returns whether the client's rule must be asked."""
    if adaptive is None:
        if bearer.delivered_bits:
            rules.receive(state.players[e, i], state.frame_ends[e, i], bearer.delivered_bits)
        return False
    if bearer.delivered_bits:
        arrival = _ticks(state, e, i, span[0] + bearer.last_ms)
        adapting.accept(state, adaptive, e, i, bearer.delivered_bits, arrival)
    adapting.run(state, adaptive, e, i, 0, _ticks(state, e, i, span[1]))
    return bool(adaptive.downloads[e, i].asking)


@uncounted
def _note_uses(state: State, radio: Radio, e: int, named: bool) -> None:
    bearers, uses, known = radio.bearers[e], radio.uses[e], state.station.cells[e]
    holder = 0
    for i in range(len(uses)):
        radio.group_shares[e, i, known.slot] = uses[i].groups
        heavier = bearers[i].weight > bearers[holder].weight
        holder = i if (heavier if named else uses[i].groups > uses[holder].groups) else holder
    means.note_slot(state.station, e, holder)
    for i in range(len(uses)):
        use, detail = uses[i], state.station.details[e, i]
        if use.taken_bits:
            note_taken(state, e, i, use.taken_bits)
        detail.group_share = min(use.groups, 1.0)
        detail.lost_share = min(use.lost_blocks / use.blocks, 1.0) if use.blocks > 0 else 0.0
        use.blocks *= known.mean_memory
        use.lost_blocks *= known.mean_memory
        use.taken_bits, use.groups = 0, 0.0
