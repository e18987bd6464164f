"""The best allocation that a solver has found so far."""

import numpy as np

from lmvt_baselines.solvers.greedy_rule import allocate, complete
from lmvt_baselines.solvers.levels import curves_of, lead_of
from lmvt_baselines.solvers.solution import Solution
from lmvt_env.station import Problem
from lmvt_env.support import Ints


class Incumbent:
    """The best allocation known, at first greedy's, and a level that none can exceed."""

    def __init__(self, problem: Problem) -> None:
        self.curves = curves_of(problem)
        self.rates = problem.rates
        self.ranking = (-self.rates).argsort(axis=1, kind="stable")  # (n, B) best slot first
        self.allocation = np.empty(problem.n_slots, np.int64)
        self._levels = np.empty(problem.n_clients, np.int64)
        self.upper = allocate(self.curves, self.rates, self.ranking, self.allocation, self._levels)
        self.level: int = min(self._levels.tolist())

    def adopt(self, allocation: Ints, demands: Ints) -> None:
        """Keep what `demands` need of `allocation`, in place, and hand on the other slots."""
        complete(self.curves, self.rates, self.ranking, allocation, demands, self._levels)
        self.allocation = allocation
        self.level = min(self._levels.tolist())

    def solution(
        self, factor: float | None, questions: int = 0, work: int = 0, vectors: int = 0
    ) -> Solution:
        optimal = self.level >= self.upper
        return Solution(
            allocation=self.allocation,
            leads=self._levels if self.curves.whole else self._levels.view(np.float64),
            value=lead_of(self.curves, self.level),
            optimal=optimal,
            upper_bound=lead_of(self.curves, self.upper),
            factor=1.0 if optimal and factor is None else factor,
            questions=questions,
            work=work,
            vectors=vectors,
        )
