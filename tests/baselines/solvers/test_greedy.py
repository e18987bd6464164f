import math
from fractions import Fraction

import numpy as np
import pytest

from lmvt_baselines.solvers import solve_greedy
from lmvt_env.station import Problem


def reference_greedy(rates, leads, frames, fps):
    """The rule in exact fractions. Returns {slot: client} for the slots that it gives out."""
    given, bits = {}, [0] * len(rates)
    while True:
        free = [j for j in range(len(rates[0])) if j not in given]
        waiting = [
            (leads[i] + Fraction(int((np.cumsum(frames[i]) <= bits[i]).sum()), fps[i]), i)
            for i in range(len(rates))
            if bits[i] < sum(frames[i]) and any(rates[i][j] for j in free)
        ]
        if not waiting:
            return given
        _, client = min(waiting)
        slot = max(free, key=rates[client].__getitem__)
        given[slot] = client
        bits[client] += rates[client][slot]


def test_greedy_follows_its_rule_worked_in_fractions():
    for seed in range(500):
        rng = np.random.default_rng(seed)
        n_clients = rng.integers(1, 6)
        rates = rng.integers(0, 5, (n_clients, rng.integers(1, 15))).tolist()
        leads = [Fraction(int(x), 10) for x in rng.integers(0, 9, n_clients)]
        frames = [rng.integers(0, 4, rng.integers(0, 15)).tolist() for _ in rates]
        fps = rng.choice([10, 30], n_clients).tolist()
        allocation = solve_greedy(Problem(rates, list(map(float, leads)), frames, fps)).allocation
        expected = reference_greedy(rates, leads, frames, fps)
        assert {slot: allocation[slot] for slot in expected} == expected, seed


def test_ties_go_to_the_lowest_client_and_the_earliest_slot():
    assert solve_greedy(Problem([[5] * 5] * 3)).allocation.tolist() == [0, 1, 2, 0, 1]


def test_leads_that_differ_by_rounding_alone_are_tied():
    problem = Problem([[1], [1]], [0.8, 0.7 + 0.1], [[1], [1]], 10)
    assert problem.leads[1] < problem.leads[0]
    assert solve_greedy(problem).allocation.tolist() == [0]


def test_one_bit_is_no_tie_however_large_the_leads():
    assert solve_greedy(Problem([[1], [1]], [2**60 + 1, 2**60])).allocation.tolist() == [1]


def test_slots_that_nobody_has_room_for_go_round_the_clients_still_streaming():
    problem = Problem([[1] * 4] * 3 + [[0] * 4], [9, math.inf, 9, 9], [[]] * 4, 25)
    assert solve_greedy(problem).allocation.tolist() == [0, 2, 0, 2]


def test_greedy_is_optimal_when_each_clients_rate_is_constant(random_problem, optimum):
    for seed in range(400):
        varying = random_problem(seed)
        rates = np.repeat(varying.rates[:, :1], varying.n_slots, axis=1)
        problem = Problem(rates, varying.leads, varying.frame_bits, varying.fps)
        assert solve_greedy(problem).value == pytest.approx(optimum(problem), rel=1e-14), seed


def test_greedy_claims_only_what_is_true(random_problem, optimum):
    misses = 0
    for seed in range(400):
        problem = random_problem(seed)
        solution, best = solve_greedy(problem), optimum(problem)
        assert solution.value <= best <= solution.upper_bound
        assert (solution.value, solution.factor) == (best, 1) or not solution.optimal
        assert solution.optimal or solution.factor is None
        misses += solution.value < best
    assert misses > 40
