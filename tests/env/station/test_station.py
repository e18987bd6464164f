import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from lmvt_agents import load_agent
from lmvt_baselines import make_policy, rule, weight_rule
from lmvt_baselines.policies import POLICY_NAMES
from lmvt_env import Column, InputError, LadderVideo, Station, cqi_to_bps, sinr_to_bps

REQUIRED = ("rate_bps", "lead_s", "stalled", "video_bps")
OPTIONAL = ("has_room", "present", "next_1s_bps", "next_4s_bps")
REQUESTS = ("quality", "request_bits", "request_s", "wait_s")
GOOD = {
    "rate_bps": [4e6, 8e6],
    "lead_s": [1.0, 9.99],
    "stalled": [False, False],
    "video_bps": [1e6, 2e6],
    "delivered_bits": [0, 0],
}


def mirrored(env, station, fields, n_slots=300, policy="lead-weighted"):
    """The environment's observation in each slot, and the station's, fed from `fields`."""
    observation, taken = env.reset(seed=3)[0], 0
    policy = make_policy(policy, env)
    for _ in range(n_slots):
        clients = env.clients()
        report = {name: getattr(clients, name) for name in fields}
        yield observation, station.report(**report, delivered_bits=clients.taken_bits - taken)
        taken, observation = clients.taken_bits, env.step(policy.predict(observation)[0])[0]


@pytest.mark.parametrize(
    ("env_id", "fields", "declared", "more"),
    [
        ("LMVT-v0", {"forecast": "causal"}, {}, ()),
        ("LMVT-v0", {}, {}, ("forecast_bps",)),
        ("LMVT-v0", {"forecast": "causal", "session_s": 3, "idle_s": 1}, {}, ("viewers",)),
        (
            "LMVT-v0",
            {"load": 3, "client_weights": [1, 2, 3, 4], "worst_client_weight": 2},
            {"client_weights": [1, 2, 3, 4], "worst_client_weight": 2},
            ("cost", "forecast_bps"),
        ),
        (
            "LMVT-LTE-v0",
            {},
            {"n_clients": 8, "action": "weights", "radio": True},
            ("group_share", "lost_share"),
        ),
    ],
)
def test_a_station_that_is_told_all_sees_what_the_simulators_does(env_id, fields, declared, more):
    env, station = gym.make(env_id, **fields).unwrapped, Station(**declared)
    assert (station.columns, station.action_space) == (env.columns, env.action_space)
    for inside, outside in mirrored(env, station, REQUIRED + OPTIONAL + more):
        np.testing.assert_allclose(outside, inside, atol=1e-5)
        np.testing.assert_allclose(station.clients().served_bps, env.clients().served_bps)


def test_adaptive_clients_have_their_columns():
    env = gym.make("LMVT-ABR-v0", forecast="causal").unwrapped
    station = Station(8, max_buffer_s=25, bitrates_bps=LadderVideo().bitrates_bps)
    others = np.delete(np.arange(len(env.columns)), [Column.NEED_1S, Column.NEED_4S])
    for inside, outside in mirrored(env, station, REQUIRED + REQUESTS[1:], 600):
        np.testing.assert_allclose(outside[:, others], inside[:, others], atol=1e-5)
    assert station.clients().quality.tolist() == env.clients().quality.tolist() != [0] * 8


def test_what_is_left_out_is_assumed():
    station = Station(2, slots_per_epoch=4, epoch_s=0.4)
    station.report(**GOOD)
    station.report(**GOOD | {"rate_bps": [0, 8e6], "delivered_bits": [0, 300]})
    clients = station.clients()
    assert clients.has_room.tolist() == [True, False]  # no further frame of 1/25 s fits
    assert clients.next_4s_bps == pytest.approx(GOOD["video_bps"])
    assert (clients.given[0], clients.slots_left) == (1, 3)
    recent = 4e6 * np.exp(-0.1 / 3) / (1 + np.exp(-0.1 / 3))
    causal = [0, recent * (1 - np.exp(-1)), recent * (1 - np.exp(-2)), 0]
    assert clients.forecast_bps[0] == pytest.approx(causal, abs=10)
    problem = station.problem()
    assert (problem.fps, set(problem.frame_bits[0]), len(problem.frame_bits[1])) == (25, {40e3}, 0)


def test_stalls_are_counted_from_the_reports():
    station = Station(2, slots_per_epoch=10)
    for stalled in (0, 1, 1, 1, 0, 1):
        station.report(**GOOD | {"stalled": [stalled, 0]})
    assert station.clients().stall_count.tolist() == [2, 0]
    assert station.clients().cost == pytest.approx([2.3, 0])


