"""An episode's timeline: a lane for each client, with its lead filled in and its stalls marked."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lmvt_agents.benchmarking.timeline import Timeline
from lmvt_agents.report.canvas import short
from lmvt_agents.report.palette import Look
from lmvt_env.rendering import describe_rate

_LEAD_SHARE, _STALL_SHARE, _STRIP_SHARE = 0.7, 0.16, 0.14  # of a lane's height
_STRIP_BOTTOM = _LEAD_SHARE - _STRIP_SHARE
_LOST = "#CC3311"


class Scale(NamedTuple):
    """What fills a lane. It is the same for all policies, so that they can be compared."""

    lead_s: float
    played_bps: float  # 0 if clients don't adapt


def scale_of(timelines: Collection[Timeline]) -> Scale:
    return Scale(
        max(math.ceil(max(np.max(timeline.lead_s) for timeline in timelines)), 1),
        max(float(np.max(timeline.played_bps, initial=0)) for timeline in timelines),
    )


def key(timelines: Collection[Timeline], n_clients: int) -> str:
    """How to read the lanes."""
    scale, first = scale_of(timelines), next(iter(timelines))
    parts = [f"Colour is a client's lead, up to {scale.lead_s:g} s. Black bars are its stalls."]
    if scale.played_bps:
        parts.append(f"The line is the quality played, up to {describe_rate(scale.played_bps)}.")
    if first.lost:
        parts.append("Red ticks are slots given and lost.")
    if first.groups:
        parts.append("The blue strip darkens with its share of the radio's groups.")
    if first.empty:
        parts.append("A hatched place is empty.")
    if len(first.lead_s) < n_clients:
        parts.append(f"The first {len(first.lead_s)} of {n_clients:,} clients are shown.")
    return " ".join(parts)


def timeline_figure(
    timelines: Mapping[str, Timeline], looks: Mapping[str, Look], scale: Scale, width: float
) -> Figure:
    """A panel for each policy, one above the other."""
    n_lanes = len(next(iter(timelines.values())).lead_s)
    panel = 0.35 + max(n_lanes * (0.38 if n_lanes <= 8 else 0.24), 0.7)
    figure = Figure((width, 0.5 + panel * len(timelines)))
    panels = figure.subplots(len(timelines), sharex=True, squeeze=False)[:, 0]
    for axes, (name, timeline) in zip(panels, timelines.items(), strict=True):
        for client in range(n_lanes):
            _draw_lane(axes, timeline, client, looks[name].colour, scale)
        axes.set_yticks(_LEAD_SHARE / 2 - np.arange(n_lanes), map(str, range(n_lanes)))
        axes.set(ylabel="client", ylim=(0.7 - n_lanes, _LEAD_SHARE + 0.05))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_title(short(name), loc="left", fontweight="bold")
        axes.set_title(f"cost {timeline.cost:.1f}", loc="right")
    panels[-1].set(xlabel="time (s)", xlim=(0, max(t.seconds for t in timelines.values())))
    return figure


def _draw_lane(axes: Axes, timeline: Timeline, client: int, colour: str, scale: Scale) -> None:
    def bars(spans: list[list[float]], bottom: float, height: float, **style: object) -> None:
        stretches = [(start, end - start) for start, end in spans]
        axes.broken_barh(stretches, (bottom - client, height), **style)  # type: ignore[arg-type]

    times = np.linspace(0, timeline.seconds, len(timeline.lead_s[client]))
    height = _LEAD_SHARE - _STRIP_SHARE * bool(timeline.groups)
    top = height * np.array(timeline.lead_s[client]) / scale.lead_s - client
    axes.axhspan(-client, _LEAD_SHARE - client, color="#f2f2f2", linewidth=0, zorder=0)
    alpha = 0.45 if scale.played_bps else 1  # the line must show on any colour
    axes.fill_between(times, -client, top, color=colour, linewidth=0, alpha=alpha)
    # The outline keeps the shortest stall in sight.
    bars(timeline.stalls[client], -_STALL_SHARE, _STALL_SHARE, color="black", linewidth=0.5)
    if scale.played_bps:
        share = np.array(timeline.played_bps[client]) / scale.played_bps
        line = np.where(share > 0, height * share - client, np.nan)
        axes.step(times, line, where="post", color="#1c1c1c", linewidth=1)
    if timeline.lost:
        bars(timeline.lost[client], _STRIP_BOTTOM, _STRIP_SHARE, color=_LOST, linewidth=0.3)
    if timeline.groups:
        extent = 0, timeline.seconds, _STRIP_BOTTOM - client, _LEAD_SHARE - client
        strip = np.sqrt([timeline.groups[client]])  # among many clients, all shares are small
        axes.imshow(strip, "Blues", aspect="auto", vmin=0, vmax=1, extent=extent, zorder=2)
    if timeline.empty:
        hatched = {"facecolor": "white", "edgecolor": "#b3b3b3", "hatch": "////", "linewidth": 0}
        bars(timeline.empty[client], 0, _LEAD_SHARE, **hatched)
