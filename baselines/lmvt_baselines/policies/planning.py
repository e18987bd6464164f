"""Policies that plan the epoch with a solver, and follow the plan for as long as it holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lmvt_baselines.policies.base import CellPolicy
from lmvt_baselines.policies.scoring import best_usable
from lmvt_baselines.solvers import Solution
from lmvt_env.station import Clients, Stations, StationSettings
from lmvt_env.support import Bools, Ints, Records, compiled, record_type

_MADE = record_type([("episode", np.int64), ("slot", np.int64)])


class _Plans:
    """The plan that each cell of a batch is following."""

    def __init__(self, cells: Stations) -> None:
        self.made = np.zeros(cells.n_cells, _MADE)
        self.clients = np.zeros((cells.n_cells, cells.settings.slots_per_epoch), np.int64)
        self.rows = np.arange(cells.n_cells)[:, None]
        self.last_seen: Clients | None = None

    def outdated(self, now: Clients, settings: StationSettings) -> Bools:
        """Which plans no longer hold, in the cells whose episode goes on."""
        outdated, causal = np.zeros(len(self.made), np.bool_), settings.causal
        if self.last_seen is not None and _can_surprise(settings):
            outdated = _surprised(self.last_seen, now)
        self.last_seen = now
        _mark_outdated(now.cell_records, now.given, causal, self.made, self.clients, outdated)
        return outdated


@compiled
def _mark_outdated(
    cells: Records, given: Ints, causal: bool, made: Records, plans: Ints, outdated: Bools
) -> None:
    """After a reset, a new epoch, a new forecast or an action that wasn't the plan's."""
    for e, cell in enumerate(cells):
        played = plans.shape[1] - cell.slots_left
        oldest = cell.slot if causal else cell.slot - played
        stale = outdated[e] or made[e].episode != cell.episode or made[e].slot < oldest
        for k in range(played):
            stale |= plans[e, k] != given[e, k]
        outdated[e] = stale and not cell.ended


def _can_surprise(settings: StationSettings) -> bool:
    return settings.imperfect or settings.adaptive or settings.radio


def _surprised(before: Clients, now: Clients) -> Bools:
    """Whether the slot since `before` changed the problem in a way that no plan foresaw."""
    cell = np.arange(len(now.slot))
    holder = cell, now.given[cell, -before.slots_left]
    lost = before.usable[holder] & (now.taken_bits[holder] == before.taken_bits[holder])
    changed = (now.forecast_bits[..., :-1] != before.forecast_bits[..., 1:]).any(axis=2)
    for name in ("present", "viewers", "quality"):
        changed |= getattr(now, name) != getattr(before, name)
    slots = now.slot - before.slot
    surprised: Bools = (slots > 1) | (slots == 1) & (lost | changed.any(axis=1))
    return surprised


class PlanningPolicy(CellPolicy):
    """Plans with `solve(problem, **options)`. Of its `plans`, `proved` were proved optimal."""

    def __init__(self, solve: Callable[..., Solution], env: Any, **options: Any) -> None:
        super().__init__(env)
        self._solve, self._options = solve, options
        self._plans = {cells: _Plans(cells) for cells in self._cells}
        self.plans = self.proved = 0

    def _choose(self, cells: Stations) -> Ints:
        plans, now = self._plans[cells], cells.clients()
        for e in plans.outdated(now, cells.settings).nonzero()[0].tolist():
            solution, left = self._solve(cells.problem(e), **self._options), now.slots_left[e]
            plans.clients[e, :-left] = now.given[e, :-left]
            plans.clients[e, -left:] = solution.allocation
            plans.made[e] = now.episode[e], now.slot[e]
            self.plans += 1
            self.proved += solution.optimal
        if cells.by_epoch:
            return plans.clients
        planned: Ints = plans.clients[plans.rows, -now.cell_records["slots_left"][:, None]]
        if not _can_surprise(cells.settings):
            return planned
        # A problem doesn't say that a client is waiting for its request to be answered.
        can_use = now.usable[plans.rows, planned]
        anyone = now.usable.any(axis=1, keepdims=True)
        return np.where(can_use | ~anyone, planned, best_usable(-now.lead_s, now))
