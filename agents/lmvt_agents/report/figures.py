"""The report's figures. Each is narrow enough for a phone; a wide page sets them side by side."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from lmvt_agents.benchmarking.results.cautions import in_words
from lmvt_agents.benchmarking.results.curves import StallCurve
from lmvt_agents.benchmarking.results.statistics import Estimate
from lmvt_agents.report.canvas import legend_figure, marks, short
from lmvt_agents.report.palette import Look
from lmvt_agents.report.tables import SCALES, TITLES, plus_minus
from lmvt_env.support import Floats, printable

WIDTH, _HEIGHT = 4.6, 3.1  # inches
_MAX_STEPS, _MAX_GROUPS, _LEAST_IN_GROUP = 400, 8, 10

Estimates = Mapping[str, Mapping[str, Estimate]]  # by policy, then by metric
Clients = Mapping[str, Mapping[str, Floats]]  # by policy, then by column
Looks = Mapping[str, Look]


def paired_costs(differences: Estimates, rival: str, looks: Looks) -> Figure:
    costs = {name: row["cost"] for name, row in differences.items() if "cost" in row}
    figure, axes = _row_a_policy(list(costs))
    axes.axvline(0, color=looks[rival].colour, linewidth=1.2)
    for y, (name, cost) in enumerate(costs.items()):
        axes.errorbar(cost["mean"], y, xerr=_errors([cost]), capsize=3, **marks(looks[name]))
    figure.supxlabel(f"cost minus that of {short(rival)}", fontsize=10)
    return figure


def stall_spread(stall_s: Mapping[str, Floats], looks: Looks) -> Figure:
    """Boxes over every client of every episode, with whiskers at the 5th and 95th percentiles."""
    figure, axes = _row_a_policy(list(stall_s))
    for y, (name, values) in enumerate(stall_s.items()):
        colour = looks[name].colour
        low, first, median, third, high = np.percentile(values, [5, 25, 50, 75, 95])
        axes.plot([low, high], [y, y], color=colour, marker="|", markersize=8)
        axes.barh(y, third - first, 0.56, first, color=colour, edgecolor=colour, zorder=2)
        axes.plot([median, median], [y - 0.28, y + 0.28], color="black", zorder=3)
        axes.plot(values.mean(), y, "o", color="black", markerfacecolor="white", markersize=5)
    axes.use_sticky_edges = False
    figure.supxlabel("a client's stall time in an episode (s)", fontsize=10)
    return figure


def cost_against_fairness(policies: Estimates, looks: Looks) -> Figure:
    shown = {name: row for name, row in policies.items() if "fairness" in row}
    figure, axes = _keyed(shown, looks)
    for name, row in shown.items():
        x, y = row["cost"], row["fairness"]
        bars: dict[str, Any] = {"xerr": _errors([x]), "yerr": _errors([y])}
        axes.errorbar(x["mean"], y["mean"], elinewidth=0.9, **bars, **marks(looks[name]))
    axes.set(xlabel="cost", ylabel="fairness")
    axes.set_xlim(left=0)
    axes.grid()
    return figure


def stall_cdf(clients: Clients, looks: Looks) -> Figure:
    figure, axes = _keyed(clients, looks)
    for name, own in clients.items():
        stall_s, n = np.sort(own["stall_s"]), len(own["stall_s"])
        steps = np.unique(np.quantile(stall_s, np.linspace(0, 1, _MAX_STEPS), method="lower"))
        shares = np.searchsorted(stall_s, steps, side="right") / n
        axes.step(steps, shares, where="post", linewidth=1.4, markevery=0.2, **marks(looks[name]))
    axes.set(xlabel="a client's stall time in an episode (s)", ylabel="share with at most that")
    axes.set_ylim(-0.02, 1.02)
    axes.grid()
    return figure


def stalls_by_channel(clients: Clients, looks: Looks) -> Figure:
    """Clients in groups of one size, from the worst channels to the best."""
    figure, axes = _keyed(clients, looks)
    for name, own in clients.items():
        order = np.argsort(own["rate_bps"], kind="stable")
        n_groups = min(max(len(order) // _LEAST_IN_GROUP, 2), _MAX_GROUPS, len(order))
        groups = np.array_split(order, n_groups)
        rates = [own["rate_bps"][group].mean() / 1e6 for group in groups]
        shares = [own["stall_s"][group].sum() / own["viewing_s"][group].sum() for group in groups]
        axes.plot(rates, 100 * np.array(shares), linewidth=1.4, **marks(looks[name]))
    axes.set(xlabel="a client's mean channel rate (Mbit/s)", ylabel="stalled (%)")
    axes.set_ylim(bottom=0)
    axes.grid()
    return figure


def curve(field: str, points: Sequence[Mapping[str, Any]], metric: str, looks: Looks) -> Figure:
    """`metric` against the swept `field`, from the points' summaries, with its intervals.

    Numbers get a curve. Other values stand side by side, in the order of the sweep.
    """
    numeric = all(type(point["values"][field]) in (int, float) for point in points)
    points = sorted(points, key=lambda point: point["values"][field]) if numeric else points
    names = [n for n in points[0]["policies"] if all(metric in p["policies"][n] for p in points)]
    figure, axes = _keyed(names, looks)
    x, scale = [point["values"][field] for point in points], SCALES.get(metric, 1.0)
    for k, name in enumerate(names):
        estimates, look = [point["policies"][name][metric] for point in points], looks[name]
        means, errors = scale * np.array([e["mean"] for e in estimates]), scale * _errors(estimates)
        if numeric:
            axes.plot(x, means, linewidth=1.4, **marks(look))
            band = means - errors[0], means + errors[1]
            axes.fill_between(x, *band, color=look.colour, alpha=0.12, lw=0)
        else:
            places = np.arange(len(x)) + 0.6 * ((k + 0.5) / len(names) - 0.5)
            axes.errorbar(places, means, errors, linestyle="none", **marks(look))
    axes.set(xlabel=field, ylabel=TITLES[metric])
    if not numeric:
        ticks = [textwrap.fill(printable(in_words(v)), max(48 // len(x), 8)) for v in x]
        axes.set_xticks(range(len(x)), ticks)
        axes.set_xlim(-0.5, len(x) - 0.5)
    elif len(x) > 1 and np.diff(x).min() > (x[-1] - x[0]) / 9:
        axes.set_xticks(x)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=isinstance(x[0], int)))
    axes.grid(axis="both" if numeric else "y")
    return figure


def capacities(vary: str, curves: Mapping[str, StallCurve], looks: Looks) -> Figure:
    """Each policy's stall share, and under that its capacity, with their intervals."""
    strip = 0.1 + 0.14 * len(curves)  # inches
    figure = legend_figure(WIDTH, _HEIGHT + strip, looks)
    axes, bars = figure.subplots(2, sharex=True, height_ratios=[2.6, strip])
    limit = 100 * next(iter(curves.values())).limit
    top = min(4 * limit, 100)
    for row, (name, own) in enumerate(curves.items()):
        x, shares, colour = list(own.estimates), list(own.estimates.values()), looks[name].colour
        means, errors = 100 * np.array([e["mean"] for e in shares]), 100 * _errors(shares)
        axes.plot(x, means, linewidth=1.4, **marks(looks[name]))
        axes.fill_between(x, means - errors[0], means + errors[1], color=colour, alpha=0.12, lw=0)
        found = own.capacity()
        bars.errorbar(found["mean"], row, xerr=_errors([found]), capsize=3, **marks(looks[name]))
        top = max(top, 1.5 * means[0])
    axes.axhline(limit, color="#1c1c1c", linewidth=0.8, linestyle="--", zorder=1)
    axes.set(ylabel=TITLES["stall_share"], ylim=(0, top))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=vary == "n_clients"))
    axes.grid()
    bars.set(xlabel=vary, ylim=(len(curves) - 0.3, -0.7))
    bars.set_yticks([(len(curves) - 1) / 2], ["capacity"])
    bars.tick_params(axis="y", length=0)
    bars.grid(axis="x")
    return figure


