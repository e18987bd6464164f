"""What each part of the PPO recipe is worth: train without it, and compare on validation episodes.

Run: python benchmarks/ablate_ppo.py
"""

import math
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import joblib
from stable_baselines3.common.buffers import RolloutBuffer

from lmvt_agents import SharedClientPolicy, train
from lmvt_agents.training import hindsight, ppo
from lmvt_agents.training.checkpoint import load_checkpoint

STEPS = 5_000_000


def no_future(state, sent, out):
    out[:] = 0


def variants():
    ungrouped = {"GroupedBuffer": RolloutBuffer, "GroupedPolicy": SharedClientPolicy}
    return {
        "the default": {},
        "a discount to 1/e in 15 s": {ppo: {"GAMMA": math.exp(-0.05 / 15)}},
        "no groups": {ppo: {"GROUP_SIZE": 1, "GROUPS": 128, **ungrouped}},
        "no future for the critic": {hindsight: {"_fill_future": no_future}},
        "no shaping": {hindsight: {"POTENTIAL": 0.0}},
    }


def row(name):
    with ExitStack() as stack:
        for module, changes in variants()[name].items():
            stack.enter_context(mock.patch.multiple(module, **changes))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        train(folder, steps=STEPS)
        progress, _ = load_checkpoint(folder)
    rival = progress.baselines["lead-weighted"]
    return f"| {name} | {progress.best.cost / rival:.3f} | {progress.curve[-1].cost / rival:.3f} |"


if __name__ == "__main__":
    print("| PPO with | best checkpoint | last checkpoint |\n| --- | --- | --- |")
    print(*joblib.Parallel(n_jobs=-1)(map(joblib.delayed(row), variants())), sep="\n")
