"""Thin one slot's vectors of unmet demand: merge the equal or near, and drop the dominated."""

import math
from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.dp.heap import heapify, pop
from lmvt_env.support import Floats, Ints, inner, outlined, uncounted

_NONE = -1
# Dominance is looked for this long. Keeping a dominated vector is harmless; a long search is not.
_MAX_VISITS = 64
_MAX_DEPTH = 40


class Buckets(NamedTuple):
    """A hash table of rows, with room for the most that a slot can make."""

    entries: Ints  # each bucket's place in `rows` and `codes`
    rows: Ints
    codes: Ints


class Tree(NamedTuple):
    """A k-d tree of the vectors kept, rooted at row 0. A node at depth d splits on client d % k."""

    vectors: Ints  # (width, k)
    rows: Ints  # (width,) where each was copied from
    corners: Ints  # (width, k) the least of each coordinate in a node's subtree
    children: Ints  # (width, 2) below the split; at or above it
    stack: Ints


@inner
def new_workspace(width: int, n_clients: int) -> tuple[Buckets, Tree]:
    """What it takes to thin the children of `width` vectors back to that many."""
    most = width * n_clients
    buckets = Buckets(
        np.empty(4 * most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    )
    return buckets, Tree(
        np.empty((width, n_clients), np.int64),
        np.empty(width, np.int64),
        np.empty((width, n_clients), np.int64),
        np.empty((width, 2), np.int64),
        np.empty(_MAX_VISITS + 2, np.int64),
    )


@uncounted
def _grid_cell(unmet: int, demand: int, grid: float) -> int:
    """Bits received fall in cells whose ends have the ratio exp(`grid`); 0 means no grid.

    Nothing received and nothing unmet each have a cell of their own.
    """
    if grid == 0 or unmet == 0 or unmet == demand:
        return unmet
    return -1 - int(math.log(demand - unmet) / grid)


@outlined
def merge(vectors: Ints, demands: Ints, grid: float, buckets: Buckets) -> tuple[int, bool]:
    """Of vectors that share cells for all clients but the last, keep the best for the last.

    Returns how many `buckets.rows` are kept, and whether any was lost that they don't dominate.
    """
    entries, rows, codes = buckets
    last, size = len(demands) - 1, 2
    while size < 2 * len(vectors):
        size *= 2
    for bucket in range(size):
        entries[bucket] = _NONE
    count, lossy = 0, False
    for row in range(len(vectors)):
        code = 0
        for i in range(last):
            code ^= _grid_cell(vectors[row, i], demands[i], grid)
            code = ((code ^ code >> 31) & 0x7FFFFFFF) * 0x9E3779B1  # a hash that can't overflow
        bucket = (code ^ code >> 31) & (size - 1)
        while entries[bucket] != _NONE:
            entry = entries[bucket]
            if codes[entry] == code and _share_cells(vectors, row, rows[entry], demands, grid):
                break
            bucket = (bucket + 1) & (size - 1)
        entry = entries[bucket]
        if entry == _NONE:
            entries[bucket], rows[count], codes[count] = count, row, code
            count += 1
            continue
        loser = row
        if vectors[row, last] < vectors[rows[entry], last]:
            loser, rows[entry] = rows[entry], row
        lossy = lossy or not _covers(vectors, rows[entry], vectors, loser)
    return count, lossy


@uncounted
def _share_cells(vectors: Ints, a: int, b: int, demands: Ints, grid: float) -> bool:
    for i in range(len(demands) - 1):
        x, y = vectors[a, i], vectors[b, i]
        if x != y and _grid_cell(x, demands[i], grid) != _grid_cell(y, demands[i], grid):
            return False
    return True


@uncounted
def _covers(these: Ints, a: int, those: Ints, b: int) -> bool:
    """Whether `these[a]` leaves no client more unmet than `those[b]` does."""
    covers = True
    for i in range(these.shape[1]):
        covers &= these[a, i] <= those[b, i]
    return covers


@uncounted
def select(vectors: Ints, scores: Floats, rows: Ints, tree: Tree) -> tuple[int, bool, int]:
    """Plant the undominated vectors among `rows`, lowest score first, until `tree` is full.

    A vector scores no higher than those that it dominates, so it is kept before they are seen.
    Returns how many were kept, whether any were left unseen, and the comparisons made.
    """
    heapify(rows, scores)
    left, count, comparisons = len(rows), 0, 0
    while left and count < len(tree.rows):
        row = pop(rows, left, scores)
        left -= 1
        dominated, visits = _find_cover(tree, vectors, row) if count else (False, 0)
        comparisons += visits
        if not dominated:
            comparisons += _insert(tree, count, vectors, row)
            count += 1
    return count, left > 0, comparisons


@uncounted
def _find_cover(tree: Tree, vectors: Ints, row: int) -> tuple[bool, int]:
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


@uncounted
def _insert(tree: Tree, new: int, vectors: Ints, row: int) -> int:
    n_clients = vectors.shape[1]
    for i in range(n_clients):
        tree.vectors[new, i] = tree.corners[new, i] = vectors[row, i]
    tree.rows[new] = row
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
