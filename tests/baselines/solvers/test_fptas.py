import math
from fractions import Fraction

import numpy as np
import pytest

from lmvt_baselines.solvers import solve_fptas, solve_greedy
from lmvt_baselines.solvers.dp import search
from lmvt_env.station import Problem
from lmvt_env.support import InputError


@pytest.fixture(params=["as shipped", "full search at once", "rates shrunk at once"])
def efforts(request, monkeypatch):
    """The first beam finds most tiny optima, and would hide a fault in what comes after it."""
    full = search.Effort(10**5, 1, 1, 0)
    if request.param == "full search at once":
        monkeypatch.setattr(search, "_EFFORTS", [full] * 3)
    elif request.param == "rates shrunk at once":
        monkeypatch.setattr(search, "_TRUE_RATES_WORK", -1)


@pytest.mark.usefixtures("efforts")
def test_the_value_is_at_least_the_optimum_with_shrunken_rates(random_problem, optimum):
    for seed in range(600):
        problem, epsilon = random_problem(seed), [1e-15, 1e-3, 0.02, 0.05, 0.5, 50][seed % 6]
        solution, best = solve_fptas(problem, epsilon), optimum(problem)
        assert solution.factor == 1 + epsilon * problem.n_slots
        assert solution.value >= optimum(problem, solution.factor) * (1 - 1e-15), seed
        assert solution.value == problem.leads_after(solution.allocation).min()
        assert solution.value <= best <= solution.upper_bound, seed
        assert solution.value == best or not solution.optimal


@pytest.mark.usefixtures("efforts")
def test_small_integers_lose_nothing_to_rounding(optimum):
    for seed in range(400):
        rng = np.random.default_rng(seed)
        problem = Problem(rng.integers(0, 30, (2, 6)))
        solution = solve_fptas(problem, rng.choice([0.005, 0.02, 0.05, 0.5]))
        assert solution.value * Fraction(solution.factor) >= optimum(problem), seed


def test_the_case_that_the_printed_algorithm_overstates():
    assert solve_fptas(Problem([[1, 1, 52], [16, 1, 22]]), epsilon=0.05).value == 17


@pytest.mark.parametrize("epsilon", [None, 1e-5, 1e-7])
def test_an_astronomical_frontier_takes_little_work(twins, epsilon):
    solution = solve_fptas(twins, epsilon, budget=10**8)
    assert solution.factor == pytest.approx(1.1 if epsilon is None else 1 + 100 * epsilon)
    assert solution.value >= twins.rates[0].sum() / 2 / solution.factor


@pytest.mark.parametrize("seed", range(5))
def test_the_guarantee_holds_where_greedy_gets_half(seed):
    # Client 0 slightly prefers the only slots that client 1 can use.
    shared, own = np.random.default_rng(seed).integers(2**39, 2**39 + 2**33, (2, 50))
    problem = Problem([[*shared, *(own - 2**34)], [*shared, *(0 * own)]])
    apart = problem.leads_after([1] * 50 + [0] * 50).min()
    assert solve_greedy(problem).value < 0.53 * apart
    solution = solve_fptas(problem, budget=10**8)
    assert solution.value >= solution.upper_bound / 1.1 - 1
    assert solution.upper_bound >= apart


def test_the_grid_bounds_the_vectors_even_without_the_bounds(twins, monkeypatch):
    monkeypatch.setattr(search, "_EFFORTS", [search.Effort(10**6, 1, 1, 0)] * 3)
    monkeypatch.setattr(search, "_TRUE_RATES_WORK", math.inf)
    solution = solve_fptas(twins, epsilon=0.01)
    cells = math.log(twins.rates[0].sum()) / (math.log(2) / 100) + 3
    assert solution.factor == 2
    assert 50 < solution.vectors <= cells


@pytest.mark.parametrize("epsilon", [0, -0.1, math.nan, math.inf, "0.1"])
def test_a_bad_epsilon_is_refused(epsilon):
    with pytest.raises(InputError, match="epsilon"):
        solve_fptas(Problem([[1]]), epsilon)
