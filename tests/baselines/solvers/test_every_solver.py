"""What holds for all four solvers, or for all that search."""

import math
import pickle

import numpy as np
import pytest

from lmvt_baselines.solvers import solve_dp, solve_fptas, solve_greedy, solve_milp
from lmvt_env.station import Problem
from lmvt_env.support import InputError

SEARCHING = [solve_dp, solve_fptas, solve_milp]
every_solver = pytest.mark.parametrize("solve", [solve_greedy, *SEARCHING])


@every_solver
def test_a_solution_reports_what_its_allocation_delivers(solve, random_problem):
    for seed in range(60):
        problem = random_problem(seed)
        solution = solve(problem)
        assert solution.leads.tolist() == problem.leads_after(solution.allocation).tolist()
        assert solution.value == solution.leads.min() <= solution.upper_bound
        assert solution.optimal is (solution.value == solution.upper_bound)


@every_solver
@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (Problem([[], []], [3, 2]), 2),
        (Problem([[4, 0, 5]]), 9),
        (Problem([[0, 0], [0, 0]]), 0),
        (Problem([[5], [6], [7]], [1, 1, 2]), 1),
        (Problem([[1], [1]], [math.inf, math.inf]), math.inf),
        (Problem([[1, 1], [1, 1]], [math.inf, 0.5]), 2.5),
        (Problem([[9], [9]], [1.5, 2.0], [[], []], 25), 1.5),
        (Problem([[0], [0]], [0, 0], [[0, 0, 1], [0]], [4, 1]), 0.5),
        (Problem([[2**61, 1], [2**61, 2**60 + 1]]), 2**60 + 1),
    ],
)
def test_degenerate_problems(solve, problem, value):
    solution = solve(problem)
    assert solution.value == value
    assert solution.allocation.shape == (problem.n_slots,)
    assert set(solution.allocation.tolist()) <= set(range(problem.n_clients))


@every_solver
def test_results_repeat_and_survive_pickling(solve, fading_problem):
    first = pickle.loads(pickle.dumps(solve(fading_problem(0, 4, 20))))
    second = solve(fading_problem(0, 4, 20))
    assert (first.allocation.tolist(), first.work) == (second.allocation.tolist(), second.work)


@every_solver
def test_a_solver_refuses_what_is_not_a_problem(solve):
    with pytest.raises(InputError, match="takes a Problem, not list"):
        solve([[1, 2]])


@pytest.mark.parametrize("solve", SEARCHING)
def test_with_a_client_in_outage_the_others_are_served_as_by_greedy(solve):
    rates = np.random.default_rng(0).integers(1, 100, (4, 12)) * [[1], [0], [1], [1]]
    problem = Problem(rates)
    assert solve(problem).allocation.tolist() == solve_greedy(problem).allocation.tolist()


@pytest.mark.parametrize("solve", SEARCHING)
def test_slots_that_the_optimum_does_not_need_are_handed_on(solve):
    # Greedy gives client 0 the only slot that client 1 can use. Two slots reach the optimum.
    rates = [[11] + [10] * 7, [10] + [0] * 7, [10] * 8]
    solution = solve(Problem(rates, [0, 0, 20]))
    assert solution.leads.tolist() == [50, 10, 40]
