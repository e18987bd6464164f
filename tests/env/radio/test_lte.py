"""The LTE downlink: agreement with ns-3, the rules of sharing, and what a seed fixes."""

import copy
import pickle

import numpy as np
import pytest

from lmvt_env.radio import LteRadio, RadioChannel, background_groups, fading_gains

PLENTY = 10**12
SUMMED = "delivered_bits", "blocks", "lost_blocks"


def steady(snr_db, slots=200, seed=1):
    return RadioChannel(np.repeat(np.array(snr_db, float)[:, None], slots, axis=1), seed)


def begun(channel, fading=True, wanted_bits=PLENTY, slot_ms=50, **settings):
    downlink = LteRadio(**settings).open(1, len(channel.snr_db), slot_ms, fading)
    downlink.begin(0, channel)
    downlink.bearers["wanted_bits"] = wanted_bits
    return downlink


def play(downlink, slots, n_ms=50):
    """The first cell's bearers after each span."""
    spans = []
    for _ in range(slots):
        downlink.transmit(n_ms, np.ones(len(downlink.bearers), bool))
        spans.append(downlink.bearers[0].copy())
    return np.array(spans)


@pytest.mark.parametrize(
    ("snr_db", "weights", "settings", "ns3_mbps"),
    [
        ([11], 1, {}, [4.675]),
        ([3], 1, {"delay_profile": "flat"}, [2.699]),
        ([9], 1, {"delay_profile": "etu", "doppler_hz": 2}, [2.343]),
        ([4, 10, 16, 22], 1, {}, [1.012, 1.705, 3.382, 4.234]),
        ([4, 10, 16, 22], 1, {"doppler_hz": 30}, [0.607, 1.284, 2.05, 3.174]),
        ([8, 14, 20], [4, 2, 1], {"delay_profile": "eva", "doppler_hz": 10}, [2.202, 2.464, 2.307]),
        ([10, 18], 1, {"resource_blocks": 75, "delay_profile": "etu"}, [7.195, 13.039]),
        ([10, 18], 1, {"resource_blocks": 6, "background_share": 0.3}, [0.479, 1.021]),
    ],
)
def test_throughput_is_that_of_ns3(snr_db, weights, settings, ns3_mbps):
    """The figures are from ns-3 3.37 over UDP, on the same fading: 5 s, after 0.5 s."""
    downlink = begun(steady(snr_db), **settings)
    downlink.bearers["weight"] = weights
    mbps = play(downlink, 110)["delivered_bits"][10:].sum(axis=0) / 5e6
    tolerance = 0.1 if settings.get("doppler_hz", 5) > 10 else 0.05
    assert mbps == pytest.approx(ns3_mbps, rel=tolerance)


@pytest.mark.parametrize(
    ("snr_db", "profile", "doppler_hz", "ns3_mbps"),
    [
        ([0], "epa", 5, 0.925),  # lost grants cost whole packets
        ([0], "etu", 10, 0.470),
        ([2] * 4, "epa", 30, 1.345),  # and so does each short fade
        ([20] * 4, "etu", 30, 10.13),  # a retrying client's groups go to others
    ],
)
def test_where_many_blocks_are_lost_a_cell_carries_what_it_does_in_ns3(
    snr_db, profile, doppler_hz, ns3_mbps
):
    """The figures are from ns-3 3.37 over UDP, on the same fading: 8 s, after 0.5 s."""
    downlink = begun(steady(snr_db, seed=5), delay_profile=profile, doppler_hz=doppler_hz)
    mbps = play(downlink, 170)["delivered_bits"][10:].sum() / 8e6
    assert mbps == pytest.approx(ns3_mbps, rel=0.04)


@pytest.mark.parametrize(
    ("blocks", "block_bits"), [(6, 4392), (15, 10296), (25, 17568), (50, 35160), (100, 75376)]
)
def test_a_clean_channel_fills_the_largest_block_of_whole_groups(blocks, block_bits):
    [[bearer]] = play(begun(steady([30]), fading=False, resource_blocks=blocks), 1)
    assert 0.97 < bearer["delivered_bits"] / (50 * block_bits) < 0.98
    assert (bearer["blocks"], bearer["lost_blocks"], bearer["group_share"]) == (50, 0, 1)


def test_the_rate_told_is_each_groups_at_its_cqi_less_other_traffic():
    channel = steady([-np.inf, -4.6, -4.2, 11.4, 11.6, 500])
    told = begun(channel, fading=False, background_share=0.25).bearers["rate_bps"][0]
    assert told.tolist() == [12_000 * 0.75 * bits for bits in (0, 0, 32, 600, 632, 1480)]


def test_the_rate_told_follows_the_fading_that_ns3_is_given():
    """Late in a long episode too, so that no error piles up."""
    told = play(begun(steady([10], 1400), delay_profile="flat"), 1400)["rate_bps"][-200:, 0]
    gains = fading_gains(LteRadio(delay_profile="flat"), 1, 1, 60_000, 10_000)[44::50, 0, 0]
    assert np.corrcoef(told, np.log1p(10 * gains))[0, 1] > 0.98


def test_equal_clients_take_turns_each_millisecond():
    shares = play(begun(steady([15] * 5), fading=False), 4)["group_share"]
    assert shares == pytest.approx(np.full((4, 5), 0.2), abs=0.021)


def test_on_steady_channels_the_shares_are_as_the_weights():
    downlink = begun(steady([21, 25, 30]), fading=False)
    downlink.bearers["weight"] = 1, 2, 5
    shares = play(downlink, 40)["group_share"][20:].mean(axis=0)
    assert shares == pytest.approx([1 / 8, 2 / 8, 5 / 8], abs=0.01)


