"""What a scenario gives a radio, and the warm-up."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

from lmvt_env import (
    CellularChannel,
    ChannelTrace,
    Episode,
    InputError,
    LmvtWarning,
    MarkovChannel,
    Scenario,
    Video,
)
from lmvt_env.radio import LteRadio
from lmvt_env.recordings import Link
from lmvt_env.scenario import SoftDefault, build_scenario, plain

RADIO = LteRadio()
TRACE = ChannelTrace([4e6, 0, 9e6, 1e6])
FILM = Video([40_000] * 100, 25)


class Steady:
    def __init__(self, bps):
        self.bps = bps

    def draw(self, rng, n_clients, n_slots, slot_s):
        return np.full((n_clients, n_slots), self.bps * slot_s), np.full(n_clients, self.bps)


def test_the_cellular_channel_keeps_its_mean_and_shadowing():
    snr_db = Scenario(radio="lte").episode(3).radio.snr_db
    link, unfaded = Link(), Scenario(fading=False).episode(3).slot_bits
    cqis = np.searchsorted(link.thresholds_db, snr_db, side="right")
    assert np.mean(abs(link.efficiencies[cqis] * link.symbols_per_s * 0.05 - unfaded) < 1) > 0.999


@pytest.mark.parametrize("fading", [True, False])
@pytest.mark.parametrize("channels", [None, TRACE, Steady(3e6)])
def test_slot_bits_are_a_lone_clients_and_the_videos_keep_their_draws(channels, fading):
    without = Scenario(channels=channels, fading=fading, load=None)
    episode = without.replace(radio=RADIO).episode(3)
    lone_bits = RADIO.lone_bps(episode.radio.snr_db, fading) * 0.05
    assert episode.slot_bits == pytest.approx(lone_bits, abs=0.5)
    assert episode.videos == without.episode(3).videos
    assert without.episode(3).radio is None
    assert pickle.loads(pickle.dumps(episode)) == episode != without.replace(radio=RADIO).episode(4)


def test_a_lone_client_gets_a_channels_rates_and_zero_is_an_outage():
    scenario, usual = Scenario(channels=TRACE, radio="lte"), Scenario(channels=TRACE).episode(1)
    own = scenario.with_flaws(usual, 1)
    for episode in (scenario.episode(1), own):
        assert episode.slot_bits == pytest.approx(usual.slot_bits, rel=0.01)
        assert np.array_equal(np.isneginf(episode.radio.snr_db), usual.slot_bits == 0)
    assert scenario.with_flaws(own, 2) is own
    assert (scenario.fading, scenario.forecast, scenario.recipe) == (True, "causal", None)
    assert scenario.draws_more
    assert not Scenario().draws_more


@pytest.mark.filterwarnings("ignore::lmvt_env.LmvtWarning")
@pytest.mark.parametrize(
    "channels",
    [
        CellularChannel(client_snr_db=[6], shadowing_s=0.05),
        ChannelTrace([2e6, 90e6]),
        ChannelTrace([0] * 9 + [50e6], period_s=0.001),
        MarkovChannel([2e6, 90e6], [[0.5, 0.5], [0.5, 0.5]]),
        Steady(90e6),
    ],
)
def test_the_load_is_of_what_a_lone_client_really_gets(channels):
    cell = {"n_clients": 1, "n_epochs": 1000, "videos": FILM, "load": 1.5}
    episode = Scenario(channels=channels, radio="lte", **cell).episode(0)
    lone_bps = episode.slot_bits.mean() / 0.05
    assert episode.videos[0].mean_bps / lone_bps == pytest.approx(1.5, rel=0.02)


@pytest.mark.filterwarnings("error::lmvt_env.LmvtWarning")
def test_much_time_above_the_peak_is_warned_of_once():
    fast = Episode(np.full((4, 1200), 90e6 * 0.05), [FILM] * 4)
    for channels in (ChannelTrace([2e6, 90e6]), MarkovChannel([90e6], [[1]]), Steady(90e6), None):
        with pytest.warns(LmvtWarning, match="radio's peak") as caught:  # noqa: PT031
            scenario = Scenario(channels=channels, radio="lte")
            for seed in range(2):
                scenario.episode(seed) if channels else scenario.with_flaws(fast, seed)
        assert len(caught) == 1
    for channels in (ChannelTrace([2e6] * 99 + [90e6]), Steady(9e6), CellularChannel((40, 50))):
        Scenario(channels=channels, radio="lte").episode(0)


def test_each_viewer_has_its_own_snr_and_an_empty_place_none():
    scenario = Scenario(radio="lte", session_s=6, idle_s=2)
    episode, stayed = scenario.episode(1), Scenario(radio="lte").episode(1)
    present = np.zeros((4, 1200), bool)
    for place, first, stop, *_ in episode.flaws.viewers:
        present[place, first:stop] = True
        rows = (each.radio.snr_db[place, first:stop] for each in (episode, stayed))
        assert np.array_equal(*rows) == (first == 0)
    assert np.array_equal(np.isfinite(episode.radio.snr_db), present)
    assert episode.slot_bits == pytest.approx(RADIO.lone_bps(episode.radio.snr_db) * 0.05, abs=0.5)
    assert scenario.with_flaws(stayed, 1) == episode


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"channels": CellularChannel(fading_s=1)}, "fading_s.* radio"),
        ({"channels": CellularChannel(bandwidth_hz=5e6)}, "bandwidth_hz.* radio"),
        ({"channels": CellularChannel(overhead=0.3)}, "overhead.* radio"),
        ({"channels": CellularChannel(cqi_table="256qam")}, "cqi_table.* radio"),
        ({"block_error_rate": 0.1}, "block_error_rate.* radio"),
        ({"report_delay_s": 0.1}, "report_delay_s.* radio"),
        ({"forecast_error_db": 1}, "forecast_error_db.* radio"),
        ({"forecast": "perfect"}, "radio, forecast"),
        ({"slots_per_epoch": 30}, "whole number of milliseconds"),
        ({"slots_per_epoch": 4000}, "whole number of milliseconds"),
        ({"radio": "lt"}, "Did you mean 'lte'"),
        ({"warmup_s": 59.99}, "warmup_s"),
        ({"warmup_s": -1}, "warmup_s"),
    ],
)
def test_what_cant_take_effect_is_refused_by_name(fields, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**{"radio": "lte"} | fields)


def test_the_warm_up_is_rounded_up_to_slots():
    assert [Scenario(warmup_s=s).warmup_slots for s in (0, 0.01, 0.15, 10)] == [0, 1, 3, 200]
    assert Scenario(epoch_s=0.3, slots_per_epoch=100).slot_ms == 3


def test_a_radio_is_written_and_read_back(tmp_path):
    scenario = Scenario(radio=LteRadio(delay_profile="etu", doppler_hz=30), warmup_s=5)
    (path := tmp_path / "cell.toml").write_text(
        'warmup_s = 5\n[radio]\ndelay_profile = "ETU"\ndoppler_hz = 30'
    )
    assert Scenario.from_toml(path) == pickle.loads(pickle.dumps(scenario)) == scenario
    for fields in (scenario.describe(), plain(scenario)):
        assert Scenario(**json.loads(json.dumps(fields))) == scenario
    assert scenario.replace(radio="lte").differences(scenario.describe()) == ["radio"]
    assert "radio=LteRadio(delay_profile='etu', doppler_hz=30.0)" in repr(scenario)


def test_a_radio_can_be_turned_off_even_over_an_ids():
    scenario, ids = Scenario(radio="lte"), {"radio": "lte"}
    assert scenario.replace(radio=None) == dataclasses.replace(scenario, radio=None) == Scenario()
    assert build_scenario(None, ids, {"radio": "none"}) == Scenario()
    assert build_scenario(scenario.replace(radio=None), ids) == Scenario()
    assert build_scenario(Scenario(), ids) == scenario


def test_an_ids_soft_defaults_give_way():
    scenario = build_scenario(None, {"load": SoftDefault(2), "warmup_s": SoftDefault(10)})
    assert (scenario.load, scenario.warmup_s, scenario.states_load) == (2, 10, False)
    assert scenario.replace(abr="bola").load is scenario.replace(videos=FILM).load is None
    assert scenario.replace(videos=FILM, load=2).load == 2
    assert scenario.replace(n_epochs=3).warmup_s == 1.5
    assert scenario.replace(n_epochs=3).replace(n_epochs=60) == scenario
