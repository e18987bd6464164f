"""The decision problem as an integer program, answered by HiGHS and checked in integers."""

from typing import Any

import numpy as np

from lmvt_baselines.solvers.ascent import REFUTED, UNDECIDED, Answer, ascend
from lmvt_baselines.solvers.greedy_rule import FREE
from lmvt_baselines.solvers.incumbent import Incumbent
from lmvt_baselines.solvers.interrupts import run_interruptibly
from lmvt_baselines.solvers.solution import Solution
from lmvt_env.station import Problem
from lmvt_env.support import Bools, Ints, whole_number

# HiGHS works to a tolerance of 1e-6, so it is only ever given integers well below a million.
_ROUNDED_BITS = 16
_DIGIT_BITS = 10
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # On programs this small, these two take about as long as all the rest.
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
}
_NODE_LIMITS = (200, 2**31 - 1)  # a question's, at each effort


def solve_milp(problem: Problem, *, budget: int | None = None) -> Solution:
    """The allocation whose least lead is greatest, by branch and bound in HiGHS.

    Args:
        problem: one epoch.
        budget: the limit of work, in branch-and-bound nodes. By default it is 6,000,000 ÷ nB,
            from 100 to 20,000, since larger problems have dearer nodes. Past it, the best
            allocation found is returned with `optimal=False` and a `BudgetWarning`.
    """
    best = Incumbent(problem)
    if budget is None:
        budget = min(max(6_000_000 // max(problem.rates.size, 1), 100), 20_000)
    return ascend(best, Milp(problem.rates, budget), 1.0, "solve_milp")


class Milp:
    """Asks HiGHS whether demands can be met: x[i, j] is 1 if client i gets slot j."""

    def __init__(self, rates: Ints, budget: int) -> None:
        self._rates = rates
        self._budget = whole_number("budget", budget)
        self._effort = 0
        self.work = 0
        self.vectors = 0

    def try_harder(self) -> bool:
        self._effort += 1
        return self._effort < len(_NODE_LIMITS) and self.work < self._budget

    def rules_out(self, demands: Ints) -> bool:
        highs, _ = _model(self._rates, demands, exact=np.zeros(len(demands), bool), integer=False)
        return _run(highs) == "kInfeasible"

    def ask(self, demands: Ints) -> Answer:
        """Rates are first rounded up, so "no" is final and "yes" must be checked.

        A client that the check finds short has its demand stated exactly, and HiGHS tries again.
        """
        exact = np.zeros(len(demands), bool)
        while self.work < self._budget:
            highs, (clients, slots) = _model(self._rates, demands, exact, integer=True)
            nodes = min(_NODE_LIMITS[self._effort], self._budget - self.work)
            highs.setOptionValue("mip_max_nodes", nodes)
            status = _run(highs)
            self.work += max(highs.getInfo().mip_node_count, 1)
            if status == "kInfeasible":
                return REFUTED
            if status != "kOptimal":
                break
            chosen = np.array(highs.getSolution().col_value)[: len(slots)] > 0.5
            allocation = np.full(self._rates.shape[1], FREE)
            allocation[slots[chosen]] = clients[chosen]
            served = allocation == np.arange(len(demands))[:, None]
            short = self._rates.sum(axis=1, where=served) < demands
            if not short.any():
                return Answer(allocation)
            if exact[short].all():
                break
            exact |= short
        return UNDECIDED


def _model(
    rates: Ints, demands: Ints, exact: Bools, *, integer: bool
) -> tuple[Any, tuple[Ints, Ints]]:
    """The program, and the client and the slot of each of its first columns."""
    import highspy

    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    gains = np.minimum(rates, demands[:, None])
    clients, slots = np.nonzero(gains)
    highs.addVars(len(slots), np.zeros(len(slots)), np.ones(len(slots)))
    by_slot = np.argsort(slots, kind="stable")
    starts = np.searchsorted(slots[by_slot], np.arange(rates.shape[1]))
    ones = np.ones(len(starts))
    highs.addRows(len(starts), 0 * ones, ones, len(slots), starts, by_slot, np.ones(len(slots)))
    for client in np.flatnonzero(demands):
        columns = np.arange(*np.searchsorted(clients, [client, client + 1]))
        add = _add_exact_demand if exact[client] else _add_rounded_demand
        add(highs, columns, gains[client, slots[columns]], int(demands[client]))
    if integer:
        count = highs.getNumCol()
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    return highs, (clients, slots)


def _add_rounded_demand(highs: Any, columns: Ints, gains: Ints, demand: int) -> None:
    unit = 1 << max(demand.bit_length() - _ROUNDED_BITS, 0)
    highs.addRow(-(-demand // unit), np.inf, len(columns), columns, -(-gains // unit))


def _add_exact_demand(highs: Any, columns: Ints, gains: Ints, demand: int) -> None:
    """Σ gains × x − demand ≥ 0 as a long subtraction: a row a digit, with integer carries."""
    base, carry_in = 1 << _DIGIT_BITS, list[int]()
    while True:
        last = demand < base
        carry_out = [] if last else [highs.getNumCol()]
        if not last:
            highs.addVar(-1, len(columns))
        entries = np.array([*columns, *carry_in, *carry_out])
        values = np.array([*(gains % base), *[1] * len(carry_in), *[-base] * len(carry_out)], float)
        highs.addRow(demand % base, np.inf, len(entries), entries, values)
        if last:
            return
        gains, demand, carry_in = gains // base, demand // base, carry_out


def _run(highs: Any) -> str:
    """Solve, and name the status. The new thread keeps HiGHS's workers apart from the caller's."""
    highs.HandleUserInterrupt = True
    run_interruptibly(highs.run, highs.cancelSolve)
    return str(highs.getModelStatus().name)
