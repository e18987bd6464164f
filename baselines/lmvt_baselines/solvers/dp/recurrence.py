"""The paper's recurrence, over the vectors that are reachable and can still meet the demands.

A vector holds each client's unmet demand after the first m slots, so it is capped at the demands.
"""

from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.dp.ledger import VECTORS, WORK, afford
from lmvt_baselines.solvers.dp.prices import TOTAL_PRICE, Costs, Ints32, cost_of
from lmvt_baselines.solvers.dp.question import GRID_REFUTED, MET, OPEN, REFUTED, Question
from lmvt_baselines.solvers.dp.thinning import merge, new_workspace, select
from lmvt_baselines.solvers.greedy_rule import FREE
from lmvt_env.support import Floats, Ints, inner, outlined


class _Children(NamedTuple):
    vectors: Ints
    scores: Floats  # lower is more promising; negative if nothing is unmet
    origins: Ints  # the parent's row × k + the client that got the slot


@inner
def sweep(
    question: Question, costs: Costs, grid: float, width: int, ledger: Ints, allocation: Ints
) -> int:
    """Go through the slots with at most `width` vectors. If the demands are MET, say how."""
    n_slots, n_clients = question.gains.shape
    buckets, tree = new_workspace(width, n_clients)
    room = len(buckets.rows)
    children = _Children(
        np.empty((room, n_clients), np.int64), np.empty(room, np.float64), np.empty(room, np.int64)
    )
    origins = np.empty((n_slots, width), np.int32)
    for client in range(n_clients):
        tree.vectors[0, client] = question.demands[client]
    kept, any_cut, any_lossy = 1, False, False
    for slot in range(n_slots):
        if not afford(ledger, 0):
            return OPEN
        parents = tree.vectors[:kept]
        born = _expand(question, costs, parents, slot, children)
        distinct, lossy = merge(children.vectors[:born], question.demands, grid, buckets)
        rows = buckets.rows[:distinct]
        kept, cut, comparisons = select(children.vectors, children.scores, rows, tree)
        for row in range(kept):
            origins[slot, row] = children.origins[tree.rows[row]]
        any_cut, any_lossy = any_cut or cut, any_lossy or lossy
        ledger[VECTORS] = max(ledger[VECTORS], len(parents), kept)
        ledger[WORK] += 200 + 8 * len(parents) * n_clients
        ledger[WORK] += (8 * born + 2 * comparisons + 8 * kept) * (n_clients + 4)
        if kept == 0:
            break
        if children.scores[tree.rows[0]] < 0:
            _trace_back(question, origins, slot + 1, allocation)
            return MET
    # A vector that the width cut off might have met the demands.
    return OPEN if any_cut else GRID_REFUTED if any_lossy else REFUTED


@outlined
def _expand(question: Question, costs: Costs, vectors: Ints, slot: int, children: _Children) -> int:
    """Give the slot to each client in turn, and count the children that pass both bounds."""
    n_clients, after = vectors.shape[1], slot + 1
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
                children.vectors[count, other] = vectors[parent, other]
            children.vectors[count, i] -= gain
            score = (cost - saving) / TOTAL_PRICE + max(child_need, 0.0)
            children.scores[count] = -1.0 if waiting == 1 and 0 < gain == unmet else score
            children.origins[count] = parent * n_clients + i
            count += 1
    return count


@outlined
def _trace_back(question: Question, origins: Ints32, slots_done: int, allocation: Ints) -> None:
    """Fill in the allocation that led to the first vector. Slots not yet reached are free."""
    row = 0
    for slot in range(len(allocation) - 1, -1, -1):
        client = FREE
        if slot < slots_done:
            client = question.clients[origins[slot, row] % len(question.clients)]
            row = origins[slot, row] // len(question.clients)
        allocation[question.slots[slot]] = client
