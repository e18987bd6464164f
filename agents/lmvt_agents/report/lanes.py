"""An episode's timeline: a lane for each client, with its lead filled in and its stalls marked."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lmvt_agents.benchmarking.timeline import Timeline
from lmvt_agents.report.canvas import short
from lmvt_agents.report.palette import Look

_LEAD_SHARE, _STALL_SHARE = 0.7, 0.16  # of a lane's height


def full_lane_s(timelines: Iterable[Timeline]) -> float:
    """The lead that fills a lane: one scale for all, so that the policies can be compared."""
    return max(math.ceil(max(np.max(timeline.lead_s) for timeline in timelines)), 1)


def key(full_s: float, shown: int, n_clients: int) -> str:
    some = f" The first {shown} of {n_clients:,} clients are shown." if shown < n_clients else ""
    return f"Colour is a client's lead, up to {full_s:g} s. Black bars are its stalls.{some}"


def timeline_figure(
    timelines: Mapping[str, Timeline], looks: Mapping[str, Look], full_s: float, width: float
) -> Figure:
    """A panel for each policy, one above the other."""
    n_lanes = len(next(iter(timelines.values())).lead_s)
    panel = 0.35 + max(n_lanes * (0.38 if n_lanes <= 8 else 0.24), 0.7)
    figure = Figure((width, 0.5 + panel * len(timelines)))
    panels = figure.subplots(len(timelines), sharex=True, squeeze=False)[:, 0]
    for axes, (name, timeline) in zip(panels, timelines.items(), strict=True):
        _draw_lanes(axes, timeline, looks[name].colour, full_s)
        axes.set_title(short(name), loc="left", fontweight="bold")
        axes.set_title(f"cost {timeline.cost:.1f}", loc="right")
    panels[-1].set(xlabel="time (s)", xlim=(0, max(t.seconds for t in timelines.values())))
    return figure


def _draw_lanes(axes: Axes, timeline: Timeline, colour: str, full_s: float) -> None:
    times = np.linspace(0, timeline.seconds, len(timeline.lead_s[0]))
    for client, (lead_s, stalls) in enumerate(zip(timeline.lead_s, timeline.stalls, strict=True)):
        floor = -client
        top = floor + _LEAD_SHARE * np.array(lead_s) / full_s
        axes.axhspan(floor, floor + _LEAD_SHARE, color="#f2f2f2", linewidth=0, zorder=0)
        axes.fill_between(times, floor, top, color=colour, linewidth=0)
        spans = [(start, end - start) for start, end in stalls]
        # The outline keeps the shortest stall in sight.
        axes.broken_barh(spans, (floor - _STALL_SHARE, _STALL_SHARE), color="black", linewidth=0.5)
    clients = np.arange(len(timeline.lead_s))
    axes.set_yticks(_LEAD_SHARE / 2 - clients, map(str, clients))
    axes.set(ylabel="client", ylim=(0.7 - len(clients), _LEAD_SHARE))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
