"""Trained models and torch modules score as they were trained to play, or are refused."""

import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

from lmvt_agents import LmvtVecEnv, SharedClientPolicy, benchmark, load_agent
from lmvt_agents.benchmarking.entrants.loading import Sb3Zip
from lmvt_env import Column, InputError, LmvtWarning

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")

SHORT = {"n_epochs": 3, "initial_buffer_s": 0.2}
ON_POLICY = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}
OFF_POLICY = {"buffer_size": 100, "learning_starts": 25, "batch_size": 8, "seed": 0}
WEIGHTS = "LMVT-Weights-v0"


def costs(policy, **options):
    result = benchmark({"mine": policy}, episodes=2, progress=False, **SHORT | options)
    return result.episodes("mine")["cost"].tolist()


def envs(env_id="LMVT-v0", **options):
    return LmvtVecEnv(env_id, 2, **SHORT, **options)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (PPO, ON_POLICY | {"use_sde": True}),
        (A2C, {"use_sde": True, "policy_kwargs": {"squash_output": True}}),
        (SAC, OFF_POLICY | {"use_sde": True}),
        (TD3, OFF_POLICY),
        (ARS, {"n_delta": 2, "zero_policy": False}),
    ],
)
def test_a_zip_plays_as_its_model(algorithm, options, tmp_path):
    model = algorithm("MlpPolicy", gym.make(WEIGHTS, **SHORT), **options).learn(30)
    model.save(tmp_path / "model")
    assert costs(Sb3Zip(tmp_path / "model"), env=WEIGHTS) == costs(model, env=WEIGHTS)


def test_a_zip_finds_its_classes_in_the_current_folder(user_folder):
    (user_folder / "layers.py").write_text("import torch\nclass Mine(torch.nn.Tanh): ...")
    sys.path[:] = [str(user_folder), *filter(None, sys.path)]
    options = {"activation_fn": __import__("layers").Mine}
    (model := PPO("MlpPolicy", envs(), policy_kwargs=options)).save("model.zip")
    del sys.path[0], sys.modules["layers"]
    assert costs(Sb3Zip(user_folder / "model.zip")) == costs(model)


def test_a_normalised_model_plays_with_its_statistics_alone(tmp_path):
    path, normaliser = tmp_path / "model.zip", VecNormalize(envs())
    (model := PPO("MlpPolicy", normaliser, **ON_POLICY)).learn(64).save(path)
    normaliser.save(tmp_path / "statistics")
    assert costs(PPO.load(path, VecNormalize.load(tmp_path / "statistics", envs()))) == costs(model)
    for env in (envs(), VecNormalize(envs()), VecNormalize(envs(), training=False)):
        for force_reset in (True, False):
            with pytest.raises(InputError, match="statistics"):
                costs(PPO.load(path, env, force_reset=force_reset))
    with pytest.raises(InputError, match="statistics aren't with it"):
        costs(PPO.load(path, VecNormalize(envs(), norm_obs=False), force_reset=False))
    with pytest.warns(LmvtWarning, match="norm_obs=False.*can't tell"):
        costs(PPO.load(path, VecNormalize(envs(), norm_obs=False)))
    (barely := VecNormalize(envs())).reset()
    with pytest.warns(LmvtWarning, match="statistics of only 2 observations"):
        costs(PPO.load(path, barely))


def test_a_model_of_raw_observations_plays_on_those_whatever_it_is_loaded_with(tmp_path):
    path, rewards_only = tmp_path / "model.zip", VecNormalize(envs(), norm_obs=False)
    (plain := PPO("MlpPolicy", envs(), **ON_POLICY)).learn(32).save(path)
    (other := VecNormalize(envs())).reset()
    with pytest.warns(LmvtWarning, match="without its VecNormalize"):
        assert costs(PPO.load(path, other)) == costs(plain)
    (shared := PPO(SharedClientPolicy, rewards_only, **ON_POLICY)).learn(32).save(path)
    assert costs(PPO.load(path, envs())) == costs(shared)


