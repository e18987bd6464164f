"""What Gymnasium lets users do to any environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers import FlattenObservation, TimeLimit

from lmvt_env import CellularChannel, InputError, Scenario, Video
from lmvt_env.envs import VARIANTS, make_scenario

SHORT = {"n_epochs": 3, "initial_buffer_s": 0.2}
OTHER = Scenario(load=3.0, stall_start_cost=5.0, block_error_rate=0.2, **SHORT)


def run(env, steps=60, seed=0):
    env.action_space.seed(0)
    return [env.reset(seed=seed), *(env.step(env.action_space.sample()) for _ in range(steps))]


@pytest.mark.parametrize("make", [gym.make, lambda *a, **k: gym.make_vec(*a, 2, **k)])
def test_an_assigned_scenario_is_played_whole_from_the_next_reset(make):
    env = make("LMVT-v0", n_epochs=9)
    run(env, 5)
    env.unwrapped.scenario = OTHER
    expected = run(make("LMVT-v0", scenario=OTHER))
    np.testing.assert_equal(run(env), expected)
    assert env.unwrapped.spec.kwargs["scenario"].n_epochs == 3
    assert "n_epochs" not in env.unwrapped.spec.kwargs
    with pytest.raises(InputError, match="spaces can't change"):
        env.unwrapped.scenario = Scenario(n_clients=5)


def test_a_batch_refuses_to_go_on_with_half_a_scenario():
    envs = gym.make_vec("LMVT-v0", 2)
    envs.reset()
    envs.scenario = OTHER
    mask = {"reset_mask": np.array([True, False])}
    for call in (lambda: envs.step([0, 0]), lambda: envs.reset(options=mask)):
        with pytest.raises(gym.error.ResetNeeded, match="reset them all"):
            call()


def test_a_batchs_generator_chooses_its_episodes():
    def first(rng):
        envs = gym.make_vec("LMVT-v0", 2, **SHORT)
        envs.np_random = rng
        return envs.reset()[0]

    one, same, other = (first(np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)
    assert not np.array_equal(*one)
    env = gym.make("LMVT-v0", **SHORT)
    env.unwrapped.np_random = np.random.default_rng(8)
    assert np.array_equal(first([np.random.default_rng(k) for k in (7, 8)])[1], env.reset()[0])


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make("LMVT-v0", max_episode_steps=30, **SHORT),
        lambda: TimeLimit(FlattenObservation(gym.make("LMVT-v0", **SHORT)), 30),
        lambda: gym.make(gym.make("LMVT-v0", max_episode_steps=30, **SHORT).spec),
    ],
)
def test_the_last_step_under_a_time_limit_has_the_stalls(make):
    _, *steps = run(make(), 30)
    assert [bool(step[3]) for step in steps] == [bool(step[4]) for step in steps]
    info = steps[-1][4]
    cost = info["stall_s"].sum() + info["stall_count"].sum()
    assert 0 < cost == pytest.approx(-sum(step[1] for step in steps))


def test_a_time_limit_holds_only_for_the_environment_that_it_wraps():
    other = gym.make("LMVT-v0", **SHORT)

    class ResetsAnother(gym.Wrapper):
        def reset(self, **keywords):
            other.reset(seed=0)
            return super().reset(**keywords)

    TimeLimit(ResetsAnother(gym.make("CartPole-v1")), max_episode_steps=1).reset()
    assert other.step(0)[4] == {}


@pytest.mark.parametrize("env_id", ["LMVT-v0", "LMVT-Epoch-v0", "LMVT-Weights-v0"])
def test_a_batchs_time_limit_is_that_of_single_environments(env_id):
    native, sync = (
        run(gym.make_vec(env_id, 2, mode, max_episode_steps=2, **SHORT), 7)
        for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native, sync)
    assert [step[3].all() for step in native[1:]] == [False, True, False, False, True, False, False]


@pytest.fixture
def own_id():
    stock = gym.spec("LMVT-Epoch-v0")
    points = {"entry_point": stock.entry_point, "vector_entry_point": stock.vector_entry_point}
    gym.register("Own-v0", **points, kwargs=stock.kwargs | {"n_clients": 3}, max_episode_steps=2)
    yield "Own-v0"
    del gym.registry["Own-v0"]


def test_an_id_that_a_user_registered_means_the_same_everywhere(own_id):
    assert make_scenario(own_id, load=2).describe() == Scenario(n_clients=3, load=2).describe()
    native, sync = (run(gym.make_vec(own_id, 2, mode), 5) for mode in (None, "sync"))
    np.testing.assert_equal(native, sync)
    assert native[2][3].all()
    with pytest.raises(InputError, match=r"Unknown environment.*Own-v0"):
        make_scenario("CartPole-v1")
    gym.registry[own_id].entry_point = "mine:Wrapped"
    with pytest.raises(InputError, match="class of its own"):
        make_scenario(own_id)


@pytest.mark.parametrize(
    "given",
    [
        {"scenario": OTHER},
        {"channels": CellularChannel(snr_db=(0, 10)), "client_weights": np.array([1.0, 2.0])},
        {"videos": [Video([9000, 50_000], 25)], "n_epochs": np.int64(5)},
    ],
)
def test_a_spec_survives_json(given):
    env = gym.make("LMVT-Small-v0", **given)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(run(again, 20), run(env, 20))
    envs = gym.make_vec(
        "LMVT-Small-v0", 2, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, **given
    )
    np.testing.assert_equal(
        run(gym.make_vec(EnvSpec.from_json(envs.spec.to_json())), 20), run(envs, 20)
    )


@pytest.mark.parametrize("env_id", VARIANTS)
def test_step_info_has_the_same_keys_and_shapes_throughout(env_id):
    env = gym.make(env_id, n_epochs=2, step_info=True)
    steps = 2 * env.unwrapped.scenario.slots_per_epoch // env.unwrapped.cells.slots_per_step
    infos = [step[-1] for step in run(env, steps)]
    forms = {str([(key, v.shape, v.dtype) for key, v in info.items()]) for info in infos}
    assert len(forms) == 1
    assert {"stall_s", "stall_count", "lead_s", "delivered_bits", "action_mask"} <= set(infos[0])
    clients = env.unwrapped.clients()
    assert np.array_equal(sum(info["delivered_bits"] for info in infos), clients.taken_bits)
    assert np.array_equal(infos[-1]["lead_s"], clients.lead_s)


@pytest.mark.parametrize(
    ("env_id", "fields", "cause"),
    [
        ("LMVT-v0", {"abr": "bola"}, "Use LMVT-ABR-v0"),
        ("LMVT-Epoch-v0", {"latency_s": 0.1}, "Use LMVT-ABR-v0"),
        ("LMVT-v0", {"step_info": "yes"}, "step_info must be True or False"),
    ],
)
def test_settings_that_mean_nothing_to_an_id_are_refused(env_id, fields, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(env_id, **fields)


def test_a_refused_episode_leaves_the_running_one_whole_although_a_scenario_waits():
    env = gym.make("LMVT-v0", **SHORT).unwrapped
    env.reset(seed=0)
    env.step(0)
    env.scenario = Scenario(load=3.0, **SHORT)
    with pytest.raises(InputError, match="must be an Episode"):
        env.reset(options={"episode": 3})
    assert env.clients().slot == 1
