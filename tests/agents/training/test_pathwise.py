import numpy as np
import pytest

from lmvt_agents import Agent
from lmvt_agents.agent import Design
from lmvt_agents.agent.design import blank_network, rule_network
from lmvt_agents.training.pathwise import NEAR_STALL_WEIGHT, _slopes
from lmvt_agents.training.slot_values import AVOIDED, REPEATED, Trajectory, explore
from lmvt_agents.training.soap import descent
from lmvt_env import MarkovChannel, Scenario, Video
from lmvt_env.sim import Cells, Column

EVEN = Agent(blank_network(Design(), np.random.default_rng(0)))
RULE = Agent(rule_network(Design(), np.random.default_rng(0)))


def steady(rate_bps, n_clients=1, **fields):
    """Videos of 1 Mbit/s, in slots of 0.05 s."""
    channels, videos = MarkovChannel([rate_bps], [[1]]), Video([40_000] * 25, fps=25)
    return Scenario(n_clients=n_clients, channels=channels, videos=videos, **fields)


def played(scenario, agent=EVEN, seed=0, logit_scale=4.0):
    cells, draws = Cells(scenario), np.random.default_rng(seed).random(scenario.n_slots)
    shown, play = cells.new_observations(), Trajectory.blank(cells)
    cells.begin(0, scenario.episode(seed), shown)
    explore(agent.packed, logit_scale, draws, cells.state, shown, play)
    assert play.costs.sum() == pytest.approx(cells.cost[0])
    return play


@pytest.mark.parametrize(
    ("fields", "before", "during"),
    [
        ({"stall_start_cost": 0}, 1, 1),
        ({"stall_start_cost": 2}, 1 + 2 * AVOIDED, 1 - REPEATED),
        ({"stall_start_cost": 0, "client_weights": [3], "worst_client_weight": 1}, 6, 6),
    ],
)
def test_a_slot_is_worth_the_stall_that_its_video_shortens(fields, before, during):
    play = played(steady(0.4e6, n_epochs=7, **fields))  # a slot carries 0.02 s
    stalled = play.observations[:, 0, Column.STALLED] > 0
    start, last = np.flatnonzero(stalled)[0], np.flatnonzero(play.costs)[-1]
    np.testing.assert_allclose(play.values[: start - 1], 0.02 * before, rtol=0.05)
    np.testing.assert_allclose(play.values[start:last], 0.02 * during, rtol=0.05)
    assert last < 130
    assert not play.values[last + 1 :].any(), "the episode ends before the next stall"


def test_bits_that_shorten_a_stall_in_the_warm_up_are_worth_nothing():
    play = played(steady(0.4e6, n_epochs=20, warmup_s=10))
    stalls = np.flatnonzero(play.observations[:, 0, Column.STALLED])
    assert not play.values[: stalls[stalls < 200][-1] - 1].any()
    assert play.values[200:].any()


def test_bits_that_would_only_overflow_later_are_worth_nothing():
    outage = MarkovChannel([4e6, 0], [[0, 1], [1, 0]], step_s=5)
    scenario = steady(1, n_epochs=15, max_buffer_s=3).replace(channels=outage)
    play = played(scenario)
    filling = (play.bits[:, 0] == 200_000) & (np.arange(300) < np.flatnonzero(play.costs)[-1])
    playing = play.observations[:, 0, Column.STALLED] == 0
    assert (filling & playing).sum() > 5
    assert not play.values[filling & playing].any()


def test_a_client_that_never_stalls_takes_value_from_those_it_makes_way_for():
    """With more lead it is passed over sooner, which helps a client that does stall."""
    scenario = Scenario(n_clients=2, n_epochs=20, load=1.5)
    plays = [played(scenario, RULE, seed) for seed in range(20)]
    assert np.max([play.responses for play in plays]) <= 0
    values = [
        play.values[:, i].mean()
        for play in plays
        for i in range(2)
        if play.costs.any() and not play.observations[:, i, Column.STALLED].any()
    ]
    assert len(values) > 3
    assert np.median(values) > 1e-3


def test_clients_are_drawn_by_their_probabilities():
    play = played(Scenario(), RULE)
    drawn = np.bincount(play.clients, minlength=4) / len(play.clients)
    np.testing.assert_allclose(drawn, play.probs.mean(axis=0), atol=0.03)
    assert 0.1 < np.nanmean(play.exploration) < 0.5


def test_a_slot_moves_towards_the_greater_value_or_near_a_stall_the_cheaper_play():
    plays = Trajectory.blank(Cells(Scenario(n_clients=2, n_epochs=1, slots_per_epoch=2)), 1, 2)
    plays.probs[:], plays.values[:] = 0.5, [3, 1]
    plays.near_stall[..., 1], plays.clients[0, :, 1], plays.costs[0, :, 1] = True, [0, 1], [2, 0]
    slopes = _slopes(plays, 0.5)[0]
    np.testing.assert_allclose(slopes[:, 0], [[-0.5, 0.5]] * 2)
    np.testing.assert_allclose(slopes[:, 1], NEAR_STALL_WEIGHT * np.array([[0.5, -0.5]] * 2))


def test_soap_fits_inputs_that_are_nearly_alike():
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((200, 1)) + 0.01 * rng.standard_normal((200, 6))
    right, weights, memory = rng.standard_normal((6, 3)), np.zeros((6, 3)), {}
    for step in range(1, 401):
        gradient = inputs.T @ inputs @ (weights - right)
        weights -= 0.1 * (1 - step / 400) * descent(memory, "weights", gradient, step)
    np.testing.assert_allclose(weights, right, atol=0.1)