def test_what_one_client_cant_use_goes_to_the_next():
    downlink = begun(steady([25, 25]), fading=False, wanted_bits=[1000, PLENTY])
    downlink.bearers["weight"] = 100, 0.01
    [[first, second]] = play(downlink, 1)
    assert (first["delivered_bits"], first["last_ms"], first["blocks"]) == (1000, 1, 1)
    assert (first["group_share"], second["group_share"]) == pytest.approx((1 / 600, 599 / 600))


def test_nothing_is_sent_before_it_is_ready():
    downlink = begun(steady([25, 25]), fading=False, wanted_bits=[20_000, PLENTY])
    downlink.bearers["ready_ms"] = 31, 50
    [bearers] = play(downlink, 1)
    assert bearers["last_ms"].tolist() == [33, 0]


def test_an_outage_delivers_nothing_from_its_first_millisecond():
    channel = steady([20], 6)
    channel.snr_db[0, 2:4] = -np.inf
    spans = play(begun(channel), 6)[:, 0]
    assert (spans["delivered_bits"] > 0).tolist() == [True, True, False, False, True, True]
    assert spans["lost_blocks"][2] > 0  # the station's reports were old
    assert (spans["blocks"][3], spans["rate_bps"][2]) == (0, 0)


def after_a_lost_block():
    """The SNR has just fallen under a block that held all the bits wanted."""
    channel = steady([25], 40)
    channel.snr_db[0, 1:] = 15
    downlink = begun(channel, fading=False, wanted_bits=0, slot_ms=1)
    play(downlink, 1, n_ms=1)
    downlink.bearers["wanted_bits"] = 17_000
    assert play(downlink, 1, n_ms=1)["lost_blocks"] == 1
    return downlink


def test_a_lost_block_is_sent_again_7_ms_later_and_counts_as_wanted_until_then():
    spans = play(after_a_lost_block(), 7, n_ms=1)[:, 0]
    assert spans["group_share"].tolist() == [0] * 6 + [1]
    assert spans["delivered_bits"].tolist() == [0] * 6 + [17_000]


def test_a_block_in_flight_delivers_no_more_than_is_still_wanted():
    downlink = after_a_lost_block()
    downlink.bearers["wanted_bits"] = 5
    assert play(downlink, 7, n_ms=1)["delivered_bits"].sum() == 5


def test_a_new_viewer_gets_nothing_of_the_last_ones():
    downlink = after_a_lost_block()
    downlink.bearers["new_viewer"], downlink.bearers["wanted_bits"] = True, 0
    spans = play(downlink, 10, n_ms=1)
    assert not spans["blocks"].any()
    assert not spans["new_viewer"].any()


def test_a_new_viewer_has_no_past_throughput_to_its_name():
    downlink = begun(steady([15, 15]), fading=False)
    play(downlink, 20)
    downlink.bearers["new_viewer"] = False, True
    assert play(downlink, 1)["group_share"].tolist() == [[0, 1]]


def test_other_traffic_takes_its_groups_first():
    shares = play(begun(steady([25]), fading=False, background_share=0.4), 100)["group_share"]
    taken = background_groups(LteRadio(background_share=0.4), 1, 0, 5000)
    assert shares[:, 0] == pytest.approx(1 - taken.reshape(100, -1).mean(axis=1))


def busy_cell(n_cells=1):
    """Losses, other traffic, changing SNRs, and clients that run out of data."""
    radio = LteRadio(delay_profile="eva", doppler_hz=30, background_share=0.2)
    downlink = radio.open(n_cells, 4, 50, True)
    for e in reversed(range(n_cells)):
        downlink.begin(e, RadioChannel(np.random.default_rng(e).uniform(-3, 22, (4, 90 - e)), e))
    downlink.bearers["wanted_bits"] = 20_000, 60_000, PLENTY, PLENTY
    downlink.bearers["weight"] = 30, 3, 1, 1
    return downlink


@pytest.mark.parametrize("cuts", [[1] * 50, [13, 2, 35]])
def test_it_makes_no_difference_how_a_slot_is_cut_into_spans(cuts):
    whole, cut = play(busy_cell(), 60), busy_cell()
    wanted_bits = cut.bearers["wanted_bits"].copy()
    for expected in whole:
        cut.bearers["wanted_bits"], spans = wanted_bits, []
        for n_ms in cuts:
            spans.append(play(cut, 1, n_ms)[0])
            cut.bearers["wanted_bits"] -= cut.bearers["delivered_bits"]
        for name in SUMMED:
            assert np.array(spans)[name].sum(axis=0).tolist() == expected[name].tolist()
        assert spans[-1]["rate_bps"].tolist() == expected["rate_bps"].tolist()


def test_a_seed_plays_the_same_in_any_batch_on_any_threads_and_after_a_pause():
    alone, batch = play(busy_cell(), 30), busy_cell(n_cells=3)
    for expected in alone:
        batch.transmit(50, np.array([False, True, True]))
        batch.transmit(50, np.array([True, False, True]), n_threads=2)
        assert batch.bearers[0].tolist() == expected.tolist()


def test_a_second_episode_owes_nothing_to_the_first():
    used, fresh = busy_cell(), busy_cell()
    play(used, 33)
    for downlink in used, fresh:
        downlink.begin(0, steady([3, 9, 12, 20], slots=120))
    assert play(used, 120).tolist() == play(fresh, 120).tolist()


def test_the_channel_is_the_same_whatever_is_sent_and_however_many_share_it():
    busy, idle = begun(steady([5, 12, 20])), begun(steady([5, 12]), wanted_bits=0)
    assert play(busy, 50)["rate_bps"][:, :2].tolist() == play(idle, 50)["rate_bps"].tolist()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_as_the_original(clone):
    original = busy_cell()
    play(original, 7)
    assert play(clone(original), 20).tolist() == play(original, 20).tolist()
