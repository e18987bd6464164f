"""The planner's part of a network: its inputs, and a few rounds of pricing the epoch's slots.

A further second of video has a value to each client, which falls as it gains video. It bids
rate × value for each slot, and slots are shared in proportion to a power of the bids. Each round
moves the log values towards those that the shares imply. The network sets each client's value
curve, and reads the plan. Saved agents depend on all of this, down to the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from lmvt_agents.agent.features import FEATURES, N_FEATURES, USABLE, log_ratio, seconds
from lmvt_agents.agent.simd import WIDTH, Vector, larger, load, smaller, store, total
from lmvt_env.station import N_COLUMNS, Column
from lmvt_env.support import Floats32, Records, inlined, record_type, uncounted

PLANNER_FEATURES = (
    *FEATURES,
    "scaled_lead",
    "last_lead",
    "refilled",
    "last_rate",
    "foresight",
    "served",
    "video_size",
    "clients",
    "buffer",
)
HEADS = ("score", "weight", "slope", "urgency", "margin")  # what the network says of a client
PLAN = ("bid", "marginal_bid", "share", "later_gain", "timely_gain", "fitting")  # what it is told

SQUARINGS = (1, 2, 3, 3)  # a round shares a slot in proportion to bid ** 2 ** this
DAMPING = 0.6
CAUSAL_S = 0.1  # the causal forecast's time constant
BEND_S = 0.4  # the width of a bend in the value curve
FULL_SLOPE = 3.0  # how fast the log value falls past the buffer's room, per second
LEAST_BID = 1e-4  # keeps a bid's eighth power inside float32
MOST_RATE = 0.99  # as shown

_VIDEO_SIZE = PLANNER_FEATURES.index("video_size")
_BIDDER = record_type(
    [
        (name, np.float64)
        for name in (
            *("lead_s", "room_s", "scale_s", "usable"),  # from the observation
            *("weight", "slope", "urgency", "short_s", "full_s"),  # the value curve
            *("log_value", "gain_s", "gap", "give"),  # of the current round
        )
    ]
)


class Market(NamedTuple):
    bidders: Records  # (clients,)
    gains: Floats32  # (clients, padded slots): seconds of video that a slot carries
    bids: Floats32  # the same shape
    totals: Floats32  # (padded slots,): 1 ÷ the sum of a slot's bids
    slots: Floats32  # 0, 1, 2...
    plan: Floats32  # (clients, len(PLAN))


@inlined
def new_market(n_clients: int, n_slots: int) -> Market:
    width = n_slots + WIDTH
    gains = np.zeros((n_clients, width), np.float32)
    slots = np.empty(width, np.float32)
    for j in range(width):
        slots[j] = j
    plan = np.empty((n_clients, len(PLAN)), np.float32)
    return Market(np.empty(n_clients, _BIDDER), gains, gains.copy(), slots.copy(), slots, plan)


@uncounted
def slots_left(observation: Floats32, n_slots: int) -> int:
    return max(n_slots - int(observation[0, Column.POSITION.value] * n_slots + 0.5), 1)


@uncounted
def open_market(
    observation: Floats32, n_slots: int, slot_s: float, market: Market, out: Floats32
) -> None:
    """Add the planner's features to the plain ones in `out`, and note what each slot carries."""
    n_clients, left = len(observation), slots_left(observation, n_slots)
    crowd, mean_size = math.log(n_clients / 4), 0.0
    crowd_scale, memory = math.exp(-crowd / 4), math.exp((1 - left) * slot_s / CAUSAL_S)
    for i in range(n_clients):
        row, bidder, gains = observation[i], market.bidders[i], market.gains[i]
        rate, last = row[N_COLUMNS], row[N_COLUMNS + left - 1]
        lead, recent = row[Column.LEAD.value], row[Column.RECENT_RATE.value]
        short, long = row[Column.NEED_1S.value], row[Column.NEED_4S.value]
        bidder.lead_s, bidder.room_s = seconds(lead), seconds(row[Column.ROOM.value])
        buffer_s = min(bidder.lead_s + bidder.room_s, 16.0)
        bidder.scale_s = (0.3 + 0.27 * buffer_s) * crowd_scale
        bidder.usable = out[i, USABLE]
        causal = _ratio(recent) + (_ratio(rate) - _ratio(recent)) * memory
        size = log_ratio(row[Column.VIDEO_RATE.value])
        mean_size += size / n_clients
        values = (
            bidder.lead_s / bidder.scale_s - 1.0,
            max(2.0 - 4.0 * bidder.lead_s, 0.0),
            row[Column.STALLED.value] * min(2.0 * bidder.lead_s, 3.0),
            6.0 * (last - recent),
            min(50.0 * abs(last - causal / (1.0 + causal)), 1.0) - 0.5,
            3.0 * row[Column.SERVED.value] - 1.5,
            size,
            crowd,
            (buffer_s - 10.0) / 5.0,
        )
        for k in range(len(values)):
            out[i, N_FEATURES + k] = values[k]
        for j in range(np.uint64(left)):
            gains[j] = row[np.uint64(N_COLUMNS) + j]
        store(gains, left, 0.0)
        need = max(_ratio(0.5 * (short + long)), 0.2)
        scale = n_clients * slot_s / need if lead < 1 else 0.0
        for at in range(0, left, WIDTH):
            shown = smaller(load(gains, at), MOST_RATE)
            store(gains, at, scale * shown / (1.0 - shown))
    for i in range(n_clients):  # beside the others' videos, so that no absolute rate counts
        out[i, _VIDEO_SIZE] = min(max(2.0 * (out[i, _VIDEO_SIZE] - mean_size), -1.5), 1.5)


