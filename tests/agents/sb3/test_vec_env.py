"""The environments and `LmvtVecEnv`, as Stable-Baselines3 and its wrappers use them."""

import av
import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecVideoRecorder

from lmvt_agents import LmvtVecEnv
from lmvt_agents.training.hindsight import Hindsight
from lmvt_baselines import make_policy
from lmvt_env import Episode, InputError, Video
from lmvt_env.envs import VARIANTS
from lmvt_env.wrappers import VectorAddHindsight, VectorShapeReward

SHORT = {"n_epochs": 2, "initial_buffer_s": 0.2}


@pytest.mark.parametrize("env_id", VARIANTS)
@pytest.mark.filterwarnings("ignore:.*unconventional shape")
def test_passes_the_checker(env_id):
    check_env(gym.make(env_id))


@pytest.mark.parametrize("name", ["dp", "lead-weighted"])
def test_evaluate_policy_accepts_a_baseline(name):
    single = Monitor(gym.make("LMVT-v0", **SHORT))
    single.reset(seed=5)
    native = LmvtVecEnv(seed=5, **SHORT)
    native.reset()
    returns = [
        evaluate_policy(make_policy(name, env), env, 3, return_episode_rewards=True)[0]
        for env in (single, native)
    ]
    assert returns[0] == pytest.approx(returns[1], abs=1e-5)
    assert min(returns[0]) < 0


@pytest.mark.parametrize("more", [{}, {"step_info": True, "max_episode_steps": 30}])
def test_the_vec_env_equals_monitored_single_environments(more):
    native = LmvtVecEnv("LMVT-v0", 3, **SHORT, **more)
    dummy = DummyVecEnv([lambda: Monitor(gym.make("LMVT-v0", **SHORT, **more))] * 3)
    ending = Episode(np.full((4, 40), 9), [Video([1] * 8, 25)] * 4)
    for env in (native, dummy):
        env.seed(4)
        env.set_options([{}, {"episode": ending}, {}])
    np.testing.assert_equal(native.reset(), dummy.reset())
    truncations = []
    for actions in np.random.default_rng(0).integers(4, size=(90, 3)):
        ours, theirs = native.step(actions), dummy.step(actions)
        for info in (*ours[3], *theirs[3]):
            if "episode" in info:
                info["episode"] = round(info["episode"]["r"], 4), info["episode"]["l"]
                truncations.append(info["TimeLimit.truncated"])
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(native.reset_infos, dummy.reset_infos)
    assert set(truncations) == {True, False}
    for method in ("action_masks", "problem"):
        np.testing.assert_equal(*(env.env_method(method, indices=[2]) for env in (native, dummy)))


def both(env_id="LMVT-v0", **settings):
    pair = (
        LmvtVecEnv(env_id, 2, **settings),
        DummyVecEnv([lambda: gym.make(env_id, **settings)] * 2),
    )
    for envs in pair:
        envs.seed(1)
        envs.reset()
    return pair


def test_attributes_and_methods_are_those_of_single_environments():
    def answers(envs):
        for slot in range(30):
            envs.step(np.array([slot % 8, 1]))
        envs.set_attr("note", 5, indices=1)
        envs.set_attr("note", 6, indices=0)
        names = ("note", "columns", "render_mode", "action_space", "observation_space", "scenario")
        return (
            [envs.get_attr(name) for name in names],
            [envs.has_attr(name) for name in ("action_masks", "downloads", "absent")],
            [spec.id for spec in envs.get_attr("spec")],
            [one.lead_s for one in envs.env_method("clients")],
            envs.env_method("downloads", 1, indices=[1]),
            envs.get_attr("action_masks", 1)[0](),
            envs.env_method("get_wrapper_attr", "note"),
            envs.env_method("reset", seed=9, indices=1),
            envs.step(np.array([0, 1]))[0],
            envs.metadata["render_fps"],
        )

    pair = both("LMVT-ABR-v0", n_epochs=2)
    np.testing.assert_equal(*map(answers, pair))
    for envs in pair:
        with pytest.raises(AttributeError, match="absent"):
            envs.env_method("absent")


def test_a_new_scenario_is_played_from_the_next_episodes_on():
    envs, _ = both(**SHORT)
    old = envs.scenario
    envs.step(np.zeros(2, int))
    envs.set_attr("scenario", old.replace(n_epochs=1))
    steps = [envs.step(np.zeros(2, int)) for _ in range(59)]
    assert [infos[1]["episode"]["l"] for _, _, ended, infos in steps if ended[1]] == [40, 20]
    with pytest.raises(InputError, match="set it for them all"):
        envs.set_attr("scenario", old, indices=0)
    with pytest.raises(InputError, match="Can't set load"):
        envs.set_attr("load", 2)
    with pytest.raises(InputError, match="other clients"):
        envs.scenario = old.replace(n_clients=3)


