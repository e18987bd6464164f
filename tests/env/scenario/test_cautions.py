"""A setting that is cancelled, or that empties the task, is warned of, and only such a one."""

import gymnasium as gym
import pytest

from lmvt_env import (
    CellularChannel,
    ChannelTrace,
    Episode,
    GopVideo,
    Ladder,
    LadderVideo,
    LmvtWarning,
    Scenario,
)

pytestmark = pytest.mark.filterwarnings("error::lmvt_env.LmvtWarning")
ONE_QUALITY = Ladder([[16e6] * 30], 4, [4e6])


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"channels": CellularChannel(overhead=0.5)}, "overhead"),
        ({"channels": {"model": "cellular", "bandwidth_hz": 5e6}}, "bandwidth_hz"),
        ({"videos": GopVideo(mean_bps=(4e6, 12e6))}, "mean_bps"),
        ({"radio": {"background_share": 0.3}}, "background_share"),
        ({"radio": {"resource_blocks": 50}}, "resource_blocks"),
    ],
)
def test_what_the_default_load_cancels_is_told_once(fields, name):
    with pytest.warns(LmvtWarning, match=f"default load.* cancels what {name}") as caught:
        scenario = Scenario(**fields)
    assert len(caught) == 1
    Scenario(**fields, load=1.2), Scenario(**fields, load=None)
    gym.make("LMVT-v0", scenario=scenario.replace(n_clients=2, radio=None))


def test_a_readers_overhead_that_the_default_load_cancels_is_told(tmp_path):
    (log := tmp_path / "log.csv").write_text("time_s,cqi\n0,7\n1,9\n2,12\n")
    (tmp_path / "cell.toml").write_text('channels = { path = "log.csv", overhead = 0.3 }')
    with pytest.warns(LmvtWarning, match="cancels what overhead"):
        from_file = Scenario.from_toml(tmp_path / "cell.toml")
    with pytest.warns(LmvtWarning, match="cancels what overhead"):
        assert Scenario(channels={"path": log, "overhead": 0.3}) == from_file


class OneQuality:
    def draw(self, rng, n_clients, seconds):
        return [ONE_QUALITY] * n_clients


@pytest.mark.parametrize(
    "videos",
    [ONE_QUALITY, LadderVideo([4e6]), LadderVideo([4e6, 4.01e6]), OneQuality()],
)
def test_a_ladder_of_one_quality_does_not_make_stalls_free_in_silence(videos):
    with pytest.warns(LmvtWarning, match="stall_weight"):
        gym.make("LMVT-ABR-v0", videos=videos).reset(seed=0)
    for cure in ({"stall_weight": 1}, {"qoe": "linear"}):
        gym.make("LMVT-ABR-v0", videos=videos, **cure).reset(seed=0)


def test_nor_does_one_in_an_own_episode():
    env = gym.make("LMVT-ABR-v0", n_clients=1, n_epochs=1)
    with pytest.warns(LmvtWarning, match="stall_weight"):
        env.reset(options={"episode": Episode([[1] * 20], [ONE_QUALITY])})


def highest_quality(**fields):
    """On a channel far faster than the top quality."""
    env = gym.make("LMVT-ABR-v0", n_clients=2, channels=ChannelTrace([100e6]), **fields).unwrapped
    env.reset(seed=0)
    for slot in range(1200):
        env.step(slot % 2)
    return env.downloads(1).quality.max()


@pytest.mark.parametrize(
    ("fields", "cause", "highest"),
    [
        ({"abr": "buffer", "max_buffer_s": 8}, "max_buffer_s = 8.* quality 0 of", 0),
        ({"abr": ["throughput", "buffer"], "max_buffer_s": 10}, "max_buffer_s.* quality 0 of", 0),
        ({"abr": "buffer", "max_buffer_s": 15}, "max_buffer_s.* quality 3 of", 3),
        ({"abr": "bola", "max_buffer_s": 4}, "max_buffer_s", 0),
        ({"abr": "throughput", "latency_s": 4}, "latency_s", 0),
        ({"abr": "buffer", "latency_s": 5}, "latency_s", 0),
    ],
)
def test_a_rule_that_is_held_down_is_told_of(fields, cause, highest):
    with pytest.warns(LmvtWarning, match=cause):
        assert highest_quality(**fields) == highest


@pytest.mark.parametrize(
    ("abr", "max_buffer_s"), [("buffer", 19), ("bola", 5), ("throughput", 5), ("mpc", 5)]
)
def test_a_rule_that_can_reach_the_top_is_not(abr, max_buffer_s):
    assert highest_quality(abr=abr, max_buffer_s=max_buffer_s) == 5
