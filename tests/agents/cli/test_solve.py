import json
import math

import numpy as np
import pytest

from lmvt_agents.cli import main
from lmvt_env.station import Problem

CSV = "11,10\n10,0\n"  # greedy gives client 0 the only slot that client 1 can use


@pytest.fixture
def solve(tmp_path, capsys):
    def run(text, *flags, encoding="utf-8"):
        (tmp_path / "epoch").write_text(text, encoding)
        status = main(["solve", str(tmp_path / "epoch"), *flags])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("solver", "value"), [("greedy", 0), ("dp", 10), ("fptas", 10), ("milp", 10)]
)
def test_each_solver_reads_a_csv(solve, solver, value):
    status, out, err = solve(CSV, "--solver", solver, "--json")
    result = json.loads(out)
    assert (status, err, result["value"], result["optimal"]) == (0, "", value, value == 10)
    assert (
        result["leads"] == Problem([[11, 10], [10, 0]]).leads_after(result["allocation"]).tolist()
    )


def test_the_text_shows_the_value_the_allocation_and_each_client(solve):
    assert solve(CSV)[1].splitlines() == [
        "Solver: dp, 2 clients, 2 slots",
        "Least lead: 10 bits (proved optimal)",
        "Allocation: 1 0",
        "",
        "client  slots  bits  lead",
        "     0      1    10    10",
        "     1      1    10    10",
    ]
    assert "not proved optimal; the optimum is at most 10" in solve(CSV, "--solver", "greedy")[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_problem_in_json_gives_strict_json(solve, encoding):
    problem = Problem([[5, 5], [9, 9]], [0.5, math.inf], [[4, 4, 4], []], 4)
    _, out, _ = solve(problem.to_json(), "--json", encoding=encoding)
    result = json.loads(out, parse_constant=pytest.fail)
    assert (result["leads"], result["unit"]) == ([1.0, None], "seconds")


def test_a_bare_json_matrix_is_the_rates(solve):
    assert json.loads(solve("[[11, 10], [10, 0]]", "--json")[1])["value"] == 10


def test_epsilon_sets_the_factor(solve):
    _, out, _ = solve(CSV, "--solver", "fptas", "--epsilon", "0.25", "--json")
    assert json.loads(out)["factor"] == 1.5


def test_a_spent_budget_is_a_warning_beside_the_result(solve):
    row = ",".join(map(str, np.random.default_rng(0).integers(2**39, 2**40, 100)))
    status, out, err = solve(f"{row}\n{row}\n", "--budget", "1e6", "--json")
    assert (status, json.loads(out)["optimal"]) == (0, False)
    assert "limit of work" in err


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("1,2\n3,-4\n", [], "negative"),
        ('{"rates": [[1, 2], [3]]}', [], "ragged"),
        ('{"rates": [[1]], "lead": [0]}', [], "Did you mean 'leads'"),
        ('{"rates": [[1]', [], "line 1"),
        ('{"rates": [[1]]}', ["--unit", "mbps"], "(--unit) applies to a table"),
        (CSV, ["--epsilon", "0.1"], "--solver fptas"),
        (CSV, ["--solver", "fptas", "--epsilon", "0"], "epsilon must be positive"),
        (CSV, ["--solver", "greedy", "--budget", "5"], "--budget"),
        (CSV, ["--solver", "simplex"], "simplex"),
    ],
)
def test_a_mistake_gets_one_message(solve, text, flags, cause):
    status, out, err = solve(text, *flags)
    assert (status, out, err.count("Error")) == (2, "", 1)
    assert cause in err


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main(["solve", str(tmp_path / "absent.csv")]) == 2
    assert "absent.csv" in capsys.readouterr().err