def test_frames_and_their_rate_reach_a_recorded_video(tmp_path):
    native, dummy = both(render_mode="rgb_array", slots_per_epoch=8, n_epochs=1)
    assert np.array_equal(native.render(), dummy.render())
    assert not np.array_equal(*native.get_images())
    recorder = VecVideoRecorder(native, str(tmp_path), lambda step: step == 0, video_length=2)
    recorder.reset()
    recorder.step(np.zeros(2, int))
    recorder.close()
    with av.open(next(tmp_path.glob("*.mp4"))) as video:
        assert video.streams.video[0].average_rate == 8


def test_other_render_modes_give_text_or_a_screen_but_no_images(monkeypatch):
    native, dummy = both(render_mode="ansi", **SHORT)
    assert native.env_method("render", indices=1) == dummy.env_method("render", indices=1)
    with pytest.warns(UserWarning, match="rgb_array"):
        assert native.get_images() == [None, None]
    shown = []
    monkeypatch.setattr("lmvt_env.rendering.Viewer.render", lambda _, cells, e: shown.append(e))
    envs = LmvtVecEnv(num_envs=2, render_mode="human")
    envs.reset()
    envs.step(np.zeros(2, int))
    assert (envs.render_mode, shown) == ("human", [0])


@pytest.mark.filterwarnings("ignore:.*already wrapped")
def test_vec_monitor_can_log_what_an_episode_ends_with(tmp_path):
    envs = VecMonitor(both("LMVT-ABR-v0", n_epochs=1)[0], str(tmp_path), ("qoe",))
    envs.reset()
    infos = [envs.step(np.zeros(2, int))[3] for _ in range(20)][-1]
    assert infos[0]["episode"]["qoe"].shape == (8,)


def test_wrappers_change_the_rewards_but_not_the_reported_return():
    plain = LmvtVecEnv(num_envs=2, seed=0, **SHORT)
    aids = [VectorShapeReward, VectorAddHindsight]
    wrapped = LmvtVecEnv(num_envs=2, seed=0, wrappers=aids, **SHORT)
    released = Hindsight(LmvtVecEnv(num_envs=2, seed=0, **SHORT), gamma=1.0)
    runs = []
    for envs in (plain, wrapped, released):
        envs.reset()
        steps = [envs.step(np.array([0, slot % 4])) for slot in range(40)]
        assert steps[-1][3][0]["terminal_observation"] in envs.observation_space
        runs.append((sum(step[1][0] for step in steps), steps[-1][3][0]["episode"]["r"]))
    assert runs[0][0] == pytest.approx(runs[0][1]) == runs[1][1]
    assert runs[1][0] > runs[0][0] + 1
    assert runs[2] == runs[1]


@pytest.mark.parametrize("given", [{"vector_reward": True}, {"autoreset_mode": "NextStep"}])
def test_what_stable_baselines3_cannot_take_is_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        LmvtVecEnv(**given)


@pytest.mark.parametrize("name", ["NormalizeObservation", "NormalizeReward", "DictInfoToList"])
def test_gymnasiums_wrappers_leave_the_episodes_as_they_are(name):
    def played(*wrappers):
        envs = LmvtVecEnv("LMVT-v0", 2, seed=0, wrappers=wrappers, n_epochs=1, initial_buffer_s=0.2)
        envs.reset()
        envs.step(np.zeros(2, int))
        envs.env_method("reset", indices=1)  # so that they end apart
        steps = [envs.step(np.zeros(2, int)) for _ in range(45)]
        ends = [
            (slot, info["episode"]["r"])
            for slot, step in enumerate(steps)
            for info in step[3]
            if "episode" in info
        ]
        return ends, min(step[0].min() for step in steps)

    ends, least = played(getattr(gym.wrappers.vector, name))
    assert ends == played()[0]
    assert [slot for slot, _ in ends] == [18, 19, 38, 39]
    assert (least < 0) == (name == "NormalizeObservation")


def test_a_wrapper_of_single_environments_is_refused_by_name():
    with pytest.raises(InputError, match=r"wrappers\.vector.*NormalizeObservation"):
        LmvtVecEnv(wrappers=[gym.wrappers.NormalizeObservation])
