"""Ask the processor for the memory that a cell's next step will read.

A large batch's episodes are far larger than the caches, and a step reads a few scattered parts of
them. Asking a few cells early lets those waits overlap: without it, a step of 1024 cells takes 1.4
times as long. No result depends on this module.
"""

from lmvt_env.sim import player as rules
from lmvt_env.sim.state import NEED_LONG_S, NEED_SHORT_S, State
from lmvt_env.support.compiling import uncounted
from lmvt_env.support.intrinsics import prefetch

_LINE = 8  # 64-bit numbers in a cache line


@uncounted
def prefetch_step(state: State, e: int, client: int) -> None:
    cell, player = state.cells[e], state.players[e, client]
    frame_ends, held = state.frame_ends[e, client], player.whole_frames
    fps = player.ticks_per_s / player.frame_ticks
    prefetch(frame_ends, rules.frame_limit(player))
    for seconds in (0.0, NEED_SHORT_S, NEED_LONG_S):
        prefetch(frame_ends, held + int(seconds * fps))
        prefetch(frame_ends, held + int(seconds * fps) + _LINE)
    forecast, slot = state.station.forecast_bits[e], state.station.cells[e].slot
    n_clients, n_slots = forecast.shape
    for i in range(n_clients):
        prefetch(forecast[i], slot + 1)
        prefetch(state.station.clients[e], i)
        prefetch(state.station.forecast_shown[e, i], slot + 1)
        prefetch(state.players[e], i + n_clients)  # the next cell's, which its own turn here reads
        if slot + 1 == n_slots:
            for ahead in range(1, n_slots + _LINE, _LINE):
                prefetch(state.slot_bits[e, i], cell.time + ahead)
