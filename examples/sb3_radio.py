"""Stable-Baselines3's PPO sets weights on the LTE radio, from random weights.

Run: python examples/sb3_radio.py [STEPS] [SEED]
"""

import sys

import numpy as np
import torch
from stable_baselines3 import PPO

from lmvt_agents import GroupedBuffer, GroupedPolicy, LmvtVecEnv, benchmark
from lmvt_baselines import weight_rule
from lmvt_env.wrappers import VectorAddHindsight, VectorShapeReward, VectorShareEpisodes

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000
SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 0

torch.set_num_threads(1)  # more only slow a network this small
aids = [VectorShareEpisodes, VectorShapeReward, VectorAddHindsight]
model = PPO(
    GroupedPolicy,
    LmvtVecEnv("LMVT-LTE-v0", 128, wrappers=aids, n_threads=1),
    policy_kwargs={"log_std_init": -2},  # an action of 0.15 already doubles a weight
    rollout_buffer_class=GroupedBuffer,
    learning_rate=lambda left: 5e-3 * left,
    gamma=1.0,
    n_steps=75,
    batch_size=600,
    n_epochs=1,
    seed=128 * SEED,  # environment i is seeded with seed + i
)
model.learn(STEPS)

simple = weight_rule(lambda c: np.exp(-c.lead_s / 2.8) / np.sqrt(c.video_bps), batched=True)
policies = {"simple rule": simple, "stall-risk": "stall-risk", "mine": model.policy.to_agent()}
print(benchmark(policies, env="LMVT-LTE-v0", episodes=200 if STEPS > 100_000 else 10))
