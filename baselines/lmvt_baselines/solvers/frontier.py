"""The paper's recurrence, over the vectors that are reachable and can still meet the demands.

A vector holds each client's unmet demand after the first m slots, so it is capped at the demands.
"""

from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.prices import TOTAL_PRICE, Costs, Ints32, cost_of
from lmvt_baselines.solvers.thinning import merge, select
from lmvt_baselines.solvers.weights import Question
from lmvt_env.arrays import Floats, Ints
from lmvt_env.compiled import compiled, inner

_FREE = -1


class Progress(NamedTuple):
    """Where a sweep stands, and what happened in its last stretch."""

    vectors: Ints  # (count, k) most promising first
    slot: int  # slots done
    met: bool  # the first vector leaves nothing unmet
    truncated: bool  # the width cut off vectors that might have met the demands
    lossy: bool  # the grid merged away such vectors
    most_vectors: int
    work: int


@compiled
def sweep(
    question: Question,
    costs: Costs,
    grid: float,
    pointers: Ints32,
    vectors: Ints,
    slot: int,
    quota: int,
) -> Progress:
    """Go on from `slot` until the demands are met, no vector is left, or `quota` is spent.

    `pointers` is (B, width). It is given, for each vector kept, its parent's row × k + the
    client that got the slot.
    """
    n_slots, n_clients = question.gains.shape
    met = truncated = lossy = False
    most_vectors = work = 0
    while slot < n_slots and len(vectors) and work < quota and not met:
        children, scores, origins = _expand(question, costs, vectors, slot)
        rows, lost = merge(children, question.demands, grid)
        work += 4 * (len(vectors) * n_clients + len(children) * (n_clients + 4)) + 200
        vectors, rows, cut, comparisons = select(children, scores, rows, pointers.shape[1])
        work += (comparisons + 4 * len(rows)) * (n_clients + 4)
        for kept in range(len(rows)):
            pointers[slot, kept] = origins[rows[kept]]
        truncated, lossy = truncated or cut, lossy or lost
        most_vectors = max(most_vectors, len(rows))
        met = len(rows) > 0 and scores[rows[0]] < 0
        slot += 1
    return Progress(vectors, slot, met, truncated, lossy, most_vectors, work)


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
def trace_back(question: Question, pointers: Ints32, slots_done: int) -> Ints:
    """The allocation that led to the first vector. Slots not yet reached are free."""
    allocation = np.empty(len(question.slots), np.int64)
    row = 0
    for slot in range(len(allocation) - 1, -1, -1):
        client = _FREE
        if slot < slots_done:
            client = question.clients[pointers[slot, row] % len(question.clients)]
            row = pointers[slot, row] // len(question.clients)
        allocation[question.slots[slot]] = client
    return allocation