@uncounted
def _ratio(shown: float) -> float:
    shown = min(shown, MOST_RATE)
    return shown / (1.0 - shown)


@uncounted
def make_plan(market: Market, heads: Floats32, slot_s: float, left: int, ahead: int) -> None:
    """Price the `left` slots, with the curves that `heads` describe, and plan slot `ahead`."""
    n_clients = len(market.bidders)
    for i in range(n_clients):
        bidder, gains = market.bidders[i], market.gains[i]
        bidder.weight = 0.25 * heads[i, 1]
        bidder.slope = (1.0 + 0.1 * heads[i, 2]) ** 2 / bidder.scale_s
        bidder.urgency = (1.0 + 0.2 * heads[i, 3]) ** 2
        bidder.short_s = left * slot_s - bidder.lead_s + 0.1 * heads[i, 4]
        bidder.full_s = left * slot_s + bidder.room_s
        every = load(gains, 0)
        for at in range(WIDTH, left, WIDTH):
            every = every + load(gains, at)
        bidder.log_value = _log_value(bidder, total(every) / n_clients)[0]
    for squarings in SQUARINGS:
        _share(market, left, squarings, 1.0 / (n_clients * slot_s))
        _reprice(market.bidders, DAMPING * (1 << squarings))
    _read_plan(market, left, ahead, slot_s)


@uncounted
def _log_value(bidder: Records, gain_s: float) -> tuple[float, float]:
    """The value curve at `gain_s`, and how steeply it falls there."""
    short, short_slope = _bend(bidder.short_s - gain_s)
    over, over_slope = _bend(gain_s - bidder.full_s)
    log_value = bidder.weight - bidder.slope * gain_s + bidder.urgency * short - FULL_SLOPE * over
    return log_value, bidder.slope + bidder.urgency * short_slope + FULL_SLOPE * over_slope


@uncounted
def _bend(x: float) -> tuple[float, float]:
    """max(x, 0) with a rounded corner, and its slope."""
    slope = min(max(x * (1.0 / BEND_S) + 0.5, 0.0), 1.0)
    return 0.5 * BEND_S * slope * slope + max(x - 0.5 * BEND_S, 0.0), slope


