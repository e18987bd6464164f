import functools
import random

import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import make_policy, rule

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")

CALLS = []


def alike(quick, *policies):
    rows = quick(dict(zip("abcdefgh", policies, strict=False)), n_clients=7).summary()["policies"]
    return rows["a"]["cost"]["mean"] > 0 and all(row == rows["a"] for row in rows.values())


def test_a_function_of_the_observation_fares_the_same_whatever_its_parameter_is_called(quick):
    assert alike(
        quick,
        lambda obs: obs[:, 0].argmin(),
        lambda o: o[:, 0].argmin(),
        lambda envelope: envelope[:, 0].argmin(),
        lambda x=None: x[:, 0].argmin(),
        lambda env: lambda o: o[:, 0].argmin(),
        functools.partial(lambda column, rows: rows[:, column].argmin(), 0),
    )


def test_a_factory_fares_the_same_whatever_its_parameter_is_called(quick):
    assert alike(
        quick,
        "greedy",
        lambda e: make_policy("greedy", e),
        lambda observed: make_policy("greedy", observed),
        lambda env=None: make_policy("greedy", env),
        lambda cell=None: make_policy("greedy", cell),
    )
    assert alike(quick, rule(lambda c: -c.lead_s), lambda: rule(lambda c: -c.lead_s))


def test_telling_what_a_function_is_moves_neither_its_state_nor_its_random_numbers(quick):
    turns = []
    assert alike(quick, "round-robin", lambda o: turns.append(0) or (len(turns) - 1) % len(o))
    assert turns == []
    assert alike(quick, lambda obs: random.randrange(7), lambda o: random.randrange(7))


def test_a_function_of_observations_as_release_0_2_0_had_it_never_gets_the_environment(quick):
    CALLS.clear()
    quick([lambda observations: CALLS.append(observations) or 0], episodes=2)
    assert {type(given) for given in CALLS} == {np.ndarray}


def test_a_function_that_declares_its_type_is_called_with_nothing_else(quick):
    def choose(env: np.ndarray):
        CALLS.append(env)
        return 0

    def make(obs: "gym.Env"):
        CALLS.append(obs)
        return make_policy("greedy", obs)

    for function, kind, count in ((choose, np.ndarray, 240), (make, gym.Env, 2)):
        CALLS.clear()
        quick([function], episodes=2)
        assert [isinstance(given, kind) for given in CALLS] == [True] * count
