"""A network, compiled: it scores each client, and the best one wins.

A client's features pass through a layer. Each further layer sees the last one's result beside its
mean over all clients, so the weights fit any number of clients, in any order. `modules` has the
same function in torch.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from lmvt_agents.agent.design import Design, Network, layer_endings
from lmvt_agents.agent.features import EXTENDED_FEATURES, USABLE, fill_extended, fill_features
from lmvt_agents.agent.lengths import GUESSED, Lengths, slot_seconds
from lmvt_agents.agent.planning import PLAN, Market, make_plan, new_market, open_market, slots_left
from lmvt_agents.agent.simd import WIDTH, Vector, larger, load, padded, store, total
from lmvt_env.station import N_COLUMNS, WEIGHT_BASE
from lmvt_env.support import Floats32, Ints, Records, compiled, inlined, record_type, uncounted

UNUSABLE_PENALTY = 1e4  # taken off the score of a client that can't use the slot
# An extended network's scores are log weights. The heaviest gets this, so PPO can explore above it.
TOP_ACTION, LOG_BASE = 0.5, math.log(WEIGHT_BASE)
_N_EXTENDED = len(EXTENDED_FEATURES)
_NO_ROWS = np.zeros((0, 0), np.float32)
_STARTS = record_type([(name, np.int64) for name in Design("planner").shapes])


class Packed(NamedTuple):
    """A network for compiled code. `rows` has its arrays one below another, padded with zeros."""

    rows: Floats32
    starts: Records  # (depth,): the first row of each array, as the layer of that index has it
    n_features: int
    n_extras: int
    hidden: int
    plans: bool
    extended: bool
    epoch_s: float  # these two as in `Lengths`
    hold_s: float


def pack(network: Network, lengths: Lengths) -> Packed:
    places, shape, _ = _layout(network.design)
    rows = np.zeros(shape, np.float32)
    rows.ravel()[places] = network.vector
    return _packed(rows, network.design, lengths)


def _packed(rows: Floats32, design: Design, lengths: Lengths) -> Packed:
    sizes = len(design.features), len(design.extras), design.hidden
    known = lengths if design.extended else GUESSED
    return Packed(rows, _layout(design)[2], *sizes, design.plans, design.extended, *known)


@functools.lru_cache(maxsize=16)
def _layout(design: Design) -> tuple[Ints, tuple[int, int], Records]:
    """Where each weight goes in `Packed.rows`, that array's shape, and `Packed.starts`."""
    width, places, firsts, row = padded(design.hidden), [], {}, 0
    for name, shape in design.shapes.items():
        if len(shape) == 1:
            shape = (*shape, 1) if name in ("score", "direct") else (1, *shape)
        places.append(np.add.outer(width * np.arange(row, row + shape[0]), np.arange(shape[1])))
        firsts[name], row = row, row + shape[0]
    starts = np.zeros(design.depth, _STARTS)
    for start, ending in zip(starts, ["", *layer_endings(design.depth)], strict=True):
        for name in starts.dtype.names or ():
            start[name] = firsts.get(name + ending, firsts.get(name, 0))
    return np.concatenate([block.ravel() for block in places]), (row, width), starts


class Workspace(NamedTuple):
    features: Floats32  # (clients, features)
    units: Floats32  # (2, clients, padded hidden): one layer's results, and the next one's
    pooled: Floats32  # (2, padded hidden): their mean and maximum over clients
    heads: Floats32  # (clients, WIDTH); the first is the score
    market: Market
    penalty: float  # for being unusable


@inlined
def new_workspace(
    network: Packed, n_clients: int, n_slots: int, penalty: float = UNUSABLE_PENALTY
) -> Workspace:
    return Workspace(
        np.empty((n_clients, network.n_features), np.float32),
        np.empty((2, n_clients, network.rows.shape[1]), np.float32),
        np.empty((2, network.rows.shape[1]), np.float32),
        np.empty((n_clients, WIDTH), np.float32),
        new_market(n_clients, n_slots),
        penalty,
    )


@uncounted
def _weigh(sums: Vector, inputs: Floats32, size: int, rows: Floats32, row: int, at: int) -> Vector:
    """`sums`, plus the first `size` inputs times the matrix that starts at `row`."""
    for k in range(np.uint64(size)):
        sums = sums + inputs[k] * load(rows[np.uint64(row) + k], at)
    return sums


@uncounted
def _read(network: Packed, observation: Floats32, ahead: int, work: Workspace) -> None:
    """Fill `work.features`. Columns that the network knows follow the forecast at once."""
    n_slots = len(work.market.slots) - WIDTH
    fill_features(observation, n_slots, ahead, work.features)
    first, slot_s = network.n_features - network.n_extras, slot_seconds(network.epoch_s, n_slots)
    if network.plans:
        open_market(observation, n_slots, slot_s, work.market, work.features)
    if network.extended:
        hold_s = network.hold_s if network.hold_s else slot_s
        fill_extended(observation, slot_s * n_slots, hold_s, first - _N_EXTENDED, work.features)
    for i in range(len(observation)):
        for k in range(network.n_extras):
            work.features[i, first + k] = 4.0 * observation[i, N_COLUMNS + n_slots + k] - 2.0


