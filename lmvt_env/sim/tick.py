"""A slot's second stage: every player plays, time moves on, and viewers come and go."""

from lmvt_env.sim import player as rules
from lmvt_env.sim import seats
from lmvt_env.sim.adaptive import client as adapting
from lmvt_env.sim.objective import charge
from lmvt_env.sim.state import Adaptive, State
from lmvt_env.support.compiling import uncounted


@uncounted
def tick(state: State, e: int) -> float:
    """Returns the slot's cost."""
    cell, cost, finished = state.cells[e], 0.0, True
    for i in range(state.players.shape[1]):
        own_cost = _play(state, state.adaptive, e, i)
        if cell.time < cell.warmup:
            _clear_totals(state, state.adaptive, e, i)
        elif own_cost > 0:
            cost += charge(cell, state.accounts[e, i], own_cost)
        finished &= rules.has_finished(state.players[e, i])

    cell.time += 1
    cell.truncated = cell.time == cell.stop
    more_may_come = seats.turn_over(state, state.imperfect, e)
    cell.terminated = finished and not more_may_come
    return cost


@uncounted
def _play(state: State, adaptive: Adaptive | None, e: int, i: int) -> float:
    if adaptive is None:
        return rules.play(state.players[e, i], state.cells[e].stall_start_cost)
    return adapting.play(state, adaptive, e, i)


@uncounted
def _clear_totals(state: State, adaptive: Adaptive | None, e: int, i: int) -> None:
    """The warm-up counts in none of them. A stall that outlasts it pays for its later time only."""
    state.players[e, i].stall_ticks = state.players[e, i].stall_count = 0
    if adaptive is not None:
        download = adaptive.downloads[e, i]
        download.startup_s = download.played_s = download.played_bits = download.qoe_s = 0.0
        download.switches, download.quality_cost, download.switch_cost = 0, 0.0, 0.0
