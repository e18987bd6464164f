import hashlib
import json
import re

import numpy as np
import pytest

from lmvt_agents import SuiteResult, benchmark, load_benchmark
from lmvt_agents.benchmarking.results import statistics
from lmvt_agents.benchmarking.running.tasks import Work
from lmvt_agents.benchmarking.suites import SUITES, Case, running
from lmvt_agents.benchmarking.suites.definitions import Halves, Source
from lmvt_agents.cli import main
from lmvt_baselines import make_policy, rule
from lmvt_baselines.policies import policy_refusal
from lmvt_env import InputError, LmvtWarning, episode_seeds

pytestmark = pytest.mark.filterwarnings("ignore:These scores|Left out|Everybody|Under every")

SHORT = {"n_epochs": 6, "initial_buffer_s": 0.5, "load": 1.6}
SMALL = {
    "four": Case("LMVT-v0", 5, 11, SHORT),
    "many": Case(
        "LMVT-v0", 4, 12, SHORT | {"n_clients": 201, "slots_per_epoch": 100, "n_epochs": 1}
    ),
    "tiny": Case("LMVT-Tiny-v0", 6, 13, {}),
}
REFERENCE = {"policy": "lead-weighted", "options": {"lead_scale_s": 0.5}}


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setitem(SUITES, "small", SMALL)
    monkeypatch.setattr(running, "references", lambda _: dict.fromkeys(SMALL, REFERENCE))


@pytest.mark.usefixtures("small")
def test_a_score_is_the_geometric_mean_of_ratios_to_the_tuned_references():
    summary = benchmark("round-robin,lead-weighted", suite="small").summary()
    assert (summary["suite"], summary["comparable"]) == ("small-v1", True)
    ratios = []
    for name, case in SMALL.items():
        tuned = {"tuned": lambda env: make_policy("lead-weighted", env, lead_scale_s=0.5)}
        same = {"env": case.env, "episodes": case.episodes, "seed": case.seed, **case.fields}
        alone = benchmark("round-robin,lead-weighted", extra=tuned, rival="tuned", **same).summary()
        own = summary["scenarios"][name]
        assert own["policies"][own["reference"]] == alone["policies"]["tuned"]
        assert own["policies"]["lead-weighted"] == alone["policies"]["lead-weighted"]
        ratios.append(alone["cost_ratios"]["round-robin"]["mean"])
    score = summary["scores"]["round-robin"]
    assert list(summary["scores"]) == ["round-robin", "lead-weighted"]
    assert score["low"] < score["mean"] == pytest.approx(np.prod(ratios) ** (1 / 3))
    assert summary["scenarios"]["tiny"]["optimum"]["gaps"]["round-robin"]["mean"] > 0


