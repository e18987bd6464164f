"""Tune `lead-weighted`'s three constants on validation episodes of the default scenario.

It searches a grid, and then a finer one round the best point. `lead-weighted-tuned` has the result.

    python benchmarks/tune_lead_weighted.py
"""

import itertools

import gymnasium as gym

from lmvt_baselines import make_policy
from lmvt_env import episode_seeds

EPISODES = 1000
NAMES = ("lead_scale_s", "channel_exponent", "video_exponent")


def main():
    env = gym.make_vec("LMVT-v0", EPISODES)
    episodes = [env.scenario.episode(seed) for seed in episode_seeds("validation", 0, EPISODES)]
    costs = {}

    def cost(constants):
        if constants not in costs:
            policy = make_policy("lead-weighted", env, **dict(zip(NAMES, constants, strict=True)))
            observations, _ = env.reset(options={"episode": episodes})
            for _ in range(env.scenario.n_slots):
                observations, *_ = env.step(policy.predict(observations)[0])
            costs[constants] = env.cells.cost.mean()
        return costs[constants]

    best = min(itertools.product((2.0, 3.0, 5.0, 8.0), (-0.5, 0.0, 0.5), (0.0, 0.5, 1.0)), key=cost)
    steps = (0.5, 0.125, 0.125)
    while True:
        moves = [(k, sign * step) for k, step in enumerate(steps) for sign in (0, 1, -1, 2, -2)]
        nearby = [(*best[:k], best[k] + move, *best[k + 1 :]) for k, move in moves]
        if (better := min((point for point in nearby if point[0] > 0), key=cost)) == best:
            break
        best = better
    print(dict(zip(NAMES, best, strict=True)))
    print(f"Mean cost {cost(best):.2f}, against {cost((3.0, 0.5, 0.5)):.2f} by default.")


if __name__ == "__main__":
    main()