@uncounted
def _share(market: Market, left: int, squarings: int, unit: float) -> None:
    """Share the slots by the present values, and note what each client gains."""
    bidders, top = market.bidders, -np.inf
    for i in range(len(bidders)):
        top = max(top, bidders[i].log_value)
    for at in range(0, left, WIDTH):
        store(market.totals, at, 0.0)
    for i in range(len(bidders)):
        value = unit * math.exp(np.float32(bidders[i].log_value - top))
        for at in range(0, left, WIDTH):
            bid = larger(load(market.gains[i], at) * value, LEAST_BID)
            for _ in range(squarings):
                bid = bid * bid
            store(market.bids[i], at, bid)
            store(market.totals, at, load(market.totals, at) + bid)
    for at in range(0, left, WIDTH):
        store(market.totals, at, 1.0 / load(market.totals, at))
    for i in range(len(bidders)):
        gain = _won(market, i, 0)
        for at in range(WIDTH, left, WIDTH):
            gain = gain + _won(market, i, at)
        bidders[i].gain_s = total(gain)


@uncounted
def _won(market: Market, i: int, at: int) -> Vector:
    return load(market.bids[i], at) * load(market.totals, at) * load(market.gains[i], at)


@uncounted
def _reprice(bidders: Records, sharpness: float) -> None:
    """A step of Newton's method. A rise in all values together changes no share, so is free."""
    common, mass = 0.0, 1e-6
    for i in range(len(bidders)):
        bidder = bidders[i]
        log_value, slope = _log_value(bidder, bidder.gain_s)
        bidder.gap = log_value - bidder.log_value
        bidder.give = 1.0 / (1.0 + sharpness * slope * bidder.gain_s)
        common += bidder.gain_s * bidder.give * bidder.gap
        mass += bidder.gain_s * bidder.give
    common /= mass
    for i in range(len(bidders)):
        bidders[i].log_value += common + (bidders[i].gap - common) * bidders[i].give


@uncounted
def _read_plan(market: Market, left: int, ahead: int, slot_s: float) -> None:
    """Fill `market.plan`. Bids are logarithms, measured from the best usable client's."""
    plan, best, best_marginal = market.plan, -1e4, -1e4
    for i in range(len(plan)):
        bidder, now_s = market.bidders[i], market.gains[i, ahead]
        share = market.bids[i, ahead] * market.totals[ahead]
        later_s = max(bidder.gain_s - share * now_s, 0.0)
        in_time, timely_s = bidder.lead_s / slot_s, 0.0  # slots before the buffer runs dry
        for at in range(0, min(left, int(in_time) + 1), WIDTH):
            before = smaller(larger(in_time - load(market.slots, at), 0.0), 1.0)
            timely_s += total(_won(market, i, at) * before)
        timely_s = max(timely_s - share * now_s * min(max(in_time - ahead, 0.0), 1.0), 0.0)
        fits_s = min(now_s, bidder.room_s + ahead * slot_s)
        log_gain = math.log(np.float32(fits_s + 1e-4))
        plan[i, 0] = log_gain + bidder.log_value
        plan[i, 1] = log_gain + _log_value(bidder, later_s + 0.5 * fits_s)[0]
        plan[i, 2] = 2.0 * share - 0.5
        plan[i, 3] = 3.0 * later_s / (later_s + 0.5) - 1.0
        plan[i, 4] = 3.0 * timely_s / (timely_s + 0.2) - 1.0
        plan[i, 5] = 2.0 * (fits_s + 1e-4) / (now_s + 1e-4) - 2.0
        if bidder.usable:
            best, best_marginal = max(best, plan[i, 0]), max(best_marginal, plan[i, 1])
    for i in range(len(plan)):
        plan[i, 0] = 2.0 * min(max(plan[i, 0] - best, -3.0), 0.0) + 1.0
        plan[i, 1] = 2.0 * min(max(plan[i, 1] - best_marginal, -3.0), 0.0) + 1.0
