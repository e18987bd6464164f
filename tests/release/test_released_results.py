"""Every id and policy of release 0.1.0 plays as it did."""

import hashlib

import gymnasium as gym
import numpy as np
import pytest

from lmvt_agents import load_agent
from lmvt_baselines import make_policy
from lmvt_env import CellularChannel, ChannelTrace, Episode, GopVideo, MarkovChannel, Video

from .pins import digest, name_of, recorded

RECORDED = recorded("results.json")
IDS = ["LMVT-v0", "LMVT-Small-v0", "LMVT-Large-v0", "LMVT-Epoch-v0"]
RULES = ["max-rate", "proportional-fair", "lead-weighted", "lead-weighted-tuned"]
ANY_STEP = ["random", "round-robin", "weighted-split", "greedy", "dp", "fptas", "milp"]
SETTINGS = {
    "default": {"n_epochs": 12},
    "causal": {"n_epochs": 4, "forecast": "causal", "load": 2.0, "initial_buffer_s": 0.3},
    "tight": {"n_epochs": 9, "max_buffer_s": 2, "resume_buffer_s": 0, "stall_start_cost": 0.3},
    "odd": {
        "n_epochs": 8,
        "n_clients": 3,
        "epoch_s": 0.7,
        "fading": False,
        "load": 1.7,
        "channels": CellularChannel(snr_db=(-3, 9), shadowing_db=9),
        "videos": GopVideo(fps=29.97, pattern="IPP"),
    },
    "markov": {
        "n_epochs": 8,
        "fading": True,
        "channels": MarkovChannel([0, 9e6], [[0.8, 0.2], [0.1, 0.9]], step_s=0.3),
    },
    "traces": {
        "n_epochs": 8,
        "channels": [ChannelTrace([4e6, 0, 9e6], 0.5), ChannelTrace([1e6, 7e6], [0.3, 1.1])],
        "videos": [Video([9e4, 2e4, 0, 3e4] * 9, 24), Video([6e4] * 50, 30)],
    },
}


def steps(env, choose, **reset):
    observation, info = env.reset(**reset)
    yield hashlib.sha256(observation).hexdigest(), info
    ended = False
    while not ended:
        action = choose(observation)
        observation, reward, terminated, truncated, info = env.step(action)
        ended = terminated or truncated
        masks = env.unwrapped.action_masks()
        yield action, hashlib.sha256(observation).hexdigest(), reward, terminated, truncated, info
        yield masks
    yield env.unwrapped.problem().to_json()


def at_random(env):
    rng, cell = np.random.default_rng(0), env.unwrapped.scenario
    return lambda _: rng.integers(cell.n_clients, size=env.action_space.shape)


def single(env_id, setting):
    env = gym.make(env_id, **SETTINGS[setting])
    for seed in (0, None, 2**40):
        yield from steps(env, at_random(env), seed=seed)


def ending(env_id):
    env = gym.make(env_id, n_clients=2, n_epochs=9, initial_buffer_s=0.1)
    slot_bits = np.full((2, env.unwrapped.scenario.n_slots), 70_000)
    episode = Episode(slot_bits, [Video([20_000] * 70, 25), Video([9_000] * 30, 24)])
    yield from steps(env, at_random(env), options={"episode": episode})


def vector(env_id, mode):
    envs = gym.make_vec(env_id, 3, autoreset_mode=mode, n_epochs=2, initial_buffer_s=0.2)
    rng, n_clients = np.random.default_rng(0), envs.unwrapped.scenario.n_clients
    yield envs.reset(seed=5)
    for _ in range(7 if "Epoch" in env_id else 210):
        observations, *rest = envs.step(rng.integers(n_clients, size=envs.action_space.shape))
        yield hashlib.sha256(observations).hexdigest(), rest


def policy(name, env_id, setting):
    size = {"n_epochs": 2} if name == "milp" else {}
    env = gym.make(env_id, **SETTINGS[setting] | size)
    options = {"seed": 1} if name == "random" else {}
    made = load_agent(RELEASED_AGENT) if name == "agent" else make_policy(name, env, **options)
    for seed in (0, 1):
        yield from steps(env, lambda observation: made.predict(observation)[0], seed=seed)


RELEASED_AGENT = "default-v1"
CASES = [
    *((single, env_id, setting) for env_id in IDS for setting in SETTINGS),
    *((ending, env_id) for env_id in IDS),
    *((vector, env_id, mode) for env_id in IDS for mode in ("NextStep", "SameStep")),
    *((policy, name, "LMVT-v0", s) for name in [*RULES, *ANY_STEP[:-1], "agent"] for s in SETTINGS),
    *((policy, name, "LMVT-Epoch-v0", "default") for name in ANY_STEP[:-1]),
    (policy, "milp", "LMVT-Small-v0", "default"),
]


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_it_plays_as_released(case):
    assert digest(case[0](*case[1:])) == RECORDED["0.1.0", name_of(case)]
