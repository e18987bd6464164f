"""The project's own entrants: its policies, trained agents, and the yardsticks."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lmvt_agents.agent.columns import AgentPolicy
from lmvt_agents.agent.network import compile_network
from lmvt_agents.benchmarking.entrants.base import (
    Entrant,
    EnvConfig,
    Rollout,
    batch_size,
    play_policy,
)
from lmvt_agents.benchmarking.entrants.radios import NS3_PF, in_ns3, under_ns3_pf
from lmvt_agents.benchmarking.entrants.reach import SOLVERS, solver_is_tractable
from lmvt_agents.support.blame import blamed_on
from lmvt_baselines import bound
from lmvt_baselines.policies import (
    POLICIES,
    CellPolicy,
    compile_utility,
    make_policy,
    policy_refusal,
)
from lmvt_baselines.solvers import compile_solvers
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.support import InputError

_WEIGHTS_BY_DESIGN = ("random", "proportional-fair", "lead-weights")
PICKS_SLOTS = "it picks each slot's client"


def keeps_to_slots(policy: object, config: EnvConfig) -> bool:
    """Whether `policy`, a name or an object, is one of ours that was made to pick each slot.

    Some can set weights once an epoch instead. Without a radio that weakens them, and isn't how
    the released benchmarks played them.
    """
    classes = {name: getattr(made, "func", made) for name, made in POLICIES.items()}
    kind: Any = classes[policy] if isinstance(policy, str) else type(policy)
    if config.step == "slot-weights":
        picks = issubclass(kind, CellPolicy) and config.step not in kind.steps
        return picks or (kind is AgentPolicy and not getattr(policy, "sets_weights", False))
    name = next((name for name in classes if classes[name] is kind), None)
    by_slots = name is not None and name not in _WEIGHTS_BY_DESIGN
    return by_slots and config.step == "weights" and config.scenario.radio is None


def built_in(policy: str, /, **options: Any) -> Entrant:
    return (Planner if policy in SOLVERS else BuiltIn)(policy, options)


class BuiltIn(Entrant):
    kind = "rule"

    def __init__(self, policy: str, options: dict[str, Any]) -> None:
        self._policy, self._options = policy, options
        self.spec = ":".join([policy, *(f"{name}={value}" for name, value in options.items())])
        self.fingerprint = policy + f" {json.dumps(options, sort_keys=True)}" * bool(options)

    def warm_ups(self) -> list[Callable[[], None]]:
        return [compile_utility] if self._policy == "utility" else []

    def refusal(self, config: EnvConfig) -> str | None:
        reason = policy_refusal(self._policy, config.scenario, config.step)
        if not reason and keeps_to_slots(self._policy, config):
            return PICKS_SLOTS
        if self._options and not reason:  # a wrong value shows before anything is played
            with blamed_on(f"The policy {self.spec!r} has a wrong option"):
                make_policy(self._policy, config.cells(1), **self._options)
        return reason

    def batch_size(self, scenario: Scenario) -> int:
        return batch_size(scenario)

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        options = {"seed": list(seeds)} if self._policy == "random" else self._options
        return play_policy(config, episodes, partial(make_policy, self._policy, **options))


class Ns3Scheduler(BuiltIn):
    """ns-3's own proportional fair, untouched. The actions that it is given have no effect."""

    def __init__(self) -> None:
        super().__init__("random", {})
        self.spec = self.fingerprint = NS3_PF

    def refusal(self, config: EnvConfig) -> str | None:
        if not in_ns3(config.scenario):
            return "it is ns-3's own scheduler, and needs the radio 'ns-3'"
        return None

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        own = config._replace(scenario=under_ns3_pf(config.scenario))
        played = super().play(own, episodes, seeds)
        return Rollout(played.totals, [np.full(len(one), -1) for one in played.allocations], {})

    def describe(self) -> dict[str, Any]:
        return {"kind": self.kind, "fingerprint": self.fingerprint, "step": NS3_PF}


class Planner(BuiltIn):
    """A policy that calls one of the paper's solvers."""

    kind = "planner"

    def warm_ups(self) -> list[Callable[[], None]]:
        return [compile_solvers]

    def batch_size(self, scenario: Scenario) -> int:
        if self._policy == "greedy":
            return batch_size(scenario, most=25)
        slow = self._policy == "milp" or scenario.forecast == "causal" or scenario.imperfect
        return 1 if slow else batch_size(scenario, 100_000, 20)

    def tractable(self, scenario: Scenario) -> bool:
        return solver_is_tractable(self._policy, scenario)


class TrainedAgent(Entrant):
    kind = "agent"

    def __init__(self, agent: Any, spec: str | None) -> None:
        self._agent, self.spec, self.fingerprint = agent, spec, agent.fingerprint
        self.sources = (agent,)  # it may hold a network of the user's

    def warm_ups(self) -> list[Callable[[], None]]:
        chooses = hasattr(self._agent, "packed") and not self._agent.sets_weights
        return [compile_network] if chooses else []

    def refusal(self, config: EnvConfig) -> str | None:
        try:
            policy = self._agent.for_env(config.cells(1))
        except InputError as error:
            return as_reason(error)
        return PICKS_SLOTS if keeps_to_slots(policy, config) else None

    def batch_size(self, scenario: Scenario) -> int:
        return batch_size(scenario)

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        return play_policy(config, episodes, self._agent.for_env)

    def describe(self) -> dict[str, Any]:
        facts = {"shipped": "name", "unfinished": "unfinished"}
        found = {key: getattr(self._agent, name, None) for key, name in facts.items()}
        return super().describe() | {key: value for key, value in found.items() if value}


def is_agent(thing: object) -> bool:
    """As it was trained here. A subclass of the user's may predict in its own way."""
    return type(thing).__module__.startswith("lmvt_agents.") and hasattr(thing, "for_env")


def as_reason(error: InputError) -> str:
    """An error's sentences, to follow a colon."""
    text = str(error).removesuffix(".")
    return text[:1].lower() + text[1:]


class Optimal(BuiltIn):
    """The exact optimum, played on the same episodes so that the gaps to it are paired."""

    kind = "optimum"

    def __init__(self) -> None:
        super().__init__("optimal", {})

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        played = super().play(config, episodes, seeds)
        played.facts["expected_cost"] = float(bound.solve_mdp(config.scenario).expected_cost)
        return played


class _Bound(Entrant):
    def refusal(self, config: EnvConfig) -> str | None:
        if config.max_steps:
            return "it is for whole episodes, so lower n_epochs in place of max_episode_steps"
        return bound.bound_refusal(config.scenario)


class Clairvoyant(_Bound):
    kind = "clairvoyant"

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        [episode] = episodes
        allocation = bound.clairvoyant_schedule(config.scenario, episode)
        *_, cells = config.stepped("slot").cells(1).replay(episode, allocation)
        return Rollout(cells.totals(), [allocation], {})


class Floor(_Bound):
    kind = "floor"

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        floors = np.array([[bound.stall_lower_bound(config.scenario, one)] for one in episodes])
        totals = {"stall_s": floors, "stall_count": np.zeros(floors.shape, np.int64)}
        return Rollout(totals, [], {})
