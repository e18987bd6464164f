"""Epoch solvers, scheduling rules, and the limits of what any scheduler can do."""

from lmvt_baselines.bound import Optimum, clairvoyant_schedule, solve_mdp, stall_lower_bound
from lmvt_baselines.policies import POLICY_NAMES, Policy, make_policy, rule, weight_rule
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
    "Optimum",
    "Policy",
    "Solution",
    "can_reach",
    "clairvoyant_schedule",
    "make_policy",
    "rule",
    "solve_dp",
    "solve_fptas",
    "solve_greedy",
    "solve_mdp",
    "solve_milp",
    "stall_lower_bound",
    "weight_rule",
]
