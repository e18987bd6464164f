import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from lmvt_agents import load_agent, load_agents
from lmvt_agents.agent import SHIPPED, shipped_name
from lmvt_baselines import make_policy
from lmvt_env import InputError

FIXTURE = Path(__file__).parents[1] / "fixtures" / "agent-v1"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FIXTURE, tmp_path / "agent"))


def test_an_agent_saved_in_format_1_still_chooses_the_same_actions():
    agent, env = load_agent(FIXTURE), gym.make("LMVT-v0")
    observation, _ = env.reset(seed=0)
    actions = ""
    for _ in range(600):
        action, _ = agent.predict(observation)
        actions += str(action)
        observation, *_ = env.step(action)
    assert actions == "".join((FIXTURE.parent / "agent-v1-actions.txt").read_text().split())


def test_saving_keeps_everything_and_leaves_one_set_of_weights(folder):
    shipped = load_agent("default")
    shipped.save(folder)
    again = load_agent(folder)
    assert (again.fingerprint, again.training) == (shipped.fingerprint, shipped.training)
    assert {"scenario", "seed", "versions"} <= set(again.training)
    assert len(list(folder.glob("weights*"))) == 1
    assert sum(path.stat().st_size for path in folder.iterdir()) < 200_000


@pytest.mark.parametrize(
    ("env_id", "fields", "rival", "most"),
    [
        ("LMVT-v0", {}, "lead-weighted", 0.85),
        ("LMVT-v0", {"n_clients": 8}, "lead-weighted", 0.85),
        ("LMVT-v0", {"forecast": "causal"}, "lead-weighted", 0.95),
        ("LMVT-ABR-v0", {"n_epochs": 60}, "proportional-fair", 0.9),
        ("LMVT-LTE-v0", {}, "lead-weighted", 0.75),
        ("LMVT-LTE-v0", {"abr": "bola"}, "proportional-fair", 0.95),
    ],
)
def test_the_shipped_agents_beat_the_rules(env_id, fields, rival, most):
    env, costs = gym.make_vec(env_id, 32, **fields), []
    agent = load_agent(shipped_name(env.scenario, env.cells.step_kind))
    for policy in (agent.for_env(env), make_policy(rival, env)):
        observations, _ = env.reset(seed=0)
        for _ in range(1200):
            observations, *_ = env.step(policy.predict(observations)[0])
        costs.append(env.cells.cost.mean())
    assert costs[0] < most * costs[1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 4}, "format version 4.*Upgrade"),
        ({"observation_layout": {"columns": ["lead"]}}, "another observation layout"),
        ({"fingerprint": "../elsewhere"}, "damaged"),
        ({"by_epoch": None}, "damaged"),
        ({"sets_weights": "no"}, "damaged.*sets_weights"),
        ({"lengths_s": [0.1, 1]}, "damaged.*lengths_s"),
        ({"design": {"hidden": 10**9}}, "damaged.*hidden"),
        ({"design": ["planner"]}, "damaged"),
        ({"design": {"hidden": 17}}, "this network's arrays"),
    ],
)
def test_a_mismatched_description_is_refused(folder, changes, cause):
    path = folder / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(InputError, match=cause):
        load_agent(folder)


@pytest.mark.parametrize("pattern", ["agent.json", "weights*"])
@pytest.mark.parametrize("kept", [None, 0, 200])
def test_a_missing_or_cut_file_is_refused(folder, pattern, kept):
    (path,) = folder.glob(pattern)
    path.unlink() if kept is None else path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=path.name):
        load_agent(folder)


@pytest.mark.parametrize("score", [np.zeros(3), None])
def test_other_weights_are_refused(folder, score):
    (path,) = folder.glob("weights*")
    arrays = load_agent(folder).network.arrays
    np.savez(path, **arrays | {"score": arrays["score"] + 1 if score is None else score})
    with pytest.raises(InputError, match="damaged"):
        load_agent(folder)


def test_loading_never_unpickles(folder):
    marker = folder / "unpickled"

    class Marks:
        def __reduce__(self):
            return Path.touch, (marker,)

    np.savez(next(folder.glob("weights*")), first=np.array([Marks()], dtype=object))
    with pytest.raises(InputError, match="plain arrays"):
        load_agent(folder)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("observation", "cause"),
    [
        (np.zeros(136), "shape"),
        (np.zeros((4, 9)), "shape"),
        (np.full((4, 34), -1.0), "normalised"),
        (np.full((4, 34), np.nan), "between 0 and 1"),
    ],
)
def test_a_wrong_observation_is_refused(observation, cause):
    with pytest.raises(InputError, match=cause):
        load_agent(FIXTURE).predict(observation)


def test_shipped_agents_keep_their_names_and_weights():
    digests = {name: load_agent(name).fingerprint[:12] for name in SHIPPED}
    assert digests == {
        "default-v1": "ec1072ff246e",
        "default-v2": "7e6139f4ece3",
        "default-v3-draft": "83f5d3f9349a",
        "default-v3": "b0e3c3591065",
        "default-v4": "509ff75fbecb",
        "abr-v1": "b0e79eccd5f9",
        "abr-v2": "6368bf76af4a",
        "lte-v1": "13bfd061fc20",
        "lte-abr-v1": "9cdd2f78fcaa",
    }
    assert [agent.name for agent in load_agents("default")] == ["default-v4"]
    assert load_agent(FIXTURE).name is None
    assert repr(load_agent("default-v1")).startswith("<Agent default-v1, plain network, 2 layers")


def test_the_radios_agent_hands_adaptive_clients_over_also_once_pickled():
    env = gym.make("LMVT-LTE-v0", abr="bola")
    env.reset(seed=0)
    observation = env.step(np.linspace(-1, 1, 8, dtype=np.float32))[0]
    agent = pickle.loads(pickle.dumps(load_agent("lte-v1")))
    expected = load_agent("lte-abr-v1").predict(observation)[0]
    np.testing.assert_array_equal(agent.for_env(env).predict(observation)[0], expected)


def test_a_pickled_agent_acts_as_before_even_from_the_release():
    agent, observations = load_agent(FIXTURE), gym.make_vec("LMVT-v0", 32).reset(seed=0)[0]
    for pickled in (pickle.dumps(agent), (FIXTURE.parent / "agent-v1.pickle").read_bytes()):
        again = pickle.loads(pickled)
        assert (again.predict(observations)[0] == agent.predict(observations)[0]).all()
        assert (again.fingerprint, again.training) == (agent.fingerprint, agent.training)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    load_agent(FIXTURE).save("~/mine")
    assert (tmp_path / "mine" / "agent.json").exists()
    assert load_agent("~/mine").fingerprint == load_agent(FIXTURE).fingerprint
