"""How well results on our radio carry over to ns-3, on paired episodes of LMVT-LTE-v0.

    python benchmarks/ns3_study.py [--jobs 2]   # the tables and the figure of docs/results.md
    python benchmarks/ns3_study.py --overhead   # the bridge's share of the time

It takes about an hour of one core. Episodes are kept in runs/ns3-study, so it can be interrupted.
"""

import argparse
import itertools
import os
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

from lmvt_agents import benchmark
from lmvt_agents.benchmarking.results.statistics import difference, estimate, ratio
from lmvt_agents.report.canvas import house_style
from lmvt_baselines import rule, weight_rule
from lmvt_env import LteRadio, Ns3Radio

FIGURE = Path(__file__).parents[1] / "docs" / "images" / "ns3.png"
RUNS = Path("runs/ns3-study")
EPISODES, MAIN_EPISODES = 8, 5


def lead_weighted(c):
    return c.rate_bps / np.sqrt(c.recent_bps * c.video_bps) * np.exp(-c.lead_s / 3)


def simple_worth(c):
    return np.exp(-c.lead_s / 2.8) / np.sqrt(c.video_bps)


MAIN = {
    "proportional-fair": "proportional-fair",
    "lead-weighted": "lead-weighted",
    "lead-weighted, whole slots": rule(lead_weighted, batched=True),
    "stall-risk": "stall-risk",
}
OTHERS = ("proportional-fair-tuned", "default-v3", "greedy", "dp", "lte-v1")
ALL = MAIN | {"simple rule": weight_rule(simple_worth, batched=True)} | {n: n for n in OTHERS}
CASES = {  # the Doppler, the transport, who plays, and how many episodes
    "5 Hz, UDP": (5, "udp", ALL | {"ns3-pf": "ns3-pf"}, EPISODES),
    "30 Hz, UDP": (30, "udp", MAIN, MAIN_EPISODES),
    "5 Hz, TCP": (5, "tcp", MAIN, MAIN_EPISODES),
}


def costs(policies, radio, episodes, folder, jobs):
    """Each is (1 run, episodes). A policy has its own folder, so it can be played again alone."""
    found = {}
    for name, policy in policies.items():
        out = RUNS / f"{folder} {name}".replace(",", "").replace(" ", "-")
        options = {"env": "LMVT-LTE-v0", "radio": radio, "episodes": episodes, "jobs": jobs}
        found[name] = benchmark({name: policy}, out=out, **options).episodes(name)["cost"][None]
    return found


def shown(found, digits):
    return f"{found['mean']:.{digits}f} ± {found['high'] - found['mean']:.{digits}f}"


def print_table(title, ours, theirs):
    print(
        f"\n{title}\n\n| scheduler | our radio | ns-3 | ours ÷ ns-3's | in ns-3, ÷ `stall-risk` |"
    )
    print("| --- | --- | --- | --- | --- |")
    for name in sorted(theirs, key=lambda name: theirs[name].mean()):
        own = ours.get(name)
        cells = ["" if own is None else shown(estimate(own), 1), shown(estimate(theirs[name]), 1)]
        cells.append("" if own is None else shown(ratio(own, theirs[name]), 2))
        cells.append(shown(ratio(theirs[name], theirs["stall-risk"]), 2))
        print(f"| {name} |", " | ".join(cells), "|")
    apart = [
        (a, b)
        for a, b in itertools.permutations(ours, 2)
        if difference(theirs[a], theirs[b])["high"] < 0
    ]
    swapped = [(a, b) for a, b in apart if ours[a].mean() >= ours[b].mean()]
    print(f"\nns-3 tells {len(apart)} pairs apart. In the other order on our radio: {swapped}")


def draw(results):
    with house_style():
        axes = Figure(figsize=(6.4, 4.6)).subplots()
        top = 1.1 * max(
            cost.mean() for pair in results.values() for s in pair for cost in s.values()
        )
        axes.fill_between([0, top], [0, 0.8 * top], [0, 1.2 * top], color="#eeeeee")
        axes.plot([0, top], [0, top], color="#999999", linewidth=1)
        colours = {name: f"C{k}" for k, name in enumerate(ALL)}
        for marker, (title, (ours, theirs)) in zip("o^s", results.items(), strict=True):
            for name in ours:
                axes.plot(theirs[name].mean(), ours[name].mean(), marker, color=colours[name])
            axes.plot([], [], marker, color="black", fillstyle="none", label=title)
        for name, colour in colours.items():
            axes.plot([], [], linewidth=5, color=colour, label=name)
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="cost in ns-3", ylabel="cost on our radio")
        axes.set_title("Mean cost of the same episodes. The band is ±20%.")
        axes.figure.legend(loc="outside right upper", frameon=False, fontsize=8)
        axes.figure.savefig(FIGURE, dpi=110)


def study(jobs):
    results = {}
    for title, (doppler_hz, transport, policies, episodes) in CASES.items():
        fast = {name: policy for name, policy in policies.items() if name != "ns3-pf"}
        ours = costs(fast, LteRadio(doppler_hz=doppler_hz), episodes, f"ours {title}", 1)
        radio = Ns3Radio(doppler_hz=doppler_hz, transport=transport)
        results[title] = ours, costs(policies, radio, episodes, f"ns-3 {title}", jobs)
        print_table(title, *results[title])
    udp, tcp = results["5 Hz, UDP"][1], results["5 Hz, TCP"][1]
    for name in tcp:
        print(f"{name}: TCP ÷ UDP", shown(ratio(tcp[name], udp[name][:, :MAIN_EPISODES]), 2))
    print("lte-v1 ÷ the simple rule, in ns-3:", shown(ratio(udp["lte-v1"], udp["simple rule"]), 2))
    draw(results)


def overhead():
    """All that Python does in an episode, beside the child's CPU time."""
    env, action = gym.make("LMVT-LTE-v0", radio="ns-3", n_epochs=20), np.zeros(8, np.float32)
    for n_steps in (1, 400):  # the first compiles
        before = os.times()
        env.reset(seed=0)
        for _ in range(n_steps):
            env.step(action)
        env.close()
    spent = np.subtract(os.times(), before)
    print(f"Python: {spent[:2].sum():.2f} s. The child: {spent[2:4].sum():.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--overhead", action="store_true")
    flags = parser.parse_args()
    overhead() if flags.overhead else study(flags.jobs)
