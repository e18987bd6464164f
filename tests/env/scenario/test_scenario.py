import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import (
    CellularChannel,
    ChannelTrace,
    GopVideo,
    InputError,
    Ladder,
    LadderVideo,
    Scenario,
    Video,
    episode_seeds,
)

FILM = Video(np.arange(1, 51), 25)
TRACE = ChannelTrace([1e6, 2e6])
LADDER = Ladder([[4e5], [8e5]], 4, [1e5, 2e5])


def scenario_of(env_id="LMVT-v0", **keywords):
    return gym.make(env_id, **keywords).unwrapped.scenario


def test_keywords_override_the_scenario_whose_stated_fields_override_the_id(tmp_path):
    path = tmp_path / "cell.toml"
    path.write_text("n_clients = 3\nload = 1.5\nn_epochs = 7\n")
    for given in (path, str(path), Scenario(n_clients=3, load=1.5, n_epochs=7)):
        found = scenario_of("LMVT-Large-v0", scenario=given, load=1.1)
        assert found == Scenario(n_clients=3, slots_per_epoch=100, n_epochs=7, load=1.1)


def test_a_stated_default_still_overrides_the_id():
    assert scenario_of("LMVT-Large-v0", scenario=Scenario(n_clients=4)).n_clients == 4


def test_load_and_fading_default_by_source():
    assert (Scenario().load, Scenario().fading) == (1.2, True)
    assert Scenario(load=None).load is None
    assert Scenario(videos=FILM).load is None
    assert scenario_of(scenario=Scenario(), videos=[FILM]).load is None
    assert Scenario(load=1.3).replace(videos=FILM).load == 1.3
    markov = {"model": "markov", "rates_bps": [1e6], "transitions": [[1]]}
    assert Scenario(channels=markov).fading is False