@pytest.mark.parametrize("action", ["client", "weights"])
@pytest.mark.parametrize("name", [*POLICY_NAMES, "rule", "weight_rule", "agent"])
def test_every_scheduler_plays_a_station(name, action):
    station = Station(2, slots_per_epoch=3, action=action)
    makers = {
        "rule": rule(lambda c: -c.lead_s),
        "weight_rule": weight_rule(lambda c: np.exp(-c.lead_s)),
        "agent": lambda env: load_agent().for_env(env),
    }
    policy = makers[name](station) if name in makers else make_policy(name, station)
    for _ in range(2):
        station.reset()
        for slot in range(4):
            report = GOOD | {"lead_s": [9, 0.1], "delivered_bits": [1e5, 1e5 * bool(slot)]}
            chosen, _ = policy.predict(station.report(**report))
            assert chosen in station.action_space
            if (name, action) == ("max-rate", "weights") and slot:  # they undo the station's mean
                chosen = 100.0**chosen * station.clients().rate_bps / station.clients().served_bps
            if name not in ("random", "round-robin", "weighted-split", "proportional-fair"):
                assert (chosen if action == "client" else chosen.argmax()) == 1 or not slot


def test_optimal_refuses_a_station():
    with pytest.raises(InputError, match="Station"):
        make_policy("optimal", Station())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rate_bps": [1e6]}, r"rate_bps must have one number for each of the 2"),
        ({"rate_bps": [1e6, -1]}, r"not be negative, but rate_bps\[1\] is -1"),
        ({"lead_s": [np.nan, 1]}, r"not NaN, but lead_s\[0\]"),
        ({"lead_s": None}, "no lead_s"),
        ({"delivered_bits": [np.inf, 0]}, r"delivered_bits\[0\] is inf"),
        ({"video_bps": [0, 1]}, r"video_bps\[0\] is 0"),
        ({"video_bps": ["1", "2"]}, "video_bps must hold numbers"),
        ({"stalled": [0.5, 0]}, "stalled must be true or false"),
        ({"next_4s_bps": [[1], [2, 3]]}, "next_4s_bps is ragged"),
        ({"forecast_bps": np.ones((2, 5))}, "forecast_bps must have a row"),
        ({"forecast_bps": np.full((2, 20), np.nan)}, r"forecast_bps\[0\]\[0\] is nan"),
        ({"quality": [0, 1]}, "bitrates_bps"),
        ({"rate": [1, 2]}, "Did you mean 'rate_bps'"),
    ],
)
def test_a_bad_report_is_refused_by_field_and_changes_nothing(change, cause):
    station = Station(2)
    station.report(**GOOD)
    untouched = copy.deepcopy(station)
    with pytest.raises(InputError, match=cause):
        station.report(**GOOD | {"delivered_bits": [9e4, 0]} | change)
    assert np.array_equal(station.report(**GOOD), untouched.report(**GOOD))


@pytest.mark.parametrize(
    "bad",
    [
        {"n_clients": 0},
        {"epoch_s": -1},
        {"action": "slot"},
        {"bitrates_bps": [2e6, 1e6]},
        {"bitrates_bps": [[1e6]] * 3},
        {"client_weights": [1, 2]},
        {"radio": "yes"},
    ],
)
def test_a_bad_declaration_is_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Station(**bad)


def test_reset_forgets_everything():
    declared = {"n_clients": 2, "bitrates_bps": [1e6, 2e6], "worst_client_weight": 1}
    used = Station(**declared)
    for k in range(7):
        busy = {"stalled": [k % 2, 1], "delivered_bits": [5e4, 0], "request_bits": [9 - k, 9]}
        used.report(**GOOD | busy | {"rate_bps": [k, 1e9]})
    used = pickle.loads(pickle.dumps(used))
    used.reset()
    with pytest.raises(RuntimeError, match="report"):
        used.clients()
    report = GOOD | {"request_bits": [2, 2]}
    assert np.array_equal(used.report(**report), Station(**declared).report(**report))


def test_a_cqi_or_an_sinr_gives_a_rate():
    assert cqi_to_bps([0, 15]) == pytest.approx([0, 55.547e6])
    assert sinr_to_bps([-20, 10.3], bandwidth_hz=5e6, overhead=0.5) == pytest.approx([0, 6015750])
    for bad in (16, -1, np.nan, "high"):
        with pytest.raises(InputError, match=r"(?i)cqi"):
            cqi_to_bps(bad)
