"""The figures that show which clients bear the stalls. Draw them inside `house_style`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.report.canvas import legend_figure, marks
from lmvt_agents.report.figures import WIDTH, Looks
from lmvt_agents.report.palette import looks
from lmvt_env.support import Floats

CDF, BY_CHANNEL = "Distribution of stall time over clients (CDF)", "Stalls against channel quality"
_MAX_STEPS, _MAX_GROUPS, _LEAST_IN_GROUP = 400, 8, 10

Clients = Mapping[str, Mapping[str, Floats]]  # by policy, then by column


def figures(results: Results) -> dict[str, Figure]:
    """Of the main point. Results that lack the clients' rates have only the first."""
    rows = results.rows[results.settings["main_point"]]
    clients, style = {}, looks(results.settings["policies"])
    for name, row in rows.items():
        if row.role.by_client and (took_part := row.clients["viewing_s"] != 0).any():
            clients[name] = {column: values[took_part] for column, values in row.clients.items()}
    rated = {name: own for name, own in clients.items() if not rows[name].lacks_rates}
    drawn = ((CDF, _cdf, clients), (BY_CHANNEL, _by_channel, rated))
    return {title: draw(some, {n: style[n] for n in some}) for title, draw, some in drawn if some}


def _cdf(clients: Clients, style: Looks) -> Figure:
    figure = legend_figure(WIDTH, 3.1, style)
    axes = figure.subplots()
    for name, own in clients.items():
        stall_s, n = np.sort(own["stall_s"]), len(own["stall_s"])
        steps = np.unique(np.quantile(stall_s, np.linspace(0, 1, _MAX_STEPS), method="lower"))
        shares = np.searchsorted(stall_s, steps, side="right") / n
        axes.step(steps, shares, where="post", linewidth=1.4, markevery=0.2, **marks(style[name]))
    axes.set(xlabel="a client's stall time in an episode (s)", ylabel="share with at most that")
    axes.set_ylim(-0.02, 1.02)
    axes.grid()
    return figure


def _by_channel(clients: Clients, style: Looks) -> Figure:
    """Clients in groups of one size, from the worst channels to the best."""
    figure = legend_figure(WIDTH, 3.1, style)
    axes = figure.subplots()
    for name, own in clients.items():
        order = np.argsort(own["rate_bps"], kind="stable")
        n_groups = min(max(len(order) // _LEAST_IN_GROUP, 2), _MAX_GROUPS, len(order))
        groups = np.array_split(order, n_groups)
        rates = [own["rate_bps"][group].mean() / 1e6 for group in groups]
        shares = [own["stall_s"][group].sum() / own["viewing_s"][group].sum() for group in groups]
        axes.plot(rates, 100 * np.array(shares), linewidth=1.4, **marks(style[name]))
    axes.set(xlabel="a client's mean channel rate (Mbit/s)", ylabel="stalled (%)")
    axes.set_ylim(bottom=0)
    axes.grid()
    return figure
