"""Write a sample of each kind of file, with release 0.2.0. Only `record.py` runs this.

It alone may reach into that release, as it does to interrupt a run. The calls that it shares with
the tests are in `test_released_files.py`.
"""

import pickle
import shutil
from contextlib import suppress
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

import lmvt_agents
import lmvt_env
from lmvt_agents import benchmark, load_agent, train
from lmvt_agents.cli import main
from lmvt_baselines import rule, solve_dp
from lmvt_env import wrappers

from . import test_released_files as stored
from . import test_released_plays as played

USERS_CODE = '''
"""A user's own code, which the samples name or hold a digest of."""

import dataclasses

import numpy as np

from lmvt_env import ChannelDraw

SCALE_S = 2.0


def score(clients):
    return clients.rate_bps * np.exp(-clients.lead_s / SCALE_S)


def cautious(request: "AbrRequest", margin: float = 0.8) -> int:
    slowest_bps = margin * request.throughputs_bps[-5:].min()
    return max(sum(bps <= slowest_bps for bps in request.ladder.bitrates_bps) - 1, 0)


def features(observations):
    return 4 * observations[..., [0, 3]]


class Neediest:
    def predict(self, observation):
        return observation[:, 0].argmin()


@dataclasses.dataclass
class OnOff:
    share: float = 0.7

    def draw(self, rng, n_clients, n_slots, slot_s):
        on = rng.random((n_clients, n_slots)) < self.share
        return ChannelDraw(on * 10e6 * slot_s, np.full(n_clients, self.share * 10e6))
'''
CONFIG = """format_version = 1
env = "LMVT-Small-v0"
scenario = "cell.toml"
algo = "es"
steps = 1
pairs = 2
noise = 0.1
learning-rate = 0.01
start = "default-v1"
keep = "last"
mix = [{ n_clients = 3, share = 2 }, { load = 1.1 }]
"""
CELL = """format_version = 1
n_epochs = 2
initial_buffer_s = 0.2
load = 1.5
client_weights = [1, 2]
channels = { rates_bps = [4e6, 0, 9e6], period_s = 0.5 }
videos = { model = "gop", fps = 30 }
"""
NEVER_READ = ["*.png", "*.html", "table.*", ".lock", "*.pyc"]


def write_all():
    """Into the current folder."""
    Path("users_code.py").write_text(USERS_CODE.lstrip())
    shutil.copytree(Path(lmvt_env.__file__).with_name("examples"), "toml")
    Path("toml/train.toml").write_text(CONFIG)
    Path("toml/cell.toml").write_text(CELL.replace("client_weights = [1, 2]\n", ""))
    Path("toml/weighted.toml").write_text(CELL + "n_clients = 2\n")
    with stored.users_code():
        for write in (write_runs, write_benchmarks, write_objects, write_models):
            write()
    for path in [path for pattern in NEVER_READ for path in Path().rglob(pattern)]:
        path.unlink()


def interrupted(target, calls):
    return mock.patch(target, side_effect=[*[None] * calls, KeyboardInterrupt])


def write_runs():
    picture = "lmvt_agents.training.curve.write_picture"
    for name, keywords in stored.trainings().items():
        target = "lmvt_agents.training.run.Run._begin" if name == "starting" else picture
        with interrupted(target, 0 if name == "starting" else 1), suppress(KeyboardInterrupt):
            train(f"runs/{name}", **keywords)
    with interrupted(picture, 1):
        main(["train", "--out=runs/command", *stored.TRAIN_FLAGS])
    train("agents/seeds", **stored.trainings()["seeds"])
    load_agent("abr-v1").save("agents/saved")


def write_benchmarks():
    for name, keywords in stored.benchmarks().items():
        benchmark(out=f"results/{name}", **keywords)
    assert main(["benchmark", "--out=results/command", *stored.BENCHMARK_FLAGS]) == 0


def write_objects():
    import users_code

    Path("objects").mkdir()
    for kind, setting in stored.SETTINGS:
        keywords = played.arguments(kind, setting) | {"n_epochs": 6}
        env = gym.make(**keywords)
        Path(f"objects/{kind}-{setting}.json").write_text(env.spec.to_json())
        env.reset(seed=0)
        choose, cell = played.at_random(env), env.unwrapped
        for _ in range(5):
            env.step(choose())
        parts = {
            "scenario": cell.scenario,
            "episode": cell.scenario.episode(1),
            "spec": env.spec,
            "space": env.observation_space,
            "clients": cell.clients(),
            "problem": cell.problem(),
            "downloads": cell.downloads(0) if cell.scenario.adaptive else (),
        }
        Path(f"objects/{kind}-{setting}.pickle").write_bytes(pickle.dumps(parts))
    own = gym.make("LMVT-ABR-v0", abr=users_code.cautious, channels=users_code.OnOff(0.6))
    Path("objects/own.json").write_text(own.spec.to_json())
    problem = lmvt_env.Problem([[3, 1, 4], [2, 2, 5]], [0.1, np.inf], [[2, 2, 3], []], [25, 30])
    Path("objects/problem.json").write_text(problem.to_json())
    others = {
        "solution": solve_dp(problem),
        "agent": load_agent("default-v2"),
        "rule": rule(users_code.score),
        "result": lmvt_agents.load_benchmark("results/adaptive"),
    }
    Path("objects/others.pickle").write_bytes(pickle.dumps(others))


def write_models():
    aids = [wrappers.VectorShareEpisodes, wrappers.VectorShapeReward, wrappers.VectorAddHindsight]
    for name, env_id in stored.MODELS.items():
        grouped = name == "grouped"
        envs = lmvt_agents.LmvtVecEnv(env_id, 4, wrappers=aids if grouped else [], **stored.CELL)
        policy = lmvt_agents.GroupedPolicy if grouped else lmvt_agents.SharedClientPolicy
        model = PPO(
            policy,
            envs,
            rollout_buffer_class=lmvt_agents.GroupedBuffer if grouped else None,
            policy_kwargs={"net_arch": [8, 8], "activation_fn": torch.nn.Tanh},
            n_steps=8,
            batch_size=32,
            seed=0,
        )
        # The schedules are pickled with the paths of their source, and `load` makes them anew.
        model.learn(32).save(f"models/{name}", exclude=["lr_schedule"])
