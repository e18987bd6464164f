"""One slot from start to end, and the compiled loops that play it."""

from lmvt_env.sim import seats
from lmvt_env.sim.deliver import give_slot
from lmvt_env.sim.measure import observe
from lmvt_env.sim.prefetch import prefetch_step
from lmvt_env.sim.state import State
from lmvt_env.sim.tell import tell
from lmvt_env.sim.tick import tick
from lmvt_env.station import means
from lmvt_env.support import Floats, Floats32, Ints, Records, compiled, uncounted

_PREFETCH_CELLS = 3


@uncounted
def advance(state: State, e: int, client: int) -> float:
    """Give cell `e`'s slot to `client`, and return the slot's cost."""
    give_slot(state, e, client)
    return end_slot(state, e)


@uncounted
def end_slot(state: State, e: int) -> float:
    """What follows any delivery. Returns the slot's cost."""
    cost = tick(state, e)
    tell(state, e)
    return cost


@uncounted
def has_ended(state: State, e: int) -> bool:
    return bool(state.cells[e].terminated or state.cells[e].truncated)


@uncounted
def goes_on(state: State, e: int) -> bool:
    return not (has_ended(state, e) or state.cells[e].paused)


@compiled
def begin(state: State, e: int, viewers: Records, frame_bits: Ints, out: Floats32) -> None:
    """Start an episode in cell `e`, which `loading` has filled."""
    cell = state.cells[e]
    cell.time, cell.worst_cost = 0, 0.0
    cell.terminated = cell.truncated = False
    means.begin_episode(state.station, e)
    seats.open_cell(state, e, viewers, frame_bits)
    tell(state, e)
    observe(state, e, out)


@compiled
def step_one(state: State, client: int, out: Floats32) -> tuple[float, bool, bool]:
    """Give the slot of the only cell to `client`. Returns reward, terminated and truncated."""
    reward = 0.0 - advance(state, 0, client)
    observe(state, 0, out)
    return reward, bool(state.cells[0].terminated), bool(state.cells[0].truncated)


@compiled
def step_many(
    state: State, clients: Ints, out: Floats32, rewards: Floats, first: int, stop: int
) -> None:
    """In each cell from `first` to `stop`, give a slot to each client of its row of `clients`.

    A cell whose episode has ended, or that is paused, stands still.
    """
    for e in range(first, stop):
        if e + _PREFETCH_CELLS < stop:
            prefetch_step(state, e + _PREFETCH_CELLS, clients[e + _PREFETCH_CELLS, 0])
        reward = 0.0
        for k in range(clients.shape[1]):
            if goes_on(state, e):
                reward -= advance(state, e, clients[e, k])
        rewards[e] = reward
        observe(state, e, out)
