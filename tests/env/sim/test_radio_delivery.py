import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO, SAC
from stable_baselines3.common import env_checker

from lmvt_baselines import make_policy, stall_lower_bound, weight_rule
from lmvt_baselines.policies import POLICY_NAMES
from lmvt_env import CellularChannel, Episode, InputError, LadderVideo, LteRadio, Video

LTE = "LMVT-LTE-v0"
SHORT = {"n_epochs": 4, "warmup_s": 0, "initial_buffer_s": 0.3}
CLEAN = {"channels": CellularChannel(snr_db=25, shadowing_db=0), "fading": False, "warmup_s": 0}


def played(env, choose, seed=0, **reset):
    """The cost, and the last info."""
    observation, cost, ended = env.reset(seed=seed, **reset)[0], 0.0, False
    while not ended:
        observation, reward, terminated, truncated, info = env.step(choose(observation))
        cost, ended = cost - reward, terminated or truncated
        assert observation in env.observation_space
    return cost, info


def test_the_checkers_pass_and_ppo_and_sac_learn_as_they_come():
    check_env(gym.make(LTE, **SHORT).unwrapped, skip_render_check=True)
    env_checker.check_env(gym.make(LTE, **SHORT), warn=False)
    PPO("MlpPolicy", gym.make(LTE, **SHORT), n_steps=96, batch_size=48, n_epochs=1).learn(96)
    assert SAC("MlpPolicy", gym.make(LTE, **SHORT), buffer_size=200).learn(104)._n_updates


def test_one_slot_serves_several_clients_by_their_weights():
    env = gym.make(LTE, n_clients=2, load=50, **CLEAN).unwrapped
    env.reset(seed=0)
    for _ in range(400):
        env.step([0.0, np.log(3) / np.log(100)])
    clients = env.clients()
    assert clients.group_share == pytest.approx([0.25, 0.75], abs=0.03)
    assert clients.served_bps.sum() == pytest.approx(LteRadio().peak_bps(False), rel=0.02)
    assert clients.lost_share.tolist() == [0, 0]


def test_what_the_named_client_cannot_use_goes_to_the_next():
    env = gym.make("LMVT-Small-v0", radio="lte", max_buffer_s=2, **CLEAN).unwrapped
    videos = [Video([1000] * 2000, 25), Video([10**7] * 2000, 25)]
    env.reset(seed=0, options={"episode": Episode(np.full((2, 480), 2 * 10**6), videos)})
    for _ in range(16):
        env.step(0)
    clients = env.clients()
    assert (clients.given == 0).all()
    assert clients.lead_s[0] > 1.8
    assert clients.group_share[1] > 0.95


def test_naming_a_client_is_plus_one_for_it_and_minus_one_for_the_rest():
    order = np.random.default_rng(0).integers(8, size=80)
    settings = gym.make(LTE, **SHORT).unwrapped.scenario
    ways = [
        (LTE, np.where(order[:, None] == np.arange(8), 1.0, -1.0)),
        (LTE, order),
        ("LMVT-v0", order),
        ("LMVT-Epoch-v0", order.reshape(4, 20)),
    ]
    costs = []
    for env_id, actions in ways:
        coming = iter(actions)
        costs.append(played(gym.make(env_id, scenario=settings), lambda _, c=coming: next(c))[0])
    assert costs == pytest.approx([costs[0]] * 4)
    assert costs[0] > 0


@pytest.mark.parametrize("fields", [SHORT, {"n_epochs": 4, "abr": "bola", "session_s": 2}])
def test_a_seed_is_the_same_in_any_batch_on_any_threads_and_in_a_copy(fields):
    envs, env = gym.make_vec(LTE, 3, n_threads=2, **fields), gym.make(LTE, **fields)
    envs.reset(seed=4), env.reset(seed=6)
    for k, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (80, 3, 8))):
        observations, rewards, *_ = envs.step(actions)
        observation, reward, *_ = env.step(actions[2])
        assert np.array_equal(observation, observations[2])
        assert reward == rewards[2]
        env = copy.deepcopy(env) if k == 30 else env


