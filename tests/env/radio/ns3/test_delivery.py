"""What ns-3 delivers, in short real episodes."""

import numpy as np
import pytest

from lmvt_env.radio import RadioChannel, background_groups, fading_gains
from lmvt_env.radio.ns3 import Ns3Radio

pytestmark = pytest.mark.ns3
both_transports = pytest.mark.parametrize("transport", ["udp", "tcp"])


def mbps(spans):
    return spans["delivered_bits"].mean(axis=0) / 50e3


# The largest transport block on the blocks in whole groups: 3GPP TS 36.213, table 7.1.7.2.1-1.
@pytest.mark.parametrize(
    ("blocks", "bits"),
    [(6, 4392), (15, 10296), (25, 17568), (50, 35160), (75, 52752), (100, 75376)],
)
def test_a_clean_channel_carries_the_largest_block_less_headers(cell, blocks, bits):
    spans = cell([30], resource_blocks=blocks).play(8)[1:]
    assert mbps(spans) == pytest.approx(0.977 * bits / 1000, rel=0.01)
    assert (spans["group_share"] == 1).all()
    assert (spans["blocks"] == 50).all()
    assert not spans["lost_blocks"].any()


@pytest.mark.parametrize(("blocks", "bits"), [(25, 17568), (100, 75376)])
def test_tcp_fills_a_clean_channel(cell, blocks, bits):
    spans = cell([30], resource_blocks=blocks, transport="tcp").play(14)[8:]
    assert mbps(spans) == pytest.approx(0.961 * bits / 1000, rel=0.01)


@pytest.mark.parametrize("blocks", [15, 25])
def test_the_snr_is_exact_from_the_first_report(cell, blocks):
    """CQI 1 begins at -4.4 dB, and CQI 15 at 19.8 dB."""
    rates = cell([-np.inf, -4.6, -4.2, 19.6, 20, 500], resource_blocks=blocks).bearers["rate_bps"]
    assert 0 == rates[0] == rates[1] < rates[2] < rates[3] < rates[4] == rates[5]


def test_the_told_rate_follows_the_fading_of_the_seed(cell):
    played = cell([12, 12], fading=True, seed=7, delay_profile="flat").play(30)
    gains = fading_gains(Ns3Radio(delay_profile="flat"), 7, 2, 0, 1500)[45::50, :, 0]
    for i in range(2):
        assert np.corrcoef(played["rate_bps"][:, i], np.log1p(4 * gains[:, i]))[0, 1] > 0.97


def test_groups_go_by_weight(cell):
    shared = cell([25, 10, 25])
    shared.bearers["weight"] = [1, 1, 2]
    assert shared.play(20)["group_share"].mean(axis=0) == pytest.approx([0.25, 0.25, 0.5], abs=0.02)


def test_the_scheduler_of_ns3_ignores_weights(cell):
    even, uneven = (cell([25, 10], scheduler="ns-3") for _ in range(2))
    uneven.bearers["weight"] = [100, 0.01]
    spans = even.play(10)
    assert (uneven.play(10)["delivered_bits"] == spans["delivered_bits"]).all()
    assert spans["group_share"][2:].mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.05)


def test_what_one_client_cannot_use_goes_to_the_next(cell):
    shared = cell([25, 25])
    shared.bearers["weight"] = [100, 0.01]
    spans = shared.play(40, n_ms=10, wanted_bits=[2000, 10**9])[1:]
    assert (spans["delivered_bits"][:, 0] == 2000).all()
    assert spans["group_share"][:, 0] == pytest.approx(2 / 120)  # a group holds 1,480 bits
    assert spans["group_share"][:, 1] == pytest.approx(118 / 120)


def test_no_group_is_idle_or_given_twice_around_repeats(cell):
    settings = {"doppler_hz": 30, "delay_profile": "eva", "background_share": 0.3}
    spans = cell([20] * 6, fading=True, **settings).play(500, n_ms=1)[5:]
    free = 1 - background_groups(Ns3Radio(**settings), 1, 5, 495).mean(axis=1)
    used = spans["group_share"].sum(axis=1)
    assert spans["lost_blocks"].sum() > 0.2 * spans["blocks"].sum()
    assert np.isclose(used, free).mean() > 0.99


