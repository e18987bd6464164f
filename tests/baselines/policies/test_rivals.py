import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import make_policy, weight_rule
from lmvt_baselines.policies import policy_options
from lmvt_env import Station

RIVALS = ["proportional-fair-tuned", "largest-deficit", "hdr", "nova"]
OPTIONS = {
    "proportional-fair-tuned": {"average_s": 0.7},
    "nova": {"target_s": 3, "knee_s": 2, "urgency": 4},
}
EVEN = {"rate_bps": [4e6] * 3, "video_bps": [1e6] * 3, "stalled": [0] * 3}
EVEN |= {"delivered_bits": [0] * 3}


@pytest.mark.parametrize("sessions", [{}, {"session_s": 4, "idle_s": 1}])
@pytest.mark.parametrize("name", RIVALS)
def test_rivals_follow_their_formulas_through_resets_and_new_viewers(name, sessions):
    fields = {"max_buffer_s": 3, "initial_buffer_s": 1, "load": 2}
    env = gym.make("LMVT-v0", **fields, **sessions).unwrapped
    policy = make_policy(name, env, least_room_s=1, **OPTIONS.get(name, {}))
    kept, passed_over = np.exp(-0.05 / 0.7), 0
    for seed in (0, 1):
        env.reset(seed=seed)
        served, earlier_s, c = np.zeros(4), np.zeros(4), env.clients()
        for _ in range(300):
            d = c.stall_s - earlier_s - c.lead_s
            b = np.maximum(d + 3, 1e-6)
            scores = {
                "proportional-fair-tuned": c.rate_bits / (served + 0.01 * c.video_bits),
                "largest-deficit": d,
                "hdr": c.rate_bits + d / 100,
                "nova": c.rate_bits * (b + 4 * np.maximum(b - 2, 0) ** 2),
            }[name]
            roomy = c.usable & (c.room_s >= 1)
            allowed = roomy if roomy.any() else c.usable
            client = policy.predict(None)[0]
            assert policy.predict(None)[0] == client
            if allowed.any():
                assert allowed[client]
                assert scores[client] == pytest.approx(scores[allowed].max(), rel=1e-9)
                passed_over += scores[client] < scores[c.usable].max()
            env.step(client)
            before, c = c, env.clients()
            new = c.viewers != before.viewers
            served = ~new * (kept * served + (1 - kept) * (c.taken_bits - before.taken_bits))
            earlier_s = np.where(new, c.stall_s, earlier_s)
    assert passed_over or name == "largest-deficit"
    assert c.stall_s.any()
    assert (c.viewers.max() > 1) == bool(sessions)


@pytest.mark.parametrize("action", ["client", "weights"])
@pytest.mark.parametrize("name", RIVALS[1:])
def test_a_stall_stays_in_the_deficit_though_the_totals_leave_it_out(name, action):
    station = Station(3, action=action)
    policy = make_policy(name, station)
    for _ in range(30):
        stalling = {"lead_s": [1, 1, 0], "stalled": [0, 0, 1], "stall_s": [0] * 3}
        policy.predict(station.report(**EVEN | stalling))
    chosen, _ = policy.predict(station.report(**EVEN, lead_s=[2, 1, 2], stall_s=[0] * 3))
    assert (chosen if action == "client" else chosen.argmax()) == 2


def test_tuned_proportional_fair_at_the_stations_own_constants_leaves_weights_equal():
    env = gym.make("LMVT-LTE-v0").unwrapped
    policy = make_policy("proportional-fair-tuned", env, average_s=3, least_room_s=0)
    env.reset(seed=0)
    for _ in range(50):
        action = policy.predict(None)[0]
        assert action == pytest.approx(1)
        env.step(action)


def test_asking_for_room_more_than_halves_proportional_fairs_cost(played):
    plain, tuned = (played(name, episodes=20)[0] for name in ("proportional-fair", RIVALS[0]))
    assert tuned.mean() < 0.5 * plain.mean()


def test_stall_risk_follows_its_formula():
    def worth(c):
        v, recent = c.video_bps, c.recent_bps + 0.01 * c.video_bps
        lead_s = c.lead_s + (c.request_bits > 0) * c.partial_bits / v
        factors = {
            "video": 1 / v,
            "scene": 1 / (c.next_4s_bps / v + 0.01),
            "channel": 1 / recent,
            "trend": (c.usual_bps + 0.01 * v) / recent,
            "peak": recent / (c.rate_bps + 0.01 * v),
            "fairness": 1 / (c.served_bps / v + 0.3),
            "request": 1 / (c.request_bits / v + 0.3),
            "room": 1 - np.exp(-(c.room_s + 0.05) / 2),
            "loss": 1.01 - c.lost_share,
        }
        product = np.prod([x ** options[f"{name}_exponent"] for name, x in factors.items()], axis=0)
        risk = np.exp(-lead_s / 3) + 2 * np.exp(-c.lead_s / 0.5)
        return product * risk * np.where(c.stalled, 0.4, 1) * [1, 2, 3]

    exponents = [name for name in policy_options("stall-risk") if name.endswith("exponent")]
    options = dict(zip(exponents, np.linspace(0.1, 0.9, 9), strict=True))
    options |= {"lead_scale_s": 3, "brink_weight": 2, "brink_scale_s": 0.5, "stalled_weight": 0.4}
    for more in ({"load": 4}, {"abr": "bola"}):
        env = gym.make("LMVT-LTE-v0", n_clients=3, client_weights=[1, 2, 3], **more).unwrapped
        policy, same = make_policy("stall-risk", env, **options), weight_rule(worth)(env)
        env.reset(seed=0)
        for _ in range(200):
            action = policy.predict(None)[0]
            assert action == pytest.approx(same.predict(None)[0], abs=1e-5)
            env.step(action)
