"""How narrow the bracket round the least stall time is, and what it costs.

Prints the table of docs/bound.md. Run it as `python benchmarks/bound.py`.
"""

import time

import gymnasium as gym
import numpy as np

from lmvt_baselines import clairvoyant_schedule, make_policy, stall_lower_bound
from lmvt_env import episode_seeds

# The id, its changed fields, and the number of episodes.
CASES = [
    ("LMVT-v0", {}, 40),
    ("LMVT-v0", {"load": 2.0}, 6),
    ("LMVT-v0", {"max_buffer_s": 3.0}, 6),
    ("LMVT-Small-v0", {}, 10),
    ("LMVT-Large-v0", {}, 2),
]
HEADINGS = [
    "scenario",
    "episodes",
    "floor (s)",
    "clairvoyant (s)",
    "`lead-weighted` (s)",
    "floor ÷ clairvoyant",
    "CPU s, floor",
    "CPU s, clairvoyant",
]


def play(env, episode, choose):
    """The total stall seconds when `choose(slot, observation)` picks each client."""
    observation, info = env.reset(options={"episode": episode})
    slot = 0
    while "stall_s" not in info:
        observation, *_, info = env.step(choose(slot, observation))
        slot += 1
    return info["stall_s"].sum()


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def measure(env, seed):
    scenario, policy = env.unwrapped.scenario, make_policy("lead-weighted", env)
    episode = scenario.episode(seed)
    floor_s, floor_cpu_s = timed(stall_lower_bound, scenario, episode)
    schedule, schedule_cpu_s = timed(clairvoyant_schedule, scenario, episode)
    schedule_s = play(env, episode, lambda slot, _: schedule[slot])
    policy_s = play(env, episode, lambda _, observation: policy.predict(observation)[0])
    if not floor_s <= schedule_s <= policy_s + 1e-9:
        print(f"Out of order on seed {seed}: {floor_s}, {schedule_s}, {policy_s}")
    return floor_s, schedule_s, policy_s, floor_cpu_s, schedule_cpu_s


def print_row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    measure(gym.make("LMVT-v0", n_epochs=10, load=3.0), 0)  # compiles
    print_row(HEADINGS)
    print_row(["---"] * len(HEADINGS))
    for env_id, fields, n_episodes in CASES:
        env = gym.make(env_id, **fields)
        seeds = episode_seeds("benchmark", 0, n_episodes)
        means = np.mean([measure(env, seed) for seed in seeds], axis=0)
        name = ", ".join([f"`{env_id}`", *(f"`{key}={value:g}`" for key, value in fields.items())])
        figures = [*means[:3], means[0] / means[1], *means[3:]]
        print_row([name, str(n_episodes), *(f"{figure:.2f}" for figure in figures)])


if __name__ == "__main__":
    main()
