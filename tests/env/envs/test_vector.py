import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics

from lmvt_env import CellularChannel, Episode, InputError, Ladder, Video, read_channel
from lmvt_env.envs.ids import VARIANTS
from lmvt_env.envs.vector import LmvtVectorEnv

SHORT = {"n_epochs": 2, "initial_buffer_s": 0.2}


class EndingVideos:
    """So short that episodes terminate, each at its own time."""

    def draw(self, rng, n_clients, seconds):
        return [(np.full(rng.integers(1, 20), 1000), 25, 25_000) for _ in range(n_clients)]


def pair(env_id="LMVT-v0", mode=AutoresetMode.NEXT_STEP, size=3, n_threads=2, **fields):
    native = gym.make_vec(env_id, size, autoreset_mode=mode, n_threads=n_threads, **fields)
    assert isinstance(native, LmvtVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    return native, gym.make_vec(env_id, size, "sync", {"autoreset_mode": mode}, **fields)


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if key not in ("t", "_t")}
    if isinstance(value, tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [plain(item) for item in value]
    return value


def assert_same_play(one, other, steps):
    """Returns how many episodes ended."""
    np.testing.assert_equal(one.reset(seed=7), other.reset(seed=7))
    one.action_space.seed(0)
    ends = 0
    for _ in range(steps):
        actions = one.action_space.sample()
        result = one.step(actions)
        np.testing.assert_equal(plain(result), plain(other.step(actions)))
        ends += (result[2] | result[3]).sum()
    return ends


@pytest.mark.parametrize("env_id", VARIANTS)
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"videos": EndingVideos(), "forecast": "causal", "step_info": True},
        {"block_error_rate": 0.2, "session_s": 0.5, "idle_s": 0.2, "worst_client_weight": 1},
    ],
)
def test_equals_the_sync_vector_across_episode_ends(env_id, mode, fields):
    fields = SHORT | fields
    if env_id == "LMVT-LTE-v0":  # a radio has errors of its own
        fields.pop("block_error_rate", None)
    if env_id == "LMVT-ABR-v0":
        fields |= {
            "initial_buffer_s": 0,
            "videos": Ladder([[90_000] * 3, [10**6] * 3], 0.3, [3e5, 3e6]),
        }
    if env_id == "LMVT-LTE-v0":
        fields.pop("block_error_rate", None)  # which a radio refuses
    native, sync = pair(env_id, mode, **fields)
    assert assert_same_play(native, sync, 5 * native.scenario.slots_per_epoch) >= 6
    assert np.array_equal(native.action_masks(), sync.call("action_masks"))
    assert native.problem(2) == sync.call("problem")[2]


def test_traces_are_shared_and_play_alike():
    channel = read_channel(np.arange(1.0, 9.0), unit="mbps", period_s=0.3)
    videos = [Video(np.arange(1, 99), fps) for fps in (10, 29.97, 60)]
    native, sync = pair(channels=channel, videos=videos, load=2, fading=True, **SHORT)
    assert assert_same_play(native, sync, 130) == 9
    assert copy.deepcopy(native).scenario.channels[0] is native.scenario.channels[0]


def test_batch_size_and_threads_change_nothing():
    last = []
    for size, n_threads, seed in ((1, 1, 14), (5, 1, 10), (13, 4, 2)):
        env = gym.make_vec("LMVT-v0", size, n_threads=n_threads, **SHORT)
        env.reset(seed=seed)
        last.append([env.step(np.full(size, t % 4))[0][-1] for t in range(100)])
    np.testing.assert_equal(last[0], last[1])
    np.testing.assert_equal(last[0], last[2])


@pytest.mark.parametrize("fields", [{}, {"channels": CellularChannel(bandwidth_hz=2e10)}])
def test_a_large_batch_draws_the_same_episodes_on_threads(fields):
    """The wide channel's best slots are too large for the compiled draw, which hands them back."""
    assert assert_same_play(*pair(size=20, step_info=True, **SHORT, **fields), 90) == 40


