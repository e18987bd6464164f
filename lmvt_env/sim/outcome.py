"""What the episodes of a batch have come to so far."""

from typing import Any, NamedTuple

import numpy as np

from lmvt_env.scenario.settings import Scenario
from lmvt_env.sim.objective import Objective
from lmvt_env.sim.state import State
from lmvt_env.support import Floats, InputError, Ints


class Downloads(NamedTuple):
    """An entry for each segment that a client's present viewer has received."""

    quality: Ints
    finished_s: Floats  # since the episode began


def downloads(state: State, e: int, client: int) -> Downloads:
    if state.adaptive is None:
        raise InputError("Only clients that adapt their bit rate have downloads: see LMVT-ABR-v0.")
    segments = state.adaptive.segments[e, client, : state.players["whole_frames"][e, client]]
    return Downloads(segments["quality"].copy(), segments["finished_s"].copy())


def stall_s(state: State) -> Floats:
    players = state.players
    seconds = players["stall_ticks"] / np.maximum(players["ticks_per_s"], 1)
    return np.asarray(state.accounts["earlier_stall_s"] + seconds)


def totals(state: State) -> dict[str, Any]:
    """The arrays of an episode's last `info`, each (cells, clients)."""
    found = {"stall_s": stall_s(state), "stall_count": state.players["stall_count"].copy()}
    if state.adaptive is None:
        return found
    own = state.adaptive.downloads
    return found | {
        "cost": state.accounts["cost"].copy(),
        "startup_s": own["startup_s"].copy(),
        "switches": own["switches"].copy(),
        "bitrate_bps": _mean(own["played_bits"], own["played_s"]),
        "qoe": _mean(own["qoe_s"], own["played_s"] + own["startup_s"] + found["stall_s"]),
    }


def _mean(amount: Floats, seconds: Floats) -> Floats:
    return np.divide(amount, seconds, out=np.zeros(amount.shape), where=seconds > 0)


def cost_parts(state: State, scenario: Scenario) -> dict[str, Floats]:
    """The parts that add up to the cost, each (cells,). `stall` includes start-up."""
    objective, cost = Objective.of(scenario), state.accounts["cost"]
    starts = objective.client_costs(0.0, state.players["stall_count"])
    others = {"stall_starts": starts}
    if state.adaptive is not None:
        own = state.adaptive.downloads
        others |= {"quality": own["quality_cost"], "switches": own["switch_cost"]}
    stall = stall_s(state) if state.adaptive is None else cost - sum(others.values())
    parts = {"stall": stall} | others
    sums = {name: objective.weighted(part).sum(axis=1) for name, part in parts.items()}
    if scenario.worst_client_weight:
        sums["worst_client"] = scenario.worst_client_weight * state.cells["worst_cost"]
    return sums
