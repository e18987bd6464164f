"""Later viewers hold only what they can reach, and nobody can tell."""

import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import ChannelTrace, InputError, LadderVideo, Scenario

STAYS = {"session_s": 30, "idle_s": 10}


def peak_bytes(env_id, n_epochs, **fields):
    env = gym.make(env_id, n_epochs=n_epochs, **STAYS, **fields)
    env.reset(seed=1)  # compiles
    tracemalloc.start()
    try:
        env = gym.make(env_id, n_epochs=n_epochs, **STAYS, **fields).unwrapped
        env.reset(seed=0)
        return tracemalloc.get_traced_memory()[1], env.scenario.episode_bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [("LMVT-v0", {}), ("LMVT-ABR-v0", {"videos": LadderVideo(segment_s=0.5)})],
)
def test_memory_is_in_proportion_to_the_episode_and_is_known(env_id, fields):
    (short, _), (long, expected) = (peak_bytes(env_id, n, **fields) for n in (120, 1200))
    assert long < 13 * short
    assert 0.5 < expected / long < 2


def by_whole_ladder(request):
    return int(request.ladder.segment_bits.sum()) % 6


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        ("LMVT-v0", {"load": 0.2}),
        ("LMVT-ABR-v0", {"abr": ["mpc", by_whole_ladder], "channels": ChannelTrace([90e6])}),
    ],
)
def test_cut_videos_play_as_whole_ones(monkeypatch, env_id, fields):
    def played():
        env = gym.make(env_id, n_clients=2, n_epochs=90, session_s=8, **fields).unwrapped
        episode = pickle.loads(pickle.dumps(env.scenario.episode(0)))
        env.reset(options={"episode": episode})
        seen = [
            np.append(env.step(slot % 2)[0], env.cells.hindsight().video_ahead_bits(12.0))
            for slot in range(1800)
        ]
        return seen, sum(viewer.video.seconds for viewer in episode.flaws.viewers)

    cut, cut_s = played()
    monkeypatch.setattr("lmvt_env.scenario.impairments._cut", lambda video, _: video)
    whole, whole_s = played()
    assert np.array_equal(cut, whole)
    assert cut_s < 0.8 * whole_s


def test_videos_that_were_cut_for_a_smaller_buffer_are_refused():
    scenario = Scenario(session_s=5)
    scenario.replace(max_buffer_s=5).check_episode(scenario.episode(0))
    with pytest.raises(InputError, match="cut for max_buffer_s = 10"):
        scenario.replace(max_buffer_s=50).check_episode(scenario.episode(0))


def test_the_limits_count_what_is_held_and_what_is_drawn():
    assert Scenario(n_clients=8, n_epochs=7200, **STAYS).episode_bytes < 200e6
    with pytest.raises(InputError, match=r"to draw.* raise session_s"):
        Scenario(n_epochs=100_000, **STAYS)
