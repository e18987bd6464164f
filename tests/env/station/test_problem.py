import copy
import json
import math
import pickle

import numpy as np
import pytest

from lmvt_env.station import Problem
from lmvt_env.support.errors import InputError

RATES = [[4, 1, 3], [2, 2, 0]]
PROBLEMS = [
    Problem(RATES),
    Problem(RATES, [2**60 + 1, 0]),
    Problem(RATES, [0.1, math.inf]),
    Problem(RATES, [0.1, math.inf], [[3, 0, 4], []], 25),
    Problem(RATES, [0.1, math.inf], [[3, 0, 4], []], [25, 30000 / 1001]),
    Problem(RATES, [0.1, math.inf], [[3, 0], [4]], 25),
    Problem([[], []]),
    Problem([[]]),
]


def test_the_arguments_can_be_read_back():
    problem = Problem(RATES, leads=[0.5, math.inf], frame_bits=[[3, 4], []], fps=[25, 30])
    assert problem.rates.tolist() == RATES
    assert problem.leads.tolist() == [0.5, math.inf]
    assert [sizes.tolist() for sizes in problem.frame_bits] == [[3, 4], []]
    assert problem.fps.tolist() == [25, 30]
    assert (problem.n_clients, problem.n_slots) == (2, 3)
    assert Problem(RATES, None, [[1], [1]], 25).fps == 25


def test_by_default_leads_are_zero_bits():
    problem = Problem(RATES)
    assert (problem.leads.tolist(), problem.frame_bits, problem.fps) == ([0, 0], None, None)
    assert problem.leads_after([0, 1, 0]).tolist() == [7, 2]


def test_only_whole_frames_add_to_a_lead():
    problem = Problem(RATES, [1.0, 0.5], [[4, 0, 4], [0, 2, 2]], [10, 4])
    assert problem.leads_after([0, 1, 0]).tolist() == [1.2, 1.0]
    assert problem.leads_after([0, 0, 0]).tolist() == [1.3, 0.75]


def test_whole_leads_stay_exact_past_the_precision_of_floats():
    assert Problem([[2**60]], [2**60 + 1]).leads_after([0]).tolist() == [2**61 + 1]


def test_a_problem_never_changes():
    rates, leads, frames, fps = np.array(RATES), np.zeros(2), np.ones((2, 3), int), np.ones(2)
    problem = pickle.loads(pickle.dumps(original := Problem(rates, leads, frames, fps)))
    for given in (rates, leads, frames, fps):
        given += 1
    assert original == problem
    for array in (problem.rates, problem.leads, problem.frame_bits[0], problem.fps):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 9
    with pytest.raises(AttributeError):
        problem.rates = rates


@pytest.mark.parametrize("problem", PROBLEMS)
def test_copies_are_equal_and_other_problems_are_not(problem):
    json.loads(problem.to_json(), parse_constant=pytest.fail)
    for twin in (copy.deepcopy(problem), Problem.from_json(problem.to_json())):
        assert hash(twin) == hash(problem)
        assert [other for other in PROBLEMS if other == twin] == [problem]


def test_one_fps_equals_the_same_fps_for_each_client():
    assert Problem(RATES, None, [[1], [1]], 25) == Problem(RATES, [-0.0, 0], [[1], [1]], [25, 25])


@pytest.mark.parametrize("infinity", ["Infinity", '"inf"'])
def test_json_needs_no_version_and_spells_infinity_in_several_ways(infinity):
    text = f'{{"rates": [[1], [2]], "leads": [3, {infinity}]}}'
    assert Problem.from_json(text) == Problem([[1], [2]], [3, math.inf])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, math.nan]],), "NaN"),
        (([[1, -1]],), r"negative, but rates\[0, 1\]"),
        (([[1, 2], [3]],), "ragged"),
        (([[1.5]],), "whole"),
        (([1, 2],), "2 dimension"),
        (([["a"]],), "numbers"),
        ((np.zeros((0, 3)),), "rows"),
        (([[2**61, 2**61]],), "overflow"),
        (([[2**70]],), "overflow"),
        ((RATES, [1]), "each of the 2 clients"),
        ((RATES, [1, math.nan]), r"leads\[1\].*nan"),
        ((RATES, [-1, 0]), r"leads\[0\] must not be negative"),
        ((RATES, [-math.inf, 0]), r"leads\[0\].*-inf"),
        ((RATES, ["1", 0]), r"leads\[0\] must be a number"),
        ((RATES, None, [[1], [1]]), "fps"),
        ((RATES, None, None, 25), "frame_bits"),
        ((RATES, None, [[1]], 25), "each of the 2 clients"),
        ((RATES, None, 7, 25), "for each client"),
        ((RATES, None, [1, 2], 25), r"frame_bits\[0\] must have 1 dimension"),
        ((RATES, None, [[1], [-1]], 25), r"frame_bits\[1\] must not be negative"),
        ((RATES, None, [[1], [2**61] * 4], 25), "overflow"),
        ((RATES, None, [[1], [1]], 0), "fps must be positive"),
        ((RATES, None, [[1], [1]], [25, math.nan]), "fps must be finite"),
        ((RATES, None, [[1], [1]], [25] * 3), "each of the 2 clients"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Problem(*arguments)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"rates": [[1]', "not valid JSON.*line 1"),
        ("[[1]]", "JSON object"),
        ("{}", 'no "rates"'),
        ('{"rates": [[1]], "lead": [0]}', "Did you mean 'leads'"),
        ('{"rates": [[1]], "format_version": 2}', "format_version 2"),
        ('{"rates": [[1, null]]}', "numbers"),
        ('{"rates": [[1]], "leads": [null]}', "must be a number"),
        ('{"rates": [[1]], "leads": {"a": 1}}', "leads"),
    ],
)
def test_bad_json_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_json(text)


@pytest.mark.parametrize("allocation", [[0, 1], [0, 1, 2], [0, 1, -1], [0, 1, 0.5]])
def test_a_bad_allocation_is_refused(allocation):
    with pytest.raises(InputError, match="allocation"):
        Problem(RATES).leads_after(allocation)
