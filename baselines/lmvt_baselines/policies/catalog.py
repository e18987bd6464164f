"""The built-in policies, by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from lmvt_baselines.policies import published, rivals
from lmvt_baselines.policies.base import CellPolicy, RefusedError
from lmvt_baselines.policies.blind import RandomPolicy, RoundRobin, WeightedSplit
from lmvt_baselines.policies.optimal import Optimal
from lmvt_baselines.policies.planning import PlanningPolicy
from lmvt_baselines.policies.risk import StallRisk
from lmvt_baselines.policies.scoring import LeadWeighted, MaxRate, ProportionalFair
from lmvt_baselines.policies.utility import UtilityPlanner
from lmvt_baselines.policies.weights import LeadWeights
from lmvt_baselines.solvers import solve_dp, solve_fptas, solve_greedy, solve_milp
from lmvt_env.scenario import Scenario
from lmvt_env.station import Step
from lmvt_env.support import InputError, unknown_name

# Found on validation episodes of the default scenario, and fixed since the first release.
_TUNED = {"lead_scale_s": 3.0, "channel_exponent": 0.25, "video_exponent": 0.375}
# Tuned on LMVT-LTE-v0. They replace the defaults wherever a policy sets weights each slot.
_FOR_RADIO: dict[str, dict[str, float]] = {
    "proportional-fair-tuned": {"average_s": 70.7, "least_room_s": 0.82},
    "largest-deficit": {"least_room_s": 4.2, "tie_s": 30.0},
    "hdr": {"least_room_s": 1.05},
    "nova": {"target_s": 12.2, "knee_s": 14.6, "urgency": 0.00542, "least_room_s": 0.08},
}

POLICIES: dict[str, Callable[..., CellPolicy]] = {
    "random": RandomPolicy,
    "round-robin": RoundRobin,
    "weighted-split": WeightedSplit,
    "max-rate": MaxRate,
    "proportional-fair": ProportionalFair,
    "greedy": partial(PlanningPolicy, solve_greedy),
    "dp": partial(PlanningPolicy, solve_dp),
    "fptas": partial(PlanningPolicy, solve_fptas),
    "milp": partial(PlanningPolicy, solve_milp),
    "lead-weighted": LeadWeighted,
    "lead-weighted-tuned": partial(LeadWeighted, **_TUNED),
    "m-lwdf": published.MLwdf,
    "exp-rule": published.ExpRule,
    "log-rule": published.LogRule,
    "exp-pf": published.ExpPf,
    "max-weight": published.MaxWeight,
    "utility": UtilityPlanner,
    "lead-weights": LeadWeights,
    "proportional-fair-tuned": rivals.TunedProportionalFair,
    "largest-deficit": rivals.LargestDeficit,
    "hdr": rivals.HighestDataRate,
    "nova": rivals.Nova,
    "stall-risk": StallRisk,
    "optimal": Optimal,
}
# Programs loop over these on LMVT-v0, which `optimal` refuses.
POLICY_NAMES = tuple(name for name in POLICIES if name != "optimal")

# Where `tune` looks. An option's name has one meaning, and so one range, in every policy.
_RANGES: dict[str, Any] = {
    "lead_scale_s": (0.5, 20),
    "target_s": (1, 60),
    "urgency": (0.003, 30),
    "mean": get_args(published.Mean),
    "channel_exponent": (-0.6, 1.2),
    "video_exponent": (-0.4, 1.4),
    "served_exponent": (-0.4, 1.6),
    "outlook_exponent": (-0.6, 1.2),
    "need_exponent": (-0.4, 1.4),
    "scene_exponent": (-0.6, 1.2),
    "trend_exponent": (-0.8, 0.8),
    "peak_exponent": (-0.8, 0.8),
    "fairness_exponent": (-0.8, 1.2),
    "request_exponent": (-0.8, 0.8),
    "room_exponent": (-0.5, 1.5),
    "loss_exponent": (-1, 4),
    "average_s": (0.05, 100),
    "least_room_s": (0, 6),
    "tie_s": (0.03, 30),
    "knee_s": (0, 30),
    "brink_scale_s": (0.1, 3),
    "brink_weight": (0.0001, 30),
    "stalled_weight": (0.1, 3),
    "trust": (0, 1),
}


def make_policy(name: str, env: Any, **options: Any) -> CellPolicy:
    """The policy called `name`, for `env`: wrapped or not, single or vector, reset or not yet.

    A planning policy passes `options` to its solver. `docs/policies.md` lists the others' options.
    """
    known = policy_options(name)
    for option in options:
        if not known:
            raise InputError(f"The {name} policy takes no options, but got {option!r}.")
        if option not in known:
            raise unknown_name(f"option of the {name} policy", option, known)
    try:
        policy = _factory(name)(env, **options)
        if name in _FOR_RADIO and policy.step_kind == "slot-weights":
            return _factory(name)(env, **_FOR_RADIO[name] | options)
        return policy
    except RefusedError as error:
        raise InputError(str(error).replace("This policy", f"The {name} policy", 1)) from None


def policy_options(name: str) -> dict[str, Any]:
    """The options that `make_policy` takes for the policy, with their defaults."""
    factory = _factory(name)
    takes_options = factory.args[0] if isinstance(factory, partial) and factory.args else factory
    _, *options = inspect.signature(takes_options).parameters.values()
    return {option.name: option.default for option in options}


def policy_ranges(name: str) -> dict[str, Any]:
    """The options that `tune` searches, each with its (low, high) or its choices."""
    return {option: _RANGES[option] for option in policy_options(name) if option in _RANGES}


def policy_refusal(name: str, scenario: Scenario, step: Step = "slot") -> str | None:
    """Why the policy can't play `scenario` in steps of this kind, or None if it can."""
    factory = _factory(name)
    policy: Any = factory.func if isinstance(factory, partial) else factory
    reason: str | None = policy.refusal(scenario, step)
    return reason


def _factory(name: str) -> Callable[..., CellPolicy]:
    if not isinstance(name, str) or name not in POLICIES:
        raise unknown_name("policy", name, POLICIES)
    return POLICIES[name]
