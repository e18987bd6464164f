import copy
import pickle
import random
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from lmvt_env import Episode, InputError, Video
from lmvt_env.envs import VARIANTS

every_id = pytest.mark.parametrize("env_id", VARIANTS)


def overloaded(env_id, **fields):
    return gym.make(env_id, **({} if env_id == "LMVT-ABR-v0" else {"load": 3}), **fields)


def play(env, actions):
    steps = [env.step(action) for action in actions]
    return np.array([step[0] for step in steps]), [step[1] for step in steps]


def some_actions(env, count, seed=0):
    env.action_space.seed(seed)
    return [env.action_space.sample() for _ in range(count)]


@every_id
@pytest.mark.filterwarnings("error::UserWarning")
def test_passes_gymnasiums_checker(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True)


@every_id
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"forecast": "causal", "worst_client_weight": 1},
        {"forecast_error_db": 6, "block_error_rate": 0.3, "session_s": 1, "slots_per_epoch": 3},
    ],
)
def test_observations_stay_in_their_space_to_the_last(env_id, fields):
    if env_id == "LMVT-LTE-v0" and "block_error_rate" in fields:  # a radio has errors of its own
        fields = {"session_s": 1, "slots_per_epoch": 4}
    if env_id == "LMVT-LTE-v0" and "session_s" in fields:  # a radio refuses the others
        fields = {"session_s": 1, "slots_per_epoch": 4}
    env = overloaded(env_id, n_epochs=5, **fields)
    observation, _ = env.reset(seed=1)
    truncated = False
    while not truncated:
        assert observation in env.observation_space
        observation, _, _, truncated, info = env.step(env.action_space.sample())
    assert observation in env.observation_space
    assert env.unwrapped.cells.time[0] == env.unwrapped.scenario.n_slots
    assert info["stall_s"].shape == info["stall_count"].shape == (len(observation),)


def test_a_seed_names_an_episode_whatever_the_actions():
    env = gym.make("LMVT-v0", n_epochs=3)
    scenario = env.unwrapped.scenario
    assert scenario.episode(1) == scenario.episode(1) != scenario.episode(2)
    for action_seed in (0, 1):
        env.reset(seed=1)
        seen = []
        for action in some_actions(env, 60, action_seed):
            seen.append(env.unwrapped.problem().rates[:, 0])
            env.step(action)
        assert np.array_equal(np.transpose(seen), scenario.episode(1).slot_bits)


def test_an_episode_given_explicitly_plays_like_its_seed():
    env = gym.make("LMVT-v0")
    actions = some_actions(env, 300)
    env.reset(seed=4)
    expected = play(env, actions)
    drawn = env.unwrapped.scenario.episode(4)
    env.reset(options={"episode": Episode(drawn.slot_bits, drawn.videos)})
    np.testing.assert_equal(play(env, actions), expected)


def test_resets_without_a_seed_follow_from_the_last_seed():
    env = gym.make("LMVT-v0")
    runs = [[env.reset(seed=3)[0], env.reset()[0], env.reset()[0]] for _ in range(2)]
    np.testing.assert_equal(runs[0], runs[1])
    assert len({observation.tobytes() for observation in runs[0]}) == 3


def test_the_default_episode_is_frozen():
    """These figures define `LMVT-v0`. If they must change, that is `LMVT-v1`."""
    env = gym.make("LMVT-v0")
    episode = env.unwrapped.scenario.episode(0)
    env.reset(seed=0)
    observations, rewards = play(env, [t % 4 for t in range(1200)])
    assert episode.slot_bits.sum(axis=1).tolist() == [1711670350, 1521539200, 563928600, 598269400]
    video_bits = [video.frame_bits.sum() for video in episode.videos]
    assert video_bits == [333135540, 389797386, 328043022, 399896644]
    assert sum(rewards) == pytest.approx(-75.17)
    columns = [0.39023, 0.24, 0.45521, 0.40202, 0.40239, 0.45243, 0.48775, 0.42443]
    columns += [0.65258, 0.49678, 0.50452, 0.3949, 0.82703, 0.475, 0.40202, 0.38185]
    assert observations.mean(axis=(0, 1), dtype=float)[:16] == pytest.approx(columns, abs=1e-5)


def test_global_random_state_is_untouched():
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    env = gym.make("LMVT-v0")
    env.reset(seed=0)
    env.step(0)
    env.reset()
    assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002


@every_id
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically(env_id, duplicate):
    env = overloaded(env_id)
    env.reset(seed=0)
    actions = some_actions(env, 25)
    play(env, actions)
    twin = duplicate(env)
    np.testing.assert_equal(play(env, actions), play(twin, actions))
    np.testing.assert_equal(env.reset(), twin.reset())


def test_a_returned_observation_is_never_overwritten():
    env = gym.make("LMVT-v0")
    kept = [env.reset(seed=0)[0], env.step(0)[0]]
    copies = copy.deepcopy(kept)
    play(env, [1, 2, 3])
    env.reset()
    np.testing.assert_equal(kept, copies)


def test_slot_and_epoch_environments_agree():
    by_slot, by_epoch = gym.make("LMVT-v0"), gym.make("LMVT-Epoch-v0")
    np.testing.assert_equal(by_slot.reset(seed=2), by_epoch.reset(seed=2))
    for allocation in some_actions(by_epoch, 60):
        observation, reward, *ends = by_epoch.step(allocation)
        steps = [by_slot.step(client) for client in allocation]
        assert reward == pytest.approx(sum(step[1] for step in steps))
        np.testing.assert_equal((observation, *ends), (steps[-1][0], *steps[-1][2:]))
    assert ends[2]["stall_s"].sum() > 0


