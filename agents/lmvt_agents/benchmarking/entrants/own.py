"""Users' own schedulers: any object with `predict`, or a function that makes one.

Such an object may remember things, and may take only one observation at a time. Each episode
therefore gets a fresh one and an environment to itself, and no result depends on what ran before.
"""

import copy
import functools
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from lmvt_agents.agent import Agent
from lmvt_agents.benchmarking.entrants import adapters, functions
from lmvt_agents.benchmarking.entrants.base import (
    Entrant,
    EnvConfig,
    Rollout,
    batch_size,
    joined,
    play_policy,
    play_timed,
    with_proofs,
)
from lmvt_agents.benchmarking.entrants.built_in import (
    PICKS_SLOTS,
    as_reason,
    is_agent,
    keeps_to_slots,
)
from lmvt_agents.benchmarking.entrants.copying import fresh_copy
from lmvt_agents.benchmarking.entrants.loading import Sb3Zip
from lmvt_agents.benchmarking.entrants.seeding import random_libraries, seeded_globals
from lmvt_agents.support.blame import blamed_on
from lmvt_baselines.policies import CellPolicy, Rule
from lmvt_env.scenario import Episode, Scenario, digest, episode_seeds
from lmvt_env.sim import Cells
from lmvt_env.station import WEIGHT_STEPS
from lmvt_env.support import Floats32, InputError, LmvtWarning

_ADAPTERS = (adapters.TorchScheduler, adapters.Normalising)


class OwnScheduler(Entrant):
    """`source` is a scheduler, a function that makes one, or a function of the observation."""

    kind = "own"

    def __init__(self, name: str, source: Any, spec: str | None) -> None:
        self._name, self.spec = name, spec
        with blamed_on(f"The policy {name!r} can't take part"):
            adapted = adapters.with_predict(source)
        if isinstance(source, CellPolicy):
            raise InputError(
                f"The policy {name!r} reads the environment that it was made for, not the "
                "benchmark's. Give its name, or a factory: lambda env: make_policy(NAME, env)."
            )
        self.fingerprint = _fingerprint(adapted)
        self.sources = (adapted, *getattr(adapted, "__dict__", {}).values())
        self._arguments: list[functions.Argument] = []  # none for a scheduler
        if _is_scheduler(adapted):
            self._source = adapted
        elif callable(source):
            self._source, self._arguments = source, functions.possible_arguments(source)
        else:
            raise InputError(
                f"The policy {name!r} must have a predict method, or be a function that returns "
                f"such an object, but it is a {type(source).__name__}."
            )
        if self._arguments in ([], ["an observation"]):
            self._try_copying()

    def _try_copying(self) -> None:
        caution = None
        try:
            held = fresh_copy(self._source)[1]
            if any(isinstance(thing, Cells) for thing in held):
                caution = (
                    "holds an environment, which isn't the one that the benchmark plays. If it "
                    "reads that, give a factory instead: lambda env: YourPolicy(env)."
                )
            elif layer := adapters.left_in_training(self._source, held):
                caution = (
                    f"holds a {layer} in training mode, which changes what it computes. Unless "
                    "your code sees to that, call the network's eval() first."
                )
        except Exception as error:
            self.picklable = False
            caution = (
                f"can't be copied ({error}), so one object plays all its episodes, in this "
                "process. If it remembers things, give a factory instead."
            )
        if caution:
            warnings.warn(f"The policy {self._name!r} {caution}", LmvtWarning, stacklevel=2)

    def _fresh(self) -> Any:
        return fresh_copy(self._source)[0] if self.picklable else self._source

    def refusal(self, config: EnvConfig) -> str | None:
        """A model is judged by its spaces. Code is tried, where a refusal has a way round it."""
        with config.for_trial().new_env() as env:
            return self._refusal(config, env)

    def _refusal(self, config: EnvConfig, env: Any) -> str | None:
        source = self._source
        if isinstance(source, Sb3Zip):
            with blamed_on(f"The policy {self._name!r} couldn't be loaded"):
                source = source()
        if reason := adapters.space_refusal(adapters.resized(source, env), env):
            return reason
        [seed] = episode_seeds("validation", 0, 1)
        if self._arguments[1:] and (reason := self._settle_argument(env, seed)):
            return reason[:1].lower() + reason[1:]
        if not (config.in_suite or config.step in WEIGHT_STEPS or config.scenario.radio):
            return None
        try:
            with seeded_globals(seed), blamed_on("In a trial, it failed"):
                env.reset(seed=seed)
                scheduler = self._start(env)
                env.step(action := scheduler.choose(env.reset(seed=seed)[0]))
        except InputError as error:
            return as_reason(error)
        self.names_client = np.asarray(action).size < config.scenario.n_clients
        return PICKS_SLOTS if keeps_to_slots(scheduler.policy, config) else None

    def _settle_argument(self, env: Any, seed: int) -> str | None:
        """Where a function declares nothing, the type of what a copy of it returns decides."""
        faults = []
        for argument in self._arguments:
            trial = copy.copy(self)
            trial._arguments, trial.picklable = [argument], False
            with suppress(Exception):
                trial._source = fresh_copy(self._source)[0]
            try:
                with seeded_globals(seed), blamed_on(f"Called with {argument}, it failed"):
                    observation = env.reset(seed=seed)[0]
                    if argument == "an observation":
                        env.step(_Caller(trial._make(env), env).choose(observation))
                    else:
                        trial._make(env)
            except InputError as error:
                faults.append(str(error).removesuffix("."))
            else:
                self._arguments = [argument]
                if argument == "an observation":
                    self._try_copying()
                return None
        advice = "To say which is meant, annotate its parameter as a gym.Env or an np.ndarray"
        return ". ".join([*faults, f"{advice}; a function of clients() goes into rule(...)"])

    def _start(self, env: Any) -> "_Caller":
        policy = adapters.resized(self._make(env), env)
        if reason := adapters.space_refusal(policy, env):
            raise InputError(f"It doesn't fit: {reason}.")
        ours = isinstance(policy, (Agent, *_ADAPTERS)) or is_agent(policy)
        return _Caller(policy.for_env(env) if ours else policy, env)

    def _make(self, env: Any) -> Any:
        if not self._arguments:
            return self._fresh()
        if self._arguments == ["an observation"]:
            return SimpleNamespace(predict=self._fresh())
        made = self._source(env) if self._arguments == ["the environment"] else self._source()
        made = adapters.with_predict(made(env) if isinstance(made, Rule) else made)
        if _is_scheduler(made):
            return made
        if callable(made) and not isinstance(made, type):
            return SimpleNamespace(predict=made)
        raise InputError(f"It returned a {type(made).__name__}, without predict().")

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        [episode], [seed], libraries = episodes, seeds, random_libraries()
        with config.new_env() as env:
            env.action_space.seed(seed)
            env.reset(seed=seed, options={"episode": episode})  # a factory may look at it, or play
            with blamed_on(f"The policy {self._name!r} couldn't be made"):
                caller = self._start(env)
            env.reset(seed=seed, options={"episode": episode})
            with blamed_on(f"The policy {self._name!r} failed in the episode of seed {seed}"):
                played = play_timed(config, env.cells, episodes, caller.watched(env.cells))
        if random_libraries() != libraries:  # it imported one, too late for that to be seeded
            with seeded_globals(seed):
                return self.play(config, episodes, seeds)
        return with_proofs(played, caller.policy)


