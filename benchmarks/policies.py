"""The figures of docs/policies.md. Costs are on benchmark episodes, which no tuning has seen.

python benchmarks/policies.py waste        # the bits that each grants to no purpose
python benchmarks/policies.py speed        # on a quiet machine
"""

import argparse
import time

import gymnasium as gym
import numpy as np

from lmvt_baselines import make_policy, rule
from lmvt_env import episode_seeds
from lmvt_env.envs import make_scenario, variant

NAMES = ["proportional-fair", "lead-weighted-tuned", "m-lwdf", "exp-rule", "log-rule", "exp-pf"]
NAMES += ["max-weight", "utility", "lead-weights", "proportional-fair-tuned", "largest-deficit"]
NAMES += ["hdr", "nova", "stall-risk", "max-rate"]
ONE_LINE = rule(lambda c: c.rate_bps / np.sqrt(c.recent_bps * c.video_bps) * np.exp(-c.lead_s / 3))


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
    parts = {part.__name__: part for part in (waste, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
