"""Regenerate the tables of `docs/results.md`.

    for set in nyu-mets mahimahi syncodecs; do lmvt fetch $set; done
    python benchmarks/results.py [SECTION]...

Results are kept under `--runs`, so a second call plays only what is missing.
"""

import argparse
import re
from pathlib import Path

import tabulate

from lmvt_agents import benchmark
from lmvt_agents.report import tables

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results.md"
# Agents go by their lasting names, as a release may change what `agent` means.
AGENTS = {
    "standard-v1": "default-v3",
    "traces-v1": "default-v3",
    "robust-v1": "default-v3",
    "abr-v1": "abr-v1",
}
RIVALS = ["utility", "lead-weighted", "proportional-fair-tuned"]
OTHERS = ["default-v1", "max-weight", "exp-rule", "m-lwdf", "log-rule", "exp-pf", "greedy"]
OTHERS += ["proportional-fair", "max-rate"]


def table(header, rows):
    """Each row begins with a name."""
    cells = [[f"`{name}`", *rest] for name, *rest in rows]
    return tabulate.tabulate(cells, header, "github", disable_numparse=True)


def columns(result, names, *titles):
    """Some rows and columns of the benchmark's own table, the least cost first."""
    [whole] = tables.point_tables(result, 0)
    places = [0, *map(whole.header.index, titles)]
    rows = [[row[k] for k in places] for row in whole.rows if row[0] in names]
    return table(["policy", *titles], sorted(rows, key=lambda row: result.costs()[row[0]].mean()))


def suite(run, name):
    return run(name, [AGENTS[name], *RIVALS, *OTHERS], suite=name)


def default(run):
    names = ["default-v3", *RIVALS, "dp", "fptas", "greedy", "proportional-fair", "round-robin"]
    result = run("default", names, episodes=500, rival="lead-weighted")
    titles = ("cost", "stall (s)", "stalls", "worst client (s)", "fairness", "cost ÷ rival")
    return columns(result, names, *titles).replace("÷ rival", "÷ `lead-weighted`")


def scores(run):
    found = [suite(run, name).summary()["scores"] for name in AGENTS]
    names = dict.fromkeys([*AGENTS.values(), *RIVALS, *OTHERS])
    rows = [[name, *(tables.plus_minus(own.get(name), 3) for own in found)] for name in names]
    return table(["policy", *(f"`{name}`" for name in AGENTS)], rows)


def scenarios(run):
    rows = [
        [name, f"`{title}`", *(tables.plus_minus(own["cost_ratios"][n]) for n in (agent, *RIVALS))]
        for name, agent in AGENTS.items()
        for title, own in suite(run, name).summary()["scenarios"].items()
    ]
    return table(["suite", "scenario", "the agent", *(f"`{name}`" for name in RIVALS)], rows)


def tiny(run):
    gaps = suite(run, "standard-v1").scenarios["tiny"].summary()["optimum"]["gaps"]
    rows = [[name, tables.plus_minus(gaps[name], 1, 100)] for name in ("default-v3", *RIVALS)]
    return table(["policy", "above the optimum (%)"], rows)


def abr(run):
    result = suite(run, "abr-v1").scenarios["default"]
    titles = ("cost", "stall (s)", "bit rate (Mbit/s)", "switches", "start-up (s)", "QoE")
    return columns(result, ["abr-v1", *RIVALS, "proportional-fair", "max-rate"], *titles)


def forecast(run):
    names = ["default-v3", "utility", "lead-weighted", "dp"]
    result = run("forecast", names, episodes=100, sweep={"forecast_error_db": [0, 3, 6, 10]})
    points = result.summary()["sweep"]["points"]
    rows = [[n, *(tables.plus_minus(p["policies"][n]["cost"]) for p in points)] for n in names]
    return table(["policy", *(f"{p['values']['forecast_error_db']:g} dB" for p in points)], rows)


def main():
    sections = {each.__name__: each for each in (default, scores, scenarios, tiny, abr, forecast)}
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