def _fingerprint(source: Any) -> str:
    if isinstance(source, Sb3Zip):
        return source.fingerprint
    if callable(source) and not hasattr(source, "predict") and functions.begins_with_obs(source):
        source = SimpleNamespace(predict=source)  # the form whose digest saved runs hold
    return f"digest:{digest(source)}"


def _is_scheduler(thing: Any) -> bool:
    ready = callable(getattr(thing, "predict", None)) or isinstance(thing, _ADAPTERS)
    return ready and not isinstance(thing, type)


class OwnRule(OwnScheduler):
    """A `rule(...)`. It plays episodes side by side if it was declared `batched`."""

    def __init__(self, name: str, source: Any, spec: str | None) -> None:
        super().__init__(name, source, spec)
        self._arguments = ["the environment"]
        self._try_copying()

    def _make(self, env: Any) -> Any:
        return self._fresh()(env)

    def batch_size(self, scenario: Scenario) -> int:
        return batch_size(scenario) if self._source.batches(scenario) else 1

    def play(self, config: EnvConfig, episodes: Sequence[Episode], seeds: Sequence[int]) -> Rollout:
        @functools.cache
        def alone(k: int) -> Rollout:
            return OwnScheduler.play(self, config, [episodes[k]], [seeds[k]])

        if (count := len(episodes)) > 2:
            with blamed_on(f"The policy {self._name!r} failed"):
                played = play_policy(config, episodes, self._make)
            # A mix-up may show only late, as that of `stall_s.max()` does, so two are played again.
            order = np.argsort(played.costs(config.scenario))
            checks = ((k, alone(k).allocations[0]) for k in (order[0], order[count // 2]))
            if all((played.allocations[k][: len(own)] == own).all() for k, own in checks):
                return played
            message = "Its scores in a batch differ from those alone, so it isn't played batched."
            warnings.warn(message, LmvtWarning, stacklevel=2)
        return joined([alone(k) for k in range(count)])


class _Caller:
    """Calls `predict` with those of Stable-Baselines3's keywords that it takes."""

    def __init__(self, policy: Any, env: Any) -> None:
        self.policy, self._env = policy, env
        parameters = functions.parameters(policy.predict)
        self._keywords = {p.name for p in parameters[1:] if p.kind is not p.POSITIONAL_ONLY}
        if any(p.kind is p.VAR_KEYWORD for p in parameters):
            self._keywords |= {"state", "episode_start", "deterministic"}
        self._state: Any = None
        self._starting = True

    def choose(self, observation: Floats32) -> Any:
        offered = {
            "state": self._state,
            "episode_start": np.array([self._starting]),
            "deterministic": True,
        }
        keywords = {key: value for key, value in offered.items() if key in self._keywords}
        if "action_masks" in self._keywords:
            keywords["action_masks"] = self._env.action_masks()
        action = self.policy.predict(observation, **keywords)
        self._starting = False
        if isinstance(action, tuple) and len(action) == 2:
            action, self._state = action
        return action

    def watched(self, cells: Any) -> Callable[[Floats32], Any]:
        """`choose` for a batch of one, refusing a policy that moves the environment itself."""
        begun = cells.clients().episode[0] + 1

        def choose(observations: Floats32) -> Any:
            time = cells.time[0]
            action = self.choose(observations[0])
            if cells.time[0] != time or (time == 0 and cells.clients().episode[0] != begun):
                raise InputError("It stepped or reset its environment. Look ahead on a deepcopy.")
            return action

        return choose
