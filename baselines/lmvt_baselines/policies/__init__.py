"""Schedulers made by hand: the built-in policies by name, and users' rules."""

from lmvt_baselines.policies.base import CellPolicy, Policy
from lmvt_baselines.policies.catalog import (
    POLICIES,
    POLICY_NAMES,
    make_policy,
    policy_options,
    policy_ranges,
    policy_refusal,
)
from lmvt_baselines.policies.planning import PlanningPolicy
from lmvt_baselines.policies.rules import Rule, rule, weight_rule
from lmvt_baselines.policies.utility import compile_utility

__all__ = [
    "POLICIES",
    "POLICY_NAMES",
    "CellPolicy",
    "PlanningPolicy",
    "Policy",
    "Rule",
    "compile_utility",
    "make_policy",
    "policy_options",
    "policy_ranges",
    "policy_refusal",
    "rule",
    "weight_rule",
]
