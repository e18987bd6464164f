"""Solvers for one epoch: pure functions from a `Problem` to a `Solution`."""

from lmvt_baselines.solvers.dp import can_reach, solve_dp
from lmvt_baselines.solvers.fptas import solve_fptas
from lmvt_baselines.solvers.greedy import solve_greedy
from lmvt_baselines.solvers.milp import solve_milp
from lmvt_baselines.solvers.solution import BudgetWarning, Decision, Solution
from lmvt_env.station import Problem

__all__ = [
    "BudgetWarning",
    "Decision",
    "Solution",
    "can_reach",
    "compile_solvers",
    "solve_dp",
    "solve_fptas",
    "solve_greedy",
    "solve_milp",
]


def compile_solvers() -> None:
    """Solve a problem on which greedy falls short, and so run the dynamic program's code too."""
    solve_dp(Problem([[3, 2], [3, 1]]))
