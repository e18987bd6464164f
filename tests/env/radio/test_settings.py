"""A radio's settings and names, and the rate of a lone client."""

import numpy as np
import pytest

from lmvt_env.radio import LteRadio, Ns3Radio, RadioChannel, radio_named
from lmvt_env.support.errors import InputError


def played_bps(radio, snr_db, fading, seconds):
    downlink = radio.open(200, 1, 1000 * seconds, fading)
    for e in range(200):
        downlink.begin(e, RadioChannel(np.full((1, 1), snr_db), 100 + e))
    downlink.bearers["wanted_bits"] = 10**12
    downlink.transmit(1000 * seconds, np.ones(200, bool))
    return downlink.bearers["delivered_bits"].mean() / seconds


@pytest.mark.parametrize("snr_db", [2.5, 16.0])
@pytest.mark.parametrize(
    ("radio", "fading"),
    [
        (LteRadio(), True),
        (LteRadio(6, "flat", 70), True),
        (LteRadio(50, "etu", 10, background_share=0.5), True),
        (LteRadio(background_share=0.2), False),
    ],
)
def test_the_lone_rate_is_what_the_downlink_delivers(radio, fading, snr_db):
    played = played_bps(radio, snr_db, fading, seconds=40)
    packet_bps = 11_200  # where few packets survive, the curve is sure only to one a second
    assert radio.lone_bps(snr_db, fading) == pytest.approx(played, rel=0.02, abs=packet_bps)


def test_the_snr_of_a_rate_gives_that_rate():
    radio = LteRadio()
    rates_bps = [0, 1e3, 1e5, 3e6, 16e6, radio.peak_bps()]
    assert radio.lone_bps(radio.snr_db(rates_bps)) == pytest.approx(rates_bps, rel=1e-6)
    assert radio.snr_db(0) == -np.inf
    assert radio.snr_db(1e12) == radio.snr_db(radio.peak_bps()) < 60


def test_without_fading_the_snr_of_a_rate_gives_the_nearest_cqis():
    radio = LteRadio()
    found_bps = radio.lone_bps(radio.snr_db([0, 9e6, 10.5e6, 1e9], False), False)
    assert found_bps == pytest.approx(977 * np.array([0, 9528, 11064, 17568]), rel=0.005)


def test_ns3_has_our_lone_rate():
    assert Ns3Radio(transport="tcp").lone_bps(7) == LteRadio().lone_bps(7)


def test_a_radio_is_named_or_described():
    assert radio_named("lte") == radio_named({}) == radio_named(LteRadio()) == LteRadio()
    assert radio_named({"model": "ns-3", "doppler_hz": 30}) == Ns3Radio(doppler_hz=30)


@pytest.mark.parametrize(
    ("value", "named"),
    [
        ("ns3", "Did you mean 'ns-3'"),
        (5, "radio must be"),
        ({"transport": "tcp"}, "'transport'"),
        ({"resource_blocks": 24}, "resource_blocks"),
        ({"delay_profile": "EPA"}, "delay_profile"),
        ({"doppler_hz": -1}, "doppler_hz"),
        ({"doppler_hz": 5000}, "doppler_hz"),
        ({"background_share": 1}, "background_share"),
    ],
)
def test_a_bad_radio_is_refused_by_name(value, named):
    with pytest.raises(InputError, match=named):
        radio_named(value)
