import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from lmvt_agents import Agent, load_agent
from lmvt_agents.agent import Design
from lmvt_agents.agent.design import Network
from lmvt_env import InputError, Station
from lmvt_env.wrappers import AddHindsight, VectorAddHindsight

SHORT = {"n_epochs": 8, "initial_buffer_s": 0.2}


def actions(policy_for, wrapper=lambda env: env, **fields):
    env = wrapper(gym.make("LMVT-v0", **SHORT, **fields))
    policy, (observation, _), chosen = policy_for(env), env.reset(seed=1), []
    for _ in range(160):
        chosen.append(int(policy.predict(observation)[0]))
        observation, *_ = env.step(chosen[-1])
    return chosen


@pytest.mark.parametrize("name", ["default-v1", "default"])
def test_columns_that_an_agent_does_not_know_change_nothing_or_are_refused(name):
    agent, objective = load_agent(name), {"client_weights": [1, 2, 3, 4], "worst_client_weight": 1}
    assert actions(agent.for_env, **objective) == actions(lambda _: agent)
    with pytest.raises(InputError, match="for_env"):
        actions(lambda _: agent, **objective)


def test_an_agent_trained_for_an_objective_plays_alike_without_it():
    design = Design(extras=("weight", "behind_worst"))
    agent = Agent(Network(design, np.random.default_rng(0).standard_normal(design.size)))
    expected = actions(lambda _: agent, client_weights=[1] * 4, worst_client_weight=1)
    assert actions(agent.for_env) == expected
    assert actions(agent.for_env, worst_client_weight=2) == expected
    assert actions(Agent(agent.network.grown(Design())).for_env) != expected


@pytest.mark.parametrize(
    ("extras", "env_id", "cause"),
    [
        (("quality",), "LMVT-v0", "'quality'.*LMVT-ABR-v0"),
        ((), "LMVT-Epoch-v0", "asks for a whole epoch"),
        ((), "LMVT-Weights-v0", "asks for weights"),
        ((), "CartPole-v1", "LMVT environment"),
    ],
)
def test_an_environment_that_an_agent_cannot_play_is_refused(extras, env_id, cause):
    design = Design(extras=extras)
    with pytest.raises(InputError, match=cause):
        Agent(Network(design, np.zeros(design.size))).for_env(gym.make(env_id))


def test_any_point_of_the_observation_space_gets_an_action():
    space = gym.make("LMVT-v0").observation_space
    space.seed(0)
    assert {int(load_agent().predict(space.sample())[0]) for _ in range(100)} == {0, 1, 2, 3}


def with_a_column(env, at=34, named=False, spaced=True):
    space, names = gym.spaces.Box(0, 1, (4, 35)), list(env.unwrapped.columns)
    if named:
        space.columns = (*names[:at], "forecast_quality", *names[at:])
    return wrappers.TransformObservation(
        env, lambda seen: np.insert(seen, at, 0.9, axis=-1), space if spaced else None
    )


@pytest.mark.parametrize(
    "wrapper",
    [
        AddHindsight,
        lambda env: with_a_column(env, named=True),
        lambda env: with_a_column(env, at=0, named=True),
        lambda env: wrappers.DtypeObservation(env, np.float64),
    ],
)
def test_the_columns_that_a_wrapper_names_are_left_out(wrapper):
    agent = load_agent()
    assert actions(agent.for_env, wrapper) == actions(lambda _: agent)


@pytest.mark.parametrize(
    ("wrapper", "cause"),
    [
        (with_a_column, "wrapper.*observation_space.columns"),
        (lambda env: with_a_column(env, spaced=False), "wrapper.*observation_space.columns"),
        (wrappers.FlattenObservation, "wrapper.*a row a client"),
        (lambda env: wrappers.FrameStackObservation(env, 4), "wrapper.*a row a client"),
        (lambda env: wrappers.RescaleObservation(env, 0, 0.5), "wrapper rescales"),
        (wrappers.NormalizeObservation, "normalised"),
    ],
)
def test_a_wrapper_that_would_be_misread_is_refused(wrapper, cause):
    with pytest.raises(InputError, match=cause):
        actions(load_agent().for_env, wrapper)


def test_a_vector_wrappers_columns_are_left_out_also_in_torch():
    import torch

    agent, envs = load_agent(), VectorAddHindsight(gym.make_vec("LMVT-v0", 16))
    observations = envs.reset(seed=0)[0]
    expected = agent.predict(observations[..., :34])[0].tolist()
    assert agent.for_env(envs).predict(observations)[0].tolist() == expected
    assert agent.to_torch(envs)(torch.tensor(observations)).argmax(-1).tolist() == expected


def test_an_agent_plays_a_station_with_either_action_and_any_further_columns():
    design = Design(extras=("weight", "behind_worst"))
    agent = Agent(Network(design, np.random.default_rng(0).standard_normal(design.size)))

    def played(policy_for, **settings):
        station, rng, chosen = Station(**settings), np.random.default_rng(0), []
        policy = policy_for(station)
        for _ in range(60):
            rates, leads = rng.uniform(1e6, 9e6, 4), rng.uniform(-1, 3, 4).clip(0)
            known = {"video_bps": [1e6] * 4, "delivered_bits": [0] * 4}
            observation = station.report(rate_bps=rates, lead_s=leads, stalled=leads == 0, **known)
            chosen.append(policy.predict(observation)[0])
            assert chosen[-1] in station.action_space
        return np.array(chosen)

    expected = played(lambda _: agent, client_weights=[1] * 4, worst_client_weight=1)
    assert len(set(expected)) > 1
    assert np.array_equal(played(agent.for_env), expected)
    assert np.array_equal(played(agent.for_env, radio=True, worst_client_weight=1), expected)
    assert np.array_equal(played(agent.for_env, action="weights"), 2 * np.eye(4)[expected] - 1)


def test_an_agent_needs_only_the_spaces_of_an_environment():
    agent, envs = load_agent(), gym.make_vec("LMVT-v0", 2, "sync", worst_client_weight=1)
    observations = envs.reset(seed=0)[0]
    expected = agent.predict(observations[..., :34])[0]
    assert np.array_equal(agent.for_env(envs).predict(observations)[0], expected)
