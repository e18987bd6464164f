import pickle

import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import rule
from lmvt_env import InputError, Scenario


def lead_weighted(c):
    return c.rate_bps / np.sqrt(c.recent_bps * c.video_bps) * np.exp(-c.lead_s / 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        ("LMVT-v0", {}),
        ("LMVT-Tiny-v0", {}),
        ("LMVT-ABR-v0", {"n_epochs": 20}),
        ("LMVT-v0", {"n_epochs": 20, "session_s": 5, "idle_s": 3}),
    ],
)
def test_the_one_line_rule_costs_what_the_built_in_one_does(env_id, fields, played):
    mine, built_in = (
        played(p, env_id, 8, **fields)[0] for p in (rule(lead_weighted), "lead-weighted")
    )
    assert mine.mean() == pytest.approx(built_in.mean(), rel=0.005)


def test_a_rule_sees_what_its_environment_returns():
    mine = rule(lambda c: shapes.append(c.lead_s.shape) or c.rate_bps)
    for env, seen, action_shape in [
        (gym.make("LMVT-v0"), [(4,)], ()),
        (gym.make_vec("LMVT-v0", 1), [(1, 4)], (1,)),
        (gym.make_vec("LMVT-v0", 3), [(3, 4)], (3,)),
        (gym.make_vec("LMVT-v0", 2, "sync"), [(4,), (4,)], (2,)),
    ]:
        shapes = []
        action, _ = mine(env).predict(env.reset(seed=0)[0])
        assert (shapes, action.shape) == (seen, action_shape)


@pytest.mark.parametrize("score", [0, -np.inf, np.inf, True])
def test_whatever_the_scores_a_usable_client_gets_the_slot(score):
    env = gym.make("LMVT-Tiny-v0").unwrapped
    policy, mattered = rule(lambda c: np.where(c.usable, score, np.nan))(env), 0
    env.reset(seed=0)
    for _ in range(300):
        client, usable = policy.predict(None)[0], env.clients().usable
        assert client == usable.argmax() or not usable.any()
        mattered += client == 1
        env.step(client)
    assert mattered


def test_a_rule_batches_only_if_it_says_so_and_is_never_called_to_find_out():
    calls = []
    assert not rule(calls.append).batches(Scenario())
    assert rule(calls.append, batched=True).batches(Scenario())
    assert calls == []


def test_a_rule_can_be_pickled():
    assert pickle.loads(pickle.dumps(rule(np.negative))).score is np.negative


def test_bad_rules_are_refused():
    env = gym.make("LMVT-v0")
    observation, _ = env.reset(seed=0)
    for score, cause in [
        ("lead-weighted", "takes a function"),
        (lambda c: None, "must return numbers"),
        (lambda c: c.lead_s.argmin(), r"shape \(4,\), but returned shape \(\)"),
        (lambda c: np.sqrt(-c.lead_s), "NaN for client 0"),
    ]:
        with pytest.raises(InputError, match=cause):
            rule(score)(env).predict(observation)
    for env_id in ("LMVT-Epoch-v0", "LMVT-Weights-v0"):
        with pytest.raises(InputError, match=env_id):
            rule(lead_weighted)(gym.make(env_id))
