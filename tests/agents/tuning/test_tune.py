import json

import numpy as np
import pytest

from lmvt_agents import benchmark, tune
from lmvt_agents.cli import main
from lmvt_agents.tuning.search import search
from lmvt_agents.tuning.space import Space
from lmvt_baselines import POLICY_NAMES, rule
from lmvt_baselines.policies import policy_options, policy_ranges
from lmvt_env import InputError, LmvtWarning, Scenario, episode_seeds

SHORT = {"n_epochs": 4, "initial_buffer_s": 0.5, "load": 2}
QUICK = SHORT | {"episodes": 2, "rounds": 2}


def by_lead(tau):
    return rule(lambda c: c.rate_bps * np.exp(-c.lead_s / tau))


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_least_of_a_noisy_bowl_in_a_wide_range(seed):
    space = Space({"x": (0.001, 1000), "y": (-1, 1), "kind": ["a", "b", "c"]})
    rng = np.random.default_rng(seed)

    def costs(candidates):
        exact = [
            np.log(c["x"] / 0.02) ** 2 / 10 + 4 * (c["y"] - 0.5) ** 2 + (c["kind"] != "c")
            for c in candidates
        ]
        return exact + rng.normal(0, 0.02, len(exact)) + rng.normal(0, 10)

    found = search(space, costs, None, 12, rng, lambda _: None)[0]
    assert 0.01 < found["x"] < 0.04
    assert (found["y"], found["kind"]) == (pytest.approx(0.5, abs=0.12), "c")


def test_each_validation_episode_is_drawn_once_and_the_cost_is_the_benchmarks(monkeypatch):
    drawn, draw = [], Scenario.episode
    monkeypatch.setattr(Scenario, "episode", lambda self, s: drawn.append(s) or draw(self, s))
    best = tune("lead-weighted:video_exponent=0.25", seed=3, stall_start_cost=2, **QUICK)
    assert drawn == episode_seeds("validation", 3, 10)
    assert best.options.keys() == policy_options("lead-weighted").keys()
    assert best.options["video_exponent"] == 0.25
    table = benchmark(
        {"mine": best.policy}, validation=True, seed=3, episodes=10, stall_start_cost=2, **SHORT
    ).to_dataframe()
    assert best.cost == pytest.approx(table["cost"][4:].mean())


def test_a_seed_repeats_with_any_number_of_jobs():
    runs = [tune(by_lead, {"tau": (0.05, 100)}, **QUICK, **more) for more in ({}, {"jobs": 2})]
    assert (runs[0].options, runs[0].cost) == (runs[1].options, runs[1].cost)
    assert tune(by_lead, {"tau": (0.05, 100)}, seed=1, **QUICK).cost != runs[0].cost


def test_chooses_among_policies_that_a_function_names_on_a_radio():
    names = {"name": ["weighted-split", "lead-weighted", "round-robin"]}
    best = tune(lambda name: name, names, env="LMVT-LTE-v0", n_epochs=15, episodes=2, rounds=1)
    assert best.policy == "lead-weighted"


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_every_default_lies_in_its_range(name):
    assert Space(policy_ranges(name)).point(policy_options(name)) is not None


def test_warns_and_keeps_the_defaults_where_nobody_stalls():
    with pytest.warns(LmvtWarning, match="cost the same"):
        best = tune("m-lwdf", n_epochs=1, episodes=1, rounds=2)
    assert best.options == policy_options("m-lwdf")


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        (["utilty"], {}, "Did you mean 'utility'"),
        (["round-robin"], {}, "nothing to tune"),
        (["agent"], {}, "nothing to tune in agent. These have constants: lead-weighted"),
        (["utility", {"trst": (0, 1)}], {}, "Did you mean 'trust'"),
        (["utility", {"trust": (0, 2)}], {}, "above the limit of 1"),
        (["utility:trust=1", {"trust": (0, 1)}], {}, "both a fixed value and a range"),
        (["utility"], {"start": {"trust": 3}}, "outside its range"),
        (["utility"], {"lod": 1}, "Did you mean 'load'"),
        (["utility"], {"episodes": 0}, "episodes must be at least 1"),
        (["m-lwdf"], {"env": "LMVT-Epoch-v0"}, "needs each slot's state"),
        ([by_lead], {}, "Give the range"),
        ([by_lead(1), {"tau": (1, 2)}], {}, "function from constants"),
        ([by_lead, {"tua": (1, 2)}], {}, "unexpected keyword argument 'tua'"),
        ([by_lead, {"tau": (2, 2)}], {}, "range of tau is empty"),
        ([by_lead, {"tau": []}], {}, "range of tau is empty"),
        ([by_lead, {"tau": (1, np.inf)}], {}, "must be finite"),
        ([by_lead, {"tau": 3}], {}, "must be a pair"),
        ([lambda tau: 1 / 0, {"tau": (1, 2)}], {}, "failed with tau=1.41: ZeroDivisionError"),
        ([lambda tau: tau, {"tau": (1, 2)}], {}, "must have a predict method"),
    ],
)
def test_bad_input_is_refused(arguments, keywords, cause):
    with pytest.raises(InputError, match=cause):
        tune(*arguments, **keywords)


def test_the_command_gives_what_the_function_does(capsys, user_folder):
    (user_folder / "own.py").write_text("def make(x):\n    return f'max-weight:target_s={x}'\n")
    flags = ["--episodes=2", "--rounds=2", "--json", *(f"--set={k}={v}" for k, v in SHORT.items())]
    assert main(["tune", "own.py:make", "--range=x=1,5", *flags]) == 0
    best = tune("max-weight", {"target_s": (1, 5)}, **QUICK)
    assert json.loads(capsys.readouterr().out)["policy"] == best.policy
    assert main(["tune", "utility", "--range", "trust"]) == 2
