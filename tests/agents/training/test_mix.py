from collections import Counter

import numpy as np
import pytest

from lmvt_agents.training.mix import draw_scenario, read_mix, vary
from lmvt_env import CellularChannel, GopVideo, Scenario
from lmvt_env.envs import make_scenario


def relatives(base, count=300):
    rng = np.random.default_rng(0)
    return [vary(base, rng) for _ in range(count)]


def test_vary_gives_the_spread_that_the_manual_states():
    base = Scenario(max_buffer_s=7, channels=CellularChannel(bandwidth_hz=5e6), videos=GopVideo(30))
    changed = [each for each in relatives(base, 1000) if each is not base]
    assert len(changed) == pytest.approx(600, abs=45)
    assert {each.n_clients for each in changed} == {2, 3, 4, 6, 8, 16}
    assert {each.slots_per_epoch for each in changed} == {8, 20, 50}
    loads = [each.load for each in changed]
    assert (min(loads), max(loads)) == pytest.approx((0.9, 2.4), abs=0.03)
    assert np.mean([each.forecast == "causal" for each in changed]) == pytest.approx(0.2, abs=0.05)
    for field, share in {"channels": 0.6, "videos": 0.5}.items():
        differs = [getattr(each, field) != getattr(base, field) for each in changed]
        assert np.mean(differs) == pytest.approx(share, abs=0.06)
    kept = {(each.max_buffer_s, each.channels.bandwidth_hz, each.videos.fps) for each in changed}
    assert kept == {(7, 5e6, 30)}


@pytest.mark.parametrize(
    ("fields", "kept"),
    [
        ({"client_weights": [1, 2, 3, 4]}, "n_clients"),
        ({"channels": CellularChannel(client_snr_db=[5, 10, 15, 20])}, "n_clients"),
        ({"abr": ["bola", "mpc", 0, 1]}, "abr"),
        ({"abr": "bola"}, "load"),
        ({"forecast_error_db": 3}, "forecast"),
        ({"forecast": "causal", "report_delay_s": 0.1}, "forecast"),
    ],
)
def test_vary_keeps_what_another_setting_depends_on(fields, kept):
    base = Scenario(**fields)
    drawn = relatives(base, 60)
    assert {getattr(each, kept) for each in drawn} == {getattr(base, kept)}
    assert len({each.slots_per_epoch for each in drawn}) > 1


def test_each_part_of_a_mix_is_drawn_by_its_share():
    mix = [{"n_clients": 3, "share": 2}, "LMVT-Small-v0", Scenario(n_clients=5)]
    parts = read_mix(mix, "LMVT-v0", make_scenario(load=2), False)
    rng = np.random.default_rng(0)
    drawn = Counter((s.n_clients, s.load) for s in (draw_scenario(parts, rng) for _ in range(2000)))
    assert drawn == pytest.approx({(3, 2): 1000, (2, 1.2): 500, (5, 1.2): 500}, abs=60)


def test_vary_leaves_the_channel_and_the_slots_to_a_radio():
    base = make_scenario(radio="lte")
    drawn = relatives(base, 60)
    kept = {(each.channels, each.fading, each.forecast, each.slots_per_epoch) for each in drawn}
    assert kept == {(base.channels, base.fading, "causal", 20)}
    assert len({each.n_clients for each in drawn}) > 1
