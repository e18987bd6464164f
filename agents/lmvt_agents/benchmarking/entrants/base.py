"""An entrant, the environment that it plays in, and what its play comes to."""

import itertools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numba.core import event

from lmvt_agents.benchmarking.entrants.radios import NS3_PF, in_ns3, outside_ns3
from lmvt_baselines.policies import PlanningPolicy
from lmvt_env.envs import VARIANTS, variant
from lmvt_env.radio import Ns3Radio
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim import Cells, Objective, Step, checked_slot_weights
from lmvt_env.station import WEIGHT_STEPS
from lmvt_env.support import Floats, Floats32, InputError, Ints, whole_number

# The client of each slot, or -1 under ns-3's own scheduler. Where a radio shared the slots by
# weights, the actions: (slots, clients).
Allocation = Ints | Floats

_USUAL_IDS = {
    "slot": "LMVT-v0",
    "epoch": "LMVT-Epoch-v0",
    "weights": "LMVT-Weights-v0",
    "slot-weights": "LMVT-LTE-v0",
}
_BATCH_BYTES = 128 * 2**20  # of episodes. Each is held twice: as it was drawn, and in the cells


class EnvConfig(NamedTuple):
    """A scenario and how it is stepped. Workers need no more, so they need not know a user's id."""

    env_id: str
    scenario: Scenario
    step: Step
    max_steps: int | None = None
    in_suite: bool = False  # where a scheduler that doesn't suit it sits out, even if named
    ns3_version: str | None = None  # where it is played in ns-3
    for_picture: bool = False  # whether it is worth replaying, even in ns-3

    @property
    def steps(self) -> tuple[Step, ...]:
        """Its own kind of step, then any other in which the same episodes can be played."""
        if self.step in WEIGHT_STEPS:
            return self.step, "slot"
        return (self.step,) if self.step == "epoch" or self.max_steps else ("slot", "weights")

    def stepped(self, step: Step) -> "EnvConfig":
        slots = self.scenario.slots_per_epoch if self.step == "weights" != step else 1
        return self._replace(step=step, max_steps=self.max_steps and self.max_steps * slots)

    def for_trial(self) -> "EnvConfig":
        return self._replace(scenario=outside_ns3(self.scenario), ns3_version=None)

    def cells(self, n_cells: int) -> Cells:
        """Whoever begins an episode in them, or in `new_env`, must close them."""
        return Cells(self.scenario, n_cells, step=self.step, max_steps=self.max_steps)

    def new_env(self) -> Any:
        """A single environment, with no wrapper and no time limit."""
        env_id, scenario = self.env_id, self.scenario
        if env_id not in VARIANTS or VARIANTS[env_id].step != self.step:
            adaptive = scenario.adaptive and self.step == "slot"
            env_id = "LMVT-ABR-v0" if adaptive else _USUAL_IDS[self.step]
        sizes: dict[str, Any] = {"n_clients": scenario.n_clients, "n_epochs": scenario.n_epochs}
        return gym.make(env_id, scenario=scenario, **sizes).unwrapped


def env_config(env_id: str, scenario: Scenario, max_steps: int | None = None) -> EnvConfig:
    own = variant(env_id)
    if max_steps is None:
        max_steps = own.max_episode_steps
    elif max_steps == -1:  # no limit, as `gym.make` has it
        max_steps = None
    else:
        max_steps = whole_number("max_episode_steps", max_steps, low=1)
    if getattr(scenario.radio, "scheduler", None) == "ns-3":
        raise InputError(
            "Under radio.scheduler = 'ns-3', no policy's actions would have any effect. "
            f"Leave that out: the policy {NS3_PF} is ns-3's own scheduler."
        )
    version = Ns3Radio.version() if in_ns3(scenario) else None
    return EnvConfig(env_id, scenario, own.step, max_steps, ns3_version=version)


class Rollout(NamedTuple):
    totals: dict[str, Any]  # the arrays of the last `info`: (episodes, clients)
    allocations: Sequence[Allocation]  # one an episode; none where a replay would be too slow
    facts: dict[str, Any]  # the fields of a `Batch` that tell of decisions and plans

    def costs(self, scenario: Scenario) -> Floats:
        """(episodes,)"""
        objective, totals = Objective.of(scenario), self.totals
        stalls = objective.client_costs(totals["stall_s"], totals["stall_count"])
        return objective.total(totals.get("cost", stalls))


