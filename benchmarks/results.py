"""Regenerate the tables of `docs/results.md`, but for those of ns-3.

    python benchmarks/results.py [SECTION]...

The suites on traces need their sets fetched. Results are kept under `--runs`, so a second call
plays only what is missing.
"""

import argparse
import re
from pathlib import Path

import tabulate

from lmvt_agents import benchmark, capacity
from lmvt_agents.benchmarking.suites.running import SUITE_POLICIES
from lmvt_agents.report import tables

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results.md"
# Agents go by their lasting names, as a release may change what `agent` means. The newest is first.
DEFAULTS = ["default-v4", "default-v3"]
NEWER = {"lte-v1": ["lte-v1"], "standard-v2": DEFAULTS, "traces-v2": DEFAULTS}
OLDER = dict.fromkeys(["standard-v1", "traces-v1", "robust-v1"], DEFAULTS)
OLDER["abr-v1"] = ["abr-v2", "abr-v1"]
RIVALS = ["utility", "lead-weighted", "proportional-fair-tuned"]
RULES = [name for name in SUITE_POLICIES if name != "agent"]
CELLS = {  # the id, and who plays there besides the rivals
    "default": ("LMVT-v0", ["default-v4", "dp", "fptas", "greedy"]),
    "radio": ("LMVT-LTE-v0", ["lte-v1", "stall-risk", "greedy"]),
}


def table(header, rows):
    """Each row begins with a name."""
    cells = [[f"`{name}`", *rest] for name, *rest in rows]
    return tabulate.tabulate(cells, header, "github", disable_numparse=True)


def columns(result, *titles):
    """Some columns of the benchmark's own table, the least cost first."""
    [whole] = tables.point_tables(result, 0)
    places = [0, *map(whole.header.index, titles)]
    rows = [[row[k] for k in places] for row in whole.rows]
    return table(["policy", *titles], sorted(rows, key=lambda row: result.costs()[row[0]].mean()))


def suite(run, name):
    policies = [*NEWER[name], *RULES] if name in NEWER else [*OLDER[name], *RIVALS]
    return run(name, policies, suite=name)


def score_table(run, suites):
    found = [suite(run, name).summary()["scores"] for name in suites]
    means = {name: score["mean"] for own in reversed(found) for name, score in own.items()}
    names = sorted(means, key=means.get)
    rows = [[name, *(tables.plus_minus(own.get(name), 3) for own in found)] for name in names]
    return table(["policy", *(f"`{name}`" for name in suites)], rows)


def scores(run):
    return score_table(run, NEWER)


def older(run):
    return score_table(run, OLDER)


def scenarios(run):
    rows = []
    for name, (agent, *_) in (NEWER | {"abr-v1": OLDER["abr-v1"]}).items():
        for title, own in suite(run, name).summary()["scenarios"].items():
            reference = own["policies"][own["reference"]]
            figures = [f"{reference['cost']['mean']:.1f}", f"{own['reference_stalls']:.0%}"]
            rows.append([f"{name}/{title}", tables.plus_minus(own["cost_ratios"][agent]), *figures])
    return table(["scenario", "the agent's score", "the reference's cost", "it stalls in"], rows)


def cell(run, name, episodes):
    env, others = CELLS[name]
    result = run(name, [*others, *RIVALS], env=env, episodes=episodes)
    return columns(result, "cost", "worst client (s)", "fairness", "cost ÷ rival")


def default(run):
    return cell(run, "default", 500)


def radio(run):
    return cell(run, "radio", 100)


def capacities(run):
    found = [
        capacity([*others, *RIVALS], env=env, episodes=episodes, jobs=-1).summary()["capacity"]
        for (env, others), episodes in zip(CELLS.values(), (200, 60), strict=True)
    ]
    shown = "{mean:.2f} ({low:.2f} to {high:.2f})".format_map
    names = dict.fromkeys(name for own in found for name in own)
    rows = [[name, *(shown(own[name]) if name in own else "–" for own in found)] for name in names]
    return table(["policy", *(f"`{env}`" for env, _ in CELLS.values())], rows)


def tiny(run):
    gaps = suite(run, "standard-v2").scenarios["tiny"].summary()["optimum"]["gaps"]
    rows = [[name, tables.plus_minus(gaps[name], 1, 100)] for name in ("default-v4", *RIVALS)]
    return table(["policy", "above the optimum (%)"], rows)


def forecast(run):
    names = ["default-v3", "utility", "lead-weighted", "dp"]
    result = run("forecast", names, episodes=100, sweep={"forecast_error_db": [0, 3, 6, 10]})
    points = result.summary()["sweep"]["points"]
    rows = [[n, *(tables.plus_minus(p["policies"][n]["cost"]) for p in points)] for n in names]
    return table(["policy", *(f"{p['values']['forecast_error_db']:g} dB" for p in points)], rows)


def main():
    parts = (scores, scenarios, older, default, radio, capacities, tiny, forecast)
    sections = {each.__name__: each for each in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default all: {', '.join(sections)}")
    parser.add_argument("--runs", type=Path, default=Path("runs/results"))
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section is called {min(unknown)}: choose from {', '.join(sections)}")

    def run(name, policies, **options):
        return benchmark(policies, out=arguments.runs / name, jobs=arguments.jobs, **options)

    for mark in arguments.sections or sections:
        print(text := sections[mark](run), end="\n\n", flush=True)
        between = re.compile(f"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        PAGE.write_text(between.sub(text + "\n", PAGE.read_text("utf-8"), count=1), "utf-8")


if __name__ == "__main__":
    main()
