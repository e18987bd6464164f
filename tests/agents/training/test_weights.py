import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from torch import nn

from lmvt_agents import SharedClientPolicy, benchmark, load_agent, train
from lmvt_agents.training import Settings
from lmvt_agents.training.experiment import Experiment
from lmvt_agents.training.rollout import episode_costs, policy_costs
from lmvt_baselines import make_policy, weight_rule
from lmvt_env import InputError, Station
from lmvt_env.envs import make_scenario, variant

IDS = ["LMVT-LTE-v0", "LMVT-Weights-v0"]
CELL = {"n_clients": 3, "n_epochs": 4, "warmup_s": 0, "initial_buffer_s": 0.3}


def experiment(env_id, **fields):
    return Experiment(env_id, make_scenario(env_id, **CELL | fields), Settings(algo="es"))


@pytest.mark.parametrize(
    ("env_id", "make_rule", "steps", "tolerance"),
    [
        (IDS[0], lambda env: make_policy("stall-risk", env), 60, 0.02),
        (IDS[1], weight_rule(lambda c: np.exp(-c.lead_s / 3) / np.sqrt(c.video_bps)), 3, 1e-4),
    ],
)
def test_training_starts_from_the_rule_that_it_says(env_id, make_rule, steps, tolerance):
    begun = experiment(env_id)
    agent, env = begun.agent(begun.start.vector), gym.make(env_id, **CELL)
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        observation, *_ = env.step(agent.predict(observation)[0])
    ours, theirs = agent.predict(observation)[0], make_rule(env).predict(observation)[0]
    assert np.ptp(ours) > 0.05
    np.testing.assert_allclose(ours + 0.5, theirs, atol=tolerance)


@pytest.mark.parametrize("env_id", IDS)
def test_agents_side_by_side_cost_what_each_does_alone(env_id):
    begun, rng = experiment(env_id, load=2.5), np.random.default_rng(0)
    agents = [begun.agent(rng.normal(0, 0.3, begun.start.design.size)) for _ in range(3)]
    scenario, kind = begun.scenario, variant(env_id)
    episodes = [scenario.episode(seed) for seed in (0, 0, 1)]
    pairs = zip(agents, episodes, strict=True)
    alone = [policy_costs(agent, kind.cells(scenario), [one])[0] for agent, one in pairs]
    assert len(set(alone)) == 3
    assert episode_costs(agents, kind, scenario, episodes) == alone


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("algo", ["es", "ppo"])
def test_a_run_on_a_mix_moves_its_weights_and_plays_any_cell(algo, env_id, tmp_path):
    mix = [{}, {"n_clients": 2, "epoch_s": 0.4}, {"varied": True}]
    steps = 1500 if "LTE" in env_id else 300
    trained = train(tmp_path, env_id, algo=algo, steps=steps, keep="last", mix=mix, **CELL)
    assert trained.network.arrays["score"].any()
    assert train(tmp_path, env_id, resume=True, mix=mix, **CELL).fingerprint == trained.fingerprint

    env = gym.make(env_id, **CELL | {"n_clients": 5})
    observation, _ = env.reset(seed=0)
    action, _ = trained.predict(observation)
    assert env.action_space.contains(action)
    for again in (load_agent(tmp_path), pickle.loads(pickle.dumps(trained))):
        np.testing.assert_array_equal(again.predict(observation)[0], action)

    station, ones = Station(2, action="weights"), np.ones(2)
    told = station.report(
        rate_bps=3e6 * ones,
        lead_s=[1, 6],
        stalled=[False, False],
        video_bps=1e6 * ones,
        delivered_bits=0 * ones,
    )
    short, long = trained.for_env(station).predict(told)[0]
    assert short > long
    with pytest.raises(InputError, match=r"sets weights.*asks for one slot"):
        trained.for_env(Station(2))


def test_a_users_network_learns_to_set_weights(tmp_path):
    network = nn.Linear(1, 1)
    nn.init.zeros_(network.weight)
    own = {"network": network, "features": lambda rows: rows[..., :1]}  # the lead
    cell = CELL | {"n_epochs": 12, "load": 1.0, "max_buffer_s": 3}
    agent = train(tmp_path, IDS[1], steps=12_000, learning_rate=0.03, keep="last", **own, **cell)
    assert agent.to_torch().network.weight.item() < -0.3
    pair = {"mine": load_agent(tmp_path, **own), "rival": "proportional-fair"}
    result = benchmark(pair, env=IDS[1], episodes=40, progress=False, **cell)
    assert np.mean(result.episodes("mine")["cost"]) < np.mean(result.episodes("rival")["cost"])


@pytest.mark.parametrize("env_id", IDS)
def test_a_stable_baselines3_policy_becomes_an_agent_and_back(env_id, tmp_path):
    env = gym.make(env_id, epoch_s=0.4, **CELL)
    model, other = (PPO(SharedClientPolicy, env, seed=seed) for seed in (0, 1))
    for weights in model.policy.actor.parameters():
        nn.init.normal_(weights, std=0.3)
    env.reset(seed=0)
    observation = env.step(env.action_space.sample())[0]
    action, agent = model.predict(observation, deterministic=True)[0], model.policy.to_agent()
    other.policy.load_agent(agent)
    agent.save(tmp_path)
    grown = train(tmp_path / "run", env_id, start=tmp_path, steps=8, epoch_s=0.4, **CELL)
    start = Experiment(env_id, env.unwrapped.scenario, Settings(start=tmp_path)).start
    assert np.ptp(action) > 0.02
    for same in (agent, other):
        found = same.predict(observation, deterministic=True)[0]
        np.testing.assert_allclose(found, action, atol=1e-4)
    ratios = grown.with_network(start).predict(observation)[0]  # only their level may differ
    np.testing.assert_allclose(np.diff(ratios), np.diff(action), atol=1e-4)
    torch.testing.assert_close(agent.to_torch()(torch.tensor(observation)), torch.tensor(action))
    with pytest.raises(InputError, match="picks clients"):
        model.policy.load_agent(load_agent("default-v1"))
