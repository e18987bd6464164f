"""How near `tune` comes to the best constant, and whether a `capacity` holds on other episodes.

Run: python benchmarks/studies.py

The best constant is the least of a grid, on benchmark episodes, which `tune` never plays. Each
tuned rule is scored on those too. Times are CPU time, once the compile cache is full.
"""

import time

import numpy as np

from lmvt_agents import benchmark, capacity, tune
from lmvt_baselines import rule

RANGE, GRID, EPISODES = (0.05, 100), np.geomspace(0.5, 16, 11), 1000
LIMIT, POLICY = 0.01, "lead-weighted"


def by_lead(tau: float, batched: bool = False):
    return rule(lambda c: c.rate_bps * np.exp(-c.lead_s / tau), batched=batched)


def cost(tau: float) -> float:
    result = benchmark({"mine": by_lead(tau, batched=True)}, episodes=EPISODES, progress=False)
    return result.summary()["policies"]["mine"]["cost"]["mean"]


def measure_tuning(seeds: range) -> None:
    least, best = min((cost(tau), tau) for tau in GRID)
    print(f"tune on LMVT-v0: the grid's best tau is {best:.2f}, at a cost of {least:.2f}")
    print("The target is at most 3% above that, in under 60 s.")
    for seed in seeds:
        started = time.process_time()
        tau = tune(by_lead, {"tau": RANGE}, seed=seed, progress=False).options["tau"]
        seconds = time.process_time() - started
        print(f"  seed {seed}: tau {tau:g}, {cost(tau) / least - 1:+.1%}, {seconds:.0f} s")


def measure_capacity(seeds: range) -> None:
    again = capacity(POLICY, stall_share=LIMIT, seed=1000, episodes=3000, progress=False).summary()
    true, curve = again["capacity"][POLICY]["mean"], again["curves"][POLICY]
    loads, shares = zip(*((point["load"], point["mean"]) for point in curve), strict=True)
    print(f"capacity of {POLICY} on LMVT-v0 at {LIMIT:.0%}: {true:.3f} on 3,000 other episodes")
    print("The target is that an interval holds that, 19 times in 20.")
    for seed in seeds:
        found = capacity(POLICY, stall_share=LIMIT, seed=seed, progress=False).summary()
        mean, low, high = found["capacity"][POLICY].values()
        print(
            f"  seed {seed}: {mean:.3f} ({low:.3f} to {high:.3f}), "
            f"{'holds' if low <= true <= high else 'misses'}; "
            f"the other episodes stall {np.interp(mean, loads, shares):.2%} there"
        )


if __name__ == "__main__":
    measure_tuning(range(4))
    measure_capacity(range(10))
