"""Thin one slot's vectors of unmet demand: merge the equal or near, and drop the dominated."""

import math
from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.heap import heapify, pop
from lmvt_env.arrays import Floats, Ints
from lmvt_env.compiled import inlined, inner

_NONE = -1
# Dominance is looked for this long. Keeping a dominated vector is harmless; a long search is not.
_MAX_VISITS = 64
_MAX_DEPTH = 40


@inlined
def _grid_cell(unmet: int, demand: int, grid: float) -> int:
    """Bits received fall in cells whose ends have the ratio exp(`grid`); 0 means no grid.

    Nothing received and nothing unmet each have a cell of their own.
    """
    if grid == 0 or unmet == 0 or unmet == demand:
        return unmet
    return -1 - int(math.log(demand - unmet) / grid)


@inner
def merge(vectors: Ints, demands: Ints, grid: float) -> tuple[Ints, bool]:
    """Of vectors that share cells for all clients but the last, keep the best for the last.

    Returns the rows kept, and whether a vector that they don't dominate may have been lost.
    """
    count, last = len(vectors), len(demands) - 1
    size = 2
    while size < 2 * count:
        size *= 2
    buckets, kept = np.empty(size, np.int64), np.empty(count, np.int64)
    codes = np.empty(count, np.int64)
    for bucket in range(size):
        buckets[bucket] = _NONE
    n_kept, lossy = 0, False
    for row in range(count):
        code = 0
        for i in range(last):
            code = (code ^ _grid_cell(vectors[row, i], demands[i], grid)) * 0x2545F4914F6CDD1D
            code ^= code >> 32
        bucket = code & (size - 1)
        while buckets[bucket] != _NONE:
            entry = buckets[bucket]
            if codes[entry] == code and _share_cells(vectors, row, kept[entry], demands, grid):
                break
            bucket = (bucket + 1) & (size - 1)
        entry = buckets[bucket]
        if entry == _NONE:
            buckets[bucket], kept[n_kept], codes[n_kept] = n_kept, row, code
            n_kept += 1
            continue
        loser = row
        if vectors[row, last] < vectors[kept[entry], last]:
            loser, kept[entry] = kept[entry], row
        lossy = lossy or not _covers(vectors, kept[entry], vectors, loser)
    return kept[:n_kept], lossy


@inner
def _share_cells(vectors: Ints, a: int, b: int, demands: Ints, grid: float) -> bool:
    for i in range(len(demands) - 1):
        x, y = vectors[a, i], vectors[b, i]
        if x != y and _grid_cell(x, demands[i], grid) != _grid_cell(y, demands[i], grid):
            return False
    return True


@inlined
def _covers(these: Ints, a: int, those: Ints, b: int) -> bool:
    """Whether `these[a]` leaves no client more unmet than `those[b]` does."""
    covers = True
    for i in range(these.shape[1]):
        covers &= these[a, i] <= those[b, i]
    return covers


class _Tree(NamedTuple):
    """A k-d tree of the vectors kept, rooted at row 0. A node at depth d splits on client d % k."""

    vectors: Ints  # (width, k)
    corners: Ints  # (width, k) the least of each coordinate in a node's subtree
    children: Ints  # (width, 2) below the split; at or above it
    stack: Ints


@inner
def select(vectors: Ints, scores: Floats, rows: Ints, into: Ints) -> tuple[Ints, bool, int]:
    """Copy the undominated vectors among `rows`, lowest score first, until `into` is full.

    A vector scores no higher than those that it dominates, so it is kept before they are seen.
    Returns their rows, whether any were left unseen, and the comparisons made.
    """
    room, n_clients = min(len(into), len(rows)), vectors.shape[1]
    tree = _Tree(
        into,
        np.empty((room, n_clients), np.int64),
        np.empty((room, 2), np.int64),
        np.empty(_MAX_VISITS + 2, np.int64),
    )
    kept = np.empty(room, np.int64)
    heapify(rows, scores)
    left, count, comparisons = len(rows), np.int64(0), 0
    while left and count < room:
        row = pop(rows, left, scores)
        left -= 1
        dominated, visits = _find_cover(tree, vectors, row) if count else (False, 0)
        comparisons += visits
        if not dominated:
            comparisons += _insert(tree, count, vectors, row)
            kept[count] = row
            count += 1
    return kept[:count], left > 0, comparisons


@inlined
def _find_cover(tree: _Tree, vectors: Ints, row: int) -> tuple[bool, int]:
    tree.stack[0], height, visits, found = 0, 1, 0, False
    while height and visits < _MAX_VISITS and not found:
        height -= 1
        node = tree.stack[height]
        visits += 1
        if _covers(tree.corners, node, vectors, row):
            found = _covers(tree.vectors, node, vectors, row)
            for side in range(2):
                if tree.children[node, side] != _NONE:
                    tree.stack[height] = tree.children[node, side]
                    height += 1
    return found, visits


@inlined
def _insert(tree: _Tree, new: int, vectors: Ints, row: int) -> int:
    n_clients = vectors.shape[1]
    for i in range(n_clients):
        tree.vectors[new, i] = tree.corners[new, i] = vectors[row, i]
    tree.children[new, 0] = tree.children[new, 1] = _NONE
    node, depth, split = 0, 0, 0
    while node != new and depth < _MAX_DEPTH:
        for i in range(n_clients):
            tree.corners[node, i] = min(tree.corners[node, i], vectors[row, i])
        side = int(vectors[row, split] >= tree.vectors[node, split])
        if tree.children[node, side] == _NONE:
            tree.children[node, side] = new
        node, depth = tree.children[node, side], depth + 1
        split = split + 1 if split + 1 < n_clients else 0
    return depth
