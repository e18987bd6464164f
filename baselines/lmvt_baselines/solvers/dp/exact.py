"""The optimum, and the decision problem."""

import math
import numbers
import warnings

from lmvt_baselines.solvers.ascent import ascend
from lmvt_baselines.solvers.dp.search import DEFAULT_BUDGET, Search
from lmvt_baselines.solvers.incumbent import Incumbent
from lmvt_baselines.solvers.levels import TIE_LEVELS, demands_for, lead_of, level_of
from lmvt_baselines.solvers.solution import BudgetWarning, Decision, Solution
from lmvt_env.station import Problem
from lmvt_env.support import InputError


def solve_dp(problem: Problem, *, budget: int = DEFAULT_BUDGET) -> Solution:
    """The allocation whose least lead is greatest, by the paper's dynamic program, pruned.

    Args:
        problem: one epoch.
        budget: the limit of work, in steps of roughly a nanosecond. Past it, the best allocation
            found is returned with `optimal=False` and a `BudgetWarning`.
    """
    best = Incumbent(problem)
    return ascend(best, Search(best, budget), 1.0, "solve_dp")


def can_reach(problem: Problem, lead: float, *, budget: int = DEFAULT_BUDGET) -> Decision:
    """The paper's decision problem: can every client reach `lead`?

    A lead in seconds counts as reached if it is missed only by the rounding of floats.
    """
    best = Incumbent(problem)
    search = Search(best, budget)
    if isinstance(lead, bool) or not isinstance(lead, numbers.Real) or lead != lead:
        raise InputError(f"lead must be a number, not {lead!r}.")
    lead = lead.item() if hasattr(lead, "item") else lead
    if lead <= lead_of(best.curves, best.level):
        return Decision(True, best.allocation, 0)
    if lead > min(2 * lead_of(best.curves, best.upper), math.nextafter(math.inf, 0)):
        return Decision(False, None, 0)
    level = level_of(best.curves, lead) - (0 if best.curves.linear else TIE_LEVELS)
    if not best.level < level <= best.upper:
        reached = level <= best.level
        return Decision(reached, best.allocation if reached else None, 0)
    demands = demands_for(best.curves, level)
    answer = search.ask(demands)
    while answer.allocation is None and answer.refuted_by is None:
        if not search.try_harder():
            message = "can_reach reached its limit of work or memory, and has no answer."
            warnings.warn(message, BudgetWarning, stacklevel=2)
            return Decision(None, None, search.work)
        answer = search.ask(demands)
    if answer.allocation is None:
        return Decision(False, None, search.work)
    best.adopt(answer.allocation, demands)
    return Decision(True, best.allocation, search.work)
