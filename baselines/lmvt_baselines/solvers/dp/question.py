"""Pose a question for the dynamic program, with client weights near the LP relaxation's dual.

For any weights w ≥ 0, demands d can be met only if Σ_i w_i d_i ≤ Σ_j max_i w_i r_ij.
"""

from typing import NamedTuple

import numpy as np

from lmvt_baselines.solvers.dp.heap import sort_descending
from lmvt_env.support import Floats, Ints, inner, outlined

# What is known of a question. GRID_REFUTED holds only to within the FPTAS's factor.
OPEN, MET, REFUTED, GRID_REFUTED = range(4)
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


@inner
def new_question(rates: Ints, demands: Ints) -> Question:
    n_clients, n_slots = 0, rates.shape[1]
    for demand in demands:
        n_clients += int(demand > 0)
    return Question(
        np.empty(n_clients, np.int64),
        np.empty(n_slots, np.int64),
        np.empty(n_clients, np.int64),
        np.empty((n_slots, n_clients), np.int64),
        np.empty((n_slots, n_clients), np.int64),
        np.empty(n_clients, np.float64),
        np.empty(n_slots, np.float64),
        np.empty(n_slots + 1, np.float64),
    )


@inner
def pose(
    question: Question,
    rates: Ints,
    ranking: Ints,
    demands: Ints,
    shrink: float,
    steps: int,
    winners: Ints,
) -> int:
    """Fill in the question, unless counting slots or weighing bits is enough to settle it.

    If it is MET, giving each slot to its winner meets the demands, of which some must be positive.
    Bounds see each rate divided by `shrink` and rounded up.
    """
    count = 0
    for client in range(len(demands)):
        if demands[client] > 0:
            question.clients[count], question.demands[count] = client, demands[client]
            count += 1
    for slot in range(len(winners)):
        question.slots[slot] = slot
    if _fewest_slots(rates, ranking, question.clients, question.demands) > rates.shape[1]:
        return REFUTED
    _copy_rates(question, rates, shrink)
    ratio, met = _find_weights(question.counted, question.demands, steps, question.weights, winners)
    if met:
        for slot in range(len(winners)):
            winners[slot] = question.clients[winners[slot]]
        return MET
    if ratio < 1 - _rounding(question.counted):
        return REFUTED
    _find_values(question.counted, question.weights, question.values)
    sort_descending(question.slots, question.values)
    _copy_rates(question, rates, shrink)
    _find_values(question.counted, question.weights, question.values)
    question.supply[-1] = ratio * _rounding(question.counted)
    for slot in range(rates.shape[1] - 1, -1, -1):
        question.supply[slot] = question.supply[slot + 1] + question.values[slot]
    return OPEN


@outlined
def _rounding(counted: Ints) -> float:
    """More than the relative error of any weighted sum that a bound compares."""
    return float(counted.shape[0] + counted.shape[1] + 8) * 2.0**-51


@outlined
def _fewest_slots(rates: Ints, ranking: Ints, clients: Ints, demands: Ints) -> int:
    """The slots needed if every client could have its best ones."""
    count = 0
    for i in range(len(clients)):
        unmet = demands[i]
        for rank in range(rates.shape[1]):
            if unmet <= 0:
                break
            unmet -= rates[clients[i], ranking[clients[i], rank]]
            count += 1
    return count


@outlined
def _copy_rates(question: Question, rates: Ints, shrink: float) -> None:
    for j in range(len(question.slots)):
        for i in range(len(question.clients)):
            rate = rates[question.clients[i], question.slots[j]]
            question.gains[j, i] = min(rate, question.demands[i])
            if shrink > 1:
                rate = min(rate, int(rate / shrink * (1 + 2.0**-50)) + 1)
            question.counted[j, i] = min(rate, question.demands[i])


@inner
def _find_weights(
    counted: Ints, demands: Ints, steps: int, best: Floats, winners: Ints
) -> tuple[float, bool]:
    """Multiplicative weights: a client that wins too few of the slots weighs more next time.

    Fills `best` with weights under which the demands sum to 1. Returns the supply under them,
    and whether it stopped early because the `winners` of an auction meet the demands.
    """
    n_slots, n_clients = counted.shape
    weights, won = np.empty(n_clients, np.float64), np.empty(n_clients, np.int64)
    for i in range(n_clients):
        total = 0
        for j in range(n_slots):
            total += counted[j, i]
        weights[i] = 1 / total
    least, step = np.inf, _FIRST_STEP
    decay = (_LAST_STEP / _FIRST_STEP) ** (1 / steps)
    for _ in range(steps):
        supply = _auction(counted, weights, winners, won)
        need, met = 0.0, True
        for i in range(n_clients):
            need += weights[i] * demands[i]
            met &= won[i] >= demands[i]
        if met:
            return least, True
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
    return least, False


@outlined
def _auction(counted: Ints, weights: Floats, winners: Ints, won: Ints) -> float:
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
        winners[j] = winner
        won[winner] += counted[j, winner]
        supply += value
    return supply


@outlined
def _find_values(counted: Ints, weights: Floats, values: Floats) -> None:
    for j in range(len(counted)):
        values[j] = 0.0
        for i in range(len(weights)):
            values[j] = max(values[j], weights[i] * counted[j, i])
