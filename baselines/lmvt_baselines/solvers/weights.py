"""Pose a question for the dynamic program, with client weights near the LP relaxation's dual.

For any weights w ≥ 0, demands d can be met only if Σ_i w_i d_i ≤ Σ_j max_i w_i r_ij.
"""

from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.heap import heapify, pop
from lmvt_env.arrays import Floats, Ints
from lmvt_env.compiled import compiled, inner

_FIRST_STEP, _LAST_STEP = 0.4, 0.01


class Question(NamedTuple):
    """The k clients that have a demand, and the slots in the order searched: most valuable first.

    Bounds count on `counted` only. It equals `gains`, except where the FPTAS shrinks it.
    """

    clients: Ints  # (k,)
    slots: Ints  # (B,)
    demands: Ints  # (k,)
    gains: Ints  # (B, k) rates, capped at the demands
    counted: Ints  # (B, k)
    weights: Floats  # (k,) per bit
    values: Floats  # (B,) max_i weights[i] × counted[j, i]
    supply: Floats  # (B + 1,) `values` from each slot on, with a margin for rounding


@compiled
def pose(
    rates: Ints, ranking: Ints, all_demands: Ints, shrink: float, steps: int
) -> Question | None:
    """The question, or None if counting slots or weighing bits refutes it.

    Bounds see each rate divided by `shrink` and rounded up. Some demand must be positive.
    """
    if _fewest_slots(rates, ranking, all_demands) > rates.shape[1]:
        return None
    clients, demands = _with_demand(all_demands)
    slots = np.empty(rates.shape[1], np.int64)
    for slot in range(len(slots)):
        slots[slot] = slot
    counted = _capped(rates, slots, clients, demands, shrink)
    weights, ratio = _best_weights(counted, demands, steps)
    if ratio < 1 - _rounding(counted):
        return None
    slots = _most_valuable_first(_values(counted, weights), slots)
    counted = _capped(rates, slots, clients, demands, shrink)
    gains = _capped(rates, slots, clients, demands, 1.0)
    values = _values(counted, weights)
    supply = np.empty(len(slots) + 1, np.float64)
    supply[-1] = ratio * _rounding(counted)
    for slot in range(len(slots) - 1, -1, -1):
        supply[slot] = supply[slot + 1] + values[slot]
    return Question(clients, slots, demands, gains, counted, weights, values, supply)


@inner
def _rounding(counted: Ints) -> float:
    """More than the relative error of any weighted sum that a bound compares."""
    return float(counted.shape[0] + counted.shape[1] + 8) * 2.0**-51


@inner
def _fewest_slots(rates: Ints, ranking: Ints, demands: Ints) -> int:
    """The slots needed if every client could have its best ones."""
    count = 0
    for client in range(len(demands)):
        unmet = demands[client]
        for slot in ranking[client]:
            if unmet <= 0:
                break
            unmet -= rates[client, slot]
            count += 1
    return count


@inner
def _with_demand(all_demands: Ints) -> tuple[Ints, Ints]:
    clients = np.empty(len(all_demands), np.int64)
    demands = np.empty(len(all_demands), np.int64)
    count = 0
    for client in range(len(all_demands)):
        if all_demands[client] > 0:
            clients[count], demands[count] = client, all_demands[client]
            count += 1
    return clients[:count], demands[:count]


@inner
def _capped(rates: Ints, slots: Ints, clients: Ints, demands: Ints, shrink: float) -> Ints:
    gains = np.empty((len(slots), len(clients)), np.int64)
    for j in range(len(slots)):
        for i in range(len(clients)):
            rate = rates[clients[i], slots[j]]
            if shrink > 1:
                rate = min(rate, int(rate / shrink * (1 + 2.0**-50)) + 1)
            gains[j, i] = min(rate, demands[i])
    return gains


@inner
def _best_weights(counted: Ints, demands: Ints, steps: int) -> tuple[Floats, float]:
    """Multiplicative weights: a client that wins too few of the slots weighs more next time.

    Returns weights under which the demands sum to 1, and the supply under them.
    """
    n_slots, n_clients = counted.shape
    weights, best = np.empty(n_clients, np.float64), np.empty(n_clients, np.float64)
    won = np.empty(n_clients, np.int64)
    for i in range(n_clients):
        total = 0
        for j in range(n_slots):
            total += counted[j, i]
        weights[i] = 1 / total
    least, step = np.inf, _FIRST_STEP
    decay = (_LAST_STEP / _FIRST_STEP) ** (1 / steps)
    for _ in range(steps):
        supply = _auction(counted, weights, won)
        need = 0.0
        for i in range(n_clients):
            need += weights[i] * demands[i]
        ratio = supply / need
        if ratio < least:
            least = ratio
            for i in range(n_clients):
                best[i] = weights[i] / need
            if least < 1 - _rounding(counted):
                break
        for i in range(n_clients):
            weights[i] *= 1 + step * max(1 - won[i] / (ratio * demands[i]), -1.0)
        step *= decay
    return best, least


@inner
def _auction(counted: Ints, weights: Floats, won: Ints) -> float:
    """Give each slot to the highest weighted rate. Fills `won` with bits, and returns the value."""
    for i in range(len(won)):
        won[i] = 0
    supply = 0.0
    for j in range(len(counted)):
        winner, value = 0, 0.0
        for i in range(len(weights)):
            bid = weights[i] * counted[j, i]
            if bid > value:
                winner, value = i, bid
        won[winner] += counted[j, winner]
        supply += value
    return supply


@inner
def _values(counted: Ints, weights: Floats) -> Floats:
    values = np.empty(len(counted), np.float64)
    for j in range(len(counted)):
        values[j] = 0.0
        for i in range(len(weights)):
            values[j] = max(values[j], weights[i] * counted[j, i])
    return values


@inner
def _most_valuable_first(values: Floats, heap: Ints) -> Ints:
    slots = np.empty(len(heap), np.int64)
    heapify(heap, values)
    for left in range(len(heap), 0, -1):
        slots[left - 1] = pop(heap, left, values)
    return slots
