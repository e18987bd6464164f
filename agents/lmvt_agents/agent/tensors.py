"""`features` and `planning` again in plain torch, which can be traced and differentiated.

`named` is an observation's named columns and `rates` its forecast, each with the shape
(..., 1, clients, columns). Sizes are counted by tensors, so that one trace serves any size.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from lmvt_agents.agent import features, lengths, planning
from lmvt_env.station import LEAD_SCALE_S, Column


def _log_ratio(shown: Tensor) -> Tensor:
    shown = shown.clamp(features.SHOWN_LIMIT, 1.0 - features.SHOWN_LIMIT)
    return (shown / (1.0 - shown)).log()


def _seconds(shown: Tensor) -> Tensor:
    return (LEAD_SCALE_S * shown / (1.0 - shown).clamp(min=1e-6)).clamp(max=features.LEAD_LIMIT_S)


def _ratio(shown: Tensor) -> Tensor:
    shown = shown.clamp(max=planning.MOST_RATE)
    return shown / (1.0 - shown)


def _column(named: Tensor, column: Column) -> Tensor:
    return named[..., column.value]


def _sizes(named: Tensor, rates: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The number of clients, of slots and of slots left, and each slot's index."""
    ones = torch.ones_like(rates[..., :1, :])
    n_clients, n_slots = torch.ones_like(named[..., 0]).sum(-1, keepdim=True), ones.sum(-1)
    passed = (_column(named, Column.POSITION)[..., :1] * n_slots + 0.5).floor()
    return n_clients, n_slots, n_slots - passed, ones.cumsum(-1) - 1.0


def _of_step(values: Tensor, by_epoch: bool) -> Tensor:
    """From (..., 1, clients, slots) to (..., slots of a step, clients)."""
    return values.transpose(-1, -3).squeeze(-1) if by_epoch else values[..., 0]


def plain_features(named: Tensor, rates: Tensor, by_epoch: bool) -> list[Tensor]:
    n_clients, n_slots, left, slots = _sizes(named, rates)
    rate, ahead = _of_step(rates, by_epoch), _of_step(slots, by_epoch)
    later = (left - ahead - 1.0).clamp(min=0.0)
    offsets = slots - ahead.unsqueeze(-1)
    is_later = ((offsets > 0.5) & (offsets < later.unsqueeze(-1) + 0.5)).float()
    recent, lead = _column(named, Column.RECENT_RATE), _column(named, Column.LEAD)
    excess = (rates - recent.unsqueeze(-1)) * is_later
    better = ((rates > rate.unsqueeze(-1)).float() * is_later).sum(-1)
    room_s = _seconds(_column(named, Column.ROOM))
    return [
        _log_ratio(rate),
        _log_ratio(recent),
        _log_ratio(_column(named, Column.USUAL_RATE)),
        _seconds(lead) / features.LEAD_UNIT_S - 1.0,
        (1.0 - 3.0 * lead).relu() * 2.0,
        _column(named, Column.STALLED),
        (1.0 - room_s).relu(),
        4.0 * _column(named, Column.NEED_1S) - 2.0,
        4.0 * _column(named, Column.NEED_4S) - 2.0,
        1.0 - 2.0 * (better + 0.5) / (later + 1.0),
        4.0 * (excess * (offsets < 1.5).float()).sum(-1),
        4.0 * (excess * (offsets <= features.SOON_SLOTS).float()).sum(-1) / features.SOON_SLOTS,
        4.0 * excess.sum(-1) / (later + 1.0),
        2.0 * later / n_slots - 1.0,
        (5.0 * n_clients / n_slots).clamp(max=4.0) - 1.0,
        ((rate > 0) & (lead < 1) & ((room_s > 0) | (ahead > 0))).float(),
    ]


def _slot_s(n_slots: Tensor, epoch_s: float) -> Tensor:
    return epoch_s / n_slots if epoch_s else (1.0 / n_slots).clamp(max=lengths.LONGEST_GUESS_S)


