"""Regenerate the tables and figures of `docs/results.md`.

    for set in nyu-mets mahimahi syncodecs; do lmvt fetch $set; done
    python benchmarks/results.py [SECTION]...

Results are kept under `--runs`, so a second call plays only what is missing.
"""

import argparse
import re
from pathlib import Path

import tabulate
from tune_policies import Trials, tune

from lmvt_agents import benchmark
from lmvt_agents.benchmarking.entrants.built_in import built_in
from lmvt_agents.benchmarking.results import statistics
from lmvt_agents.benchmarking.suites import SUITES
from lmvt_agents.benchmarking.suites.running import SUITE_POLICIES, references
from lmvt_agents.report import tables
from lmvt_agents.report.canvas import encode, house_style

DOCS = Path(__file__).resolve().parents[1] / "docs"
AGENTS = ["default-v1", "agent"]
RULES = [name for name in SUITE_POLICIES if name != "agent"]
NOT_PLAIN = ("outlook_exponent", "served_exponent", "need_exponent", "trust")
CLASSIC = ["max-rate", "proportional-fair", "lead-weighted"]


def table(header, rows):
    """Each row begins with a name."""
    cells = [[f"`{name}`", *rest] for name, *rest in rows]
    return tabulate.tabulate(cells, header, "github", disable_numparse=True)


def interval(estimate):
    return "{mean:.3f} ({low:.3f} to {high:.3f})".format(**estimate)


def ratio(results, name, rival):
    costs = results.costs()
    return statistics.ratio(costs[name], costs[rival])


def chosen(text_table, *titles):
    """Some of the columns of one of the benchmark's own tables."""
    places = [0, *map(text_table.header.index, titles)]
    header, *rows = ([row[k] for k in places] for row in (text_table.header, *text_table.rows))
    return table(header, rows)


def scores(result):
    """Best first."""
    summary = result.summary()
    found, scenarios = summary["scores"], summary["scenarios"].values()
    rows = [
        [name, tables.plus_minus(found[name], 3)]
        + [tables.plus_minus(own["cost_ratios"][name]) for own in scenarios]
        for name in sorted(found, key=lambda name: found[name]["mean"])
    ]
    return table(["policy", "score", *summary["scenarios"]], rows)


def against(result, names, rival):
    """Each scenario's cost under `rival`, and the ratios to that."""
    rows = [
        [title, tables.plus_minus(own.summary()["policies"][rival]["cost"])]
        + [interval(ratio(own, name, rival)) for name in names]
        for title, own in result.scenarios.items()
    ]
    return table(["scenario", f"cost of `{rival}`", *(f"`{name}` ÷ that" for name in names)], rows)


def against_plain(scenarios, plain):
    """A line for each agent. `plain` has the plain planner's costs in each scenario."""
    text = ""
    for name in AGENTS:
        score = statistics.score([own.costs()[name] for own in scenarios.values()], plain)
        text += f"\n- Against the plain planner, `{name}` scores {interval(score)}."
    return text


def save(figure, name):
    with house_style():
        (DOCS / "images" / name).write_bytes(encode(figure, "png"))


def default(run):
    others = ["round-robin", "dp", "fptas", "lead-weighted-tuned"]
    result = run("default", [*RULES, *others, *AGENTS], episodes=500)
    [main] = tables.point_tables(result, 0)
    main.rows.sort(key=lambda row: result.episodes(row[0])["cost"].mean())
    text = chosen(
        main, "cost", "stall (s)", "stalls", "worst client (s)", "fairness", "cost ÷ rival"
    )
    worst = {name: row.runs["worst_client_stall_s"] for name, row in result.rows[0].items()}
    lines = [
        f"- `agent` ÷ `{rival}`: {interval(ratio(result, 'agent', rival))}. Its worst client's "
        "stall time differs by "
        f"{tables.plus_minus(statistics.difference(worst['agent'], worst[rival]), signed=True)} s."
        for rival in ("lead-weighted", "utility", "dp")
    ]
    return "\n".join([text.replace("÷ rival", "÷ `lead-weighted`"), "", *lines])


def standard(run):
    result = run("standard", [*RULES, "fptas", *AGENTS], suite="standard")
    save(result.figures()["Scores"], "standard.png")
    return scores(result)


