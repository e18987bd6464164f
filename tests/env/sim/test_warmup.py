import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import stall_lower_bound
from lmvt_env import Episode, InputError, Scenario, Video


def rewards_and_info(env, **reset):
    env.reset(seed=0, **reset)
    n_clients = env.unwrapped.scenario.n_clients
    steps = [env.step(slot % n_clients) for slot in range(env.unwrapped.scenario.n_slots)]
    return np.array([step[1] for step in steps]), steps[-1][4], [step[0] for step in steps]


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        ("LMVT-v0", {"load": 3}),
        ("LMVT-v0", {"load": 3, "session_s": 2}),
        ("LMVT-ABR-v0", {"stall_start_cost": 1}),
        ("LMVT-LTE-v0", {"load": 5}),
    ],
)
def test_a_warm_up_plays_the_same_and_leaves_its_time_out(env_id, fields):
    whole, _, seen = rewards_and_info(gym.make(env_id, n_epochs=12, warmup_s=0, **fields))
    env = gym.make(env_id, n_epochs=12, warmup_s=5, **fields)
    later, info, also_seen = rewards_and_info(env)
    assert whole[:100].any()
    assert not later[:100].any()
    assert later[100:] == pytest.approx(whole[100:])
    assert np.array_equal(seen, also_seen)
    total = info["cost"] if "cost" in info else info["stall_s"] + info["stall_count"]
    assert total.sum() == pytest.approx(-later.sum())
    assert sum(env.unwrapped.cells.cost_parts().values()) == pytest.approx([-later.sum()])
    assert all(part > -1e-9 for part in env.unwrapped.cells.cost_parts().values())


def test_a_stall_that_outlasts_it_pays_for_its_later_time_only():
    starved = Episode(np.zeros((1, 200), int), [Video([1000] * 500, 25)])
    env = gym.make("LMVT-v0", n_clients=1, n_epochs=10, warmup_s=3)
    _, info, _ = rewards_and_info(env, options={"episode": starved})
    assert (info["stall_s"], info["stall_count"]) == (pytest.approx([7]), [0])


def test_what_would_ignore_it_is_refused():
    scenario = Scenario(warmup_s=5)
    with pytest.raises(InputError, match="warmup_s"):
        stall_lower_bound(scenario, scenario.episode(0))
    with pytest.raises(InputError, match="warmup_s"):
        gym.make_vec("LMVT-v0", 2, warmup_s=5, max_episode_steps=100)
