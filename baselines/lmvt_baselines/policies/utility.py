"""The planner that shares the epoch's remaining slots so as to minimise the risk of stalls."""

import math
from typing import Any

import numpy as np

from lmvt_baselines.policies.base import CellPolicy
from lmvt_baselines.policies.scoring import checked_exponent, checked_scale_s
from lmvt_baselines.policies.sharing import BRINK_S, Sharing, new_sharing, share_slots
from lmvt_env.station import Clients, Station, Stations
from lmvt_env.support import (
    Floats,
    Ints,
    Record,
    Records,
    compiled,
    real_number,
    record_type,
    uncounted,
)

# Added to a rate, as a share of the video's, so that an outage or a start has a finite weight.
_LEAST_RATE, _LEAST_SERVED = 1e-3, 0.05
_WORST_SCALE = 2.0  # a client that has cost this much less is e times less likely to end up worst


class UtilityPlanner(CellPolicy):
    """Plans in every slot, to minimise Σ c_i · (exp(−x_i ÷ τ) + k · exp(−x_i ÷ 0.5 s)).

    x_i is client i's lead at the epoch's end. With v_i the rate of the next four seconds of its
    video, c_i is the product of its weight in the objective and the factors below.

    Args:
        lead_scale_s: τ.
        channel_exponent: a, in the factor (recent channel rate ÷ v_i)^−a.
        brink_weight: k.
        stalled_weight: the factor of a stalled client.
        outlook_exponent: the same as a, for the forecast's mean rate.
        served_exponent: the same as a, for the mean throughput served.
        need_exponent: b, in the factor (v_i ÷ the video's mean rate)^b.
        trust: 1 takes the forecast of later slots as it is, and 0 takes the recent rate instead.
    """

    def __init__(
        self,
        env: Any,
        lead_scale_s: float = 2.86,
        channel_exponent: float = -0.14,
        brink_weight: float = 0.00794,
        stalled_weight: float = 0.46,
        outlook_exponent: float = 0.29,
        served_exponent: float = 0.12,
        need_exponent: float = 0.57,
        trust: float = 1.0,
    ) -> None:
        super().__init__(env)
        constants = {
            "lead_scale_s": checked_scale_s("lead_scale_s", lead_scale_s),
            "channel_exponent": checked_exponent("channel_exponent", channel_exponent),
            "brink_weight": real_number("brink_weight", brink_weight),
            "stalled_weight": real_number("stalled_weight", stalled_weight, positive=True),
            "outlook_exponent": checked_exponent("outlook_exponent", outlook_exponent),
            "served_exponent": checked_exponent("served_exponent", served_exponent),
            "need_exponent": checked_exponent("need_exponent", need_exponent),
            "trust": real_number("trust", trust, high=1),
        }
        layout = record_type([(name, np.float64) for name in constants])
        self._constants = np.array([tuple(constants.values())], layout)
        self._plans = {cells: _Plans(cells) for cells in self._cells}

    def _choose(self, cells: Stations) -> Ints:
        clients, plans = cells.clients(), self._plans[cells]
        chosen = np.zeros((cells.n_cells, cells.slots_per_step), np.int64)
        told = clients.records, clients.cell_records, clients.forecast_bits
        weights = objective_weights(cells, clients, plans.even_weights)
        slot_s = cells.settings.slot_s
        _plan(*told, weights, slot_s, self._constants, plans.clients, plans.epochs, chosen)
        return chosen


def compile_utility() -> None:
    """Plan for a blank station, since a report would have code of its own to compile."""
    station = Station()
    station.cells.waiting.clear()
    UtilityPlanner(station).predict(None)


class _Plans:
    """Each cell's last plan. The next search starts from it, and so seldom has much to do."""

    def __init__(self, cells: Stations) -> None:
        self.clients = np.zeros((cells.n_cells, cells.settings.slots_per_epoch), np.int64)
        self.epochs = np.zeros((cells.n_cells, 2), np.int64)  # the episode, and the epoch in it
        self.even_weights = np.ones((cells.n_cells, cells.settings.n_clients))


def objective_weights(cells: Stations, clients: Clients, even: Floats) -> Floats:
    """What a unit of each client's cost adds to the episode's. Who ends up worst is a guess."""
    settings = cells.settings
    if settings.client_weights is None and not settings.worst_client_weight:
        return even
    weights = even * (settings.client_weights or 1.0)
    costs = weights * clients.cost
    odds = np.exp((costs - costs.max(axis=1, keepdims=True)) / (_WORST_SCALE * weights.mean()))
    probabilities: Floats = odds / odds.sum(axis=1, keepdims=True)
    return weights * (1 + settings.worst_client_weight * probabilities)


