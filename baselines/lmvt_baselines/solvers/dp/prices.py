"""A bound that knows slots are indivisible: price them, and let each client shop alone.

For any prices, demands can be met only if the cheapest sets of slots that meet each of them cost
no more, together, than all the slots. A client's cheapest set is a knapsack problem, tabulated on
a coarse scale of bits. Rates are rounded up to that scale, so the table never overstates a cost.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.solvers.dp.ledger import afford
from lmvt_baselines.solvers.dp.question import Question
from lmvt_env.support import Floats, Ints, inner, outlined, uncounted

Ints32: TypeAlias = NDArray[np.int32]

TOTAL_PRICE = 2**28  # prices are integers that sum to at most this, so that the bound is exact
_UNAFFORDABLE = 2**29
_FIRST_STEP, _SHRINKING = 0.1, 0.03  # the share by which a price moves; its fall over a search
_MEMORY = 0.5
_BATCH_WORK = 20_000_000  # steps are paid for in batches of up to this much


class Costs(NamedTuple):
    """What each client must pay for its unmet demand, from each slot on."""

    table: Ints32  # (B + 1, k, cells + 1)
    shifts: Ints  # (k,) a client's cell is 2**shift bits wide
    reach: Ints  # (B + 1, k) the bits that a client would get from all those slots
    funds: Ints  # (B + 1,) the price of all those slots


@uncounted
def _cell(bits: int, shift: int) -> int:
    return (bits + (1 << shift) - 1) >> shift


@uncounted
def cost_of(costs: Costs, slot: int, client: int, unmet: int) -> int:
    if unmet > costs.reach[slot, client]:
        return _UNAFFORDABLE
    return int(costs.table[slot, client, _cell(unmet, costs.shifts[client])])


@inner
def tabulate(question: Question, cells: int) -> Costs:
    """The costs when each slot's price is in proportion to its value."""
    n_slots, n_clients = question.counted.shape
    costs = Costs(
        np.empty((n_slots + 1, n_clients, cells + 1), np.int32),
        np.empty(n_clients, np.int64),
        np.empty((n_slots + 1, n_clients), np.int64),
        np.empty(n_slots + 1, np.int64),
    )
    for client in range(n_clients):
        costs.shifts[client] = 0
        while _cell(question.demands[client], costs.shifts[client]) > cells:
            costs.shifts[client] += 1
        costs.reach[n_slots, client] = 0
        for slot in range(n_slots - 1, -1, -1):
            later = costs.reach[slot + 1, client]
            costs.reach[slot, client] = later + question.counted[slot, client]
        for cell in range(cells + 1):
            costs.table[n_slots, client, cell] = _UNAFFORDABLE if cell else 0
    _reprice(question, question.values, costs)
    return costs


@outlined
def _reprice(question: Question, prices: Floats, costs: Costs) -> None:
    """Fill in the costs under `prices`, of which only the proportions matter."""
    n_slots, n_clients = question.counted.shape
    total = 0.0
    for price in prices:
        total += price
    costs.funds[n_slots] = 0
    for slot in range(n_slots - 1, -1, -1):
        costs.funds[slot] = costs.funds[slot + 1] + int(prices[slot] / total * TOTAL_PRICE)
    for client in range(n_clients):
        shift = costs.shifts[client]
        end = _cell(question.demands[client], shift) + 1
        for slot in range(n_slots - 1, -1, -1):
            price = np.int32(costs.funds[slot] - costs.funds[slot + 1])
            gain = _cell(question.counted[slot, client], shift)
            row, later = costs.table[slot, client], costs.table[slot + 1, client]
            for cell in range(gain):
                row[cell] = min(later[cell], price)
            # Slices that start at zero let the compiler use vector instructions.
            rest, without = row[gain:end], later[gain:end]
            for cell in range(end - gain):
                rest[cell] = min(without[cell], np.int32(later[cell] + price))


@inner
def haggle(question: Question, costs: Costs, n_steps: int, step_work: int, ledger: Ints) -> bool:
    """Raise the prices of contested slots and lower those of unwanted ones, `n_steps` times.

    Returns whether some prices refute the question. If not, `costs` has those that came nearest.
    """
    n_slots, n_clients = question.counted.shape
    prices, best_prices = np.empty(n_slots, np.float64), np.empty(n_slots, np.float64)
    pressure = np.empty(n_slots, np.float64)  # a running mean of a slot's takers, less one
    for slot in range(n_slots):
        prices[slot] = best_prices[slot] = question.values[slot]
        pressure[slot] = 0.0
    best_ratio, batch = 0.0, max(min(_BATCH_WORK // step_work, 20), 1)
    for count in range(n_steps):
        if count % batch == 0 and not afford(ledger, batch * step_work):
            break
        _reprice(question, prices, costs)
        total = 0
        for client in range(n_clients):
            total += cost_of(costs, 0, client, question.demands[client])
        if total > costs.funds[0]:
            return True
        if total / costs.funds[0] > best_ratio:
            best_ratio = total / costs.funds[0]
            for slot in range(n_slots):
                best_prices[slot] = prices[slot]
        _feel_demand(question, costs, pressure)
        step = _FIRST_STEP * _SHRINKING ** (count / n_steps)
        for slot in range(n_slots):
            prices[slot] *= 1 + step * min(pressure[slot], 1.0)
    _reprice(question, best_prices, costs)
    return False


@outlined
def _feel_demand(question: Question, costs: Costs, pressure: Floats) -> None:
    n_slots, n_clients = question.counted.shape
    for slot in range(n_slots):
        pressure[slot] = _MEMORY * pressure[slot] - (1 - _MEMORY)
    for client in range(n_clients):
        shift = costs.shifts[client]
        cell = _cell(question.demands[client], shift)
        for slot in range(n_slots):
            if costs.table[slot, client, cell] < costs.table[slot + 1, client, cell]:
                pressure[slot] += 1 - _MEMORY
                cell = max(cell - _cell(question.counted[slot, client], shift), 0)
