import gymnasium as gym
import numpy as np
import pytest

from lmvt_baselines import POLICY_NAMES, make_policy
from lmvt_env import Column, Episode, Video


def shown(amount, scale):
    return amount / (amount + scale)


def test_each_column_on_a_case_worked_out_on_paper():
    # Slots last 0.25 s. The video has 400 bit/s, so 100 bits a slot, and par is 200 bits a slot.
    video = Video([100] * 8 + [50] * 8 + [150] * 8 + [100] * 40, fps=4)
    env = gym.make("LMVT-v0", n_clients=2, slots_per_epoch=4, n_epochs=1)
    env.reset(options={"episode": Episode([[120, 300, 600, 0], [1] * 4], [video, video])})
    row = env.step(0)[0][0]
    memory = np.exp(-0.25 / 3)
    expected = {
        Column.LEAD: shown(2.25, 4),
        Column.STALLED: 0,
        Column.ROOM: shown(7.75, 4),
        Column.RATE_VS_VIDEO: shown(300, 200),
        Column.RATE_VS_USUAL: shown(300, 210),
        Column.RECENT_RATE: shown((120 * memory + 300) / (memory + 1), 200),
        Column.USUAL_RATE: shown(210, 200),
        Column.EPOCH_RATE: shown(300, 200),
        Column.RANK: 2 / 3,
        Column.NEED_1S: shown(4 * 50 - 20, 400),
        Column.NEED_4S: shown(6 * 50 + 8 * 150 + 2 * 100 - 20, 1600),
        Column.SERVED: shown(120 * (1 - memory), 100),
        Column.VIDEO_RATE: shown(400, 1e6),
        Column.POSITION: 0.25,
    }
    assert list(expected) == list(Column)
    assert row == pytest.approx([*expected.values(), shown(300, 200), shown(600, 200), 0, 0])


def record(episode, policy_name, steps, env_id="LMVT-v0", **fields):
    """All that a scheduler is told, and does, up to and including its action number `steps`."""
    env = gym.make(env_id, n_clients=3, slots_per_epoch=6, n_epochs=4, **fields).unwrapped
    policy = make_policy(policy_name, env, **({"seed": 0} if policy_name == "random" else {}))
    observation, _ = env.reset(options={"episode": episode})
    seen = []
    for _ in range(steps + 1):
        action, _ = policy.predict(observation)
        told = observation.tolist(), env.problem(), env.action_masks().tolist()
        seen.append((*told, action.tolist()))
        observation, *_ = env.step(action)
    return seen


def with_two_futures(first_changed):
    scenario = gym.make("LMVT-v0", n_clients=3, slots_per_epoch=6, n_epochs=4).unwrapped.scenario
    episode, other = scenario.episode(0), scenario.episode(1)
    slot_bits = episode.slot_bits.copy()
    slot_bits[:, first_changed:] = 3 * other.slot_bits[:, first_changed:]
    return episode, Episode(slot_bits, episode.videos)


@pytest.mark.parametrize("policy", POLICY_NAMES)
def test_the_causal_forecast_tells_nothing_of_later_slots(policy):
    one, other = (record(e, policy, 9, forecast="causal") for e in with_two_futures(9))
    assert one[:9] == other[:9]
    assert one[9] != other[9]


def test_the_causal_forecast_hides_the_epoch_from_the_epoch_environment_too():
    one, other = (
        record(e, "dp", 2, "LMVT-Epoch-v0", forecast="causal") for e in with_two_futures(7)
    )
    assert one[:2] == other[:2]
    assert one[2] != other[2]


@pytest.mark.parametrize("policy", ["dp", "lead-weighted"])
def test_the_perfect_forecast_tells_nothing_of_later_epochs(policy):
    one, other = (record(episode, policy, 12) for episode in with_two_futures(12))
    assert one[:12] == other[:12]
    assert one[12] != other[12]


@pytest.mark.parametrize("forecast", ["perfect", "causal"])
def test_the_agent_is_told_the_same_rates_as_the_solvers(forecast):
    env = gym.make("LMVT-v0", forecast=forecast).unwrapped
    episode = env.scenario.episode(5)
    par = 4 * np.array([[video.mean_bps * 0.05] for video in episode.videos])
    observation, _ = env.reset(seed=5)
    for t in range(45):
        rates = env.problem().rates
        padded = np.pad(shown(rates, par), ((0, 0), (0, t % 20)))
        assert observation[:, len(Column) :] == pytest.approx(padded, abs=1e-6)
        assert observation[:, Column.EPOCH_RATE] == pytest.approx(shown(rates.mean(1), par[:, 0]))
        assert np.array_equal(rates[:, 0], episode.slot_bits[:, t])
        observation, *_ = env.step(t % 4)


def test_the_causal_forecast_returns_from_this_slots_rate_to_the_recent_mean():
    env = gym.make("LMVT-v0", n_clients=1, n_epochs=1, forecast="causal").unwrapped
    env.reset(options={"episode": Episode([[1000, 9000] + [7] * 18], [Video([1] * 99, 25)])})
    env.step(0)
    memory = np.exp(-0.05 / 3)
    recent = (1000 * memory + 9000) / (memory + 1)
    expected = recent + (9000 - recent) * np.exp(-0.05 * np.arange(19) / 0.1)
    assert env.problem().rates[0].tolist() == expected.round().tolist()
