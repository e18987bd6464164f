"""The paper's recurrence, over the vectors that are reachable and can still meet the demands.

A vector holds each client's unmet demand after the first m slots, so it is capped at the demands.
"""

from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.greedy import FREE
from lmvt_baselines.solvers.prices import TOTAL_PRICE, Costs, Ints32, cost_of
from lmvt_baselines.solvers.thinning import merge, select
from lmvt_baselines.solvers.weights import Question
from lmvt_env.arrays import Floats, Ints
from lmvt_env.compiled import compiled, inner

# Events that a sweep reports, as bits.
MET = 1  # the first vector leaves nothing unmet
TRUNCATED = 2  # the width cut off vectors that might have met the demands
LOSSY = 4  # the grid merged away such vectors


class Frontier(NamedTuple):
    """The vectors kept, most promising first, and how each came about."""

    vectors: Ints  # (width, k) where the sweep last paused
    counts: Ints  # (B + 1,) how many were kept after each number of slots
    pointers: Ints32  # (B, width) the parent's row × k + the client that got the slot


def new_frontier(question: Question, width: int) -> Frontier:
    n_slots, n_clients = question.gains.shape
    frontier = Frontier(
        np.empty((width, n_clients), np.int64),
        np.zeros(n_slots + 1, np.int64),
        np.empty((n_slots, width), np.int32),
    )
    frontier.vectors[0], frontier.counts[0] = question.demands, 1
    return frontier


@compiled
def sweep(
    question: Question, costs: Costs, grid: float, frontier: Frontier, slot: int, quota: int
) -> tuple[int, int, int]:
    """Go on from `slot` until the demands are met, no vector is left, or `quota` is spent.

    Returns the slots done, the events, and the work.
    """
    n_slots, n_clients = question.gains.shape
    events = work = 0
    while slot < n_slots and frontier.counts[slot] and work < quota and not events & MET:
        parents = frontier.vectors[: frontier.counts[slot]]
        children, scores, origins = _expand(question, costs, parents, slot)
        rows, lossy = merge(children, question.demands, grid)
        rows, truncated, comparisons = select(children, scores, rows, frontier.vectors)
        for kept in range(len(rows)):
            frontier.pointers[slot, kept] = origins[rows[kept]]
        slot += 1
        frontier.counts[slot] = len(rows)
        met = len(rows) > 0 and scores[rows[0]] < 0
        events |= met * MET | truncated * TRUNCATED | lossy * LOSSY
        work += 200 + 8 * len(parents) * n_clients
        work += (8 * len(children) + 2 * comparisons + 8 * len(rows)) * (n_clients + 4)
    return slot, events, work


@inner
def _expand(
    question: Question, costs: Costs, vectors: Ints, slot: int
) -> tuple[Ints, Floats, Ints]:
    """Give the slot to each client in turn, and keep the children that pass both bounds.

    Returns them, their scores (negative if nothing is unmet), and their back-pointers.
    """
    n_clients, after = vectors.shape[1], slot + 1
    children = np.empty((len(vectors) * n_clients, n_clients), np.int64)
    scores, origins = np.empty(len(children), np.float64), np.empty(len(children), np.int64)
    count = 0
    for parent in range(len(vectors)):
        need, cost, waiting, useful = 0.0, 0, 0, False
        for i in range(n_clients):
            unmet = vectors[parent, i]
            need += question.weights[i] * unmet
            cost += cost_of(costs, after, i, unmet)
            waiting += unmet > 0
            useful |= min(unmet, question.gains[slot, i]) > 0
        # If nobody can use the slot, client 0 takes it for nothing.
        for i in range(n_clients if useful else 1):
            unmet = vectors[parent, i]
            gain = min(unmet, question.gains[slot, i])
            child_need = need - question.weights[i] * gain
            if (useful and gain == 0) or child_need > question.supply[after]:
                continue
            saving = cost_of(costs, after, i, unmet) - cost_of(costs, after, i, unmet - gain)
            if cost - saving > costs.funds[after]:
                continue
            for other in range(n_clients):
                children[count, other] = vectors[parent, other]
            children[count, i] -= gain
            score = (cost - saving) / TOTAL_PRICE + 0.25 * max(child_need, 0.0)
            scores[count] = -1.0 if waiting == 1 and 0 < gain == unmet else score
            origins[count] = parent * n_clients + i
            count += 1
    return children[:count], scores, origins


@compiled
def trace_back(question: Question, pointers: Ints32, slots_done: int, allocation: Ints) -> None:
    """Fill in the allocation that led to the first vector. Slots not yet reached are free."""
    row = 0
    for slot in range(len(allocation) - 1, -1, -1):
        client = FREE
        if slot < slots_done:
            client = question.clients[pointers[slot, row] % len(question.clients)]
            row = pointers[slot, row] // len(question.clients)
        allocation[question.slots[slot]] = client
