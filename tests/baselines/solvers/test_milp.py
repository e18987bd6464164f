import subprocess
import sys

import numpy as np
import pytest

from lmvt_baselines.solvers import solve_dp, solve_milp
from lmvt_env.station import Problem


def test_milp_equals_brute_force(random_problem, optimum):
    for seed in range(150):
        problem = random_problem(seed)
        solution = solve_milp(problem)
        assert (solution.value, solution.optimal) == (optimum(problem), True), seed


@pytest.mark.parametrize("shape", [(4, 20), (6, 30), (8, 40)])
def test_milp_and_dp_agree_beyond_brute_force(shape, fading_problem):
    for seed in range(24 // shape[0] - 2):
        problem = fading_problem(seed, *shape)
        solution = solve_milp(problem)
        assert (solution.value, solution.optimal) == (solve_dp(problem).value, True), seed


@pytest.mark.parametrize("bits", [10**6, 10**9, 10**12, 2**59])
@pytest.mark.parametrize("missing", [0, 1])
def test_one_missing_bit_is_no_frame(bits, missing):
    rates = [[bits + 5, bits, bits - missing], [bits, 0, 0]]
    solution = solve_milp(Problem(rates, [0, 0], [[2 * bits], [bits]], 1))
    assert (solution.value, solution.optimal) == (1 - missing, True)


def test_highs_prints_nothing(capfd, fading_problem):
    assert solve_milp(fading_problem(0, 4, 20)).questions > 0
    assert capfd.readouterr() == ("", "")


def test_highs_loads_late_and_works_beside_the_callers_own_threads():
    script = """
import sys
from lmvt_baselines.solvers import solve_milp
from lmvt_env.station import Problem
assert "highspy" not in sys.modules
import highspy
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 2)
own.addVar(0, 1)
own.run()
solution = solve_milp(Problem([[3, 2], [3, 0]]))
print(solution.value, solution.optimal, own.run().name)
"""
    solve_milp(Problem([[3, 2], [3, 0]]))  # or the script may have to say that it is compiling
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2 True kOk\n", "")


def test_linear_leads_of_real_size_are_exact_to_the_bit():
    for seed in range(3):
        problem = Problem(np.random.default_rng(seed).integers(10**5, 10**7, (3, 12)))
        solution = solve_milp(problem)
        assert (solution.value, solution.optimal) == (solve_dp(problem).value, True)
