"""A scheduler's stall share as the load or the clients grow, and where it crosses a limit."""

from collections.abc import Sequence

import numpy as np

from lmvt_agents.benchmarking.results.statistics import Estimate, estimate, ratio
from lmvt_env.support import Floats

GRIDS: dict[str, Sequence[float]] = {
    "load": [float(f"{load:.3g}") for load in np.geomspace(0.01, 100, 193)],  # 5% apart
    "n_clients": range(1, 257),
}
_FIRST_STRIDE = 4  # places on the grid
# The top of the stall share's interval meets the limit at the bottom of the capacity's.
_EDGES = {"mean": "mean", "low": "high", "high": "low"}


class StallCurve:
    """`shares` has (training runs, episodes) at each value of the grid that was played."""

    def __init__(self, vary: str, limit: float) -> None:
        self.vary, self.limit = vary, limit
        self.grid, self._whole = GRIDS[vary], vary == "n_clients"
        self.shares: dict[float, Floats] = {}
        self.estimates: dict[float, Estimate] = {}  # in rising order

    def add(self, value: float, shares: Floats) -> None:
        self.shares[value] = shares
        self.estimates = dict(sorted((self.estimates | {value: estimate(shares, 0, 1)}).items()))

    def wanted(self) -> float | None:
        """What to play next: outwards until each crossing is enclosed, and then by halves."""
        places = [self.grid.index(value) for value in self.estimates]
        stride, top = max(places[-1] - places[0], _FIRST_STRIDE), len(self.grid) - 1
        for edge in _EDGES:
            within = self._n_within(edge)
            if within == 0:
                place = max(places[0] - stride, 0)
            elif within == len(places):
                place = min(places[-1] + stride, top)
            else:
                place = (places[within - 1] + places[within]) // 2
            if place not in places:
                return self.grid[place]
        return None

    def capacity(self) -> Estimate:
        """0 where even the least misses the limit. `high` is None where even the most meets it."""
        mean, low, high = map(self._crossing, _EDGES.values())
        if self.estimates[min(self.estimates)]["low"] is None:
            return {"mean": mean, "low": None, "high": None}
        return {"mean": mean, "low": low, "high": high if high < self.grid[-1] else None}

    def ratio_to(self, rival: "StallCurve") -> Estimate | None:
        """Of the capacities. For loads it is paired; for clients, the intervals' ends give it."""
        own, theirs = self.capacity(), rival.capacity()
        if not all(0 < each["mean"] < self.grid[-1] for each in (own, theirs)):
            return None
        if not self._whole:
            return ratio(self._by_episode(), rival._by_episode())
        low = own["low"] and theirs["high"] and own["low"] / theirs["high"]
        high = own["high"] / theirs["low"] if own["high"] and theirs["low"] else None
        return {"mean": own["mean"] / theirs["mean"], "low": low, "high": high}

    def _edge(self, edge: str) -> Floats:
        return np.array([each.get(edge) for each in self.estimates.values()], np.float64)

    def _n_within(self, edge: str) -> int:
        """How many values come before the first that misses the limit."""
        shares = self._edge(edge)
        shares = self._edge("mean") if np.isnan(shares).any() else shares  # of one episode
        return int((shares <= self.limit).cumprod().sum())

    def _crossing(self, edge: str) -> float:
        values, within = [0, *self.estimates], self._n_within(edge)
        if self._whole or within in (0, len(self.estimates)):
            return values[within]
        pair = self._edge(edge)[within - 1 : within + 1]
        return float(np.interp(self.limit, pair, values[within : within + 2]))

    def _by_episode(self) -> Floats:
        """Values whose mean is the capacity, and which vary as it does: the delta method."""
        below, above = list(self.estimates)[self._n_within("mean") - 1 :][:2]
        found, rise = self._crossing("mean"), self.shares[above] - self.shares[below]
        shares = self.shares[below] + rise * (found - below) / (above - below)
        return np.asarray(found - (shares - self.limit) * (above - below) / rise.mean())
