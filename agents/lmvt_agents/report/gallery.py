"""Which figures a result has, each under its title. Draw them inside `house_style`."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure

from lmvt_agents.benchmarking.results.cautions import label
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.benchmarking.results.scores import Scores
from lmvt_agents.benchmarking.timeline import Timeline
from lmvt_agents.report import figures, lanes
from lmvt_agents.report.palette import looks
from lmvt_agents.report.tables import TITLES

MAX_CURVE_GROUPS = 12  # each takes a second to draw; the tables have every point
PAIRED = "Cost beside the rival"
SPREAD = "Stall time over clients"
FAIRNESS = "Cost against fairness"
CDF = "Distribution of stall time over clients (CDF)"
BY_CHANNEL = "Stalls against channel quality"

Figures = dict[str, Figure]


def of_benchmark(results: Results) -> Figures:
    groups = curves(results).items()
    swept = {f"{k} at {at}" if at else k: v for at, group in groups for k, v in group.items()}
    return comparisons(results) | swept | episode(results) | by_client(results)


def of_suite(scores: Scores) -> Figures:
    return {"Scores": figures.scores(scores.summary(), looks(scores.settings["policies"]))}


def comparisons(results: Results) -> Figures:
    main, style = results.settings["main_point"], looks(results.settings["policies"])
    summary = results.point_summary(main)
    stall_s = {name: row.stall_s for name, row in results.rows[main].items() if row.role.by_client}
    found = {}
    if len(stall_s) > 1:
        differences = summary["paired_differences"]
        found[PAIRED] = figures.paired_costs(differences, results.settings["rival"], style)
    return found | {
        SPREAD: figures.stall_spread(stall_s, style),
        FAIRNESS: figures.cost_against_fairness(summary["policies"], style),
    }


def by_client(results: Results) -> Figures:
    """Of the main point. Results that lack the clients' rates have only the first."""
    rows = results.rows[results.settings["main_point"]]
    clients, style = {}, looks(results.settings["policies"])
    for name, row in rows.items():
        if row.role.by_client and (took_part := row.clients["viewing_s"] != 0).any():
            clients[name] = {column: values[took_part] for column, values in row.clients.items()}
    rated = {name: own for name, own in clients.items() if not rows[name].lacks_rates}
    drawn = ((CDF, figures.stall_cdf, clients), (BY_CHANNEL, figures.stalls_by_channel, rated))
    return {title: draw(some, style) for title, draw, some in drawn if some}


def curves(results: Results) -> dict[str, Figures]:
    """Curves over the first swept field, for each combination of the others."""
    if not (swept := results.settings["points"][0]["values"]):
        return {}
    field, groups = next(iter(swept)), defaultdict[str, list[Any]](list)
    for point in map(results.point_summary, range(len(results.rows))):
        groups[label({k: v for k, v in point["values"].items() if k != field})].append(point)
    rivals = [rows[results.settings["rival"]].metrics for rows in results.rows]
    metrics = [metric for metric in rivals[0] if all(metric in own for own in rivals)]
    if len(groups) > 1:
        metrics = ["cost", "worst_client_stall_s", "fairness"]
    style = looks(results.settings["policies"])
    return {
        at: {
            f"{TITLES[m]} against {field}": figures.curve(field, points, m, style) for m in metrics
        }
        for at, points in list(groups.items())[:MAX_CURVE_GROUPS]
    }


def typical_timelines(results: Results) -> dict[str, Timeline]:
    """Nothing, in a suite's scenario."""
    main = results.settings["main_point"]
    rows = {name: row for name, row in results.rows[main].items() if row.timelines}
    return {name: row.timelines[results.typical_episode(main)] for name, row in rows.items()}


def episode(results: Results) -> Figures:
    timelines, style = typical_timelines(results), looks(results.settings["policies"])
    return {
        f"Timeline of leads and stalls under {name}": lanes.timeline_figure(
            {name: timeline}, style, lanes.scale_of(timelines.values()), figures.WIDTH
        )
        for name, timeline in timelines.items()
    }