def scores(summary: Mapping[str, Any], looks: Looks) -> Figure:
    """A suite's scores, best first, on a log scale. Those with no score have only their ticks."""
    found, ratios = summary["scores"], [s["cost_ratios"] for s in summary["scenarios"].values()]
    names = sorted(looks, key=lambda name: found[name]["mean"] if name in found else np.inf)
    figure, axes = _row_a_policy(names)
    axes.axvline(1, color="#1c1c1c", linewidth=1)
    for y, name in enumerate(names):
        each = [own[name]["mean"] for own in ratios if own.get(name)]
        axes.plot(each, [y + 0.28] * len(each), "|", color="#8c8c8c", markersize=5)
        if score := found.get(name):
            axes.errorbar(score["mean"], y, xerr=_errors([score]), capsize=3, **marks(looks[name]))
    values = [plus_minus(found.get(name)) for name in names]
    axes.secondary_yaxis("right").set_yticks(range(len(names)), values)
    axes.set_xscale("log", base=2)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(2) if high > 4 * low else MaxNLocator(6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    figure.supxlabel(f"cost ÷ the reference's, in {summary['suite']}", fontsize=10)
    return figure


def _keyed(names: Iterable[str], looks: Looks) -> tuple[Figure, Any]:
    figure = legend_figure(WIDTH, _HEIGHT, {name: looks[name] for name in names})
    return figure, figure.subplots()


def _row_a_policy(names: list[str]) -> tuple[Figure, Any]:
    figure = Figure((WIDTH, 0.75 + 0.36 * len(names)))
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return figure, axes


def _errors(estimates: Sequence[Estimate]) -> Floats:
    """How far each interval reaches below and above its mean: (2, estimates)."""
    ends = np.array([[e["low"], e["mean"], e["high"]] for e in estimates], np.float64)
    return np.nan_to_num(np.diff(ends)).clip(min=0).T