def test_the_told_rates_do_not_depend_on_the_actions():
    first, second = gym.make(LTE).unwrapped, gym.make(LTE).unwrapped
    first.reset(seed=1), second.reset(seed=1)
    for _ in range(40):
        first.step(np.zeros(8)), second.step(3)
        assert np.array_equal(first.clients().rate_bps, second.clients().rate_bps)


@pytest.mark.parametrize("latency_s", [0, 0.0125, 0.08])
@pytest.mark.parametrize("abr", [2, lambda request: 2])
def test_an_adaptive_client_waits_its_latency_and_then_has_the_radio(latency_s, abr):
    settings = {"n_clients": 1, "n_epochs": 1, "slots_per_epoch": 2, "latency_s": latency_s}
    videos = LadderVideo(segment_s=1)
    env = gym.make(LTE, abr=abr, videos=videos, **settings, **CLEAN).unwrapped
    played(env, lambda _: np.zeros(1))
    quality, finished_s = env.downloads(0)
    assert len(quality) > 3
    sizes = env.scenario.episode(0).videos[0].segment_bits[quality, np.arange(len(quality))]
    wanted_s = latency_s + sizes / LteRadio().peak_bps(False)
    assert np.diff(finished_s) == pytest.approx(wanted_s[1:], abs=0.006)


def test_an_empty_place_has_no_rate_and_no_groups():
    env, seen = gym.make(LTE, session_s=1, idle_s=1, **SHORT).unwrapped, 0
    env.reset(seed=0)
    for _ in range(80):
        empty = ~env.clients().present
        assert not env.clients().rate_bps[empty].any()
        env.step(np.zeros(8))
        assert not env.cells.hindsight().group_shares[0, empty, (env.clients().slot - 1) % 20].any()
        seen += empty.sum()
    assert seen


@pytest.mark.parametrize("name", [name for name in POLICY_NAMES if name != "milp"])
def test_every_policy_plays_and_the_cost_is_the_totals(name):
    env = gym.make(LTE, **SHORT | {"n_clients": 3, "n_epochs": 2})
    policy = make_policy(name, env)
    cost, info = played(env, lambda observation: policy.predict(observation)[0])
    assert cost == pytest.approx(info["stall_s"].sum() + info["stall_count"].sum())


def test_a_weight_rule_is_the_built_in_rule_of_the_same_form():
    mine = weight_rule(lambda c: np.exp(-c.lead_s / 3) / np.sqrt(c.recent_bps * c.video_bps))
    for env_id in (LTE, "LMVT-Weights-v0", "LMVT-v0"):
        env = gym.make(env_id, **SHORT)
        built_in, own = make_policy("lead-weighted", env), mine(env)

        def both(observation, built_in=built_in, own=own):
            action = built_in.predict(observation)[0]
            assert own.predict(observation)[0] == pytest.approx(action, abs=1e-5)
            return action

        played(env, both)


def test_weights_for_a_slot_pick_the_largest_worth_times_rate():
    env, agreed = gym.make(LTE, radio=None, load=1.5).unwrapped, []
    policy, observation = weight_rule(lambda c: np.exp(-c.lead_s))(env), env.reset(seed=0)[0]
    for slot in range(400):
        before = env.clients()
        observation = env.step(policy.predict(observation)[0])[0]
        best = (np.exp(-before.lead_s) * before.rate_bps * before.usable).argmax()
        agreed.append(env.clients().given[slot % 20] == best)
    assert np.mean(agreed[40:]) > 0.9  # the weight of one that was hardly served is a little high


def test_what_cannot_hold_is_refused_by_name():
    scenario = gym.make(LTE).unwrapped.scenario
    with pytest.raises(InputError, match="radio"):
        stall_lower_bound(scenario, scenario.episode(0))
    env = gym.make(LTE)
    observation, _ = env.reset(seed=0)
    for action, cause in [(8, "0 to 7"), (np.full(8, np.nan), "out of range"), ([0.5], "shape")]:
        with pytest.raises(InputError, match=cause):
            env.step(action)
    with pytest.raises(InputError, match="negative"):
        weight_rule(lambda c: -c.lead_s)(env).predict(observation)