@compiled
def _plan(
    clients: Records,
    cells: Records,
    forecast: Ints,
    weights: Floats,
    slot_s: float,
    constants: Records,
    plans: Ints,
    epochs: Ints,
    chosen: Ints,
) -> None:
    n_cells, n_clients, n_slots = forecast.shape
    sharing, own = new_sharing(n_clients, n_slots), constants[0]
    for e in range(n_cells):
        epoch, played = divmod(cells[e].slot, n_slots)
        plan = plans[e, played:]
        if epochs[e, 0] != cells[e].episode or epochs[e, 1] != epoch:
            epochs[e, 0], epochs[e, 1] = cells[e].episode, epoch
            plan[:] = -1
        for i in range(n_clients):
            rates = forecast[e, i, : len(plan)]
            _note_gains(sharing, i, clients[e, i], rates, slot_s, own.trust)
            _note_log_risks(sharing, i, clients[e, i], rates, slot_s, weights[e, i], own)
        _leave_logarithms(sharing)
        share_slots(sharing, own.lead_scale_s, plan)
        for k in range(min(chosen.shape[1], len(plan))):
            chosen[e, k] = plan[k]
        if not clients[e, plan[0]].usable:
            chosen[e, 0] = _best_usable(sharing, clients[e], plan[0])


@uncounted
def _video_bits(client: Record) -> float:
    """v_i, in bits a slot."""
    return float(max(client.next_4s_bits, _LEAST_RATE * client.video_bits))


@uncounted
def _downloaded_s(client: Record, slot_s: float) -> float:
    """The part of an adaptive client's segment that has arrived, which its lead leaves out."""
    return float(client.partial_bits / _video_bits(client) * slot_s if client.request_bits else 0.0)


@uncounted
def _note_gains(
    sharing: Sharing, i: int, client: Record, rates: Ints, slot_s: float, trust: float
) -> None:
    """The seconds of video that each slot would bring. Playing makes room for more."""
    room_s, per_bit = client.room_s - _downloaded_s(client, slot_s), 1 / _video_bits(client)
    for j in range(len(rates)):
        bits = client.recent_bits + (trust if j else 1.0) * (rates[j] - client.recent_bits)
        open_s = min(max((j + 1) * slot_s - client.wait_s, 0.0), slot_s)
        played_s = 0.0 if client.stalled else j * slot_s
        sharing.gain_s[j, i] = min(bits * per_bit * open_s, room_s + played_s)
    if not client.usable:
        sharing.gain_s[0, i] = 0.0
    sharing.room_s[i] = room_s + len(rates) * slot_s


@uncounted
def _note_log_risks(
    sharing: Sharing, i: int, client: Record, rates: Ints, slot_s: float, weight: float, own: Record
) -> None:
    """The logarithms of the risk's two terms, if the client got nothing more in this epoch."""
    if client.holds_rest:
        sharing.slow[i] = sharing.fast[i] = -np.inf
        return
    video = _video_bits(client)
    # Half a second of the recent rate steadies the mean of the epoch's last few slots.
    steadying = 0.5 / slot_s
    outlook = steadying * client.recent_bits
    for rate in rates:
        outlook += rate
    outlook /= steadying + len(rates)
    log_c = (
        _log(weight * (own.stalled_weight if client.stalled else 1.0))
        - own.channel_exponent * math.log(client.recent_bits / video + _LEAST_RATE)
        - own.outlook_exponent * math.log(outlook / video + _LEAST_RATE)
        - own.served_exponent * math.log(client.served_bits / video + _LEAST_SERVED)
        + own.need_exponent * math.log(video / client.video_bits)
    )
    x = client.lead_s + _downloaded_s(client, slot_s) - len(rates) * slot_s
    sharing.slow[i] = log_c - x / own.lead_scale_s
    sharing.fast[i] = log_c - x / BRINK_S + _log(own.brink_weight)


@uncounted
def _log(weight: float) -> float:
    return math.log(weight) if weight > 0 else -np.inf


@uncounted
def _leave_logarithms(sharing: Sharing) -> None:
    """Only the risks' ratios count, so the largest becomes 1, and none overflows."""
    top = -1e300
    for i in range(len(sharing.slow)):
        top = max(top, sharing.slow[i], sharing.fast[i])
    for i in range(len(sharing.slow)):
        sharing.slow[i] = math.exp(sharing.slow[i] - top)
        sharing.fast[i] = math.exp(sharing.fast[i] - top)


@uncounted
def _best_usable(sharing: Sharing, clients: Records, otherwise: int) -> int:
    """Who takes a slot that the plan doesn't need. The later ones may bring less than it says."""
    chosen, best = otherwise, -1.0
    for i in range(len(clients)):
        worth = (sharing.slow[i] + sharing.fast[i]) * sharing.gain_s[0, i]
        if clients[i].usable and worth > best:
            chosen, best = i, worth
    return chosen
