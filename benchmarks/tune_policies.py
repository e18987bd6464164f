"""Tune the hand-made policies with `lmvt_agents.tune`, on validation episodes.

    python benchmarks/tune_policies.py defaults [NAME ...]  # prints the policies' constants
    python benchmarks/tune_policies.py radio [NAME ...]     # the same, on LMVT-LTE-v0
    python benchmarks/tune_policies.py SUITE[/SCENARIO]     # finds each scenario's reference

Papers cite scores against the references, so one that is in references.json stays as it is: its
search is only printed. A scenario that has none gets its own written there.
"""

import argparse
import json
from pathlib import Path

from lmvt_agents import benchmark, tune
from lmvt_agents.benchmarking.entrants.options import parse_options
from lmvt_agents.benchmarking.suites import definitions
from lmvt_baselines.policies import POLICY_NAMES, policy_ranges

REFERENCES = Path(definitions.__file__).with_name("references.json")
TUNABLE = [name for name in POLICY_NAMES if policy_ranges(name) and name != "lead-weighted-tuned"]
FOR_VIDEO = ["proportional-fair-tuned", "largest-deficit", "hdr", "nova"]
HOMES = {"lead-weights": "LMVT-Weights-v0", "stall-risk": "LMVT-LTE-v0"}
CLOSE = 1.03  # a policy within this of the best is tuned for the scenario
CHOOSING_SEED = 1  # `tune` plays the episodes of seed 0


def mean_costs(specs, episodes, **where):
    result = benchmark(specs, validation=True, seed=CHOOSING_SEED, episodes=episodes, **where)
    means = {spec: costs.mean() for spec, costs in result.costs().items()}
    print(" ", *(f"{spec.split(':')[0]} {cost:.2f};" for spec, cost in means.items()), flush=True)
    return dict(sorted(means.items(), key=lambda item: item[1]))


def reference(case, known, jobs):
    """Tune whatever comes close to the best, from its best constants so far, and choose again."""
    where = {"env": case.env, "scenario": case.scenario(validation=True), "jobs": jobs}
    specs = [
        ":".join([one["policy"], *(f"{key}={value}" for key, value in one["options"].items())])
        for one in known
    ]
    costs = mean_costs(list(dict.fromkeys(TUNABLE + specs)), case.episodes // 5, **where)
    tuned = {}
    for rank, (spec, cost) in enumerate(costs.items()):
        name, start = parse_options(spec)
        # The defaults are for another cost than that of adaptive clients, so they tell less.
        close = cost <= CLOSE * min(costs.values()) or (where["scenario"].adaptive and rank < 2)
        if close and name not in tuned:
            tuned[name] = tune(name, start=start, **where).policy
    specs = list(tuned.values())
    best, *_ = mean_costs(specs, case.episodes, **where) if specs[1:] else specs
    return dict(zip(["policy", "options"], parse_options(best), strict=True))


def tune_suite(suite, jobs):
    key, cases = definitions.chosen(suite)
    for title, case in cases.items():
        print(title, flush=True)
        frozen = json.loads(REFERENCES.read_text())
        own, older = frozen.setdefault(key, {}), frozen.get(key.removesuffix("-v2"), {})
        known = [*list(own.values())[-1:], *([older[title]] if title in older else [])]
        print(" ", found := reference(case, known, jobs), flush=True)
        own.setdefault(title, found)
        REFERENCES.write_text(json.dumps(frozen, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", help="defaults, radio, or a suite")
    parser.add_argument("names", nargs="*", help="of the policies")
    parser.add_argument("--jobs", type=int, default=1)
    flags = parser.parse_args()
    if flags.what in ("defaults", "radio"):
        for name in flags.names or (FOR_VIDEO if flags.what == "radio" else TUNABLE):
            env = "LMVT-LTE-v0" if flags.what == "radio" else HOMES.get(name, "LMVT-v0")
            print(tune(name, env=env, jobs=flags.jobs).policy, flush=True)
    else:
        tune_suite(flags.what, flags.jobs)
