import gymnasium as gym
import numpy as np
import pytest
import torch
from torch import nn

from lmvt_agents import benchmark, load_agent, train
from lmvt_env import Column, InputError

CELL = {"n_epochs": 3, "initial_buffer_s": 0.3, "load": 1.5}


def two_columns(observations):
    return 4 * observations[..., [Column.LEAD, Column.RATE_VS_VIDEO]]


def blank(n_features=2):
    network = nn.Linear(n_features, 1, bias=False)
    nn.init.zeros_(network.weight)
    return network


def test_ppo_teaches_a_users_network_to_serve_low_leads_and_high_rates(tmp_path):
    mine = blank()
    own = {"network": mine, "features": two_columns}
    agent = train(tmp_path, steps=40_000, learning_rate=0.05, keep="last", **own, **CELL)
    lead, rate = agent.to_torch().network.weight[0]
    assert lead < -0.3
    assert rate > 0.3
    assert not mine.weight.any(), "the user's own copy stays as it was"

    observations = gym.make_vec("LMVT-v0", 32, **CELL).reset(seed=0)[0]
    chosen, again = agent.predict(observations)[0], load_agent(tmp_path, **own)
    assert (again.predict(observations)[0] == chosen).all()
    assert (again.to_torch()(torch.tensor(observations)).argmax(-1).numpy() == chosen).all()
    result = benchmark({"mine": agent, "rival": "round-robin"}, episodes=20, progress=False, **CELL)
    assert np.mean(result.episodes("mine")["cost"]) < np.mean(result.episodes("rival")["cost"])
    for given, cause in (({}, "network=..."), ({"network": blank()}, "its own features")):
        with pytest.raises(InputError, match=cause):
            load_agent(tmp_path, **given)


def test_a_run_resumes_with_the_same_code_whatever_its_weights(tmp_path):
    def network(activation=nn.Tanh):
        return nn.Sequential(nn.Linear(16, 4), activation(), nn.Linear(4, 1))

    first = train(tmp_path, network=network(), steps=240, keep="last", **CELL)
    assert train(tmp_path, network=network(), resume=True, **CELL).fingerprint == first.fingerprint
    for other in ({"network": network(nn.ReLU)}, {}):
        with pytest.raises(InputError, match="other settings: network"):
            train(tmp_path, resume=True, **other, **CELL)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"network": nn.Linear}, "instance of a torch module"),
        ({"network": blank(3)}, r"features of shape \(3, 4, 16\)"),
        ({"network": nn.Linear(16, 2)}, "a score for each client"),
        ({"network": blank(16), "algo": "es"}, "ppo"),
        ({"network": blank(16), "hidden": 8}, "built-in networks"),
        ({"network": blank(16), "start": "rule"}, "rule"),
    ],
)
def test_a_network_that_cannot_be_trained_is_refused(keywords, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        train(tmp_path, **keywords)


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.parametrize(
    "wrapped",
    [
        lambda net: torch.compile(net, backend="eager"),
        lambda net: nn.Sequential(torch.compile(net[0], backend="eager"), *net[1:]),
        nn.DataParallel,
    ],
)
def test_a_wrapped_network_and_the_plain_one_load_each_others_weights(wrapped, tmp_path):
    def network():
        return nn.Sequential(nn.Linear(16, 8), nn.BatchNorm1d(4), nn.Linear(8, 1))

    trained = train(tmp_path, network=wrapped(network()), steps=120, keep="last", **CELL)
    plain = load_agent(tmp_path, network=network())
    plain.save(tmp_path / "plain")
    again = load_agent(tmp_path / "plain", network=wrapped(network()))
    assert trained.fingerprint == plain.fingerprint == again.fingerprint


def test_a_network_with_an_infinite_buffer_loads_again(tmp_path):
    network = blank(16)
    network.register_buffer("least", torch.tensor(-np.inf))
    trained = train(tmp_path, network=network, steps=120, **CELL)
    assert load_agent(tmp_path, network=network).fingerprint == trained.fingerprint


def test_an_agent_whose_features_are_nan_is_refused(tmp_path):
    train(tmp_path, network=blank(), features=two_columns, steps=120, **CELL)
    agent = load_agent(tmp_path, network=blank(), features=lambda rows: (rows[..., :2] - 2).log())
    with pytest.raises(InputError, match="NaN"):
        benchmark({"mine": agent}, episodes=1, progress=False, **CELL)