def small_cell(slot_bits, frames, env_id="LMVT-v0", **fields):
    env = gym.make(env_id, n_clients=len(frames), slots_per_epoch=4, n_epochs=1, **fields).unwrapped
    env.reset(options={"episode": Episode(slot_bits, [Video(bits, 2) for bits in frames])})
    return env


def test_the_problem_lists_the_frames_with_room_less_what_has_arrived():
    env = small_cell([[25, 2, 3, 4], [5, 6, 7, 8]], [range(10, 30), [9] * 3], max_buffer_s=3.5)
    env.step(0)
    problem = env.problem()
    assert problem.rates.tolist() == [[2, 3, 4], [6, 7, 8]]
    assert problem.leads.tolist() == [2.25, np.inf]
    assert [bits.tolist() for bits in problem.frame_bits] == [[4, 16], []]


def test_masks_mark_clients_with_room_and_a_rate_and_are_never_all_false():
    frames = [[10] * 50, [10] * 50, [10] * 2]
    env = small_cell([[5, 0, 0, 0], [0, 0, 5, 0], [5] * 4], frames)
    masks = []
    for _ in range(3):
        masks.append(env.action_masks().tolist())
        env.step(2)
    assert masks == [[True, False, False], [True, True, True], [False, True, False]]


def test_epoch_masks_allow_for_the_room_that_playing_makes():
    env = small_cell(np.ones((2, 4)), [[10] * 50, [10] * 2], "LMVT-Epoch-v0", max_buffer_s=2)
    assert env.action_masks().reshape(4, 2).tolist() == [[1, 1], [1, 1], [1, 0], [1, 0]]


@pytest.mark.parametrize("action", [2, np.int32(2), np.uint8(2), np.array(2), np.array([2])])
def test_takes_every_kind_of_integer_as_an_action(action):
    env = gym.make("LMVT-v0")
    env.reset(seed=0)
    env.step(action)
    assert env.unwrapped.clients().given[0] == 2


@pytest.mark.parametrize(
    ("env_id", "action", "cause"),
    [
        ("LMVT-v0", 4, "Action 4 is out of range: clients are 0 to 3"),
        ("LMVT-v0", -1, "Action -1 is out of range"),
        ("LMVT-v0", 1.5, "an integer"),
        ("LMVT-v0", None, "an integer"),
        ("LMVT-v0", [0, 1], "shape"),
        ("LMVT-Epoch-v0", 0, r"shape \(20,\)"),
        ("LMVT-Epoch-v0", [0] * 19 + [7], "Action 7 is out of range"),
        ("LMVT-Epoch-v0", [[0], [0, 1]], "ragged"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(env_id, action, cause):
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=cause):
        env.step(action)
    assert env.cells.time[0] == 0


def test_steps_outside_an_episode_are_refused():
    env = gym.make("LMVT-Epoch-v0", n_epochs=1).unwrapped
    for early in (lambda: env.step([0] * 20), env.problem, env.action_masks):
        with pytest.raises(gym.error.ResetNeeded, match="No episode has begun"):
            early()
    env.reset()
    env.step([0] * 20)
    with pytest.raises(gym.error.ResetNeeded, match="has ended"):
        env.step([0] * 20)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"episodes": None}, "Did you mean 'episode'"),
        ({"episode": 3}, "must be an Episode"),
        ({"episode": Episode(np.ones((1, 8)), [Video([1], 25)])}, "1 clients"),
        ({"episode": Episode(np.ones((2, 7)), [Video([1], 25)] * 2)}, "7 slots"),
        ({"episode": Episode(np.ones((2, 8)), [Video([1], 0.05)] * 2)}, "never resume"),
    ],
)
def test_a_bad_reset_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        gym.make("LMVT-Small-v0", n_epochs=1).reset(options=options)


@pytest.mark.parametrize(
    ("slot_bits", "cause"),
    [
        ([[1, float("nan")]], "NaN"),
        ([[1, -2]], r"not be negative, but slot_bits\[0, 1\] is -2"),
        ([[1, 2], [3]], "ragged"),
        ([[1, 2.5]], "whole numbers"),
        ([[2**62, 2**62]], "overflow 64 bits"),
        ([[10**400]], "overflow 64 bits"),
        ([["1"]], "numbers only"),
        ([1, 2], "2 dimension"),
        ([[1], [2]], "rows for 2 clients, but there are 1 videos"),
    ],
)
def test_a_bad_episode_is_refused(slot_bits, cause):
    with pytest.raises(InputError, match=cause):
        Episode(slot_bits, [Video([1], 25)])


@pytest.mark.parametrize(
    ("frames", "fps", "cause"),
    [([], 25, "at least one frame"), ([1], 0, "fps must be positive"), ([1], np.nan, "finite")],
)
def test_a_bad_video_is_refused(frames, fps, cause):
    with pytest.raises(InputError, match=cause):
        Video(frames, fps)


def test_imports_stay_light():
    script = """
import sys, gymnasium
env = gymnasium.make("lmvt_env:LMVT-v0")
heavy = {"torch", "matplotlib", "pandas", "highspy", "scipy.optimize", "lmvt_baselines"}
print(sorted(heavy & set(sys.modules)))
import lmvt_baselines, lmvt_agents
lmvt_agents.load_agent("default").predict(env.reset()[0])
print("torch" in sys.modules)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.split() == ["[]", "False"], output.stderr
