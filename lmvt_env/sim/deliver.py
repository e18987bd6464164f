"""A slot's first stage: clients take what they can of the bits that reach them."""

from lmvt_env.sim import player as rules
from lmvt_env.sim.adaptive import client as adapting
from lmvt_env.sim.measure import measure_need
from lmvt_env.sim.state import Adaptive, Imperfect, State
from lmvt_env.station import means
from lmvt_env.support.compiling import uncounted


@uncounted
def give_slot(state: State, e: int, client: int) -> None:
    """The paper's delivery: one client has the whole slot, at its channel's rate."""
    bits = _true_bits(state, state.imperfect, e, client)
    taken = _receive(state, state.adaptive, e, client, bits)
    means.note_slot(state.station, e, client)
    note_taken(state, e, client, taken)


@uncounted
def note_taken(state: State, e: int, client: int, bits: int) -> None:
    """Tell the station what a client took in the slot that it has just noted."""
    means.note_delivery(state.station.cells[e], state.station.clients[e, client], bits)
    measure_need(state, e, client)


@uncounted
def _true_bits(state: State, imperfect: Imperfect | None, e: int, client: int) -> int:
    if imperfect is None:  # the forecast has the same number, and is in the processor's cache
        return int(state.station.forecast_bits[e, client, state.station.cells[e].slot])
    return int(state.slot_bits[e, client, state.cells[e].time])


@uncounted
def _receive(state: State, adaptive: Adaptive | None, e: int, client: int, bits: int) -> int:
    if adaptive is None:
        return rules.receive(state.players[e, client], state.frame_ends[e, client], bits)
    return adapting.receive(state, adaptive, e, client, bits)