@pytest.mark.parametrize(("algorithm", "env_id"), [(DQN, "LMVT-v0"), (TD3, WEIGHTS)])
def test_an_off_policy_model_is_told_how_to_load_and_then_plays(algorithm, env_id, tmp_path):
    path = tmp_path / "model.zip"
    (model := algorithm("MlpPolicy", envs(env_id), **OFF_POLICY)).learn(30).save(path)
    with pytest.raises(InputError, match=r"can't tell.*without env, or with force_reset=False"):
        costs(algorithm.load(path, envs(env_id)), env=env_id)
    for loaded in (algorithm.load(path), algorithm.load(path, envs(env_id), force_reset=False)):
        assert costs(loaded, env=env_id) == costs(model, env=env_id)


def test_a_model_that_another_wrapper_normalised_is_not_sent_to_vec_normalize():
    normalised = envs(wrappers=[gym.wrappers.vector.NormalizeObservation])
    with pytest.raises(InputError, match="a wrapper had normalised"):
        costs(PPO("MlpPolicy", normalised, **ON_POLICY).learn(32))


@pytest.mark.parametrize("env", [WEIGHTS, "LMVT-v0"])
def test_an_actor_plays_in_the_way_that_it_was_trained_to(env):
    filling = {"env": env, "n_epochs": 20, "max_buffer_s": 3}
    model = PPO(SharedClientPolicy, envs(WEIGHTS), **ON_POLICY)
    model.policy.actor.direct.weight.data[0, 3] = -4  # on the lead, so that some are clipped
    assert costs(model.policy.actor, **filling) == pytest.approx(costs(model, **filling), rel=0.01)
    agent = load_agent("default-v1")
    assert costs(agent.to_torch(), env=env) == pytest.approx(costs(agent, env=env))


class Scoring(nn.Module):
    def __init__(self, change):
        super().__init__()
        self.change = change

    def forward(self, observations):
        return self.change(-observations[..., Column.LEAD])


def test_scores_that_are_no_numbers_are_not_played_in_silence():
    with pytest.raises(InputError, match="NaN"):
        costs(Scoring(lambda scores: scores * torch.tensor([1, 1, np.nan, 1])))
    for infinity in (np.inf, -np.inf):
        with pytest.warns(LmvtWarning, match="infinite"):
            costs(Scoring(lambda scores, add=infinity: scores + add))
    masked = Scoring(lambda scores: scores.where(scores == scores.max(), -np.inf))
    assert costs(masked) == costs(Scoring(nn.Identity()))


def test_a_diverged_dqn_is_refused(tmp_path):
    model = DQN("MlpPolicy", envs(), **OFF_POLICY)
    next(model.policy.parameters()).data[:] = np.nan
    model.save(tmp_path / "model.zip")
    for given in (model, model.policy, Sb3Zip(tmp_path / "model.zip")):
        with pytest.raises(InputError, match="finite"):
            costs(given)


def test_a_module_with_its_own_predict_plays_in_evaluation_mode_and_is_left_as_it_was():
    class Predicting(Scoring):
        def predict(self, observation, action_masks):
            assert action_masks.shape == (4,)
            return self(torch.tensor(observation)).argmax()

    module = Predicting(nn.Dropout(0.9))
    assert costs(module) == costs(lambda: module) == costs(Scoring(nn.Identity()))
    assert module.change.training


def test_a_network_in_training_mode_inside_a_users_function_is_warned_of():
    network = nn.Sequential(nn.Dropout(), nn.Linear(1, 1))

    def mine(observation):
        return int(network(torch.as_tensor(observation[:, :1])).argmax())

    def told():
        with warnings.catch_warnings(record=True, action="always") as caught:
            benchmark({"mine": mine}, episodes=1, n_epochs=1)
        return any("Dropout in training mode" in str(each.message) for each in caught)

    assert told()
    network.eval()
    assert not told()
