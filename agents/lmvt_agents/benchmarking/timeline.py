"""One episode as it unfolded, replayed from each slot's action."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from lmvt_agents.benchmarking.entrants.base import Allocation
from lmvt_agents.benchmarking.entrants.radios import in_ns3, under_ns3_pf
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim import Cells
from lmvt_env.support import Floats

MAX_CLIENTS = 16  # more lanes than this can't be told apart in a picture

Spans = list[list[float]]  # the [start, end] of each, in seconds


class Timeline(NamedTuple):
    """The first clients' story, as plain lists that JSON can hold. Each has a row a client.

    The last four have no rows where the scenario has no such thing.
    """

    seconds: float
    lead_s: list[list[float]]  # at even steps from 0 to `seconds`
    stalls: list[Spans]
    cost: float  # of all the clients
    played_bps: Sequence[list[float]] = ()  # the playing segment's stated rate, at the same steps
    lost: Sequence[Spans] = ()  # slots given to the client, and lost
    empty: Sequence[Spans] = ()  # while its place had no viewer
    groups: Sequence[list[float]] = ()  # the mean share of a radio's groups, between the steps


def replay(scenario: Scenario, episode: Episode, allocation: Allocation) -> Iterator[Cells]:
    """A batch of one, as the episode starts and after each slot."""
    by_weights = scenario.radio is not None and np.asarray(allocation).dtype.kind == "f"
    actions = allocation if by_weights else np.ravel(allocation)
    if in_ns3(scenario) and not by_weights and (actions == -1).all():
        scenario, actions = under_ns3_pf(scenario), np.zeros_like(actions)
    coming = iter(actions)
    with closing(Cells(scenario, step="slot-weights" if by_weights else "slot")) as cells:
        steps = cells.play([episode], lambda _: next(coming))
        yield cells
        for _ in itertools.islice(steps, len(actions)):
            yield cells


def trace_timeline(
    scenario: Scenario, episode: Episode, allocation: Allocation, samples: int
) -> Timeline:
    """Leads and qualities at no more than `samples` moments, and every stall, loss and gap."""
    shown, slot_s = slice(MAX_CLIENTS), scenario.slot_s
    rows, played_bps = [], []
    for cells in replay(scenario, episode, allocation):
        now = cells.clients(single=True)
        fields = now.lead_s, now.stall_s, now.stalled, now.present, now.group_share
        rows.append([field[shown] for field in fields])
        if scenario.adaptive:
            played_bps.append(_played_bps(cells, episode))
    lead_s, stall_s, stalled, present, shares = np.stack(rows, -1)  # (clients, slots + 1)
    n_slots = len(rows) - 1
    kept = np.linspace(0, n_slots, min(samples, n_slots + 1)).round().astype(int)
    groups = np.diff(shares.cumsum(axis=1)[:, kept]) / np.diff(kept)
    timeline = Timeline(
        seconds=n_slots * slot_s,
        lead_s=lead_s[:, kept].round(2).tolist(),
        stalls=_spans(np.diff(stall_s), slot_s, ending=stalled[:, :-1] > stalled[:, 1:]),
        cost=float(cells.cost[0]),
        played_bps=np.array(played_bps)[kept].T.tolist() if played_bps else [],
        lost=[],
        empty=_spans((1 - present[:, :-1]) * slot_s, slot_s) if scenario.session_s else [],
        groups=groups.round(3).tolist() if scenario.radio else [],
    )
    if (lost := cells.hindsight().lost) is None:
        return timeline
    given = np.arange(len(lead_s))[:, None] == np.ravel(allocation)[:n_slots]
    return timeline._replace(lost=_spans((given & lost[0, shown, :n_slots]) * slot_s, slot_s))


def _played_bps(cells: Cells, episode: Episode) -> list[float]:
    """Of each adaptive client; 0 where nothing is playing."""
    now, rates = cells.clients(single=True), []
    for i, lead_s in enumerate(now.lead_s[:MAX_CLIENTS].tolist()):
        ladder = _ladder(episode, i, now.viewers[i])
        unfinished = math.ceil(round(lead_s / ladder.segment_s, 9))
        quality = cells.downloads(0, i).quality
        rates.append(float(ladder.bitrates_bps[quality[-unfinished]]) if unfinished else 0.0)
    return rates


def _ladder(episode: Episode, place: int, n_viewers: int) -> Any:
    """That of the place's latest viewer."""
    if episode.flaws is None:
        return episode.videos[place]
    return [v.video for v in episode.flaws.viewers if v.place == place][n_viewers - 1]


def _spans(seconds: Floats, slot_s: float, ending: Any = False) -> list[Spans]:
    """Join each client's `seconds` of each slot: its last ones, or where `ending` its first."""
    edges = np.arange(seconds.shape[1]) * slot_s
    starts = np.where(ending, edges, edges + slot_s - seconds)
    joined: list[Spans] = [[] for _ in seconds]
    for i, slot in np.argwhere(seconds > 0):
        spans, start = joined[i], float(starts[i, slot])
        if not spans or start - spans[-1][1] > 1e-6 * slot_s:
            spans.append([round(start, 9), 0.0])
        spans[-1][1] = round(start + float(seconds[i, slot]), 9)
    return joined