@pytest.mark.parametrize("wrapper", [RecordEpisodeStatistics, NormalizeObservation])
def test_gymnasiums_vector_wrappers_work(wrapper):
    assert assert_same_play(*map(wrapper, pair(**SHORT)), 100) == 6


def test_with_autoreset_disabled_chosen_environments_are_reset():
    native, sync = pair("LMVT-Epoch-v0", AutoresetMode.DISABLED, **SHORT)
    assert_same_play(native, sync, 1)
    mask = np.array([False, True, False])
    np.testing.assert_equal(*(env.reset(options={"reset_mask": mask}) for env in (native, sync)))
    actions = np.zeros((3, 20), int)
    assert native.step(actions)[3].tolist() == [True, False, True]
    with pytest.raises(gym.error.ResetNeeded):
        native.step(actions)


def test_seeds_and_episodes_can_be_listed():
    env = gym.make_vec("LMVT-v0", 2)
    episodes = [env.scenario.episode(seed) for seed in (9, 4)]
    np.testing.assert_equal(env.reset(seed=[9, 4]), env.reset(options={"episode": episodes}))


def test_returned_arrays_are_never_overwritten():
    env = gym.make_vec("LMVT-Epoch-v0", 2, **SHORT)
    env.reset(seed=0)
    kept = [env.step(np.zeros((2, 20), int)) for _ in range(2)]
    copies = copy.deepcopy(kept)
    for _ in range(4):
        env.step(np.ones((2, 20), int))
    np.testing.assert_equal(kept, copies)


def test_bad_input_is_refused():
    env = gym.make_vec("LMVT-v0", 3)
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0, 0])
    env.reset()
    for call, cause in (
        (lambda: env.step([0, 9, 0]), "Action 9 is out of range"),
        (lambda: env.step([0, 0]), r"shape \(3,\)"),
        (lambda: env.reset(seed=[1, 2]), "2 values for 3"),
        (lambda: env.reset(options={"reset_mask": [1]}), "3 booleans"),
        (lambda: env.reset(options={"episode": Episode([[1]], [Video([1], 1)])}), "1 clients"),
        (lambda: gym.make_vec("LMVT-v0", 2, autoreset_mode="soon"), "autoreset_mode"),
        (lambda: gym.make_vec("LMVT-v0", 10**7), "above the limit"),
    ):
        with pytest.raises(InputError, match=cause):
            call()


PROCESSES = """
import sys, gymnasium as gym, numpy as np, lmvt_env
from stable_baselines3.common.vec_env import SubprocVecEnv

def make():
    threaded = gym.make_vec("lmvt_env:LMVT-v0", 4, n_threads=2)
    threaded.reset()
    threaded.step([0] * 4)
    return gym.make("lmvt_env:LMVT-v0", n_epochs=1)

if __name__ == "__main__":
    def last(env):
        return [env.step(np.array([1, 2]))[0] for _ in range(30)][-1]

    for mode in ("NextStep", "SameStep"):
        native = gym.make_vec("LMVT-v0", 2, n_epochs=1, n_threads=2, autoreset_mode=mode)
        native.reset(seed=3)
        expected = last(native)
        if mode == "NextStep":
            env = gym.vector.AsyncVectorEnv([make] * 2, context=sys.argv[1])
            env.reset(seed=3)
        else:
            env = SubprocVecEnv([make] * 2, sys.argv[1])
            env.seed(3)
            env.reset()
        print(np.array_equal(last(env), expected))
        env.close()
"""


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_worker_processes_work_after_the_parent_has_used_threads(tmp_path, start_method):
    (tmp_path / "run.py").write_text(PROCESSES)
    command = [sys.executable, tmp_path / "run.py", start_method]
    output = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert output.stdout.split() == ["True", "True"], output.stderr
