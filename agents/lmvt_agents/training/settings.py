"""The settings of a run: `train`'s keywords, the flags of `lmvt train` and the keys of a config."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to train. A setting that is None isn't given, and takes its default.

    Parameters
    ----------
    algo
        Stable-Baselines3's PPO (the default), evolution strategies, or pathwise gradients.
    steps
        Steps of the environment in the whole run. The default takes a few minutes.
    seed
        The same seed gives the same agent on the same machine: 0 unless given.
    seeds
        Train this many agents, from --seed on, each into a folder of its own.
    start
        rule (the default), scratch, a shipped agent's name or an agent's folder.
    keep
        The agent that did best in validation (the default), or the last.
    network
        plain (the default) scores each client. planner also prices the epoch's remaining slots.
    hidden
        Units in a layer: 16, or those of the agent in start, which can grow.
    depth
        Hidden layers: 2.
    extended
        Give the network more features, and the lengths of a slot and an epoch. The default does
        so for weights, and where an epoch doesn't last 1 s.
    varied
        Train over a spread of sizes, loads and models around the scenario.
    mix
        A scenario to train on: an id, a scenario file, or changes to the run's scenario, as in
        "n_clients=16, share=2". Can be repeated.
    learning_rate
        At first, as it falls to zero: 0.003 for PPO, 0.03 for ES, and 0.002 for pathwise.
    weight_decay
        0 for PPO, and 0.02 for the others.
    pairs
        ES: the directions tried in a generation: 128.
    noise
        ES: the deviation of each weight's perturbation: 0.15.
    gamma
        PPO: the discount of a step: 1.
    trace_s
        PPO: the time over which GAE's lambda falls to 1/e: 1, or 5 with adaptive clients.
    clip_range
        PPO: how far an update may move an action's probability: 0.2.
    entropy
        PPO: the weight of the entropy bonus: 0.
    groups
        The episodes played at once: at most 32 for PPO, and 24 for pathwise.
    group_size
        PPO: the environments that play each episode: 4.
    minibatches
        PPO: the updates in a pass over a rollout: 16.
    passes
        PPO: the passes over each rollout: 1.
    """

    algo: Literal["ppo", "es", "pathwise"] | None = None
    steps: int | None = None
    seed: int | None = None
    seeds: int | None = None
    start: str | None = None
    keep: Literal["best", "last"] | None = None
    network: Literal["plain", "planner"] | None = None
    hidden: int | None = None
    depth: int | None = None
    extended: bool | None = None
    varied: bool | None = None
    mix: Sequence[str] | None = None  # from Python or a config, also tables and scenarios
    learning_rate: float | None = None
    weight_decay: float | None = None
    pairs: int | None = None
    noise: float | None = None
    gamma: float | None = None
    trace_s: float | None = None
    clip_range: float | None = None
    entropy: float | None = None
    groups: int | None = None
    group_size: int | None = None
    minibatches: int | None = None
    passes: int | None = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def checked(self) -> "Settings":
        given = self.given()
        return Settings(**given | _checked(given))

    def settled(self) -> "Settings":
        """Checked, and with the defaults that depend on no scenario and no starting agent."""
        from lmvt_env.support import InputError

        given = self.checked().given()
        algo = given.get("algo", "ppo")
        for other, defaults in ALGORITHMS.items():
            for name in given.keys() & defaults.keys() - ALGORITHMS[algo].keys():
                raise InputError(f"{name} is a setting of {other}, so {algo} would ignore it.")
        return Settings(**_DEFAULTS | ALGORITHMS[algo] | given)


NAMES = tuple(field.name for field in dataclasses.fields(Settings))
_DEFAULTS: dict[str, Any] = {
    "algo": "ppo",
    "seed": 0,
    "start": "rule",
    "keep": "best",
    "varied": False,
}
ALGORITHMS: dict[str, dict[str, Any]] = {
    "ppo": {
        "learning_rate": 3e-3,
        "weight_decay": 0.0,
        "gamma": 1.0,  # a lead pays off many seconds later, and a discount teaches to waste it
        "trace_s": 1.0,
        "clip_range": 0.2,
        "entropy": 0.0,
        "groups": 32,
        "group_size": 4,
        "minibatches": 16,
        "passes": 1,
    },
    "es": {"learning_rate": 0.03, "weight_decay": 0.02, "pairs": 128, "noise": 0.15},
    "pathwise": {"learning_rate": 2e-3, "weight_decay": 0.02, "groups": 24},
}
_WHOLE = {
    "steps": (1, 10**15),
    "seed": (0, 2**128),
    "seeds": (1, 1000),
    "pairs": (1, 4096),
    "groups": (1, 1024),
    "group_size": (1, 64),
    "minibatches": (1, 1024),
    "passes": (1, 100),
}
_POSITIVE = {"learning_rate": 1, "noise": 10, "gamma": 1, "trace_s": 1e6, "clip_range": 10}
_NOT_NEGATIVE = {"weight_decay": 1, "entropy": 10}
_CHOICES = {"algo": ("algorithm", tuple(ALGORITHMS)), "keep": ("keep", ("best", "last"))}


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    """The numbers and words. A network and a mix are checked where they are made."""
    from lmvt_env.support import real_number, unknown_name, whole_number  # slow to load

    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name in _WHOLE:
            checked[name] = whole_number(name, value, *_WHOLE[name])
        elif name in _POSITIVE:
            checked[name] = real_number(name, value, high=_POSITIVE[name], positive=True)
        elif name in _NOT_NEGATIVE:
            checked[name] = real_number(name, value, high=_NOT_NEGATIVE[name])
        elif name in _CHOICES and not (isinstance(value, str) and value in _CHOICES[name][1]):
            raise unknown_name(_CHOICES[name][0], value, _CHOICES[name][1])
    return checked
