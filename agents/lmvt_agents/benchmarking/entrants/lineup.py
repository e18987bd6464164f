"""Who takes part: the policies that were named, or those of the default that suit the scenario."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lmvt_agents.agent import SHIPPED, load_agent, load_agents, shipped_name
from lmvt_agents.benchmarking.entrants.base import Entrant, EnvConfig
from lmvt_agents.benchmarking.entrants.built_in import (
    Ns3Scheduler,
    TrainedAgent,
    built_in,
    is_agent,
)
from lmvt_agents.benchmarking.entrants.loading import import_object
from lmvt_agents.benchmarking.entrants.options import has_options, parse_options
from lmvt_agents.benchmarking.entrants.own import OwnRule, OwnScheduler
from lmvt_agents.benchmarking.entrants.radios import NS3_PF
from lmvt_baselines.policies import POLICIES, Rule, policy_options
from lmvt_env.support import InputError, LmvtWarning, unknown_name, user_path

NEWEST_AGENT = "agent"  # whichever shipped agent is the best for the scenario
DEFAULT_POLICIES = (
    "round-robin",
    "proportional-fair",
    "proportional-fair-tuned",
    "greedy",
    "dp",
    "fptas",
    "lead-weighted",
    "utility",
    NEWEST_AGENT,
)
# Few, as it is slow.
NS3_POLICIES = (NS3_PF, "proportional-fair-tuned", "lead-weighted", NEWEST_AGENT)
_WEIGHTS_RIVALS = {"weights": ("lead-weights",), "slot-weights": ("stall-risk",)}
NAMES = (*POLICIES, NS3_PF, NEWEST_AGENT, *SHIPPED)

Policies = str | Mapping[str, Any] | Iterable[Any]


class Method(NamedTuple):
    """A row of the table: one scheduler, or the training runs of one."""

    name: str
    runs: list[Entrant]
    asked_for: bool = True  # as against being one of the default

    def describe(self) -> dict[str, Any]:
        first, *others = (run.describe() for run in self.runs)
        if not others:
            return first
        first.pop("shipped", None)
        if unfinished := [run["unfinished"] for run in others if "unfinished" in run]:
            first.setdefault("unfinished", unfinished[0])
        together = " ".join(run.fingerprint for run in self.runs)
        return first | {"fingerprint": together, "runs": len(self.runs)}


def default_policies(configs: Sequence[EnvConfig]) -> tuple[str, ...]:
    if any(config.ns3_version for config in configs):
        return NS3_POLICIES
    return DEFAULT_POLICIES + _WEIGHTS_RIVALS.get(configs[0].step, ())


def load_methods(
    policies: Policies | None,
    extra: Policies,
    config: EnvConfig,
    default: Sequence[str] = (),
    saved: Mapping[str, str] | None = None,
) -> list[Method]:
    """`config` and the `saved` fingerprints of a run's rows decide only what `agent` means."""
    newest = shipped_name(config.scenario, config.step)

    def runs(name: str, policy: Any) -> list[Entrant]:
        if saved and name in saved and isinstance(policy, str) and policy == NEWEST_AGENT:
            policy = _as_it_began(saved[name], newest)
        return _runs(name, policy, newest)

    named = _merged([*_named(() if policies is None else policies), *_named(extra)])
    default = default if policies is None else ()
    again = {name for name, policy in named if isinstance(policy, str) and policy == name}
    methods = [Method(name, runs(name, name), name in again) for name in default]
    taken = [*default, *(name for name, _ in named)]
    for name, policy in named:
        if isinstance(policy, os.PathLike) and taken.count(name) > 1:
            folder = _absolute(policy)
            name = f"{folder.parent.name}/{name}" if name == folder.name else name
        if not (name in default and isinstance(policy, str) and policy == name):
            methods.append(Method(name, runs(name, policy)))
    if not methods:
        raise InputError(f"No policy was named. Choose from: {', '.join(NAMES)}.")
    return methods


def select_methods(
    methods: Sequence[Method], configs: Sequence[EnvConfig]
) -> tuple[list[Method], dict[str, str]]:
    """Those who can play in all of `configs`, and why each of the others can't.

    One that was asked for must, except in a suite.
    """
    chosen, left_out = [], {}
    for name, runs, asked_for in methods:
        runs, required = [copy.copy(run) for run in runs], asked_for and not configs[0].in_suite
        reasons = (
            _settle_step(run, configs) or (not required and _slow(run, configs)) for run in runs
        )
        if not (reason := next(filter(None, reasons), None)):
            chosen.append(Method(name, runs, asked_for))
        elif required:
            raise InputError(
                f"The policy {name!r} can't take part in {configs[0].env_id}: {reason}."
            )
        else:
            left_out[name] = str(reason)
    names = [method.name for method in chosen]
    for name in names:
        if not name.strip():
            raise InputError("A policy's name can't be empty.")
        if names.count(name) > 1:
            raise InputError(
                f"Two policies are called {name!r}. Give one of them another name, as NAME=..."
            )
        left_out.pop(name, None)
    return chosen, left_out