def test_is_frozen_and_survives_pickling_and_replacing():
    scenario = Scenario(n_clients=2, videos=FILM)
    scenario.episode(0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.n_clients = 3
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    assert dataclasses.replace(scenario, n_epochs=2) == scenario.replace(n_epochs=2) != scenario


@pytest.mark.parametrize(
    "changes",
    [{"videos": FILM}, {"channels": TRACE}, {"abr": "mpc"}, {"load": 1.2, "videos": FILM}],
)
def test_both_ways_to_replace_settle_the_defaults_anew(changes):
    changed = dataclasses.replace(Scenario(n_epochs=3), **changes)
    assert changed == Scenario(n_epochs=3, **changes)
    assert changed.stated().keys() == {"n_epochs", *changes}


def test_adaptive_clients_have_defaults_of_their_own():
    scenario = scenario_of("LMVT-ABR-v0")
    assert (scenario.max_buffer_s, scenario.latency_s, scenario.qoe) == (25, 0.08, "log")
    assert (scenario.load, scenario.stall_start_cost, scenario.videos) == (None, 0, LadderVideo())
    assert Scenario(videos=LADDER).abr == "bola"


def test_an_unknown_keyword_is_also_pythons_usual_error():
    with pytest.raises(TypeError, match="got an unexpected keyword argument 'frameskip'") as caught:
        gym.make("LMVT-v0", frameskip=1)
    assert isinstance(caught.value, InputError)


def test_the_repr_is_short_and_shows_what_was_given():
    scenario = Scenario(n_clients=2, channels=CellularChannel(overhead=0.3), videos=[FILM] * 90)
    assert repr(scenario) == (
        "Scenario(n_clients=2, channels=CellularChannel(overhead=0.3), "
        "videos=(Video(2 s, 25 fps, 638 bit/s), and 89 more))"
    )
    assert repr(scenario.episode(0)) == "Episode(2 clients, 1200 slots)"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"n_client": 3}, "Did you mean 'n_clients'"),
        ({"n_clients": 0}, "n_clients must be at least 1"),
        ({"n_clients": 2.5}, "whole number"),
        ({"n_clients": True}, "whole number"),
        ({"n_clients": 10**9}, "above the limit"),
        ({"n_epochs": 10**7}, "episode is too large"),
        ({"videos": LadderVideo(segment_s=0.001)}, "segment_s = 0.001 .* limit"),
        ({"videos": LadderVideo(range(1, 102)), "abr": "mpc"}, "101 qualities.* limit.*mpc"),
        ({"epoch_s": -1}, "epoch_s must be positive"),
        ({"epoch_s": "1"}, "must be a number"),
        ({"load": float("nan")}, "load must be finite"),
        ({"load": 0}, "load must be positive"),
        ({"stall_start_cost": -1}, "must not be negative"),
        ({"fading": "no"}, "true or false"),
        ({"forecast": "casual"}, "Did you mean 'causal'"),
        ({"resume_buffer_s": 11}, "never resume"),
        ({"resume_buffer_s": 2.01, "max_buffer_s": 2.02}, "never resume"),
        ({"initial_buffer_s": 0, "resume_buffer_s": 0, "max_buffer_s": 0.03}, "never resume"),
        ({"initial_buffer_s": 11}, "doesn't fit"),
        ({"channels": "no/such/folder"}, "no/such/folder"),
        ({"channels": CellularChannel}, "needs an instance"),
        ({"channels": GopVideo()}, "can't serve as channels"),
        ({"channels": {"model": "markov"}}, "needs rates_bps"),
        ({"channels": {"model": "cellular", "snr": 3}}, "Did you mean 'snr_db'"),
        ({"channels": {"model": "cellular", "snr_db": [9, 3]}}, "least, most"),
        ({"videos": {"model": "gop", "pattern": "IXP"}}, "I, P and B"),
        ({"videos": [FILM, LADDER]}, "mixes ladders"),
        ({"videos": LADDER}, "Use LMVT-ABR-v0"),
        ({"client_weights": [1, 2]}, "client_weights has 2 entries"),
        ({"client_weights": [0] * 4}, "above zero"),
        ({"channels": CellularChannel(client_snr_db=[1])}, "client_snr_db has 1 entries"),
        ({"channels": {"model": "cellular", "snr_db": 3, "client_snr_db": [1]}}, "ignored"),
        ({"assignment": "in-order"}, "both models"),
        ({"assignment": "in-order", "videos": [FILM] * 2}, "for each of the 4 clients"),
        ({"block_error_rate": 10}, "block_error_rate is 10"),
        ({"forecast_error_db": 3, "forecast": "causal"}, "would ignore it"),
        ({"forecast_error_db": 3, "slots_per_epoch": 1}, "there are none"),
        ({"report_delay_s": 0.1}, 'needs forecast = "causal"'),
        ({"idle_s": 3}, "needs session_s"),
        ({"session_s": 0.01}, "shorter than a slot"),
        ({"scenario": "absent.toml"}, "absent.toml doesn't exist"),
        ({"scenario": 3}, "must be a Scenario"),
        ({"render_mode": "rgb"}, "render_mode"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_a_bad_setting_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        scenario_of(**fields)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"load": 1.2}, "load means nothing"),
        ({"initial_buffer_s": 2}, "initial_buffer_s means nothing"),
        ({"resume_buffer_s": 1}, "resume_buffer_s means nothing"),
        ({"max_buffer_s": 3}, "segment doesn't fit"),
        ({"videos": GopVideo()}, "need ladders"),
        ({"videos": FILM}, "need ladders"),
        ({"abr": "bolla"}, "Did you mean 'bola'"),
        ({"abr": 6}, "qualities are 0 to 5"),
        ({"abr": ["bola", "mpc"]}, "abr has 2 entries"),
        ({"qoe": "hd"}, "Unknown qoe"),
    ],
)
def test_a_setting_that_adaptive_clients_cannot_use_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        scenario_of("LMVT-ABR-v0", **fields)


def test_a_load_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="overflow 64 bits"):
        Scenario(load=1e15).episode(0)


def test_seed_streams_never_overlap_and_can_be_continued():
    streams = [episode_seeds(name, 0, 1000) for name in ("train", "validation", "benchmark")]
    assert len({seed for seeds in streams for seed in seeds}) == 3000
    assert episode_seeds("benchmark", 0, 10, start=990) == streams[2][990:]
    assert not set(episode_seeds("benchmark", 1, 1000)) & set(streams[2])
