"""Solvers for one epoch: pure functions from a `Problem` to a `Solution`.

Compiled functions here fill arrays that their caller made, and return only numbers. To hand back
an array or a named tuple numba runs Python code, and a Ctrl-C that lands there can crash it.
"""

from lmvt_baselines.solvers.dp import can_reach, solve_dp, solve_fptas
from lmvt_baselines.solvers.greedy import solve_greedy
from lmvt_baselines.solvers.milp import solve_milp
from lmvt_baselines.solvers.solution import BudgetWarning, Decision, Solution

__all__ = [
    "BudgetWarning",
    "Decision",
    "Solution",
    "can_reach",
    "solve_dp",
    "solve_fptas",
    "solve_greedy",
    "solve_milp",
]