def _as_it_began(fingerprint: str, newest: str) -> str:
    """A run that began under an earlier release keeps the agent that was the newest then."""
    for name in SHIPPED:
        if name != newest and load_agent(name).fingerprint == fingerprint:
            message = f"This run began when agent meant {name}, and goes on with it."
            warnings.warn(message, LmvtWarning, stacklevel=2)
            return name
    return NEWEST_AGENT


def _settle_step(entrant: Entrant, configs: Sequence[EnvConfig]) -> str | None:
    """Choose a kind of step that `entrant` plays everywhere, or say why there is none."""
    reasons = []
    for entrant.step in configs[0].steps:
        refusals = (entrant.refusal(config.stepped(entrant.step)) for config in configs)
        if (reason := next(filter(None, refusals), None)) is None:
            return None
        reasons.append(reason)
    return reasons[0]


def _slow(entrant: Entrant, configs: Sequence[EnvConfig]) -> str | None:
    for config in sorted(configs, key=lambda a: -a.scenario.n_clients * a.scenario.slots_per_epoch):
        if not entrant.tractable(scenario := config.scenario):
            size = f"{scenario.n_clients} clients × {scenario.slots_per_epoch} slots"
            way_round = "" if config.in_suite else ", to run unless it is named"
            return f"too slow here, at {size}{way_round}"
    return None


class _Named(NamedTuple):
    name: str
    policy: Any
    chosen: bool  # whether the user gave the name


def _named(policies: Policies) -> list[_Named]:
    """From a mapping, a list, or names between commas."""
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    if isinstance(policies, Mapping):
        policies = list(policies.items())
    one = hasattr(policies, "predict") or callable(policies) or not isinstance(policies, Iterable)
    return [_with_name(item) for item in ([policies] if one else policies)]


def _with_name(item: Any) -> _Named:
    if isinstance(item, tuple) and len(item) == 2:
        return _Named(str(item[0]), item[1], chosen=True)
    if isinstance(item, str):
        name, equals, spec = (item, "", "") if has_options(item, NAMES) else item.partition("=")
        return _Named(name, spec if equals else name, chosen=bool(equals))
    if isinstance(item, os.PathLike):
        return _Named(_absolute(item).name, item, chosen=False)
    return _Named(getattr(item, "__name__", type(item).__name__), item, chosen=False)


def _merged(named: list[_Named]) -> list[tuple[str, Any]]:
    """Trained schedulers to which the user gave one name are the runs of one method."""
    groups: dict[object, list[_Named]] = {}
    for place, item in enumerate(named):
        trained = not (isinstance(item.policy, str) and _is_built_in(item.policy))
        groups.setdefault(item.name if item.chosen and trained else place, []).append(item)
    return [
        (group[0].name, [item.policy for item in group] if group[1:] else group[0].policy)
        for group in groups.values()
    ]


def _is_built_in(spec: str) -> bool:
    return spec in (*POLICIES, NS3_PF) or has_options(spec, NAMES)


def _absolute(path: os.PathLike[str]) -> Path:
    return Path(os.path.abspath(user_path(path)))  # noqa: PTH100  # a link keeps its name


def _runs(name: str, policy: Any, newest: str) -> list[Entrant]:
    if isinstance(policy, list | tuple) and not hasattr(policy, "predict"):
        runs = [run for one in policy for run in _runs(name, one, newest)]
        if not runs:
            raise InputError(f"The method {name!r} has no runs.")
        if len({run.fingerprint for run in runs}) < len(runs):
            message = f"Some runs of {name!r} are the same, so its intervals are too narrow."
            warnings.warn(message, LmvtWarning, stacklevel=2)
        return runs
    spec = str(policy) if isinstance(policy, str | os.PathLike) else None
    if isinstance(policy, str) and _is_built_in(policy):
        policy, options = parse_options(policy)
        return [Ns3Scheduler() if policy == NS3_PF else built_in(policy, **options)]
    if isinstance(policy, str) and policy in NAMES:
        lasting_name = newest if policy == NEWEST_AGENT else policy
        return [TrainedAgent(agent, spec) for agent in load_agents(lasting_name)]
    if spec is not None:
        path = user_path(policy)
        if spec.endswith(".zip") and not os.path.isdir(path):  # noqa: PTH112  # never raises
            raise InputError(
                f"Loading {spec} would run its code. If you trust it, give it with --sb3-zip, or "
                "give the model that Stable-Baselines3 loads from it."
            )
        if spec and (isinstance(policy, os.PathLike) or os.path.isdir(path)):  # noqa: PTH112
            return [TrainedAgent(agent, spec) for agent in load_agents(path)]
        if ":" in name and name.partition(":")[0] not in NAMES and ":" not in spec:
            raise unknown_name("policy", name.partition(":")[0], NAMES)
        if any(name in policy_options(known) for known in POLICIES) and ":" not in spec:
            raise InputError(f"An option follows its policy after a colon: POLICY:{name}={spec}.")
        if ":" not in spec:
            raise unknown_name("policy", spec, NAMES)
        policy = import_object(spec)
    if isinstance(policy, Entrant):
        return [policy]
    if is_agent(policy):
        return [TrainedAgent(policy, spec or getattr(policy, "name", None))]
    return [(OwnRule if isinstance(policy, Rule) else OwnScheduler)(name, policy, spec)]