def plain_planner(run):
    """The planner before it was strengthened, whose constants `references.json` calls `trial`."""
    plain = []
    for name, case in SUITES["standard"].items():
        planner = {"plain": built_in("utility", **references("standard")[name]["trial"])}
        same = {"env": case.env, "episodes": case.episodes, "seed": case.seed, **case.fields}
        plain.append(run(f"plain/{name}", planner, **same).costs()["plain"])
    scenarios = run("standard", [*RULES, "fptas", *AGENTS], suite="standard").scenarios
    rows = []
    for (name, own), theirs in zip(scenarios.items(), plain, strict=True):
        costs = own.costs()
        found = [
            statistics.ratio(costs["agent"], rival) for rival in (costs["lead-weighted"], theirs)
        ]
        rows.append([name, *map(interval, found)])
    text = (
        table(["scenario", "`agent` ÷ `lead-weighted`", "`agent` ÷ the plain planner"], rows) + "\n"
    )
    text += against_plain(scenarios, plain)
    gaps = scenarios["tiny"].summary()["optimum"]["gaps"]
    names = ["agent", "default-v1", "utility", "lead-weighted"]
    listed = ", ".join(f"`{name}` {tables.plus_minus(gaps[name], 1, 100)}%" for name in names)
    return f"{text}\n- Above the exact optimum of `tiny`: {listed}."


def traces(run):
    """The plain planner is tuned for each scenario, on the validation half, as references are."""
    result, plain = run("traces", [*RULES, *AGENTS], suite="traces"), []
    for name, case in SUITES["traces"].items():
        start = references("standard")["default"]["trial"]
        trials = Trials(case.env, case.scenario(validation=True))
        planner = {"plain": built_in("utility", **tune(trials, "utility", start, NOT_PLAIN))}
        same = {"scenario": case.scenario(), "episodes": case.episodes, "seed": case.seed}
        plain.append(run(f"plain/{name}", planner, **same).costs()["plain"])
    return scores(result) + "\n" + against_plain(result.scenarios, plain)


def abr(run):
    result = run("abr", [*RULES, *AGENTS], suite="abr")
    [main] = tables.point_tables(result.scenarios["default"], 0)
    columns = ("cost", "stall (s)", "bit rate (Mbit/s)", "switches", "start-up (s)", "QoE")
    rows = []
    for title, own in result.scenarios.items():
        best = min(CLASSIC, key=lambda name: own.costs()[name].mean())
        rows.append([title, f"`{best}`", interval(ratio(own, "agent", best))])
    beside = table(["scenario", "the best classic rule", "`agent` ÷ that"], rows)
    return "\n\n".join([scores(result), beside, "In `default`:", chosen(main, *columns)])


def robust(run):
    result = run("robust", [*RULES, *AGENTS], suite="robust")
    return "\n\n".join([scores(result), against(result, ["utility", "agent"], "lead-weighted")])


def forecast(run):
    names = ["dp", "lead-weighted", "utility", *AGENTS[1:]]
    result = run("forecast", names, episodes=100, sweep={"forecast_error_db": [0, 3, 6, 10]})
    figure = result.figures()["cost against forecast_error_db"]
    figure.axes[0].set(yscale="log", xlabel="the forecast's error (dB)")
    figure.axes[0].set_yticks([10, 20, 40, 80], ["10", "20", "40", "80"])
    figure.axes[0].minorticks_off()
    save(figure, "forecast_error.png")
    points = result.summary()["sweep"]["points"]
    rows = [[n, *(tables.plus_minus(p["policies"][n]["cost"]) for p in points)] for n in names]
    return table(["policy", *(f"{p['values']['forecast_error_db']:g} dB" for p in points)], rows)


def main():
    sections = (default, standard, plain_planner, traces, abr, robust, forecast)
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default all: {', '.join(by_name)}")
    parser.add_argument("--runs", type=Path, default=Path("runs/results"))
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()

    def run(name, policies, **options):
        return benchmark(policies, out=arguments.runs / name, jobs=arguments.jobs, **options)

    page = DOCS / "results.md"
    for mark in arguments.sections or by_name:
        print(text := by_name[mark](run), end="\n\n", flush=True)
        between = re.compile(f"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        page.write_text(between.sub(text + "\n", page.read_text("utf-8"), count=1), "utf-8")


if __name__ == "__main__":
    main()
