"""Solvers for one epoch: pure functions from a `Problem` to a `Solution`."""

from lmvt_baselines.solvers.dp import can_reach, solve_dp
from lmvt_baselines.solvers.fptas import compile_solvers, solve_fptas
from lmvt_baselines.solvers.greedy import solve_greedy
from lmvt_baselines.solvers.milp import solve_milp
from lmvt_baselines.solvers.solution import BudgetWarning, Decision, Solution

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