def extended_features(named: Tensor, rates: Tensor, epoch_s: float, hold_s: float) -> list[Tensor]:
    n_clients, n_slots, *_ = _sizes(named, rates)
    slot_s = _slot_s(n_slots, epoch_s)
    lead_s, room_s = _seconds(_column(named, Column.LEAD)), _seconds(_column(named, Column.ROOM))
    served = _column(named, Column.SERVED).clamp(max=1.0 - features.SHOWN_LIMIT)
    video = _log_ratio(_column(named, Column.VIDEO_RATE))
    return [
        (served / (1.0 - served) + 0.01).log(),
        video - video.mean(-1, keepdim=True),
        lead_s.sqrt() - 1.5,
        2.0 * (-lead_s / 0.6).exp(),
        0.5 * ((room_s + 0.05) / (room_s + 1.0)).log(),
        _column(named, Column.STALLED) * (2.0 * lead_s).clamp(max=3.0),
        1.5 * (lead_s / features.LEAD_UNIT_S - 1.0).clamp(max=2.0).mean(-1, keepdim=True),
        2.0 * _log_ratio(_column(named, Column.RECENT_RATE)).clamp(min=-2.0).mean(-1, keepdim=True),
        (n_clients / 8.0).log(),
        (((0.0 * slot_s + hold_s if hold_s else slot_s) / 0.05).log() / 2.0).clamp(-2.0, 2.0),
        ((slot_s * n_slots).log() / 3.0).clamp(-2.0, 2.0),
    ]


class _Market(NamedTuple):
    n_clients: Tensor
    left: Tensor
    slots: Tensor
    slot_s: Tensor
    lead_s: Tensor
    room_s: Tensor
    buffer_s: Tensor
    scale_s: Tensor


def _open_market(named: Tensor, rates: Tensor, epoch_s: float) -> _Market:
    n_clients, n_slots, left, slots = _sizes(named, rates)
    slot_s = _slot_s(n_slots, epoch_s)
    lead = _column(named, Column.LEAD)
    lead_s, room_s = _seconds(lead), _seconds(_column(named, Column.ROOM))
    buffer_s = (lead_s + room_s).clamp(max=16.0)
    scale_s = (0.3 + 0.27 * buffer_s) * (n_clients / 4.0) ** -0.25
    left = left.clamp(min=1.0)
    return _Market(n_clients, left, slots, slot_s, lead_s, room_s, buffer_s, scale_s)


def planner_features(named: Tensor, rates: Tensor, epoch_s: float) -> list[Tensor]:
    market, rate = _open_market(named, rates, epoch_s), rates[..., 0]
    lead_s, later = market.lead_s, market.left - 1.0
    last = (rates * (market.slots == later.unsqueeze(-1)).float()).sum(-1)
    recent, size = _column(named, Column.RECENT_RATE), _log_ratio(_column(named, Column.VIDEO_RATE))
    memory = (-later * market.slot_s / planning.CAUSAL_S).exp()
    causal = _ratio(recent) + (_ratio(rate) - _ratio(recent)) * memory
    return [
        lead_s / market.scale_s - 1.0,
        (2.0 - 4.0 * lead_s).relu(),
        _column(named, Column.STALLED) * (2.0 * lead_s).clamp(max=3.0),
        6.0 * (last - recent),
        (50.0 * (last - causal / (1.0 + causal)).abs()).clamp(max=1.0) - 0.5,
        3.0 * _column(named, Column.SERVED) - 1.5,
        (2.0 * (size - size.mean(-1, keepdim=True))).clamp(-1.5, 1.5),
        (market.n_clients / 4.0).log(),
        (market.buffer_s - 10.0) / 5.0,
    ]


def _bend(x: Tensor) -> tuple[Tensor, Tensor]:
    slope = (x / planning.BEND_S + 0.5).clamp(0.0, 1.0)
    return 0.5 * planning.BEND_S * slope * slope + (x - 0.5 * planning.BEND_S).relu(), slope


