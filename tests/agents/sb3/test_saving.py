"""A `SharedClientPolicy` plays the same after it is saved, and however it is asked."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from torch import nn

from lmvt_agents import LmvtVecEnv, SharedClientPolicy, load_agent
from lmvt_agents.agent import Design
from lmvt_agents.agent.own import OwnAgent
from lmvt_agents.benchmarking.entrants.loading import Sb3Zip
from lmvt_env import InputError

SHORT = {"n_epochs": 3, "initial_buffer_s": 0.2}


def new_model(algorithm=PPO, envs=None, **policy_kwargs):
    envs, brief = envs or LmvtVecEnv(num_envs=2, **SHORT), {"n_steps": 16, "batch_size": 16}
    return algorithm(SharedClientPolicy, envs, policy_kwargs=policy_kwargs, seed=0, **brief)


def actions(policy, **keywords):
    observations = gym.make_vec("LMVT-v0", 64, **SHORT).reset(seed=0)[0]
    return policy.predict(observations, deterministic=True, **keywords)[0].tolist()


def own_agent(activation):
    torch.manual_seed(0)
    network = nn.Sequential(nn.Linear(16, 8), activation(), nn.Linear(8, 1))
    return OwnAgent.new(network, lambda rows: 9 * rows[..., :16] - 4, Design(), False)


@pytest.mark.parametrize("layer", [nn.Dropout, lambda: nn.BatchNorm1d(1)])
def test_a_masked_prediction_is_made_in_evaluation_mode(layer):
    network = nn.Sequential(nn.Linear(16, 1), nn.Flatten(), nn.Unflatten(1, (1, 4)), layer())
    actor = OwnAgent.new(nn.Sequential(network, nn.Flatten()), None, Design(), False).to_torch()
    model = new_model(MaskablePPO, actor=actor).learn(32)
    before = [each.clone() for each in actor.buffers()]
    assert actions(model, action_masks=np.ones((64, 4), bool)) == actions(model)
    assert all(map(torch.equal, before, actor.buffers()))


def test_models_that_went_on_from_own_networks_load_again(tmp_path):
    envs, path = LmvtVecEnv(num_envs=2, **SHORT), tmp_path / "model.zip"
    models = [new_model(envs=envs) for _ in range(2)]
    for model, activation in zip(models, (nn.Tanh, nn.ReLU), strict=True):
        model.policy.load_agent(own_agent(activation))
    assert actions(models[0]) != actions(models[1])
    for model in models:
        model.learn(32).save(path)
        PPO.load(path, envs).save(path)
        assert actions(PPO.load(path)) == actions(Sb3Zip(path)()) == actions(model)
    model.policy.load_agent(load_agent("default-v1"))
    model.save(path)
    assert actions(PPO.load(path, envs).learn(1)) != actions(models[0])


@pytest.mark.parametrize("part", ["actor", "critic"])
def test_a_model_with_a_compiled_part_loads_again(part, tmp_path):
    model = new_model().learn(32)
    expected = actions(model)
    setattr(model.policy, part, torch.compile(getattr(model.policy, part), backend="eager"))
    model.save(tmp_path / "model.zip")
    loaded = PPO.load(tmp_path / "model.zip")
    model.policy.load_state_dict(loaded.policy.state_dict())
    assert actions(loaded) == actions(model) == actions(model.policy.to_agent()) == expected


def test_a_stored_critic_keeps_its_shape():
    """Release 0.2.0 let net_arch override a stated critic_hidden of 32."""
    stored, policy = new_model(net_arch=[12, 6]), new_model(net_arch=[12, 6], critic_hidden=32)
    policy.policy.load_state_dict(stored.policy.state_dict())
    assert str(policy.policy.critic) == str(stored.policy.critic)


def test_a_diverged_actor_makes_no_agent():
    policy = new_model().policy
    policy.actor.first.weight.data[0] = np.nan
    with pytest.raises(InputError, match="finite"):
        policy.to_agent()
