import itertools
import math

import numpy as np
import pytest

from lmvt_baselines.solvers import can_reach, solve_dp, solve_greedy
from lmvt_baselines.solvers.dp import search
from lmvt_env.station import Problem
from lmvt_env.support import InputError


def dense_algorithm_1(rates):
    """The paper's table: `reachable[T]` says whether each client can have at least T[i] bits."""
    reachable = np.zeros(rates.sum(axis=1) + 1, bool)
    reachable[(0,) * len(rates)] = True
    for slot_rates in rates.T:
        before = reachable.copy()
        for client, rate in enumerate(slot_rates):
            needed_before = np.maximum(np.arange(before.shape[client]) - rate, 0)
            reachable |= before.take(needed_before, axis=client)
    return np.argwhere(reachable).min(axis=1).max()


def test_dp_equals_brute_force(random_problem, optimum):
    for seed in range(1500):
        problem = random_problem(seed)
        solution = solve_dp(problem)
        assert solution.value == optimum(problem), seed
        assert (solution.optimal, solution.factor) == (True, 1)


def test_dp_equals_brute_force_when_it_must_widen(random_problem, optimum, monkeypatch):
    efforts = [search.Effort(1, 1, 1, 0), search.Effort(2, 3, 4, 5), search._EFFORTS[-1]]
    monkeypatch.setattr(search, "_EFFORTS", efforts)
    for seed in range(400):
        problem = random_problem(seed)
        solution = solve_dp(problem)
        assert (solution.value, solution.optimal) == (optimum(problem), True), seed


def test_dp_equals_the_papers_dense_table():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shape, top = [((2, 16), 20), ((3, 10), 7), ((4, 8), 4)][seed % 3]
        rates = rng.integers(0, top, shape)
        assert solve_dp(Problem(rates)).value == dense_algorithm_1(rates), seed


def test_the_partition_reduction_is_right_both_ways():
    answers = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        size = rng.integers(2, 15)
        items = rng.integers(1, 2**size, size).tolist()
        items[0] += sum(items) % 2
        half, sums = sum(items) // 2, {0}
        for item in items:
            sums |= {total + item for total in sums}
        problem = Problem([items, items])
        decision = can_reach(problem, half)
        assert bool(decision) == (half in sums) == (solve_dp(problem).value == half), seed
        if decision:
            assert problem.bits_received(decision.allocation).tolist() == [half, half]
        answers.append(decision.reachable)
    assert 40 < sum(answers) < 160


def test_the_optimum_can_be_reached_and_no_more(random_problem, optimum):
    for seed in range(400):
        problem = random_problem(seed)
        best = optimum(problem)
        assert problem.leads_after(can_reach(problem, best).allocation).min() >= best - 1e-12
        if best < math.inf:
            above = best + 1 if isinstance(best, int) else best * (1 + 1e-12) + 1e-12
            assert can_reach(problem, above).reachable is False, seed


@pytest.mark.parametrize(
    ("lead", "reachable"),
    [(-1, True), (16.5, True), (np.int64(17), True), (17.5, False), (10**400, False)],
    ids=str,
)
def test_any_number_can_be_asked_for(lead, reachable):
    assert can_reach(Problem([[1, 1, 52], [16, 1, 22]]), lead).reachable is reachable


def test_rounding_does_not_put_a_lead_out_of_reach():
    problem = Problem([[1]], [0.7], [[1]], 10)
    assert can_reach(problem, 0.8)
    assert not can_reach(problem, math.inf)


@pytest.mark.parametrize("lead", [math.nan, "3", None, True])
def test_a_lead_that_is_no_number_is_refused(lead):
    with pytest.raises(InputError, match="lead must be a number"):
        can_reach(Problem([[1]]), lead)


def test_epochs_of_real_size_are_proved(fading_problem):
    for seed, shape in itertools.product(range(15), [(4, 20), (4, 50), (8, 40)]):
        problem = fading_problem(seed, *shape)
        solution = solve_dp(problem)
        assert solution.optimal
        assert solution.value >= solve_greedy(problem).value


def test_constant_rates_are_proved_at_a_size_that_no_search_could_cover():
    rates = np.random.default_rng(0).integers(10**5, 10**6, (32, 1)).repeat(300, axis=1)
    assert solve_dp(Problem(rates)).optimal
