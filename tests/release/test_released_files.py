"""What users stored with a release opens whole, and what they left unfinished goes on.

A case opens a sample, from `files.zip`, and returns what it found. `files.json` has what the
release itself found there. Later code may add keys to that, but not lose or change one.
"""

import contextlib
import csv
import importlib
import json
import pickle
import sys
import zipfile
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

import lmvt_agents
from lmvt_agents import benchmark, load_agent, load_agents, load_benchmark, train
from lmvt_agents.cli import main
from lmvt_baselines import rule
from lmvt_env import Problem, Scenario

from . import test_released_plays as played
from .pins import HERE, approximately, name_of, plain, recorded

pytestmark = pytest.mark.filterwarnings("ignore::lmvt_env.LmvtWarning")

RECORDED = recorded("files.json")
CELL = {"n_epochs": 2, "initial_buffer_s": 0.2, "load": 1.5}
TRAIN_FLAGS = ["--algo=es", "--pairs=2", "--steps=300", "--scenario=toml/cell.toml", "--keep=last"]
BENCHMARK_FLAGS = ["--policies=greedy,agent", "--episodes=2", "--scenario=toml/cell.toml"]
SETTINGS = [
    *(("slot", name) for name in ("together", "256qam", "trace-sessions", "markov-sessions")),
    *(("abr", name) for name in ("mpc-sessions", "model", "in-order")),
    ("epoch", "delay"),
    ("weights", "fixed-snr"),
]
MODELS = {"shared": "LMVT-v0", "grouped": "LMVT-v0", "weights": "LMVT-Weights-v0"}
# These depend on the machine, or are prose.
UNPINNED = {"decision_time_s", "seconds", "versions", "warnings", "command"}


@contextlib.contextmanager
def users_code():
    sys.path.insert(0, str(Path.cwd()))
    try:
        yield importlib.import_module("users_code")
    finally:
        del sys.path[0], sys.modules["users_code"]


def trainings():
    import torch

    mine, network = sys.modules["users_code"], torch.nn.Linear(2, 1)
    torch.nn.init.zeros_(network.weight), torch.nn.init.zeros_(network.bias)
    tiny = {"algo": "es", "pairs": 2, "steps": 300, "keep": "last", "hidden": 4, "start": "scratch"}
    es = CELL | tiny
    ppo = CELL | {"groups": 1, "minibatches": 2, "steps": 300, "keep": "last"}
    return {
        "es": es | {"env_id": "LMVT-Epoch-v0", "steps": 15},
        "starting": es,
        "seeds": es | {"seeds": 2, "steps": 1},
        "adaptive": tiny | {"env_id": "LMVT-ABR-v0", "n_epochs": 2},
        "pathwise": CELL | {"algo": "pathwise", "groups": 2, "steps": 300, "keep": "last"},
        "planner": es | {"network": "planner", "mix": [{"n_clients": 3}, {"share": 2}]},
        "ppo": ppo,
        "own": ppo | {"network": network, "features": mine.features},
    }


def benchmarks():
    mine, few = sys.modules["users_code"], {"episodes": 2, "progress": False}
    own = {"rule": rule(mine.score), "object": mine.Neediest(), "class": mine.Neediest}
    flawed = played.SHORT | played.SESSIONS | played.NOISY | played.WEIGHTED | {"n_epochs": 6}
    method = {"method": [load_agent("default-v1"), load_agent("default-v2")], "dp": "dp"}
    return {
        "plain": few | CELL | {"policies": method, "bound": True, "n_clients": 2},
        "sweep": few | flawed | {"policies": "utility,agent", "sweep": {"load": [1.5, 2]}},
        "adaptive": few | flawed | {"policies": "max-rate,agent", "env": "LMVT-ABR-v0"},
        "weights": few | CELL | {"policies": "lead-weights,utility", "env": "LMVT-Weights-v0"},
        "tiny": few | {"policies": "max-rate,optimal", "env": "LMVT-Tiny-v0", "n_epochs": 30},
        "own": few | CELL | {"policies": own, "channels": mine.OnOff()},
        "suite": few | {"policies": "max-rate", "suite": "robust"},
    }


def play(env, **reset):
    return played.digests_of(played.episode(env, **reset))


def scores(agent, env_id="LMVT-v0"):
    """Of each client, before the mask's penalty can swamp them."""
    import torch

    observations = gym.make_vec(env_id, 2, n_clients=3, slots_per_epoch=2).reset(seed=0)[0]
    with torch.no_grad():
        return agent.to_torch()(torch.tensor(observations)).numpy().clip(-1e3)


def described(agent):
    env_id = agent.training.get("env_id", "LMVT-v0")
    return {"weights": agent.fingerprint, "training": agent.training, "at": scores(agent, env_id)}


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def agent(folder):
    own = {key: trainings()["own"][key] for key in ("network", "features") if "own" in folder}
    return [described(each) for each in load_agents(folder, **own)]


def training(name):
    """An interrupted run keeps its curve, and ends where the release would have ended it."""
    folder = Path("runs", name)
    before = table(folder / "curve.csv") if (folder / "curve.csv").exists() else []
    if name == "command":
        assert main(["train", f"--out={folder}", "--resume"]) == 0
        agents = load_agents(folder)
    else:
        agents = train(folder, resume=True, **trainings()[name])
        agents = agents if isinstance(agents, list) else [agents]
    after = table(folder / "curve.csv")
    assert len(after) > len(before)
    assert [row["cost"] for row in after[: len(before)]] == [row["cost"] for row in before]
    found = {"steps": [row["steps"] for row in after]}
    if name in ("ppo", "own"):  # they sample actions from torch, which may draw otherwise
        return found
    return found | {"at": [described(each)["at"] for each in agents]}