@uncounted
def _mix(network: Packed, layer: int, units: Floats32, pooled: Floats32, out: Floats32) -> None:
    """A layer after the first."""
    rows, hidden, start = network.rows, network.hidden, network.starts[layer]
    for at in range(0, hidden, WIDTH):
        peak = load(units[0], at)
        mean = peak * (1.0 / len(units))
        for i in range(1, len(units)):
            mean = mean + load(units[i], at) * (1.0 / len(units))
            peak = larger(peak, load(units[i], at))
        store(pooled[0], at, mean)
        store(pooled[1], at, peak)
    for at in range(0, hidden, WIDTH):
        shared = _weigh(
            load(rows[start.second_bias], at), pooled[0], hidden, rows, start.others, at
        )
        if network.plans:
            shared = _weigh(shared, pooled[1], hidden, rows, start.peak, at)
        for i in range(len(units)):
            store(out[i], at, larger(_weigh(shared, units[i], hidden, rows, start.own, at), 0.0))


@uncounted
def _review(network: Packed, units: Floats32, plan: Floats32) -> float:
    """What a client's part in the plan adds to its score."""
    rows, start, score = network.rows, network.starts[0], np.float32(0.0)
    for at in range(0, network.hidden, WIDTH):
        sums = load(units, at) + load(rows[start.review_bias], at)
        sums = _weigh(sums, plan, len(PLAN), rows, start.review, at)
        score += total(larger(sums, 0.0) * load(rows[start.review_score], at))
    for k in range(len(PLAN)):
        score += plan[k] * rows[start.review_direct, k]
    return score  # type: ignore[return-value]


@uncounted
def best_client(network: Packed, observation: Floats32, ahead: int, work: Workspace) -> int:
    """Who should get the slot that is `ahead` slots from now. Leaves every score in `work`."""
    rows, hidden, n_features = network.rows, network.hidden, network.n_features
    features, heads, n_clients = work.features, work.heads, len(observation)
    start, depth = network.starts[0], len(network.starts)
    _read(network, observation, ahead, work)
    for at in range(0, hidden, WIDTH):
        for i in range(n_clients):
            sums = load(rows[start.first_bias], at)
            sums = _weigh(sums, features[i], n_features, rows, start.first, at)
            store(work.units[0, i], at, larger(sums, 0.0))
    for layer in range(1, depth):
        _mix(network, layer, work.units[1 - layer % 2], work.pooled, work.units[layer % 2])
    units = work.units[1 - depth % 2]
    for i in range(n_clients):
        store(heads[i], 0, 0.0)
        heads[i, 0] = work.penalty * (features[i, USABLE] - 1.0)
        sums = _weigh(load(heads[i], 0), units[i], hidden, rows, start.score, 0)
        sums = _weigh(sums, features[i], n_features, rows, start.direct, 0)
        store(heads[i], 0, sums + load(rows[start.direct_bias], 0) if network.plans else sums)
    if network.plans:
        n_slots = len(work.market.slots) - WIDTH
        slot_s = slot_seconds(network.epoch_s, n_slots)
        make_plan(work.market, heads, slot_s, slots_left(observation, n_slots), ahead)
        for i in range(n_clients):
            heads[i, 0] += _review(network, units[i], work.market.plan[i])
    best = 0
    for i in range(n_clients):
        if heads[i, 0] > heads[best, 0]:
            best = i
    return best


@compiled
def choose(network: Packed, observations: Floats32, n_slots: int, clients: Ints) -> None:
    """Fill `clients`, of shape (batch, slots), with the best client for each coming slot."""
    work = new_workspace(network, observations.shape[1], n_slots)
    for b in range(clients.shape[0]):
        for ahead in range(clients.shape[1]):
            clients[b, ahead] = best_client(network, observations[b], ahead, work)


@compiled
def weigh(network: Packed, observations: Floats32, n_slots: int, actions: Floats32) -> None:
    """Fill `actions`, of shape (batch, clients), as `Reader.mean_action` does, within ±1."""
    n_clients = observations.shape[1]
    work = new_workspace(network, n_clients, n_slots, 0.0)
    for b in range(len(actions)):
        level, unit = float(work.heads[best_client(network, observations[b], 0, work), 0]), 1.0
        if network.extended:
            level, unit = level - TOP_ACTION * LOG_BASE, LOG_BASE
        else:
            level = 0.0
            for i in range(n_clients):
                level += work.heads[i, 0] / n_clients
        for i in range(n_clients):
            actions[b, i] = min(max((work.heads[i, 0] - level) / unit, -1.0), 1.0)


@compiled
def _fill_inputs(network: Packed, observations: Floats32, n_slots: int, out: Floats32) -> None:
    work = new_workspace(network, observations.shape[1], n_slots)
    for b in range(out.shape[0]):
        for ahead in range(out.shape[1]):
            _read(network, observations[b], ahead, work)
            for i in range(out.shape[2]):
                for k in range(out.shape[3]):
                    out[b, ahead, i, k] = work.features[i, k]


def features_of(
    design: Design, observations: Floats32, by_epoch: bool, lengths: Lengths = GUESSED
) -> Floats32:
    """(batch, slots of a step, clients, features), from observations with the design's columns."""
    batch, n_clients, width = observations.shape
    n_slots, n_features = width - N_COLUMNS - len(design.extras), len(design.features)
    out = np.empty((batch, n_slots if by_epoch else 1, n_clients, n_features), np.float32)
    blank = _packed(_NO_ROWS, design, lengths)._replace(hidden=0)
    _fill_inputs(blank, np.require(observations, np.float32, ["C", "W"]), n_slots, out)
    return out


def compile_network() -> None:
    """Run `choose` on an empty batch. Every design shares its compiled code."""
    nothing = np.empty((0, 1, N_COLUMNS + 1), np.float32)
    choose(_packed(_NO_ROWS, Design(), GUESSED), nothing, 1, np.empty((0, 1), np.int64))
