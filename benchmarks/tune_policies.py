"""Tune the hand-made policies with `lmvt_agents.tune`, on validation episodes.

    python benchmarks/tune_policies.py defaults   # prints constants for the policies' defaults
    python benchmarks/tune_policies.py SUITE      # finds each scenario's reference

Papers cite scores against the references, so one that is in references.json stays as it is: its
search is only printed. A scenario that has none gets its own written there.
"""

import argparse
import json
from pathlib import Path

from lmvt_agents import benchmark, tune
from lmvt_agents.benchmarking import suites
from lmvt_baselines.policies import POLICY_NAMES, policy_ranges

REFERENCES = Path(suites.__file__).with_name("references.json")
TUNABLE = [name for name in POLICY_NAMES if policy_ranges(name) and name != "lead-weighted-tuned"]
HOMES = {"lead-weights": "LMVT-Weights-v0", "stall-risk": "LMVT-LTE-v0"}
CLOSE = 1.03  # a policy within this of the best is tuned for the scenario
CHOOSING_SEED, CHOOSING_EPISODES = 1, 100  # `tune` plays those of seed 0


def tune_defaults(jobs):
    for name in TUNABLE:
        print(tune(name, env=HOMES.get(name, "LMVT-v0"), jobs=jobs).policy, flush=True)


def mean_costs(policies, episodes, **where):
    result = benchmark(policies, validation=True, seed=CHOOSING_SEED, episodes=episodes, **where)
    means = {name: costs.mean() for name, costs in result.costs().items()}
    print(" ", *(f"{name} {cost:.2f};" for name, cost in means.items()), flush=True)
    return means


def reference(**where):
    """Tune the usual winner and whatever comes close to the best, and choose among those."""
    scenario = where["scenario"]
    usual = "utility" if scenario.radio is None else "stall-risk"
    costs = mean_costs(TUNABLE, CHOOSING_EPISODES // 2, **where)
    close = [name for name, cost in costs.items() if cost <= CLOSE * min(costs.values())]
    if scenario.adaptive:  # the defaults are for another cost, so they tell little
        close += sorted(costs, key=costs.get)[:3]
    tuned = {name: tune(name, **where) for name in dict.fromkeys([usual, *close])}
    costs = mean_costs({k: best.policy for k, best in tuned.items()}, CHOOSING_EPISODES, **where)
    winner = min(costs, key=costs.get)
    return {"policy": winner, "options": tuned[winner].options}


def tune_suite(suite, jobs):
    for name, case in suites.SUITES[suite].items():
        print(name, flush=True)
        found = reference(env=case.env, scenario=case.scenario(validation=True), jobs=jobs)
        print(" ", found, flush=True)
        frozen = json.loads(REFERENCES.read_text())
        if name not in frozen.setdefault(suite, {}):
            frozen[suite][name] = found
            REFERENCES.write_text(json.dumps(frozen, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["defaults", *suites.SUITES])
    parser.add_argument("--jobs", type=int, default=1)
    flags = parser.parse_args()
    tune_defaults(flags.jobs) if flags.what == "defaults" else tune_suite(flags.what, flags.jobs)