class Entrant(ABC):
    """One scheduler. A row of the table has one for each of its training runs."""

    kind: str  # saved with the results, which look up their `Role` by it
    fingerprint = ""  # changes whenever it would play differently
    spec: str | None = None  # the text that named it, if any did
    step: Step = "slot"  # `select_methods` sets it to a kind of step that isn't refused
    names_client = False  # whether it names one even where the step takes weights
    sources: tuple[object, ...] = ()  # the user's own objects in it
    picklable = True  # whether it may play in another process

    def warm_ups(self) -> list[Callable[[], None]]:
        """Functions that compile its code, for `compiling_ahead`."""
        return []

    @abstractmethod
    def refusal(self, config: EnvConfig) -> str | None:
        """Why it can't play there, if it can't."""

    @abstractmethod
    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        """Play at most `batch_size` episodes."""

    def batch_size(self, scenario: Scenario) -> int:
        """How many episodes it plays side by side."""
        return 1

    def tractable(self, scenario: Scenario) -> bool:
        """Whether it is quick enough to play without being asked for."""
        return True

    def describe(self) -> dict[str, Any]:
        """What a run's settings say of it."""
        step = {"step": self.step} if self.step in WEIGHT_STEPS and not self.names_client else {}
        return {"kind": self.kind, "fingerprint": self.fingerprint, **step}


def batch_size(scenario: Scenario, slots: int = 4_000_000, most: int = 100) -> int:
    """Enough episodes to share the cost of a step, few enough for memory and for a kill."""
    if in_ns3(scenario):
        return 1
    quick = slots // (scenario.n_clients * scenario.n_slots)
    return max(min(quick, _BATCH_BYTES // scenario.episode_bytes, most), 1)


def play_timed(
    config: EnvConfig,
    cells: Cells,
    episodes: Sequence[Episode],
    choose: Callable[[Floats32], Any],
) -> Rollout:
    """Time the decisions, less the compiling or loading of compiled code that the first cause."""
    if config.ns3_version and (here := Ns3Radio.version()) != config.ns3_version:
        raise InputError(f"A worker has ns-3 {here}, but this run is in {config.ns3_version}.")
    compiling, seconds, actions = event.TimingListener(), 0.0, None

    def compiling_s() -> float:
        return float(compiling.duration) if compiling.done else 0.0

    def timed(observations: Floats32) -> Any:
        nonlocal seconds, actions
        started = time.perf_counter() - compiling_s()
        actions = choose(observations)
        seconds += max(time.perf_counter() - compiling_s() - started, 0.0)
        return actions

    def weights() -> Allocation:
        powers = checked_slot_weights(actions, (cells.n_cells, config.scenario.n_clients))  # type: ignore[arg-type]
        return powers[:, None].repeat(cells.slots_per_step, axis=1)

    shared = config.scenario.radio is not None and config.step in WEIGHT_STEPS
    with event.install_listener("numba:compiler_lock", compiling):
        playing = itertools.islice(cells.play(episodes, timed), config.max_steps)
        steps = [weights() if shared else given for given in playing]
    decisions = int(np.ceil(cells.time / cells.slots_per_step).sum())
    kept = list(np.hstack(steps)) if config.for_picture or not config.ns3_version else []
    return Rollout(cells.totals(), kept, {"decisions": decisions, "decision_s": seconds})


def play_policy(
    config: EnvConfig, episodes: Sequence[Episode], make: Callable[[Cells], Any]
) -> Rollout:
    """For a policy that takes a batch of observations. `make` gives it for the cells."""
    with closing(config.cells(len(episodes))) as cells:
        policy = make(cells)
        played = play_timed(
            config, cells, episodes, lambda seen: policy.predict(seen, deterministic=True)[0]
        )
    return with_proofs(played, policy)


def joined(parts: Sequence[Rollout]) -> Rollout:
    """Episodes that were played one at a time."""
    totals = {name: np.vstack([part.totals[name] for part in parts]) for name in parts[0].totals}
    facts = {name: sum(part.facts[name] for part in parts) for name in parts[0].facts}
    return Rollout(totals, [one for part in parts for one in part.allocations], facts)


def with_proofs(played: Rollout, policy: object) -> Rollout:
    """Add how many plans a built-in planner made, and proved optimal."""
    if isinstance(policy, PlanningPolicy):
        played.facts.update(plans=policy.plans, proved=int(policy.proved))
    return played
