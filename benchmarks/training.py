"""Regenerate the tables and the figure of `docs/agents.md`.

    python benchmarks/training.py [--runs runs] [held-out] [trained] [worst]

Agents that `--runs` lacks are trained into it first, which takes about 15 minutes of CPU.
"""

import argparse
import re
from pathlib import Path

from matplotlib.figure import Figure

from lmvt_agents import benchmark, train
from lmvt_agents.report.palette import Look, looks
from lmvt_agents.training.checkpoint import load_checkpoint

DOCS = Path(__file__).resolve().parents[1] / "docs"
RIVAL = "lead-weighted"
HELD_OUT = {  # by the id, its agent, its rival and the episodes
    ("LMVT-LTE-v0", "lte-v1", "stall-risk", 60): [
        {"n_clients": 24, "load": 2.6, "n_epochs": 40},
        {"radio": {"resource_blocks": 6, "delay_profile": "eva"}, "load": 1.9},
        {"max_buffer_s": 6, "load": 1.7},
    ],
    ("LMVT-v0", "default-v4", "utility", 100): [
        {"n_clients": 32},
        {"max_buffer_s": 30},
        {"epoch_s": 0.05, "slots_per_epoch": 50, "n_epochs": 400, "load": 1.4},
        {"stall_start_cost": 5},
        {"forecast_error_db": 6},
        {"block_error_rate": 0.25},
    ],
    ("LMVT-ABR-v0", "abr-v2", "utility", 30): [
        {"n_clients": 12},
        {"max_buffer_s": 12},
        {"qoe": "linear"},
    ],
}
SCRATCH = {"start": "scratch", "steps": 4_000_000, "seeds": 3}
WORST_WEIGHTS = (2, 8)
WORST = {
    "algo": "es",
    "start": "default-v1",
    "steps": 70_000_000,
    "learning_rate": 0.06,
    "pairs": 64,
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def ratio(summary, name):
    return "{mean:.3f} ({low:.3f} to {high:.3f})".format(**summary["cost_ratios"][name])


def plus_minus(estimate):
    return f"{estimate['mean']:.2f} ± {estimate['high'] - estimate['mean']:.2f}"


def held_out(_):
    rows = []
    for (env, agent, rival, episodes), cases in HELD_OUT.items():
        for fields in cases:
            result = benchmark([agent, rival], env=env, episodes=episodes, rival=rival, **fields)
            name = ", ".join(f"`{key}={value}`" for key, value in fields.items())
            rows.append([f"`{agent}` ÷ `{rival}`", name, ratio(result.summary(), agent)])
    return table(["agent and rival", "setting", "ratio"], rows)


def trained(runs):
    folder, rows = runs / "scratch-ppo", []
    for seed, agent in enumerate(train(folder, resume=True, **SCRATCH)):
        summary = benchmark({RIVAL: RIVAL, "mine": agent}, episodes=500).summary()
        progress, _ = load_checkpoint(folder / f"seed-{seed}")
        last = f"{progress.curve[-1].cost / progress.best.cost:.3f}"
        rows.append([str(seed), ratio(summary, "mine"), last])
    return table(["seed", f"cost ÷ `{RIVAL}`", "last ÷ best checkpoint"], rows)


def worst(runs):
    """Every row plays plain LMVT-v0, so its cost is the plain one."""
    policies = {name: name for name in (RIVAL, "greedy", "dp", "utility", "default-v1")}
    policies["agent"] = "default-v3"
    for weight in WORST_WEIGHTS:
        folder = runs / f"worst-{weight}"
        policies[f"λ = {weight}"] = train(folder, resume=True, worst_client_weight=weight, **WORST)
    summary = benchmark(policies, episodes=500).summary()
    draw_trade(summary["policies"])
    rows = [
        [
            name if "λ" in name else f"`{name}`",
            plus_minus(row["worst_client_stall_s"]),
            ratio(summary, name),
        ]
        for name, row in summary["policies"].items()
        if name == "default-v1" or "λ" in name
    ]
    return table(["scheduler", "worst client's stalls (s)", f"plain cost ÷ `{RIVAL}`"], rows)


def draw_trade(rows):
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    own = {f"λ = {w}": Look("black", m) for w, m in zip(WORST_WEIGHTS, "sD", strict=True)}
    for name, look in (looks(rows) | own).items():
        x, y = rows[name]["cost"], rows[name]["worst_client_stall_s"]
        errors = {"xerr": x["high"] - x["mean"], "yerr": y["high"] - y["mean"], "elinewidth": 0.5}
        axes.errorbar(
            x["mean"], y["mean"], fmt=look.marker, color=look.colour, label=name, **errors
        )
    path = [row for name, row in rows.items() if name == "default-v1" or "λ" in name]
    means = ([row[key]["mean"] for row in path] for key in ("cost", "worst_client_stall_s"))
    axes.plot(*means, color="grey", zorder=0)
    axes.set(xlabel="plain cost of all clients", ylabel="worst client's stalls (s)")
    axes.set_xscale("log")
    axes.set_xticks(ticks := [8, 10, 15, 20, 30, 40], map(str, ticks))
    axes.minorticks_off()
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(DOCS / "images" / "worst_client.png", dpi=120)


def main():
    parts = {"held-out": held_out, "trained": trained, "worst": worst}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=Path, default=Path("runs"))
    arguments, page = parser.parse_args(), DOCS / "agents.md"
    for mark in arguments.parts:
        print(text := parts[mark](arguments.runs), end="\n\n", flush=True)
        between = re.compile(f"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        page.write_text(between.sub(text + "\n", page.read_text("utf-8"), count=1), "utf-8")


if __name__ == "__main__":
    main()
