"""What schedulers lose by playing through a `Station`, and how long a decision takes.

python benchmarks/station.py costs [EPISODES]   # on 500 causal episodes
python benchmarks/station.py speed              # on a quiet machine
"""

import sys
import time

import gymnasium as gym
import numpy as np

from lmvt_agents import load_agent
from lmvt_baselines import make_policy
from lmvt_env import Station, episode_seeds

AGENT = "default-v4"
REQUIRED = ("rate_bps", "lead_s", "stalled", "video_bps")
FEEDS = {
    "with the optional fields": (*REQUIRED, "has_room", "present", "next_1s_bps", "next_4s_bps"),
    "with the required ones only": REQUIRED,
}


def scheduler(name, env):
    return load_agent(name).for_env(env) if name == AGENT else make_policy(name, env)


def reports(env, fields):
    """The simulator's measurements, slot after slot."""
    taken = 0
    while True:
        clients = env.clients()
        report = {name: getattr(clients, name) for name in fields}
        yield report | {"delivered_bits": clients.taken_bits - taken}
        taken = clients.taken_bits


def cost(name, env, seed, fields=None):
    station = Station()
    policy, coming = scheduler(name, station if fields else env), reports(env, fields)
    (observation, _), total = env.reset(seed=seed), 0.0
    for _ in range(env.scenario.n_slots):
        if fields:
            observation = station.report(**next(coming))
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        total -= reward
    return total


def costs(n_episodes=500):
    env = gym.make("LMVT-v0", forecast="causal").unwrapped
    seeds = episode_seeds("benchmark", 0, n_episodes)
    print("| policy | cost inside |", " | ".join(FEEDS), "|\n| --- | --- | --- | --- |")
    for name in ("lead-weighted", "utility", AGENT):
        inside, row = np.array([cost(name, env, seed) for seed in seeds]), []
        for fields in FEEDS.values():
            gaps = np.array([cost(name, env, seed, fields) for seed in seeds]) - inside
            half = 1.96 * gaps.std(ddof=1) / np.sqrt(n_episodes)
            row.append(f"{gaps.mean() / inside.mean():+.1%} ± {half / inside.mean():.1%}")
        print(f"| `{name}` | {inside.mean():.2f} |", " | ".join(row), "|", flush=True)


def clocks():
    """In µs: this thread's CPU time, and the time that passes, which other processes add to."""
    return 1e6 * np.array([time.thread_time(), time.perf_counter()])


def speed(n_clients=8):
    env = gym.make("LMVT-v0", n_clients=n_clients, forecast="causal", n_epochs=500).unwrapped
    print("| policy | mean CPU time, µs | 99th percentile | the same, by the clock |")
    print("| --- | --- | --- | --- |")
    for name in (AGENT, "utility", "lead-weighted"):
        station, times = Station(n_clients), []
        policy, coming = scheduler(name, station), reports(env, FEEDS["with the optional fields"])
        env.reset(seed=0)
        for _ in range(env.scenario.n_slots):
            report, start = next(coming), clocks()
            action, _ = policy.predict(station.report(**report))
            times.append(clocks() - start)
            env.step(action)
        warm = np.array(times[20:])  # the first calls load compiled code
        cpu, passed = np.percentile(warm, 99, axis=0)
        print(f"| `{name}` | {warm[:, 0].mean():.0f} | {cpu:.0f} | {passed:.0f} |")


if __name__ == "__main__":
    {"costs": costs, "speed": speed}[sys.argv[1]](*map(int, sys.argv[2:]))
