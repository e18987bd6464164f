"""A run's learning curve, as a table, a picture and TensorBoard logs."""

import importlib.util
import io
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import stdtrit

from lmvt_agents.agent.files import CURVE_FILE
from lmvt_agents.support.files import write_atomically
from lmvt_agents.training.checkpoint import Progress
from lmvt_env.support import Floats, InputError

FORMAT_VERSION = 1
TABLE_FILE, PICTURE_FILE = CURVE_FILE, "curve.png"
_MOST_LABELS = 10
_DASHES = ("--", "-.", ":")


def write_table(folder: Path, runs: list[Progress], with_seeds: bool = False) -> None:
    rows = [["seed", "steps", "seconds", "cost", *runs[0].baselines, "format_version"]]
    for run in runs:
        baselines = [f"{cost:.6g}" for cost in run.baselines.values()]
        for steps, seconds, cost in run.curve:
            point = [str(steps), f"{seconds:.1f}", f"{cost:.6g}"]
            rows.append([str(run.settings["seed"]), *point, *baselines, str(FORMAT_VERSION)])
    lines = (",".join(row if with_seeds else row[1:]) + "\n" for row in rows)
    write_atomically(folder / TABLE_FILE, "".join(lines))


def band(curves: list[tuple[list[int], list[float]]]) -> Floats:
    """The steps that every seed reached, the mean there, and the ends of Student's interval."""
    at = np.array(min((steps for steps, _ in curves), key=max))
    costs = np.array([np.interp(at, *curve) for curve in curves])
    mean, n = costs.mean(axis=0), len(curves)
    half = stdtrit(n - 1, 0.975) * costs.std(axis=0, ddof=1) / np.sqrt(n)
    return np.array([at, mean, mean - half, mean + half])


def write_picture(folder: Path, runs: list[Progress]) -> None:
    """Each seed has its own validation episodes, so several are shown as ratios to a baseline."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, LogLocator

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, rival = figure.subplots(), list(runs[0].baselines)[-1]
    relative = len(runs) > 1 and all(run.baselines[rival] for run in runs)
    units, shown = [run.baselines[rival] if relative else 1.0 for run in runs], []
    curves = []
    for run, unit in zip(runs, units, strict=True):
        steps, costs = [point.steps for point in run.curve], [p.cost / unit for p in run.curve]
        label = f"seed {run.settings['seed']}" if len(runs) > 1 else run.settings["algo"]
        style: Any = {"lw": 0.7, "alpha": 0.6} if runs[1:] else {"color": "k", "marker": "."}
        axes.plot(steps, costs, label=label if len(runs) <= _MOST_LABELS else None, **style)
        curves.append((steps, costs))
        shown += costs
    if runs[1:]:
        at, mean, low, high = band(curves)
        axes.plot(at, mean, "k.-", label="mean, with 95% band")
        # Few seeds give a band so wide that the curves would be lost in it.
        low, high = np.clip([low, high], 0.8 * min(shown), 1.25 * max(shown))
        axes.fill_between(at, low, high, color="k", alpha=0.12, lw=0)
    for name, dashes in zip(
        [rival] if relative else reversed(runs[0].baselines), _DASHES, strict=False
    ):
        shown.append(fmean(run.baselines[name] for run in runs) / fmean(units))
        axes.axhline(shown[-1], linestyle=dashes, color="grey", label=name)
    amount = f"cost ÷ {rival}'s" if relative else "cost"
    axes.set(xlabel="environment steps", ylabel=f"validation {amount}")
    if min(shown) > 0:
        axes.set_yscale("log")
        if max(shown) > 8 * min(shown):  # a label at every digit would crowd the axis
            axes.yaxis.set_minor_locator(LogLocator(subs=(2, 3, 5, 7)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:g}")
    axes.xaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    write_atomically(folder / PICTURE_FILE, picture.getvalue())


def require_tensorboard() -> None:
    if importlib.util.find_spec("tensorboard") is None:
        raise InputError("TensorBoard logs need the tensorboard package: pip install tensorboard")


def clear_tensorboard(folder: Path) -> None:
    for old in (folder / "tensorboard").glob("events.out.tfevents.*"):
        old.unlink()


def log_to_tensorboard(folder: Path, progress: Progress) -> None:
    """Add the curve's newest point."""
    from torch.utils.tensorboard import SummaryWriter

    point = progress.curve[-1]
    with SummaryWriter(str(folder / "tensorboard")) as writer:
        for name, cost in {"agent": point.cost, **progress.baselines}.items():
            writer.add_scalar(f"validation_cost/{name}", cost, point.steps)