@pytest.mark.usefixtures("small")
def test_a_scheduler_that_suits_only_some_scenarios_gets_no_score():
    policies = ["dp", "optimal", ("sized", lambda obs: int((np.ones(4) @ obs).argmin() % 4))]
    with pytest.warns(LmvtWarning, match="Left out dp from many, so it has no score"):
        result = benchmark(policies, extra={"rule": rule(lambda c: -c.lead_s)}, suite="small")
    summary = result.summary()
    assert list(summary["scores"]) == ["rule"]
    assert {name: list(own["cost_ratios"]) for name, own in summary["scenarios"].items()} == {
        "four": ["dp", "sized", "rule"],
        "many": ["rule"],
        "tiny": ["dp", "optimal", "rule"],
    }
    assert set(result.to_dataframe().query("policy == 'dp'")["scenario"]) == {"four", "tiny"}
    with pytest.raises(InputError, match=r"'broken' can play none of small.*ZeroDivisionError"):
        benchmark({"broken": lambda obs: 1 // 0}, suite="small")


@pytest.mark.usefixtures("small")
def test_a_suite_is_saved_resumed_and_opened(tmp_path, capsys, monkeypatch):
    words = ["benchmark", "--suite=small", "--policies=round-robin", "--json", f"--out={tmp_path}"]
    assert main(words) == 0
    whole = json.loads(capsys.readouterr().out)
    assert whole == load_benchmark(tmp_path).summary()
    assert whole["command"] == "lmvt benchmark --policies round-robin --suite small"
    assert 'alt="Scores"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    journal = tmp_path / "many" / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    with pytest.raises(InputError, match="unfinished"):
        load_benchmark(tmp_path)
    tasks, play = [], Work.play
    monkeypatch.setattr(Work, "play", lambda work, task: tasks.append(task) or play(work, task))
    monkeypatch.setattr(SuiteResult, "write_report", lambda *_: None)
    resumed = benchmark("round-robin", suite="small", out=tmp_path)
    assert (resumed.summary()["scores"], len(tasks)) == (whole["scores"], 1)
    for other in ({"suite": "small", "episodes": 2}, {"suite": "small", "validation": True}, {}):
        with pytest.raises(InputError, match="other settings"):
            benchmark("round-robin", out=tmp_path, **other)
    assert load_benchmark(tmp_path).summary() == resumed.summary()
    assert "Cost against fairness" in load_benchmark(tmp_path / "four").figures()


@pytest.mark.usefixtures("small")
def test_other_episodes_than_the_suites_are_marked():
    with pytest.warns(LmvtWarning, match="not comparable"):
        fewer = benchmark("round-robin", suite="small-v1", episodes=2)
    assert "not comparable" in str(fewer)
    chosen_on = benchmark("round-robin", suite="small", validation=True).summary()
    assert not fewer.summary()["comparable"]
    assert not chosen_on["comparable"]
    assert chosen_on["scenarios"]["four"]["seeds"] == episode_seeds("validation", 11, 5)


@pytest.mark.usefixtures("small")
def test_a_methods_score_is_less_sure_than_its_mean_run():
    runs = [rule(lambda c, k=k: c.rate_bps * np.exp(-k * c.lead_s)) for k in (0, 0.1, 3)]
    summary = benchmark({"method": runs, "one": runs[1]}, suite="small").summary()
    method, one = (s["high"] - s["low"] for s in summary["scores"].values())
    assert method > one
    assert list(summary["methods"]["method"]["probability_of_improvement"]) == ["one", "reference"]


@pytest.mark.parametrize(
    "given",
    [
        {"load": 1},
        {"load": None},
        {"seed": 1},
        {"env": "LMVT-Small-v0"},
        {"rival": "greedy"},
        {"bound": True},
        {"sweep": {"load": [1]}},
    ],
)
def test_a_suite_refuses_whatever_would_change_it(given):
    with pytest.raises(InputError, match=f"takes no {next(iter(given))}"):
        benchmark(suite="standard", **given)


@pytest.mark.usefixtures("small")
def test_a_suite_says_what_to_fetch(monkeypatch, tmp_path):
    monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path))
    with pytest.raises(InputError, match="lmvt fetch nyu-mets"):
        benchmark(suite="traces")
    mixed = {"four": SMALL["four"], "tiny": SUITES["traces"]["mahimahi"]}
    monkeypatch.setitem(SUITES, "small", mixed)
    with pytest.warns(LmvtWarning, match=r"Skipped tiny.*lmvt fetch mahimahi"):
        summary = benchmark("round-robin", suite="small").summary()
    assert (list(summary["scenarios"]), summary["comparable"]) == (["four"], False)


@pytest.mark.parametrize("suite", SUITES)
def test_every_scenario_has_a_reference_and_episodes_and_files_of_its_own(suite):
    references = running.references(suite)
    assert references.keys() == SUITES[suite].keys()
    seeds = [
        c.seed for c in {id(c): c for cases in SUITES.values() for c in cases.values()}.values()
    ]
    for name, case in SUITES[suite].items():
        assert seeds.count(case.seed) == 1
        assert references[name]["policy"] != "optimal"
        for halves in (one for sets in case.recordings.values() for one in sets):
            if isinstance(halves, Halves):
                assert not set(halves.validation) & set(halves.test)
        if not case.recordings:
            assert policy_refusal(references[name]["policy"], case.scenario(), "slot") is None


