"""An entrant, the environment that it plays in, and what its play comes to."""

import itertools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numba.core import event

from lmvt_baselines.policies import PlanningPolicy
from lmvt_env.envs import VARIANTS, variant
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim import Cells, Step
from lmvt_env.support import Floats32, Ints, whole_number

_USUAL_IDS = {"slot": "LMVT-v0", "epoch": "LMVT-Epoch-v0", "weights": "LMVT-Weights-v0"}
_BATCH_BYTES = 128 * 2**20  # of episodes. Each is held twice: as it was drawn, and in the cells


class EnvConfig(NamedTuple):
    """A scenario and how it is stepped. Workers need no more, so they need not know a user's id."""

    env_id: str
    scenario: Scenario
    step: Step
    max_steps: int | None = None
    in_suite: bool = False  # where a scheduler that doesn't suit it sits out, even if named

    @property
    def steps(self) -> tuple[Step, ...]:
        """Its own kind of step, then any other in which the same episodes can be played."""
        if self.step == "weights":
            return "weights", "slot"
        return (self.step,) if self.step == "epoch" or self.max_steps else ("slot", "weights")

    def stepped(self, step: Step) -> "EnvConfig":
        slots = self.scenario.slots_per_epoch if step != self.step else 1
        return self._replace(step=step, max_steps=self.max_steps and self.max_steps * slots)

    def cells(self, n_cells: int) -> Cells:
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
    return EnvConfig(env_id, scenario, own.step, max_steps)


class Rollout(NamedTuple):
    totals: dict[str, Any]  # the arrays of the last `info`: (episodes, clients)
    allocations: Sequence[Ints]  # for each episode, the client of each slot
    facts: dict[str, Any]  # the fields of a `Batch` that tell of decisions and plans


class Entrant(ABC):
    """One scheduler. A row of the table has one for each of its training runs."""

    kind: str  # saved with the results, which look up their `Role` by it
    fingerprint = ""  # changes whenever it would play differently
    spec: str | None = None  # the text that named it, if any did
    step: Step = "slot"  # `select_methods` sets it to a kind of step that isn't refused
    sources: tuple[object, ...] = ()  # the user's own objects in it
    picklable = True  # whether it may play in another process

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
        step = {"step": "weights"} if self.step == "weights" else {}
        return {"kind": self.kind, "fingerprint": self.fingerprint, **step}


def batch_size(scenario: Scenario, slots: int = 4_000_000, most: int = 100) -> int:
    """Enough episodes to share the cost of a step, few enough for memory and for a kill."""
    quick = slots // (scenario.n_clients * scenario.n_slots)
    return max(min(quick, _BATCH_BYTES // scenario.episode_bytes, most), 1)


def play_timed(
    cells: Cells,
    episodes: Sequence[Episode],
    choose: Callable[[Floats32], Any],
    max_steps: int | None = None,
) -> Rollout:
    """Time the decisions, less the compiling or loading of compiled code that the first cause."""
    compiling, seconds = event.TimingListener(), 0.0

    def compiling_s() -> float:
        return float(compiling.duration) if compiling.done else 0.0

    def timed(observations: Floats32) -> Any:
        nonlocal seconds
        started = time.perf_counter() - compiling_s()
        actions = choose(observations)
        seconds += max(time.perf_counter() - compiling_s() - started, 0.0)
        return actions

    with event.install_listener("numba:compiler_lock", compiling):
        steps = list(itertools.islice(cells.play(episodes, timed), max_steps))
    decisions = int(np.ceil(cells.time / cells.slots_per_step).sum())
    return Rollout(
        cells.totals(), list(np.hstack(steps)), {"decisions": decisions, "decision_s": seconds}
    )


def play_policy(cells: Cells, episodes: Sequence[Episode], policy: Any) -> Rollout:
    """For a policy that takes a batch of observations."""
    played = play_timed(cells, episodes, lambda seen: policy.predict(seen, deterministic=True)[0])
    return with_proofs(played, policy)


def joined(parts: Sequence[Rollout]) -> Rollout:
    """Episodes that were played one at a time."""
    totals = {name: np.vstack([part.totals[name] for part in parts]) for name in parts[0].totals}
    facts = {name: sum(part.facts[name] for part in parts) for name in parts[0].facts}
    return Rollout(totals, [part.allocations[0] for part in parts], facts)


def with_proofs(played: Rollout, policy: object) -> Rollout:
    """Add how many plans a built-in planner made, and proved optimal."""
    if isinstance(policy, PlanningPolicy):
        played.facts.update(plans=policy.plans, proved=int(policy.proved))
    return played
