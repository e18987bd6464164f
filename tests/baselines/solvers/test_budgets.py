import signal
import threading
import warnings

import pytest

from lmvt_baselines.solvers import (
    BudgetWarning,
    can_reach,
    solve_dp,
    solve_fptas,
    solve_greedy,
    solve_milp,
)
from lmvt_baselines.solvers.dp import search
from lmvt_env.station import Problem
from lmvt_env.support import InputError, LmvtWarning


def test_past_its_budget_dp_returns_its_best_with_a_bound_and_a_warning(twins):
    with pytest.warns(BudgetWarning, match="not proved optimal") as caught:
        first, second = [solve_dp(twins, budget=10**7) for _ in range(2)]
    assert isinstance(caught[0].message, LmvtWarning)
    assert caught[0].filename == __file__
    assert (first.optimal, first.factor) == (False, None)
    assert first.value == twins.leads_after(first.allocation).min() >= solve_greedy(twins).value
    assert first.upper_bound == pytest.approx(twins.rates[0].sum() / 2, rel=1e-8)
    assert (first.allocation.tolist(), first.work) == (second.allocation.tolist(), second.work)
    assert first.work < 2 * 10**7


def test_past_its_budget_the_fptas_withdraws_its_guarantee(twins):
    with pytest.warns(BudgetWarning, match="guarantee does not hold"):
        solution = solve_fptas(twins, epsilon=1e-14, budget=10**7)
    assert (solution.optimal, solution.factor) == (False, None)


def test_past_its_budget_milp_says_so(twins):
    with pytest.warns(BudgetWarning, match="solve_milp"):
        solution = solve_milp(twins, budget=3)
    assert (solution.optimal, solution.factor) == (False, None)
    assert solution.value < solution.upper_bound < 1.01 * solution.value


def test_past_its_budget_a_decision_is_neither_yes_nor_no(twins):
    with pytest.warns(BudgetWarning):
        decision = can_reach(twins, twins.rates[0].sum() // 2, budget=10**6)
    assert decision.reachable is None
    with pytest.raises(ValueError, match="undecided"):
        bool(decision)


def test_the_limit_of_memory_ends_a_search_with_any_budget(twins, monkeypatch):
    efforts = [effort._replace(max_bytes=100_000) for effort in search._EFFORTS]
    monkeypatch.setattr(search, "_EFFORTS", efforts)
    with pytest.warns(BudgetWarning):
        solution = solve_dp(twins, budget=10**15)
    assert solution.vectors * 4 * twins.n_slots < 100_000


@pytest.mark.parametrize(
    ("solve", "budgets"),
    [(solve_dp, [0, 5000, 20_000, 50_000]), (solve_fptas, [0, 10_000]), (solve_milp, [0, 1])],
)
def test_whenever_a_search_stops_its_claims_are_true(solve, budgets, random_problem, optimum):
    stopped = 0
    for seed in range(10 * len(budgets) ** 2):
        problem = random_problem(seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            solution = solve(problem, budget=budgets[seed % len(budgets)])
        assert solution.value <= optimum(problem) <= solution.upper_bound, seed
        assert len(caught) == (solution.factor is None)
        stopped += len(caught)
    assert stopped > 5


@pytest.mark.parametrize("solve", [solve_dp, solve_fptas, solve_milp])
@pytest.mark.parametrize("budget", [-1, 0.5, "much"])
def test_a_bad_budget_is_refused(solve, budget):
    with pytest.raises(InputError, match="budget"):
        solve(Problem([[1]]), budget=budget)


@pytest.mark.parametrize("solve", [solve_dp, solve_milp])
def test_ctrl_c_stops_a_long_solve(solve, twins, fading_problem):
    solve(fading_problem(0, 4, 20))  # so that the signal meets the search, not the compiler
    threads = threading.active_count()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(twins, budget=10**15)
    finally:
        timer.cancel()
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert threading.active_count() <= threads
