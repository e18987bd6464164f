"""Tune the hand-made policies' constants, on validation episodes and with one search for all.

    python benchmarks/tune_policies.py defaults   # on LMVT-v0; prints the policies' defaults
    python benchmarks/tune_policies.py standard   # or traces, abr, robust; writes references.json

Papers cite scores against the references, so a suite whose references change needs a new version.
"""

import argparse
import inspect
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lmvt_agents.benchmarking import suites
from lmvt_baselines.policies import POLICIES, make_policy
from lmvt_env import episode_seeds
from lmvt_env.envs import make_scenario, variant

REFERENCES = Path(suites.__file__).with_name("references.json")
ROUNDS, CANDIDATES = 8, 8
CLIENT_SLOTS = 400_000  # that a candidate plays in a round, but at least `LEAST_EPISODES`
LEAST_EPISODES = 6
CLOSE = 1.03  # a policy within this of the best is tuned for the scenario
MEANS = ("served", "recent", "usual")


class Range(NamedTuple):
    """Where a constant's search starts, and its first step. A `scale` is searched by its log."""

    start: float
    step: float
    scale: bool = False
    low: float = -10
    high: float = 10

    def moved(self, value, steps):
        if self.scale:
            return float(f"{value * np.exp(steps * self.step):.3g}")
        return round(float(np.clip(value + steps * self.step, self.low, self.high)), 2)


def scale(start, step=0.5):
    return Range(start, step, scale=True)


def exponent(start):
    return Range(start, 0.2)


LEADS = {"lead_scale_s": scale(3), "channel_exponent": exponent(0.5)}
SHORTFALL = {"target_s": scale(6), "urgency": scale(1, 1.0)}
SEARCHED = {
    "lead-weighted": LEADS | {"video_exponent": exponent(0.5)},
    "m-lwdf": {"target_s": scale(6)},
    "exp-rule": SHORTFALL,
    "log-rule": SHORTFALL,
    "exp-pf": SHORTFALL,
    "max-weight": {"target_s": scale(6)},
    "utility": {
        "lead_scale_s": scale(3, 0.35),
        "channel_exponent": exponent(0),
        "brink_weight": scale(0.01, 1.0),
        "stalled_weight": scale(0.5, 0.35),
        "outlook_exponent": exponent(0.33),
        "served_exponent": exponent(0),
        "need_exponent": exponent(0.5),
        "trust": Range(1, 0.15, low=0, high=1),
    },
    "lead-weights": LEADS | {"video_exponent": exponent(0.5), "served_exponent": exponent(1)},
}
RIVALS = ["max-rate", "proportional-fair", *(name for name in SEARCHED if name != "lead-weights")]


class Trials:
    """Plays candidates on a scenario. Each call draws new episodes, which its candidates share."""

    def __init__(self, env_id, scenario):
        self.variant, self.scenario, self.drawn = variant(env_id), scenario, 0
        self.episodes = max(CLIENT_SLOTS // (scenario.n_clients * scenario.n_slots), LEAST_EPISODES)

    def costs(self, candidates, times=1):
        seeds = episode_seeds("validation", 0, times * self.episodes, self.drawn)
        self.drawn += len(seeds)
        episodes = [self.scenario.episode(seed) for seed in seeds]
        return np.array([self._cost(episodes, *candidate) for candidate in candidates])

    def _cost(self, episodes, name, options):
        cells = self.variant.cells(self.scenario, len(episodes))
        policy = make_policy(name, cells, **options)
        for _ in cells.play(episodes, lambda observations: policy.predict(observations)[0]):
            pass
        return cells.cost.mean()


def defaults(name):
    parameters = list(inspect.signature(POLICIES[name]).parameters.values())[1:]
    return {parameter.name: parameter.default for parameter in parameters}


def tune(trials, name, options, fixed=()):
    """Each round tries opposite pairs of random steps, and moves to a mean of the better half."""
    ranges = {key: span for key, span in SEARCHED[name].items() if key not in fixed}
    rng = np.random.default_rng(0)
    shares = np.log(CANDIDATES / 2 + 0.5) - np.log(np.arange(1, CANDIDATES // 2 + 1))

    def moved(steps):
        pairs = zip(ranges.items(), steps.tolist(), strict=True)
        return options | {key: span.moved(options[key], step) for (key, span), step in pairs}

    for turn, size in enumerate(np.geomspace(1.2, 0.5, ROUNDS)):
        if "mean" in options and turn in (0, ROUNDS // 2):
            others = [options | {"mean": mean} for mean in MEANS]
            options = others[trials.costs([(name, other) for other in others]).argmin()]
        half = size * rng.standard_normal((CANDIDATES // 2, len(ranges)))
        steps = np.concatenate([half, -half])
        order = trials.costs([(name, moved(step)) for step in steps]).argsort()
        options = moved(np.average(steps[order[: len(shares)]], axis=0, weights=shares))
    return options


def tune_defaults():
    for name, ranges in SEARCHED.items():
        env_id = "LMVT-Weights-v0" if name == "lead-weights" else "LMVT-v0"
        start = defaults(name) | {key: span.start for key, span in ranges.items()}
        print(name, tune(Trials(env_id, make_scenario(env_id)), name, start), flush=True)


def reference(trials, starts):
    """Tune the planner and whatever comes close to the best, and choose on new episodes."""
    costs = trials.costs(starts, times=2)
    best_starts = {}
    for k in costs.argsort():
        if costs[k] <= CLOSE * costs.min() or starts[k][0] == "utility":
            best_starts.setdefault(*starts[k])
    finalists = list(best_starts.items())
    finalists += [(name, tune(trials, name, start)) for name, start in finalists if start]
    final = trials.costs(finalists, times=4)
    for candidates, means in ((starts, costs), (finalists, final)):
        print(
            " ", *(f"{name} {cost:.2f};" for (name, _), cost in zip(candidates, means, strict=True))
        )
    return finalists[final.argmin()]


def tune_suite(suite):
    frozen = json.loads(REFERENCES.read_text())
    starts, last = [(name, defaults(name)) for name in RIVALS], []
    for case_name, case in suites.SUITES[suite].items():
        print(case_name, flush=True)
        trials, entry = Trials(case.env, case.scenario(validation=True)), frozen[suite][case_name]
        if trials.scenario.adaptive and not last:  # the defaults are for another cost
            starts = [(name, start and tune(trials, name, start)) for name, start in starts]
        hints = []
        if "trial" in entry:
            scales = {key: entry["trial"][key] for key in ("lead_scale_s", "stalled_weight")}
            brink = {"brink_weight": max(entry["trial"]["brink_weight"], 0.001)}
            hints = [("utility", defaults("utility") | scales | brink)]
        last = [reference(trials, starts + hints + last)]
        entry["policy"], entry["options"] = last[0]
        print(" ", *last[0], flush=True)
        REFERENCES.write_text(json.dumps(frozen, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["defaults", *suites.SUITES])
    what = parser.parse_args().what
    tune_defaults() if what == "defaults" else tune_suite(what)
