"""A small study: tune a rule of your own, compare it, see who stalls, and find its capacity.

It writes a LaTeX table and two figures into study/. For a paper, play several times the episodes.
"""

from pathlib import Path

import numpy as np

from lmvt_agents import benchmark, capacity, tune, verify
from lmvt_baselines import rule

OUT = Path("study")
CELL = {"n_epochs": 40, "warmup_s": 10}


def make_rule(tau):
    """The rate, discounted by the seconds of video in hand. It plays episodes side by side."""
    return rule(lambda c: c.rate_bps / c.video_bps * np.exp(-c.lead_s / tau), batched=True)


def main():
    # The rival is tuned too, on the same validation episodes, so that the comparison is fair.
    search = {"episodes": 40, "load": 1.4, **CELL}
    mine = tune(make_rule, {"tau": (0.05, 100)}, **search)
    rival = tune("m-lwdf", **search)
    print("mine:", mine.options, "\nm-lwdf:", rival.options, end="\n\n")
    policies = {"m-lwdf": rival.policy, "mine": mine.policy}

    result = benchmark(policies, episodes=100, load=1.4, out=OUT / "benchmark", **CELL)
    print(result, end="\n\n")
    (OUT / "table.tex").write_text(result.to_latex(["cost", "stall_share", "cost_ratio"]))
    result.figures()["Stalls against channel quality"].savefig(OUT / "who-stalls.png")

    carried = capacity(policies, stall_share=0.01, episodes=100, **CELL)
    print(carried, end="\n\n")
    carried.figures()["Stall share against load"].savefig(OUT / "capacity.png")

    print(verify(OUT / "benchmark", {"mine": mine.policy}, episodes=5))


if __name__ == "__main__":
    main()
