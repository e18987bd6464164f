import numpy as np
import pytest

from lmvt_agents.benchmarking.timeline import replay, trace_timeline
from lmvt_agents.report.animation import frame_times
from lmvt_env import Scenario


def test_the_marked_stalls_are_the_players_stalls():
    scenario = Scenario(n_epochs=20, load=2.0)
    allocation = np.random.default_rng(0).integers(4, size=scenario.n_slots)
    timeline = trace_timeline(scenario, 5, allocation, samples=41)
    *_, cells = replay(scenario, scenario.episode(5), allocation)
    assert cells.stall_count.sum() > 4
    assert [len(spans) for spans in timeline.stalls] == cells.stall_count[0].tolist()
    seconds = [sum(end - start for start, end in spans) for spans in timeline.stalls]
    assert seconds == pytest.approx(cells.stall_s[0])
    assert np.shape(timeline.lead_s) == (4, 41)
    assert np.array(timeline.lead_s)[:, -1] == pytest.approx(cells.lead_s[0], abs=0.006)


def test_frames_reach_the_end_and_fall_all_over_the_epoch():
    assert frame_times(10, 30, 200, 20) == range(10, 31)
    times = frame_times(0, 1200, 61, 20)
    assert (times[-1], len(times) <= 61) == (1200, True)
    assert {time % 20 for time in times} == set(range(20))
