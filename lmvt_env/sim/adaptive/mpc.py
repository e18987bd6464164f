"""The search of the `mpc` rule: branch and bound over the next segments' qualities."""

from typing import NamedTuple

import numpy as np

from lmvt_env.support import Floats, inner

_TIE = 1e-9
_SLACK = 1e-6  # far above a tie, so that no plan near the best one falls under a floor
_PRICE_RATIO = 0.6
_MOST_PRICES = 16


class Outlook(NamedTuple):
    transfer_s: Floats  # (segments, qualities), as predicted
    utility: Floats  # (qualities,), rising
    last_quality: int
    buffer_s: float
    segment_s: float
    latency_s: float
    stall_weight: float


@inner
def first_quality(outlook: Outlook) -> int:
    """That of the plan with the best QoE; the highest, on a tie."""
    prices = _prices(outlook)
    values = _priced_values(outlook, prices)
    ceiling = _ceiling(outlook, prices, values, 0, outlook.last_quality, outlook.buffer_s)
    # A floor just under the ceiling prunes nearly everything. It sinks until a plan clears it.
    gap = (outlook.utility[-1] - outlook.utility[0]) / len(outlook.utility) ** 2 + 2 * _SLACK
    while gap < np.inf:
        quality, qoe = _search(outlook, prices, values, ceiling - gap)
        if qoe > ceiling - gap + _SLACK:
            break
        gap *= 3
    return quality


@inner
def _prices(outlook: Outlook) -> Floats:
    """Of a second, from `stall_weight` to 0. The tightest are near what one buys in utility."""
    prices = np.zeros(min(len(outlook.utility) // 3, _MOST_PRICES) + 2)
    prices[0], worth = outlook.stall_weight, outlook.utility[-1] / outlook.transfer_s[0, 0]
    for k in range(1, len(prices) - 1):
        prices[k] = min(prices[k - 1] * _PRICE_RATIO, worth)
    return prices


@inner
def _priced_values(outlook: Outlook, prices: Floats) -> Floats:
    """[d, q, k]: the most to gain after d segments that end at q, if time costs `prices[k]`."""
    horizon, n_qualities = outlook.transfer_s.shape
    utility, values = outlook.utility, np.zeros((horizon + 1, n_qualities, len(prices)))
    for d in range(horizon - 1, -1, -1):
        for k, price in enumerate(prices):
            best = -np.inf  # less the switch, from below and then from above
            for q in range(n_qualities):
                seconds = outlook.transfer_s[d, q] + outlook.latency_s
                best = max(best, 2 * utility[q] - price * seconds + values[d + 1, q, k])
                values[d, q, k] = best - utility[q]
            for q in range(n_qualities - 2, -1, -1):
                switched = values[d, q + 1, k] - (utility[q + 1] - utility[q])
                values[d, q, k] = max(values[d, q, k], switched)
    return values


@inner
def _ceiling(
    outlook: Outlook, prices: Floats, values: Floats, d: int, quality: int, buffer_s: float
) -> float:
    """No plan gains more after d segments, since each second past `spare_s` is stalled."""
    spare_s, least = buffer_s + (len(outlook.transfer_s) - d - 1) * outlook.segment_s, np.inf
    for k in range(len(prices)):
        value, credit = values[d, quality, k], prices[k] * spare_s
        least = min(least, value + credit + 1e-14 * (abs(value) + credit))  # for rounding
    return least


@inner
def _search(outlook: Outlook, prices: Floats, values: Floats, floor: float) -> tuple[int, float]:
    """Depth first from the top. Returns the first quality and QoE of the best plan over `floor`."""
    utility, horizon = outlook.utility, len(outlook.transfer_s)
    # Entry d is the state after d segments of the plan.
    plan = np.empty(horizon + 1, np.int64)
    buffer_s, qoe = np.empty(horizon + 1), np.empty(horizon + 1)
    plan[0], buffer_s[0], qoe[0] = outlook.last_quality, outlook.buffer_s, 0.0
    best, best_qoe, d = 0, floor, 1
    plan[1] = len(utility)
    while d > 0:
        plan[d] -= 1
        if plan[d] < 0:
            d -= 1
            continue
        q = plan[d]
        left_s = buffer_s[d - 1] - outlook.transfer_s[d - 1, q] - outlook.latency_s
        switch = abs(utility[q] - utility[plan[d - 1]])
        qoe[d] = qoe[d - 1] + utility[q] - switch - outlook.stall_weight * max(-left_s, 0.0)
        buffer_s[d] = max(left_s, 0.0) + outlook.segment_s
        if d == horizon:
            if qoe[d] > best_qoe + _TIE:
                best, best_qoe = plan[1], qoe[d]
        elif qoe[d] + _ceiling(outlook, prices, values, d, q, buffer_s[d]) > best_qoe + _TIE:
            d += 1
            plan[d] = len(utility)
    return best, best_qoe
