"""Regenerate the tables of `docs/results.md`.

    python benchmarks/results.py --traces FOLDER --runs runs

FOLDER has `channels/mahimahi`, `channels/nyu-mets` and `videos/syncodecs`. Without it, the sets
that `lmvt fetch` downloads are used. Agents that `--runs` lacks are trained into it first.
"""

import argparse
import re
from pathlib import Path

from lmvt_agents import benchmark, train
from lmvt_agents.training.checkpoint import load_checkpoint

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results.md"
OPTIONS = {"episodes": 500, "seed": 0, "jobs": -1}
RIVALS = ["lead-weighted", "lead-weighted-tuned", "agent"]
BASELINES = ["round-robin", "max-rate", "proportional-fair", "greedy", "dp", "fptas"]
RUNS = {"ppo-0": ("ppo", 0), "ppo-1": ("ppo", 1), "ppo-2": ("ppo", 2), "es-0": ("es", 0)}


def plus_minus(estimate, decimals=2):
    return f"{estimate['mean']:.{decimals}f} ± {estimate['high'] - estimate['mean']:.{decimals}f}"


def ratio(summary, name):
    found = summary["cost_ratios"].get(name)
    return "{mean:.3f} ({low:.3f} to {high:.3f})".format(**found) if found else "1"


def table(header, rows):
    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def default_scenario():
    summary = benchmark(BASELINES + RIVALS, **OPTIONS).summary()
    metrics = ("cost", "stall_s", "stall_count", "worst_client_stall_s", "fairness")
    rows = [
        [f"`{name}`", *(plus_minus(row[metric]) for metric in metrics), ratio(summary, name)]
        for name, row in summary["policies"].items()
    ]
    header = ["policy", "cost", "stall (s)", "stalls", "worst client (s)", "fairness"]
    text = table([*header, "cost ÷ `lead-weighted`"], rows) + "\n"
    for rival in ("lead-weighted-tuned", "dp"):
        pair = benchmark([rival, "agent"], **OPTIONS).summary()
        worst = plus_minus(pair["paired_differences"]["agent"]["worst_client_stall_s"])
        text += f"\n- `agent` ÷ `{rival}`: {ratio(pair, 'agent')}. Its worst client's stall time"
        text += f" differs by {worst.replace('-', '−')} s."
    return text


def other_scenarios(traces):
    def source(kind, name):
        return traces / kind / name if traces else name

    scenarios = {f"{n} clients": {"n_clients": n} for n in (2, 8, 16)}
    scenarios |= {f"load {load}": {"load": load} for load in (1.0, 1.6)}
    scenarios["causal forecast"] = {"forecast": "causal"}
    scenarios |= {f"`{env}`": {"env": env} for env in ("LMVT-Small-v0", "LMVT-Large-v0")}
    for name in ("mahimahi", "nyu-mets"):
        sources = {"channels": source("channels", name), "videos": source("videos", "syncodecs")}
        scenarios[f"`{name}` and `syncodecs`, load 1.2"] = {**sources, "load": 1.2}
    rows = []
    for title, fields in scenarios.items():
        summary = benchmark(RIVALS, **OPTIONS, **fields).summary()
        rival, _, agent = summary["policies"].values()
        fairness = f"{rival['fairness']['mean']:.2f}, {agent['fairness']['mean']:.2f}"
        ratios = [ratio(summary, name) for name in RIVALS[1:]]
        rows.append([title, plus_minus(rival["cost"]), *ratios, fairness])
    header = ["scenario", "cost of `lead-weighted`", "tuned ÷ that", "`agent` ÷ that"]
    return table([*header, "fairness: `lead-weighted`, `agent`"], rows)


def trained_agents(runs):
    for name, (algo, seed) in RUNS.items():
        train(runs / name, algo=algo, seed=seed, resume=True)
    summary = benchmark(["lead-weighted", *(runs / name for name in RUNS)], **OPTIONS).summary()
    rows = []
    for name, (algo, seed) in RUNS.items():
        progress, _ = load_checkpoint(runs / name)
        last = f"{progress.curve[-1].cost / progress.best.cost:.3f}"
        minutes = f"{progress.seconds / 60:.1f}"
        rows.append([f"`--algo {algo} --seed {seed}`", minutes, ratio(summary, name), last])
    header = ["`lmvt train`", "minutes", "cost ÷ `lead-weighted`", "last ÷ best checkpoint"]
    return table(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=Path)
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    arguments = parser.parse_args()
    for mark, make in {
        "trained": lambda: trained_agents(arguments.runs),
        "default": default_scenario,
        "others": lambda: other_scenarios(arguments.traces),
    }.items():
        print(text := make(), end="\n\n", flush=True)
        between = re.compile(f"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        PAGE.write_text(between.sub(text + "\n", PAGE.read_text("utf-8"), count=1), "utf-8")


if __name__ == "__main__":
    main()
