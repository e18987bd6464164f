"""The figures of docs/policies.md. Costs are on benchmark episodes, which no tuning has seen.

python benchmarks/policies.py defaults     # every policy on LMVT-v0 and LMVT-ABR-v0
python benchmarks/policies.py radio        # those that set weights, on LMVT-LTE-v0
python benchmarks/policies.py waste        # the bits that each grants to no purpose
python benchmarks/policies.py tuning       # how near `tune` comes to the best, and how soon
python benchmarks/policies.py references   # the standard suite's references
python benchmarks/policies.py speed        # on a quiet machine
"""

import argparse
import json
import time
from pathlib import Path

import gymnasium as gym
import numpy as np

from lmvt_agents import tune
from lmvt_agents.benchmarking import suites
from lmvt_baselines import make_policy, rule
from lmvt_env import episode_seeds
from lmvt_env.envs import make_scenario, variant

NAMES = ["proportional-fair", "lead-weighted-tuned", "m-lwdf", "exp-rule", "log-rule", "exp-pf"]
NAMES += ["max-weight", "utility", "lead-weights", "proportional-fair-tuned", "largest-deficit"]
NAMES += ["hdr", "nova", "stall-risk", "max-rate"]
ONE_LINE = rule(lambda c: c.rate_bps / np.sqrt(c.recent_bps * c.video_bps) * np.exp(-c.lead_s / 3))


def ratios(env_id, scenario, n_episodes, candidates, seed=0):
    """Each (name, options)'s cost ÷ `lead-weighted`'s, with half a 95% interval."""
    episodes = list(map(scenario.episode, episode_seeds("benchmark", seed, n_episodes)))

    def costs(name, options):
        cells = variant(env_id).cells(scenario, n_episodes)
        policy = make_policy(name, cells, **options)
        for _ in cells.play(episodes, lambda observations: policy.predict(observations)[0]):
            pass
        return cells.cost

    rival = costs("lead-weighted", {})
    for candidate in candidates:
        own = costs(*candidate)
        ratio = own.mean() / rival.mean()
        error = (own - ratio * rival).std(ddof=1) / rival.mean() / np.sqrt(n_episodes)
        yield f"{ratio:.3f} ± {1.96 * error:.3f}"


def defaults():
    columns = [
        ratios(env_id, make_scenario(env_id), n_episodes, [(name, {}) for name in NAMES])
        for env_id, n_episodes in [("LMVT-v0", 1000), ("LMVT-ABR-v0", 50)]
    ]
    for row in zip(NAMES, *columns, strict=True):
        print(*row, sep=" | ", flush=True)


def radio():
    names = [name for name in NAMES if name != "utility"]
    env_id = "LMVT-LTE-v0"
    column = ratios(env_id, make_scenario(env_id), 100, [(name, {}) for name in names])
    for row in zip(names, column, strict=True):
        print(*row, sep=" | ", flush=True)


def waste(n_episodes=100):
    """Of the bits granted: all that found no room, and those while another had room for 1 s."""
    scenario = make_scenario("LMVT-v0")
    episodes = list(map(scenario.episode, episode_seeds("benchmark", 0, n_episodes)))
    for name in [*NAMES, "lead-weighted", "round-robin", "greedy", "dp", "fptas"]:
        cells = variant("LMVT-v0").cells(scenario, n_episodes)
        policy = make_policy(name, cells)
        steps = cells.play(episodes, lambda seen, policy=policy: policy.predict(seen)[0])
        before, sums = cells.clients(), np.zeros(3)
        for given in steps:
            after, holds = cells.clients(), given == np.arange(scenario.n_clients)
            granted = (before.rate_bits * holds).sum(axis=1)
            wasted = granted - (after.taken_bits - before.taken_bits).sum(axis=1)
            wanted = (before.usable & ~holds & (before.room_s >= 1)).any(axis=1)
            sums += granted.sum(), wasted.sum(), wasted[wanted].sum()
            before = after
        print(f"{name} | {sums[1] / sums[0]:.1%} | {sums[2] / sums[0]:.1%}", flush=True)


def tuning(n_episodes=500):
    def make(tau):
        return rule(lambda c: c.rate_bps * np.exp(-c.lead_s / tau))

    start = time.process_time()
    found = tune(make, {"tau": (0.05, 100)}).options["tau"]
    seconds, scenario, costs = time.process_time() - start, make_scenario("LMVT-v0"), []
    episodes = list(map(scenario.episode, episode_seeds("benchmark", 0, n_episodes)))
    for tau in [found, *np.geomspace(1.5, 5, 8)]:
        cells = variant("LMVT-v0").cells(scenario, n_episodes)
        policy = make(tau)(cells)
        for _ in cells.play(episodes, lambda seen, policy=policy: policy.predict(seen)[0]):
            pass
        costs.append(cells.cost.mean())
    print(f"tau {found} in {seconds:.0f} s: {costs[0] / min(costs[1:]):.3f} × a grid's best")


def references():
    frozen = json.loads(Path(suites.__file__).with_name("references.json").read_text())
    for name, case in suites.SUITES["standard"].items():
        entry = frozen["standard"][name]
        candidates = [(entry["policy"], entry["options"]), ("utility", entry["trial"])]
        row = ratios(case.env, case.scenario(), case.episodes, candidates, case.seed)
        print(name, case.episodes, entry["policy"], *row, sep=" | ", flush=True)


def decision_us(env, policy):
    """The mean for one environment over 400 slots, each at its quickest of three plays."""
    seconds = np.empty((3, 400))
    for play in seconds:
        observation, _ = env.reset(seed=0)
        for slot in range(len(play)):
            start = time.perf_counter()
            action, _ = policy.predict(observation)
            play[slot] = time.perf_counter() - start
            observation = env.step(action)[0]
    return 1e6 * seconds.min(axis=0).mean() / getattr(env, "num_envs", 1)


def speed():
    for env in (gym.make("LMVT-v0"), gym.make_vec("LMVT-v0", 1024)):
        policies = {name: make_policy(name, env) for name in ("lead-weighted", "utility")}
        for name, policy in (policies | {"the one-line rule": ONE_LINE(env)}).items():
            print(f"{getattr(env, 'num_envs', 1)} | {name} | {decision_us(env, policy):.2f} µs")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (defaults, radio, waste, tuning, references, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
