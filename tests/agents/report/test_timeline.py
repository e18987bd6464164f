import io

import numpy as np
import pytest
from PIL import Image

from lmvt_agents import play
from lmvt_agents.benchmarking.timeline import trace_timeline
from lmvt_agents.report.animation import frame_times
from lmvt_env import ChannelTrace, Ladder, Scenario
from lmvt_env.sim import Cells


def test_the_marked_stalls_are_the_players_stalls():
    scenario = Scenario(n_epochs=20, load=2.0)
    allocation = np.random.default_rng(0).integers(4, size=scenario.n_slots)
    timeline = trace_timeline(scenario, scenario.episode(5), allocation, samples=41)
    *_, cells = Cells(scenario).replay(scenario.episode(5), allocation)
    assert cells.stall_count.sum() > 4
    assert [len(spans) for spans in timeline.stalls] == cells.stall_count[0].tolist()
    seconds = [sum(end - start for start, end in spans) for spans in timeline.stalls]
    assert seconds == pytest.approx(cells.stall_s[0])
    assert np.shape(timeline.lead_s) == (4, 41)
    assert np.array(timeline.lead_s)[:, -1] == pytest.approx(cells.lead_s[0], abs=0.006)


def test_an_adaptive_clients_timeline_worked_out_on_paper():
    """At 1 kbit/s, its segments of 1 s arrive at 0.5, 2.25 and 4 s: two stalls of 0.75 s."""
    ladder = Ladder([[500] * 3, [1750] * 3], segment_s=1, bitrates_bps=[500, 1750])
    size = {"n_clients": 1, "slots_per_epoch": 2, "n_epochs": 5, "assignment": "in-order"}
    channel = ChannelTrace([1000] * 5, 1)
    scenario = Scenario(channels=channel, videos=ladder, abr=1, latency_s=0, **size)
    timeline = trace_timeline(scenario, scenario.episode(0), np.zeros(10, int), samples=11)
    assert timeline.stalls == [[[1.5, 2.25], [3.25, 4.0]]]
    assert timeline.played_bps[0][:10] == [0, 500, 500, 0, 0, 1750, 1750, 0, 1750, 1750]


def test_the_marked_losses_and_gaps_are_the_episodes():
    scenario = Scenario(n_epochs=10, block_error_rate=0.3, session_s=2, idle_s=1)
    allocation = np.random.default_rng(0).integers(4, size=scenario.n_slots)
    timeline, flaws = (
        trace_timeline(scenario, scenario.episode(5), allocation, 9),
        scenario.episode(5).flaws,
    )

    def slots(spans):
        return [t for start, end in spans for t in range(round(start * 20), round(end * 20))]

    for i in range(4):
        held = {t for v in flaws.viewers if v.place == i for t in range(v.first, v.stop)}
        assert slots(timeline.empty[i]) == sorted(set(range(200)) - held) != []
        assert slots(timeline.lost[i]) == np.flatnonzero(flaws.lost[i] & (allocation == i)).tolist()
        assert timeline.lost[i]


def test_a_timeline_on_a_radio_has_each_clients_mean_share_of_the_groups():
    """On a steady channel, with buffers that never fill, whoever is named has the groups."""
    steady = {"channels": ChannelTrace([5e6] * 2, 1), "fading": False}
    scenario = Scenario(n_clients=2, n_epochs=1, radio="lte", load=8.0, **steady)
    timeline = trace_timeline(scenario, scenario.episode(0), np.repeat([0, 1], [5, 15]), samples=3)
    assert np.array(timeline.groups) == pytest.approx(np.array([[0.5, 0], [0.5, 1]]), abs=0.06)


def test_an_animation_on_a_radio_replays_the_weights():
    played = play(["lead-weighted"], env="LMVT-LTE-v0", n_clients=3, n_epochs=2, warmup_s=0)
    assert played.allocations["lead-weighted"].shape == (40, 3)
    assert Image.open(io.BytesIO(played.animation(seconds=0.2))).n_frames == 5


def test_frames_reach_the_end_and_fall_all_over_the_epoch():
    assert frame_times(10, 30, 200, 20) == range(10, 31)
    times = frame_times(0, 1200, 61, 20)
    assert (times[-1], len(times) <= 61) == (1200, True)
    assert {time % 20 for time in times} == set(range(20))
