"""What a frame shows, apart from how it is drawn."""

from typing import NamedTuple

import numpy as np

from lmvt_env.sim import Cells
from lmvt_env.support import Bools, Floats, Floats32, Ints

MAX_CLIENTS = 64  # a frame of more would be taller than any screen
MAX_SEGMENTS = 20
_MAX_BAR_S = 30.0  # a buffer without a real limit would otherwise never show


class Qualities(NamedTuple):
    """What adaptive clients have chosen."""

    segments: list[Ints]  # for each client, the quality of the last segments that it received
    top: int  # the highest that any has received
    request_bps: Floats  # (n,) the stated rate of the last request


class Snapshot(NamedTuple):
    """n is the number of clients shown, and B of slots in an epoch."""

    heading: str
    totals: str
    lead_s: Floats  # (n,)
    fill: Floats  # (n,) the lead as a share of `full_s`
    full_s: float
    states: list[str]  # playing, stalled, starting (an adaptive client's first wait) or empty
    stall_s: Floats  # (n,) to date
    stall_count: Ints  # (n,)
    shades: Floats  # (n, B) the rates, from 0 to 1
    top_bps: float  # the rate of shade 1
    given: Ints  # who had each of the epoch's slots so far
    lost: Bools | None  # which of those were lost; None if the cell loses none
    qualities: Qualities | None
    groups: Floats32 | None = None  # (n, slots so far) on a radio, the share of each slot's groups


def take_snapshot(cells: Cells, e: int) -> Snapshot:
    """Between epochs it shows the next one; at the end, or if a step is an epoch, the last one.

    Past slots have the rates that clients would really have got, and later ones the forecast.
    On a radio, the former are means over the fading.
    """
    scenario, clients, truth = cells.scenario, cells.clients(), cells.hindsight()
    shown, n_slots, time = slice(MAX_CLIENTS), scenario.slots_per_epoch, int(clients.slot[e])
    played = time % n_slots
    if played == 0 and time > 0 and (cells.step_kind in ("epoch", "weights") or clients.ended[e]):
        played = n_slots
    first, given = time - played, clients.given[e, :played]
    coming = clients.forecast_bits[e, shown, : n_slots - played]
    bits = np.hstack([truth.slot_bits[e, shown, first:time], coming])
    # The scale comes from what has been shown so far: it is steady, and gives nothing away.
    top = max(bits.max(), truth.slot_bits[e, shown, :first].max(initial=1))
    full_s = min(scenario.max_buffer_s, max(_MAX_BAR_S, scenario.initial_buffer_s))
    lead_s, stall_s, stall_count = clients.lead_s[e], clients.stall_s[e], clients.stall_count[e]
    heading = (
        f"{time * scenario.slot_s:.2f} s   epoch {first // n_slots + 1} of "
        f"{scenario.n_epochs}   slot {played} of {n_slots}"
    )
    if scenario.n_clients > MAX_CLIENTS:
        heading += f"   first {MAX_CLIENTS} clients"
    qualities = _qualities(cells, e, clients.video_bps[e, shown]) if scenario.adaptive else None
    starting = qualities is not None and [not len(segments) for segments in qualities.segments]
    cases = [~clients.present[e, shown], starting, clients.stalled[e, shown]]
    states = np.select(cases, ["empty", "starting", "stalled"], "playing").tolist()
    lost, groups = truth.lost, truth.group_shares
    return Snapshot(
        heading=heading,
        totals=f"{describe_stalls(stall_count.sum(), stall_s.sum())}   cost {cells.cost[e]:.1f}",
        lead_s=lead_s[shown],
        fill=np.minimum(lead_s[shown] / full_s, 1.0),
        full_s=full_s,
        states=states,
        stall_s=stall_s[shown],
        stall_count=stall_count[shown],
        shades=bits / top,
        top_bps=float(top) / scenario.slot_s,
        given=given,
        lost=None if lost is None else lost[e, given, np.arange(first, time)],
        qualities=qualities,
        groups=None if groups is None else groups[e, shown, :played],
    )


def _qualities(cells: Cells, e: int, request_bps: Floats) -> Qualities:
    received = [cells.downloads(e, i).quality for i in range(len(request_bps))]
    top = max(int(qualities.max(initial=0)) for qualities in received)
    return Qualities([qualities[-MAX_SEGMENTS:] for qualities in received], top, request_bps)


def describe_stalls(count: int, seconds: float) -> str:
    return f"{count} stall{'' if count == 1 else 's'}, {seconds:.1f} s"


def describe_rate(bps: float) -> str:
    for unit, size in (("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3)):
        if bps >= size:
            return f"{bps / size:.1f} {unit}"
    return f"{bps:.0f} bit/s"