@pytest.mark.parametrize("scheduler", ["weights", "ns-3"])
def test_other_traffic_takes_its_groups(cell, scheduler):
    spans = cell([25], background_share=0.4, scheduler=scheduler).play(10)[1:]
    taken = background_groups(Ns3Radio(background_share=0.4), 1, 50, 450).reshape(9, -1)
    assert spans["group_share"][:, 0] == pytest.approx(1 - taken.mean(axis=1))
    assert spans["rate_bps"] == pytest.approx(0.6 * 17.76e6)


@both_transports
def test_any_want_is_met_to_the_bit_and_soon(cell, transport):
    wants = [0, 1, 1001, 11_201, 60_003]
    spans = cell([25] * 5, transport=transport).fetch(wants, 2)
    assert spans["delivered_bits"].tolist() == [wants, [0] * 5]
    assert ((spans["last_ms"] > 0) == (spans["delivered_bits"] > 0)).all()
    assert spans["last_ms"].max() < 12


@both_transports
def test_nothing_is_sent_before_a_client_is_ready(cell, transport):
    waiting = cell([25] * 3, transport=transport)
    waiting.bearers["ready_ms"] = [0, 30, 80]
    (span,) = waiting.play(1, wanted_bits=8000)
    assert span["last_ms"].tolist() == [4, 34, 0]
    assert span["group_share"][2] == 0


def test_lost_packets_are_sent_again(cell):
    """An outage that begins before the station hears of it swallows the blocks then on the air."""
    snr_db = np.full((2, 20), 25.0)
    snr_db[:, 1] = -np.inf
    broken = cell(snr_db)
    broken.play(1, n_ms=46, wanted_bits=0)
    wants = [8000, 800_000]  # the first loses its last packet, and the second some in the middle
    broken.play(1, n_ms=3, wanted_bits=0)
    spans = np.concatenate([broken.fetch(wants, 1, n_ms=1), broken.fetch(wants, 12)])
    assert not spans["delivered_bits"][:3].any()
    assert spans["delivered_bits"].sum(axis=0).tolist() == wants


@both_transports
def test_a_client_comes_back_from_a_long_outage(cell, transport):
    snr_db = np.full((1, 200), 12.0)
    snr_db[:, 4:124] = -np.inf
    spans = cell(snr_db, transport=transport, resource_blocks=6).play(200)
    assert not spans["delivered_bits"][8:124].any()
    assert not spans["rate_bps"][4:124].any()
    assert (spans["group_share"][-10:] == 1).all()
    assert mbps(spans[-10:]) > 1.5


@both_transports
def test_a_new_viewer_gets_nothing_that_was_meant_for_the_last(cell, transport):
    changing = cell([25], transport=transport)
    changing.play(2)
    changing.bearers["new_viewer"] = True
    assert changing.play(1, n_ms=3)["delivered_bits"] == 0
    assert not changing.bearers["new_viewer"]
    changing.play(1, n_ms=47)
    assert mbps(changing.play(6)[-2:]) > 15


def test_a_new_viewer_starts_without_a_mean(cell):
    shared = cell([25, 25])
    shared.play(6)
    shared.bearers["new_viewer"] = [False, True]
    assert shared.play(2)["group_share"][:, 1].min() > 0.95


@both_transports
def test_dozens_of_clients_attach_and_are_served(cell, transport):
    spans = cell([25] * 42, transport=transport).fetch([8000] * 42, 1)
    assert (spans["delivered_bits"] == 8000).all()


@both_transports
def test_a_seed_is_one_episode_however_slots_are_cut(cell, transport):
    settings = {"fading": True, "doppler_hz": 30, "background_share": 0.2, "transport": transport}
    wants = [10**9, 300_000, 10**9]

    def by_slot(n_ms, seed):
        spans = cell([8, 15, 22], seed=seed, **settings).fetch(wants, 500 // n_ms, n_ms)
        return spans["delivered_bits"].reshape(10, -1, 3).sum(axis=1).tolist()

    assert by_slot(50, 2**70) == by_slot(5, 2**70) != by_slot(50, 3)


def test_cells_of_a_batch_are_apart_and_an_inactive_one_stands_still(cell):
    alone = cell([10, 20], fading=True)
    batch = Ns3Radio().open(2, 2, 50, True)
    batch.begin(0, RadioChannel(alone.channel.snr_db, 9))
    batch.begin(1, alone.channel)
    batch.bearers["wanted_bits"] = 10**9
    for active in ([True, True], [True, False], [True, True]):
        batch.transmit(50, np.array(active))
    batch.close()
    assert batch.bearers[1].tolist() == alone.play(2)[-1].tolist() != batch.bearers[0].tolist()