def config():
    found = described(train("new", config="toml/train.toml"))
    return {"training": found["training"], "at": found["at"]}


def figures(result):
    return {"summary": result.summary(), "records": list(result.records())}


def result(name):
    opened = load_benchmark(f"results/{name}")
    assert table(f"results/{name}/episodes.csv")[0].keys() <= next(opened.records()).keys()
    assert str(opened)
    return figures(opened)


def journal(name):
    """A run that was killed in its last line keeps the others, and plays that one as before."""
    folder = Path("results", name)
    path = max(folder.rglob("journal.jsonl"))
    *kept, last = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(kept) + last[:20])
    if name == "command":
        assert main(["benchmark", f"--out={folder}", *BENCHMARK_FLAGS]) == 0
    else:
        benchmark(out=folder, **benchmarks()[name])
    times = [json.loads(line)["decision_s"] for line in path.read_bytes().splitlines()]
    assert times[: len(kept)] == [json.loads(line)["decision_s"] for line in kept]
    return list(load_benchmark(folder).records())


def scenario_file(name):
    env_id = "LMVT-ABR-v0" if name == "adaptive" else "LMVT-v0"
    env = gym.make(env_id, scenario=f"toml/{name}.toml", n_epochs=4)
    return {"fields": Scenario.from_toml(f"toml/{name}.toml").describe(), "play": play(env, seed=0)}


def spec(name):
    stored = EnvSpec.from_json(Path(f"objects/{name}.json").read_text())
    return play(gym.make(stored, max_episode_steps=100), seed=0)


def parts(name):
    """Those of an environment, pickled."""
    stored = pickle.loads(Path(f"objects/{name}.pickle").read_bytes())
    env = gym.make(stored["spec"].id, scenario=stored["scenario"])
    assert stored["space"] == env.observation_space
    assert (stored["episode"].slot_bits == env.unwrapped.scenario.episode(1).slot_bits).all()
    clients = [getattr(stored["clients"], field) for field in played.CLIENTS]
    told = {"clients": clients, "problem": stored["problem"].rates, "done": stored["downloads"]}
    return {
        "fields": stored["scenario"].describe(),
        "episode": play(env, seed=0, options={"episode": stored["episode"]}),
        "spec": play(gym.make(stored["spec"]), seed=0)["observation"],
        "told": played.digests_of(told.items()),
    }


def pickles():
    stored = pickle.loads(Path("objects/others.pickle").read_bytes())
    found = benchmark({"rule": stored["rule"]}, episodes=2, **CELL).episodes("rule")["cost"]
    solution = [getattr(stored["solution"], key) for key in ("allocation", "value", "optimal")]
    return [found, solution, described(stored["agent"])["at"], figures(stored["result"])]


def problem():
    opened = Problem.from_json(Path("objects/problem.json").read_text())
    return [opened.rates, str(opened.leads.tolist()), opened.frame_bits, opened.fps]


def digests():
    """By these, a resumed run knows that the user's code is still the same."""
    mine = sys.modules["users_code"]
    return Scenario(abr=mine.cautious, channels=mine.OnOff()).describe()


def model(name):
    """One of Stable-Baselines3 acts as it did, enters the benchmark, and learns on."""
    from stable_baselines3 import PPO

    loaded, path = PPO.load(f"models/{name}"), f"models/{name}.zip"
    observations = gym.make_vec(MODELS[name], 8, **CELL).reset(seed=0)[0]
    actions = loaded.predict(observations, deterministic=True)[0]
    costs = benchmark({"model": loaded}, env=MODELS[name], episodes=2, **CELL).episodes("model")
    if name != "grouped":
        again = PPO.load(path, lmvt_agents.LmvtVecEnv(MODELS[name], 4, **CELL))
        assert again.learn(32, reset_num_timesteps=False).num_timesteps == 64
    return [actions, costs["cost"]]


RUNS = ["es", "adaptive", "pathwise", "planner", "ppo", "own", "command"]
RESULTS = ["plain", "sweep", "adaptive", "weights", "tiny", "own", "suite", "command"]
OBJECTS = [f"{kind}-{setting}" for kind, setting in SETTINGS]
CASES = [
    *((agent, folder) for folder in ("agents/seeds", "agents/saved")),
    *((agent, f"runs/{name}") for name in RUNS),
    *((training, name) for name in (*RUNS, "starting", "seeds")),
    *((opener, name) for opener in (result, journal) for name in RESULTS),
    *((scenario_file, name) for name in ("adaptive", "crowded-cell", "markov", "weighted")),
    *((spec, name) for name in (*OBJECTS, "own")),
    *((parts, name) for name in OBJECTS),
    *((model, name) for name in MODELS),
    *((opener,) for opener in (config, pickles, problem, digests)),
]


def found_in(release, case, folder):
    with zipfile.ZipFile(HERE / release / "files.zip") as samples:
        samples.extractall(folder)
    with contextlib.chdir(folder), users_code():
        return plain(case[0](*case[1:]), without=UNPINNED)


@pytest.mark.parametrize("key", RECORDED, ids=" ".join)
def test_it_opens_as_in_the_release(key, tmp_path):
    if key[1] in ("digests", "training own", "journal own") and sys.version_info[:2] != (3, 11):
        pytest.skip("the digests of users' code were taken from the bytecode of Python 3.11")
    (case,) = (case for case in CASES if name_of(case) == key[1])
    # Networks compute in float32, in an order that depends on the processor.
    rel = 1e-3 if case[0] in (agent, training, config, pickles, model) else 1e-9
    approximately(found_in(key[0], case, tmp_path), RECORDED[key], rel)