def test_each_suite_is_frozen():
    """Papers cite these scores. A change of scenario, seed, count or reference is a new version."""

    def digest(suite):
        tuned = {k: [own["policy"], own["options"]] for k, own in running.references(suite).items()}
        text = json.dumps([SUITES[suite], tuned], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    assert {suite: digest(suite) for suite in SUITES} == {
        "standard": "2cca6a0fdd75",
        "traces": "25d9d7c2695c",
        "abr": "a7b3b1816fe2",
        "robust": "3c8cafbbcc48",
        "standard-v2": "6842c98ee6b1",
        "traces-v2": "b2a827b85361",
        "lte": "2014fd98597c",
    }


@pytest.mark.usefixtures("small")
def test_one_scenario_alone_gives_its_figures_in_the_suite(tmp_path):
    whole = benchmark("round-robin", suite="small").summary()["scenarios"]["four"]
    alone = benchmark("round-robin", suite="small/four", out=tmp_path).summary()
    assert (alone["suite"], alone["comparable"]) == ("small-v1/four", True)
    assert list(alone["scenarios"]) == ["four"]
    assert alone["scenarios"]["four"]["cost_ratios"] == whole["cost_ratios"]
    with pytest.raises(InputError, match="the suite small-v1/four"):
        benchmark("round-robin", suite="small", out=tmp_path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"suite": "abr-v2"}, "abr-v1"),
        ({"suite": "standard-v2/tigth"}, "scenario of standard-v2.*tight"),
        ({"suite": "standard/"}, "scenario of standard-v1"),
        ({"suite": "standard", "scenario": "tight"}, "SUITE/SCENARIO"),
    ],
)
def test_a_wrong_name_is_answered_with_the_right_one(given, message):
    with pytest.raises(InputError, match=message):
        benchmark(**given)


@pytest.mark.usefixtures("small")
def test_a_bare_name_is_version_1_and_tells_of_the_newer(monkeypatch):
    monkeypatch.setitem(SUITES, "small-v2", {"four": SMALL["four"]._replace(seed=14)})
    old, new = (benchmark("round-robin", suite=f"{name}/four") for name in ("small", "small-v2"))
    assert old.summary()["scenarios"]["four"]["seed"] == 11
    assert "newer version: small-v2" in str(old)
    assert "newer" not in str(new)


@pytest.mark.usefixtures("small")
def test_the_table_gives_the_references_own_figures(monkeypatch):
    monkeypatch.setitem(SUITES, "small", {"four": Case("LMVT-v0", 10, 11, {"n_epochs": 6})})
    result = benchmark("round-robin", suite="small")
    own = result.episodes("lead-weighted (reference)", "four")
    stalls = np.count_nonzero(own["stall_s"])
    assert 0 < stalls < 10
    row = next(line for line in str(result).splitlines() if "lead-weighted" in line)
    figures = re.findall(r"[\d.]+", row)
    assert figures[1] == f"{own['cost'].mean():.2f}"
    assert figures[3::2] == [f"{100 * own['stall_s'].mean() / 24:.1f}", f"{10 * stalls}"]


@pytest.mark.usefixtures("small")
def test_where_files_differ_the_interval_is_wider_than_the_episodes_make_it(monkeypatch, tmp_path):
    rng, files = np.random.default_rng(0), [tmp_path / f"{k}.csv" for k in range(3)]
    for k, file in enumerate(files):  # only the last rewards a look at the rate
        rates = 10**k * (rng.uniform(0.01, 1, 400) ** 4 if k == 2 else np.ones(400))
        file.write_text("time_s,mbps\n" + "".join(f"{t / 20},{r}\n" for t, r in enumerate(rates)))
    monkeypatch.setattr(Source, "files", lambda *_: list(map(str, files)))
    case = Case("LMVT-v0", 200, 11, SHORT | {"n_clients": 2}, {"channels": [Source("any")]})
    monkeypatch.setitem(SUITES, "small", {"four": case})
    result = benchmark("round-robin", suite="small")
    plain = result.scenarios["four"].summary()
    drawn = [case.scenario().episode(seed).slot_bits for seed in plain["seeds"][:20]]
    on_first = [sum((row == 50_000).all() for row in rows) for rows in drawn]
    assert result._file_counts("four")[:20, 0].tolist() == on_first
    narrow, summary = plain["cost_ratios"]["round-robin"], result.summary()
    for wide in summary["scores"], summary["scenarios"]["four"]["cost_ratios"]:
        assert wide["round-robin"]["mean"] == pytest.approx(narrow["mean"])
        assert wide["round-robin"]["high"] - narrow["mean"] > 2 * (narrow["high"] - narrow["mean"])


@pytest.mark.parametrize("spread", [0, 0.1])
def test_an_interval_over_files_covers_the_score_on_all_files(spread):
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        counts = [rng.multinomial(4, [1 / k] * k, 300) for k in (3, 2, 2, 6)]
        theirs = [rng.gamma(4, size=(1, 300)) for _ in counts]
        effects = [count @ rng.normal(0, spread, count.shape[1]) / 4 for count in counts]
        own = [t * rng.normal(1 + e, 0.15) for t, e in zip(theirs, effects, strict=True)]
        found = statistics.over_files(statistics.score(own, theirs), own, theirs, counts)
        covered.append(found["low"] < 1 < found["high"])
    assert 0.91 < np.mean(covered) < 0.995
