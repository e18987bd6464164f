"""Policies that are blind to the channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.policies.base import CellPolicy
from lmvt_env.station import Stations
from lmvt_env.support import Floats, Ints, compiled, whole_number


class RandomPolicy(CellPolicy):
    """Any action, uniformly. Environment i of a batch draws what one alone would at `seed + i`.

    `seed` may also list a seed for each environment.
    """

    steps = ("slot", "epoch", "weights")

    def __init__(self, env: Any, seed: int | list[int] | None = None) -> None:
        super().__init__(env)
        n_cells = self._n_cells
        if isinstance(seed, list | tuple):
            whole_number("The number of seeds", len(seed), n_cells, n_cells)
            seeds = [whole_number("seed", one) for one in seed]
        else:
            first = np.random.SeedSequence().entropy if seed is None else seed
            seeds = [whole_number("seed", first) + e for e in range(n_cells)]
        # The spawn key keeps these streams apart from those of episodes with the same seeds.
        rngs = (np.random.default_rng(np.random.SeedSequence(s, spawn_key=[1])) for s in seeds)
        self._rngs = {cells: [next(rngs) for _ in range(cells.n_cells)] for cells in self._cells}

    def _choose(self, cells: Stations) -> NDArray[Any]:
        rngs, n_clients = self._rngs[cells], cells.settings.n_clients
        if cells.step_kind == "weights":
            return np.array([rng.uniform(-1, 1, n_clients) for rng in rngs], np.float32)
        draws = np.array([rng.random(cells.slots_per_step) for rng in rngs])
        return (draws * n_clients).astype(np.int64)


class RoundRobin(CellPolicy):
    """The clients in turn."""

    def _choose(self, cells: Stations) -> Ints:
        return _times(cells) % cells.settings.n_clients


class WeightedSplit(CellPolicy):
    """Slots in proportion to mean video rate, spread evenly over time."""

    def _choose(self, cells: Stations) -> Ints:
        clients = np.empty((cells.n_cells, cells.slots_per_step), np.int64)
        _split(cells.clients().video_bits, _times(cells), clients)
        return clients


def _times(cells: Stations) -> Ints:
    return cells.time[:, None] + np.arange(cells.slots_per_step)


@compiled
def _split(weights: Floats, times: Ints, clients: Ints) -> None:
    """Client i's k-th turn falls due at (k + 1/2) / its share. Slot t goes to the t-th turn due."""
    for e in range(len(times)):
        shares = weights[e] / weights[e].sum()
        # Rounding adds at most half a turn a client, so no more than t turns are due by then.
        due_by = max(times[e, 0] - len(shares) / 2 - 1, 0.0)
        turns = np.floor(due_by * shares + 0.5)
        for t in range(int(turns.sum()), times[e, -1] + 1):
            client = np.argmin((turns + 0.5) / shares)
            turns[client] += 1
            if t >= times[e, 0]:
                clients[e, t - times[e, 0]] = client
