"""The greedy rule, which also hands on the slots that the other solvers leave free."""

import numpy as np

from lmvt_baselines.solvers.levels import TIE_LEVELS, Curves, has_room, least_level, level_after
from lmvt_env.support import Ints, compiled, inner, uncounted

FREE = -1  # in an allocation, a slot that has no client yet
_INFINITE = int(np.float64(np.inf).view(np.int64))
_PASSED_OVER = -1


@compiled
def allocate(curves: Curves, rates: Ints, ranking: Ints, allocation: Ints, levels: Ints) -> int:
    """Allocate greedily. Returns the least level among clients that each had every slot."""
    bits = np.empty(len(levels), np.int64)
    allocation[:], bits[:] = FREE, 0
    complete(curves, rates, ranking, allocation, bits, levels)
    for client in range(len(bits)):
        for rate in rates[client]:
            bits[client] += rate
    return least_level(curves, bits)


@compiled
def complete(
    curves: Curves, rates: Ints, ranking: Ints, allocation: Ints, demands: Ints, levels: Ints
) -> None:
    """Give every slot a client, still meeting `demands`, and fill in the clients' `levels`."""
    bits = _release_surplus(rates, ranking, allocation, demands)
    _serve_neediest(curves, rates, ranking, allocation, bits, levels)
    _spread_spare(curves, rates, allocation, bits)
    for client in range(len(bits)):
        levels[client] = level_after(curves, client, bits[client])


@inner
def _release_surplus(rates: Ints, ranking: Ints, allocation: Ints, demands: Ints) -> Ints:
    """Leave each client the fewest of its slots that meet its demand. Returns their bits."""
    bits = np.empty(len(demands), np.int64)
    for client in range(len(demands)):
        bits[client] = 0
        for slot in ranking[client]:
            if allocation[slot] == client:
                if bits[client] < demands[client]:
                    bits[client] += rates[client, slot]
                else:
                    allocation[slot] = FREE
    return bits


@inner
def _serve_neediest(
    curves: Curves, rates: Ints, ranking: Ints, allocation: Ints, bits: Ints, levels: Ints
) -> None:
    n_clients, n_slots = rates.shape
    ranks = np.empty(n_clients, np.int64)  # no slot before this in a client's ranking is free
    for i in range(n_clients):
        levels[i], ranks[i] = level_after(curves, i, bits[i]), 0
    tie = 0 if curves.linear else TIE_LEVELS
    while True:
        client = _neediest(levels, tie)
        if client < 0:
            return
        while ranks[client] < n_slots and allocation[ranking[client, ranks[client]]] != FREE:
            ranks[client] += 1
        levels[client] = _PASSED_OVER
        if ranks[client] < n_slots and has_room(curves, client, bits[client]):
            slot = ranking[client, ranks[client]]
            if rates[client, slot] > 0:
                allocation[slot] = client
                bits[client] += rates[client, slot]
                levels[client] = level_after(curves, client, bits[client])


@uncounted
def _neediest(levels: Ints, tie: int) -> int:
    """The first client within `tie` of the least level, or -1 if all are passed over."""
    least = _PASSED_OVER
    for level in levels:
        if level != _PASSED_OVER and (least == _PASSED_OVER or level < least):
            least = level
    for client in range(len(levels)):
        if levels[client] != _PASSED_OVER and levels[client] - least <= tie:
            return client
    return -1


@uncounted
def _spread_spare(curves: Curves, rates: Ints, allocation: Ints, bits: Ints) -> None:
    """Deal out in turn the slots that nobody has room for: playing makes room during the epoch."""
    n_clients, n_slots = rates.shape
    taker = n_clients - 1
    for slot in range(n_slots):
        if allocation[slot] == FREE:
            for _ in range(n_clients):
                taker = (taker + 1) % n_clients
                if rates[taker, slot] > 0 and curves.start[taker] != _INFINITE:
                    break
            allocation[slot] = taker
            bits[taker] += rates[taker, slot]
