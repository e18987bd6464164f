"""`SharedClientPolicy`, and Stable-Baselines3's own policies, in training and afterwards."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import onnxruntime
import pytest
import torch
from gymnasium.wrappers import FrameStackObservation, TransformObservation
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize
from torch import nn

from lmvt_agents import Agent, LmvtVecEnv, SharedClientPolicy, load_agent
from lmvt_agents.agent import Design
from lmvt_agents.agent.design import rule_network
from lmvt_env import InputError, LmvtWarning
from lmvt_env.wrappers import FUTURE_COLUMNS, VectorAddHindsight

RELEASED = Path(__file__).with_name("released")
BRIEF = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}
SHORT = {"n_epochs": 2, "initial_buffer_s": 0.2}


@pytest.mark.parametrize(
    ("algorithm", "policy", "env_id", "options"),
    [
        (PPO, "MlpPolicy", "LMVT-v0", BRIEF),
        (DQN, "MlpPolicy", "LMVT-v0", {"learning_starts": 16, "buffer_size": 200}),
        (PPO, SharedClientPolicy, "LMVT-v0", BRIEF),
        (PPO, SharedClientPolicy, "LMVT-Epoch-v0", BRIEF),
        (A2C, SharedClientPolicy, "LMVT-v0", {}),
        (PPO, SharedClientPolicy, "LMVT-ABR-v0", BRIEF),
        (PPO, SharedClientPolicy, "LMVT-Weights-v0", BRIEF),
        (SAC, "MlpPolicy", "LMVT-Weights-v0", {"learning_starts": 60, "buffer_size": 200}),
        (MaskablePPO, SharedClientPolicy, "LMVT-v0", BRIEF),
    ],
)
def test_trains_saves_and_loads(algorithm, policy, env_id, options, tmp_path):
    env = gym.make(env_id, n_epochs=2, **{} if "ABR" in env_id else {"initial_buffer_s": 0.2})
    model = algorithm(policy, env, **options | {"seed": 0})
    before = model.policy.parameters_to_vector()
    model.learn(64).save(tmp_path / "model")
    loaded = algorithm.load(tmp_path / "model")
    assert not np.array_equal(before, loaded.policy.parameters_to_vector())
    observation, _ = env.reset(seed=0)
    action, _ = loaded.predict(observation, deterministic=True)
    assert action in env.action_space
    assert np.array_equal(action, model.predict(observation, deterministic=True)[0])


class OneDeadClient:
    def draw(self, rng, n_clients, n_slots, slot_s):
        return np.arange(n_clients)[:, None] * np.full(n_slots, 1e5), np.full(n_clients, 2e6)


@pytest.mark.parametrize("env_id", ["LMVT-v0", "LMVT-Epoch-v0"])
def test_maskable_ppo_obeys_the_masks(env_id):
    chosen = set()

    class Watch(BaseCallback):
        def _on_step(self):
            chosen.update(self.locals["actions"].ravel().tolist())
            return True

    env = VecNormalize(LmvtVecEnv(env_id, 4, channels=OneDeadClient(), **SHORT))
    model = MaskablePPO("MlpPolicy", env, n_steps=48, n_epochs=1, seed=0).learn(192, Watch())
    assert chosen == {1, 2, 3}
    assert len(model.ep_info_buffer) >= 4


def random_policy(env, **options):
    policy = SharedClientPolicy(env.observation_space, env.action_space, lambda _: 0.0, **options)
    generator = torch.Generator().manual_seed(0)
    for parameter in policy.parameters():
        parameter.data.normal_(0, 0.3, generator=generator)
    return policy


def played(env, steps=25):
    env.seed(0)
    env.action_space.seed(0)
    env.reset()
    actions = ([env.action_space.sample() for _ in range(env.num_envs)] for _ in range(steps))
    return torch.as_tensor(np.concatenate([env.step(np.array(batch))[0] for batch in actions]))


def probabilities(policy, observations):
    return policy.get_distribution(observations).distribution.probs.detach().numpy()


def test_the_policy_is_indifferent_to_the_order_of_clients():
    env, order = LmvtVecEnv(num_envs=4), [2, 0, 3, 1]
    policy, observations = random_policy(env), played(env)
    shuffled = observations[:, order]
    assert probabilities(policy, observations).std() > 0.1
    expected = probabilities(policy, observations)[:, order]
    assert probabilities(policy, shuffled) == pytest.approx(expected, abs=1e-5)
    values = [policy.predict_values(each).detach().numpy() for each in (observations, shuffled)]
    assert values[0] == pytest.approx(values[1], abs=1e-4)


@pytest.mark.parametrize("env_id", ["LMVT-Small-v0", "LMVT-Large-v0", "LMVT-Epoch-v0"])
def test_one_set_of_weights_serves_every_size_and_acts_alike_without_torch(env_id):
    env = LmvtVecEnv(env_id, 4)
    policy = SharedClientPolicy(env.observation_space, env.action_space, lambda _: 0.0)
    policy.load_state_dict(random_policy(LmvtVecEnv(n_clients=3, slots_per_epoch=7)).state_dict())
    observations = played(env).numpy()
    actions, _ = policy.predict(observations, deterministic=True)
    assert len(np.unique(actions)) > 1
    assert np.array_equal(policy.to_agent().predict(observations)[0], actions)


def test_the_policy_obeys_a_users_own_masks():
    envs = LmvtVecEnv(num_envs=4)
    policy, observations = random_policy(envs), played(envs)
    masks = np.eye(4, dtype=bool)[np.arange(len(observations)) % 4]
    assert np.array_equal(
        policy.predict(observations.numpy(), action_masks=masks)[0], masks.argmax(1)
    )
    assert policy.predict(observations[1].numpy(), action_masks=masks[1])[0] == 1
    actions, _, _ = policy(observations, action_masks=masks)
    assert policy.evaluate_actions(observations, actions, torch.tensor(masks))[1].min() == 0


def test_the_actor_ignores_what_only_the_critic_is_given():
    envs, n_future = LmvtVecEnv(num_envs=4, wrappers=[VectorAddHindsight]), len(FUTURE_COLUMNS)
    policy, observations = random_policy(envs), played(envs)
    changed = observations.clone()
    changed[..., -n_future:] += 1
    assert np.array_equal(probabilities(policy, observations), probabilities(policy, changed))
    assert not torch.allclose(policy.predict_values(observations), policy.predict_values(changed))
    plain, _ = policy.predict(observations[..., :-n_future].numpy(), deterministic=True)
    assert np.array_equal(plain, probabilities(policy, observations).argmax(1))


def test_the_actor_reads_the_columns_that_a_setting_adds():
    envs = LmvtVecEnv(num_envs=4, client_weights=[1, 2, 3, 4])
    policy, observations = random_policy(envs), played(envs)
    changed = observations.clone()
    changed[:, 0, -1] = 1
    assert not np.allclose(probabilities(policy, observations), probabilities(policy, changed))


@pytest.mark.parametrize(
    ("options", "actor", "critic"),
    [
        ({}, [16, 16], [32, 32]),
        ({"net_arch": [8, 8, 8]}, [8, 8, 8], [8, 8, 8]),
        ({"net_arch": {"pi": [24], "vf": [12, 6]}}, [24], [12, 6]),
        ({"net_arch": [12, 6], "critic_hidden": 5}, [12, 6], [5, 5]),
        ({"net_arch": [12, 6], "critic_hidden": 32}, [12, 6], [32, 32]),
        ({"net_arch": [], "ortho_init": True}, [], []),
        ({"activation_fn": nn.Tanh}, [16, 16], [32, 32]),
    ],
)
def test_net_arch_shapes_the_networks_and_survives_saving(options, actor, critic, tmp_path):
    def widths(network):
        return [len(bias) for name, bias in network.named_parameters() if name.endswith("bias")]

    envs = LmvtVecEnv(num_envs=2, **SHORT)
    model = PPO(SharedClientPolicy, envs, policy_kwargs=options, **BRIEF).learn(32)
    model.save(tmp_path / "model")
    model.policy.save(tmp_path / "policy")
    observations = played(envs)
    for policy in (
        PPO.load(tmp_path / "model").policy,
        SharedClientPolicy.load(tmp_path / "policy"),
    ):
        assert (widths(policy.actor), widths(policy.critic)) == (actor, critic)
        assert any(isinstance(m, nn.Tanh) for m in policy.modules()) == ("activation_fn" in options)
        assert np.array_equal(
            probabilities(policy, observations), probabilities(model.policy, observations)
        )
    actions, _ = model.policy.to_agent().predict(observations.numpy())
    assert np.array_equal(actions, probabilities(model.policy, observations).argmax(1))


def test_a_released_model_that_names_net_arch_acts_as_it_did_and_trains_on(tmp_path):
    """Release 0.1.0 saved these, with net_arch=[64, 64] and activation_fn=ELU, which it ignored."""
    recorded = np.load(RELEASED / "outputs.npz")
    observations = torch.tensor(recorded["observations"])
    envs = LmvtVecEnv(num_envs=2, n_clients=3, slots_per_epoch=4)
    model = PPO.load(RELEASED / "model.zip", envs)
    model.save(tmp_path / "again")
    alone = SharedClientPolicy.load(RELEASED / "policy.pth")
    for policy in (model.policy, PPO.load(tmp_path / "again").policy, alone):
        assert probabilities(policy, observations) == pytest.approx(recorded["chances"], abs=1e-6)
        values = policy.predict_values(observations).detach().numpy()
        assert values == pytest.approx(recorded["values"], abs=1e-5)
    with pytest.warns(LmvtWarning, match="normalised"):
        alone.predict(recorded["observations"] - 1)
    model.learn(1)
    assert not np.allclose(
        probabilities(model.policy, observations), recorded["chances"], atol=1e-6
    )


def agent_named(name):
    if name != "planner":
        return load_agent(name)
    return Agent(rule_network(Design("planner", hidden=8), np.random.default_rng(0)))


@pytest.mark.parametrize("name", ["default-v1", "default", "planner"])
@pytest.mark.parametrize("settings", [{}, {"worst_client_weight": 1}])
def test_a_loaded_agent_acts_as_itself_trains_and_saves(name, settings, tmp_path):
    agent, envs = agent_named(name), LmvtVecEnv(num_envs=4, **SHORT, **settings)
    model = PPO(SharedClientPolicy, envs, **BRIEF)
    model.policy.load_agent(agent)
    observations = played(envs)
    actions, _ = model.predict(observations.numpy(), deterministic=True)
    assert np.mean(actions == agent.predict(observations[..., :34].numpy())[0]) > 0.98
    before = probabilities(model.policy, observations)
    model.learn(64).save(tmp_path / "model")
    after = probabilities(PPO.load(tmp_path / "model").policy, observations)
    assert np.array_equal(after, probabilities(model.policy, observations))
    assert not np.array_equal(after, before)


class Greedy(nn.Module):
    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observations):
        return self.policy(observations, deterministic=True)[:2]


@pytest.mark.filterwarnings("ignore")
def test_the_policy_traces_and_exports_to_onnx(tmp_path):
    envs = LmvtVecEnv(num_envs=4)
    module, observations = Greedy(random_policy(envs)), played(envs)
    actions, values = (each.detach().numpy() for each in module(observations))
    example = torch.randn(1, *envs.observation_space.shape)
    assert np.array_equal(torch.jit.trace(module, example)(observations)[0], actions)
    program = torch.export.export(module, (observations.flip(0),)).module()
    assert np.array_equal(program(observations)[0], actions)
    path, axes = str(tmp_path / "policy.onnx"), {"obs": [0]}
    torch.onnx.export(module, example, path, input_names=["obs"], dynamic_axes=axes, dynamo=False)
    exported = onnxruntime.InferenceSession(path).run(None, {"obs": observations.numpy()})
    assert np.array_equal(exported[0], actions)
    assert exported[1] == pytest.approx(values, abs=1e-3)


def halved():
    env = gym.make("LMVT-v0", **SHORT)
    return TransformObservation(env, lambda observation: observation / 2, env.observation_space)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gym.make("CartPole-v1"), "a row a client"),
        (lambda: FrameStackObservation(gym.make("LMVT-v0"), 2), "stacks"),
        (lambda: VecFrameStack(LmvtVecEnv(), 2, "first"), "stacks"),
        (lambda: VecFrameStack(LmvtVecEnv(), 2), "stacked"),
        (lambda: VecFrameStack(LmvtVecEnv("LMVT-Tiny-v0"), 3), "stacked"),
        (lambda: VecNormalize(LmvtVecEnv(num_envs=2)), "normalised"),
        (halved, "rescales"),
    ],
)
def test_observations_that_a_wrapper_changed_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        PPO(SharedClientPolicy, make(), **BRIEF).learn(16)


def test_a_change_on_purpose_normalised_rewards_and_samples_of_the_space_are_taken():
    unchecked = {"policy_kwargs": {"check_observations": False}}
    rewards_only = VecNormalize(LmvtVecEnv(num_envs=2, **SHORT), norm_obs=False)
    for envs, options in ((halved(), unchecked), (rewards_only, {})):
        model = PPO(SharedClientPolicy, envs, **BRIEF, **options)
        assert model.predict(envs.observation_space.sample())[0] in envs.action_space
        assert model.learn(32).policy.actor.direct.weight.any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"net_arch": {"qf": [8]}}, "net_arch"),
        ({"net_arch": 64}, "net_arch"),
        ({"net_arch": [0]}, "net_arch"),
        ({"features_extractor_class": type("Own", (FlattenExtractor,), {})}, "features_extractor"),
        ({"actor": nn.Linear(1, 1)}, "to_torch"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        PPO(SharedClientPolicy, LmvtVecEnv(), policy_kwargs=options)
