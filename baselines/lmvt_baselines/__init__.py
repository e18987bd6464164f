"""Epoch solvers, scheduling rules and the floor under every scheduler."""

from lmvt_baselines.bound import clairvoyant_schedule, stall_lower_bound
from lmvt_baselines.policies import POLICY_NAMES, make_policy
from lmvt_baselines.policies.base import Policy
from lmvt_baselines.solvers import (
    BudgetWarning,
    Decision,
    Solution,
    can_reach,
    solve_dp,
    solve_fptas,
    solve_greedy,
    solve_milp,
)

__all__ = [
    "POLICY_NAMES",
    "BudgetWarning",
    "Decision",
    "Policy",
    "Solution",
    "can_reach",
    "clairvoyant_schedule",
    "make_policy",
    "solve_dp",
    "solve_fptas",
    "solve_greedy",
    "solve_milp",
    "stall_lower_bound",
]
