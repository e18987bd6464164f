"""Fading and other traffic have the statistics that they should, at any moment asked for."""

import numpy as np
import pytest
from scipy.special import j0

from lmvt_env.radio import LteRadio, background_groups, fading_gains
from lmvt_env.radio.carrier import DELAY_PROFILES


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("profile", ["epa", "eva", "etu", "flat"])
def test_a_blocks_gain_is_rayleigh(profile):
    gains = fading_gains(LteRadio(delay_profile=profile), 0, 10_000, 12_345, 1)
    assert gains.mean() == pytest.approx(1, abs=0.03)
    for level in 0.1, 1, 3:
        assert (gains < level).mean() == pytest.approx(1 - np.exp(-level), abs=0.012)


def test_gains_lose_their_correlation_in_time_as_jakes_says():
    gains = fading_gains(LteRadio(6, doppler_hz=30), 0, 4000, 0, 22)
    for ms in 3, 7, 13, 21:
        expected = j0(2 * np.pi * 30 * ms / 1000) ** 2
        assert correlation(gains[0], gains[ms]) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991)])
def test_gains_lose_their_correlation_in_frequency_as_3gpps_taps_say(profile, spread_ns):
    delays_ns, powers_db = np.array(DELAY_PROFILES[profile])
    powers = 10 ** (powers_db / 10) / (10 ** (powers_db / 10)).sum()
    assert np.sqrt(np.cov(delays_ns, aweights=powers, ddof=0)) == pytest.approx(spread_ns, abs=1)
    gains = fading_gains(LteRadio(delay_profile=profile), 0, 4000, 0, 1)[0]
    for apart in 1, 4, 20:
        expected = abs(powers @ np.exp(2j * np.pi * apart * 180e3 * delays_ns * 1e-9)) ** 2
        assert correlation(gains[:, apart:], gains[:, :-apart]) == pytest.approx(expected, abs=0.03)


def test_flat_fading_is_the_same_on_every_block_and_none_moves_without_doppler():
    assert np.ptp(fading_gains(LteRadio(delay_profile="flat"), 0, 3, 0, 9), axis=2).max() < 1e-5
    assert np.ptp(fading_gains(LteRadio(doppler_hz=0), 0, 3, 0, 9), axis=0).max() < 1e-5


def test_any_part_can_be_asked_for():
    radio = LteRadio(background_share=0.3)
    assert fading_gains(radio, 7, 2, 33, 10) == pytest.approx(
        fading_gains(radio, 7, 5, 0, 50)[33:43, :2], abs=1e-5
    )
    assert (background_groups(radio, 7, 33, 10) == background_groups(radio, 7, 0, 50)[33:43]).all()


@pytest.mark.parametrize(("blocks", "share"), [(6, 0.05), (25, 0.3), (100, 0.9)])
def test_other_traffic_takes_its_share_of_every_group_and_varies_over_seconds(blocks, share):
    taken = background_groups(LteRadio(blocks, background_share=share), 2, 0, 200_000)
    assert taken.mean(axis=0) == pytest.approx(share, abs=0.01)
    assert taken.reshape(200, -1).mean(axis=1).std() > 0.25 * min(share, 1 - share)
