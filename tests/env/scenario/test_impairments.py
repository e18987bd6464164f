"""Each flaw's statistics, alone and with the others, on the built-in models and on recordings."""

import numpy as np
import pytest

from lmvt_env import ChannelTrace, Episode, InputError, Scenario, Video

RATES = np.random.default_rng(0).uniform(1e6, 9e6, (3, 500))
SOURCES = {
    "models": {},
    "traces": {
        "channels": [ChannelTrace(rates, 0.05) for rates in RATES],
        "videos": [Video(rates // 100, 25) for rates in RATES],
    },
    "ladders": {"abr": "bola"},
}
LOSS, NOISE = {"block_error_rate": 0.1}, {"forecast_error_db": 3}
DELAY, STAYS = {"report_delay_s": 0.15, "forecast": "causal"}, {"session_s": 6, "idle_s": 2}


@pytest.fixture(params=SOURCES)
def base(request):
    return Scenario(n_clients=8, n_epochs=300, **SOURCES[request.param])


def presence(episode):
    present = np.zeros(episode.slot_bits.shape, bool)
    for viewer in episode.flaws.viewers:
        assert not present[viewer.place, viewer.first : viewer.stop].any()
        present[viewer.place, viewer.first : viewer.stop] = True
    return present


@pytest.mark.parametrize("others", [{}, NOISE | STAYS, DELAY | STAYS])
def test_blocks_are_lost_independently_at_the_stated_rate(base, others):
    without, episode = base.replace(**others).episode(1), base.replace(**LOSS, **others).episode(1)
    lost = episode.flaws.lost
    assert lost.mean() == pytest.approx(0.1, abs=0.005)
    assert lost[:, 1:][lost[:, :-1]].mean() == pytest.approx(0.1, abs=0.015)
    assert lost[1:][lost[:-1]].mean() == pytest.approx(0.1, abs=0.015)
    assert np.array_equal(episode.slot_bits, without.slot_bits * ~lost)


@pytest.mark.parametrize("others", [{}, LOSS | STAYS])
def test_the_forecasts_error_is_log_normal_with_a_mean_of_one(base, others):
    viewers = base.replace(**NOISE, **others).episode(1).flaws.viewers
    told = np.concatenate([viewer.told_bits for viewer in viewers])
    factors = np.concatenate([v.forecast_bits for v in viewers])[told > 0] / told[told > 0]
    error_db = 10 * np.log10(factors)
    assert factors.mean() == pytest.approx(1, abs=0.015)
    assert error_db.std() == pytest.approx(3, rel=0.015)
    assert np.mean(abs(error_db - error_db.mean()) < 3) == pytest.approx(0.683, abs=0.01)
    assert abs(np.corrcoef(error_db[1:], error_db[:-1])[0, 1]) < 0.02


@pytest.mark.parametrize("others", [{}, LOSS | STAYS])
def test_reports_are_the_rates_before_losses_of_that_long_ago(base, others):
    true = base.replace(**others | {"block_error_rate": 0}).episode(1).slot_bits
    for viewer in base.replace(**DELAY, **others).episode(1).flaws.viewers:
        own = true[viewer.place, viewer.first : viewer.stop]
        assert np.array_equal(viewer.told_bits[: len(own)], [0, 0, 0, *own][: len(own)])


@pytest.mark.parametrize("others", [{}, LOSS | NOISE, LOSS | DELAY])
def test_stays_and_gaps_are_exponential(base, others):
    episodes = [base.replace(**STAYS, **others).episode(seed) for seed in range(4)]
    pairs = [
        (one.stop - one.first, after.first - one.stop)
        for episode in episodes
        for one, after in zip(episode.flaws.viewers, episode.flaws.viewers[1:], strict=False)
        if one.place == after.place
    ]
    seconds = np.array(pairs) * base.slot_s
    assert seconds.mean(axis=0) == pytest.approx([6, 2], rel=0.1)
    assert seconds.std(axis=0) == pytest.approx([6, 2], rel=0.15)
    present = presence(episodes[0])
    assert present.mean() == pytest.approx(0.75, abs=0.05)
    assert not episodes[0].slot_bits[~present].any()


@pytest.mark.parametrize("flaws", [LOSS, NOISE, DELAY, STAYS, LOSS | NOISE | STAYS])
def test_the_first_viewers_are_the_seeds_usual_ones(base, flaws):
    usual, episode = base.episode(2), base.replace(**flaws).episode(2)
    kept = ~episode.flaws.lost if "block_error_rate" in flaws else np.ones_like(usual.slot_bits)
    firsts = [viewer for viewer in episode.flaws.viewers if viewer.first == 0]
    assert tuple(viewer.video for viewer in firsts) == episode.videos == usual.videos
    for place, _, stop, *_ in firsts:
        expected = (usual.slot_bits * kept)[place, :stop]
        assert np.array_equal(episode.slot_bits[place, :stop], expected)


def test_a_later_viewer_has_a_new_channel_and_video():
    usual, viewers = Scenario().episode(2), Scenario(**STAYS).episode(2).flaws.viewers
    assert len({viewer.video for viewer in viewers}) == len(viewers) > 20
    for place, first, _, _, told_bits, _ in viewers:
        same = np.array_equal(told_bits, usual.slot_bits[place, first:][: len(told_bits)])
        assert same == (first == 0) or len(told_bits) < 10


def test_a_flaw_keeps_the_draws_of_the_others_and_grows_from_its_own():
    together = Scenario(**LOSS, **NOISE, **STAYS).episode(3)
    assert np.array_equal(together.flaws.lost, Scenario(**LOSS).episode(3).flaws.lost)
    assert np.array_equal(presence(together), presence(Scenario(**STAYS).episode(3)))
    noisy = Scenario(**NOISE).episode(3).flaws.viewers[0].forecast_bits
    first = together.flaws.viewers[0].forecast_bits
    assert np.array_equal(first, noisy[: len(first)])
    assert Scenario(block_error_rate=0.3).episode(3).flaws.lost[together.flaws.lost].all()


def test_a_users_episode_gets_the_flaws_of_a_seed():
    scenario, usual = Scenario(**LOSS, **NOISE, **STAYS), Scenario().episode(3)
    own = Episode(usual.slot_bits, usual.videos)
    assert scenario.with_flaws(own, 3) == scenario.episode(3) != scenario.with_flaws(own, 4)
    assert scenario.with_flaws(scenario.episode(3), 4) == scenario.episode(3)
    with pytest.raises(InputError, match=r"drawn with block_error_rate = 0\.1"):
        scenario.replace(block_error_rate=0.2).check_episode(scenario.episode(3))