class _Curve(NamedTuple):
    weight: Tensor
    slope: Tensor
    urgency: Tensor
    short_s: Tensor
    full_s: Tensor

    def at(self, gain_s: Tensor) -> tuple[Tensor, Tensor]:
        """The log value, and how steeply it falls."""
        short, short_slope = _bend(self.short_s - gain_s)
        over, over_slope = _bend(gain_s - self.full_s)
        log_value = self.weight - self.slope * gain_s + self.urgency * short
        slope = self.slope + self.urgency * short_slope
        return log_value - planning.FULL_SLOPE * over, slope + planning.FULL_SLOPE * over_slope


def make_plan(
    named: Tensor, rates: Tensor, heads: Tensor, usable: Tensor, by_epoch: bool, epoch_s: float
) -> Tensor:
    """(..., slots of a step, clients, len(PLAN))"""
    market = _open_market(named, rates, epoch_s)
    round_s, left_s = market.n_clients * market.slot_s, market.left * market.slot_s
    need = _ratio(0.5 * (_column(named, Column.NEED_1S) + _column(named, Column.NEED_4S)))
    scale = round_s / need.clamp(min=0.2) * (_column(named, Column.LEAD) < 1).float()
    is_left = (market.slots < market.left.unsqueeze(-1)).float()
    gains = scale.unsqueeze(-1) * _ratio(rates) * is_left
    curve = _Curve(
        weight=0.25 * heads[..., 1],
        slope=(1.0 + 0.1 * heads[..., 2]) ** 2 / market.scale_s,
        urgency=(1.0 + 0.2 * heads[..., 3]) ** 2,
        short_s=left_s - market.lead_s + 0.1 * heads[..., 4],
        full_s=left_s + market.room_s,
    )
    log_value, _ = curve.at(gains.sum(-1) / market.n_clients)
    for squarings in planning.SQUARINGS:
        value = (log_value - log_value.amax(-1, keepdim=True)).exp() / round_s
        bids = (gains * value.unsqueeze(-1)).clamp(min=planning.LEAST_BID)
        shares = (2**squarings * bids.log()).softmax(-2)
        gain_s = (shares * gains).sum(-1)
        implied, slope = curve.at(gain_s)
        gap = implied - log_value
        give = 1.0 / (1.0 + planning.DAMPING * 2**squarings * slope * gain_s)
        mass = (gain_s * give).sum(-1, keepdim=True) + 1e-6
        common = (gain_s * give * gap).sum(-1, keepdim=True) / mass
        log_value = log_value + common + (gap - common) * give
    ahead = _of_step(market.slots, by_epoch)
    return _read_plan(market, curve, log_value, gains, shares, usable, ahead)


def _read_plan(
    market: _Market,
    curve: _Curve,
    log_value: Tensor,
    gains: Tensor,
    shares: Tensor,
    usable: Tensor,
    ahead: Tensor,
) -> Tensor:
    def from_best(bid: Tensor) -> Tensor:
        best = (bid * usable - 1e4 * (1.0 - usable)).amax(-1, keepdim=True)
        return 2.0 * (bid - best).clamp(-3.0, 0.0) + 1.0

    is_now = (market.slots == ahead.unsqueeze(-1)).float()
    now_s, won_later = (gains * is_now).sum(-1), shares * gains * (1.0 - is_now)
    before = ((market.lead_s / market.slot_s).unsqueeze(-1) - market.slots).clamp(0.0, 1.0)
    later_s, timely_s = won_later.sum(-1), (won_later * before).sum(-1)
    fits_s = torch.minimum(now_s, market.room_s + ahead * market.slot_s)
    log_gain = (fits_s + 1e-4).log()
    plan = [
        from_best(log_gain + log_value),
        from_best(log_gain + curve.at(later_s + 0.5 * fits_s)[0]),
        2.0 * (shares * is_now).sum(-1) - 0.5,
        3.0 * later_s / (later_s + 0.5) - 1.0,
        3.0 * timely_s / (timely_s + 0.2) - 1.0,
        2.0 * (fits_s + 1e-4) / (now_s + 1e-4) - 2.0,
    ]
    return torch.stack(plan, dim=-1)
