"""Policies that serve the largest worth × rate: by naming that client, or by setting weights."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.policies.base import CellPolicy
from lmvt_env.station import WEIGHT_BASE, Clients, Stations, Step
from lmvt_env.support import Bools, Floats, Floats32, Ints, Records, compiled, real_number

TINY = 1e-100  # stands in for zero under a logarithm or a division
LEAST_SERVED = 0.01  # of the video's rate: a client that was never served still needs a weight


class ScoringPolicy(CellPolicy):
    """Asked for weights, it sets those under which the station's own scheduler does the same."""

    steps: ClassVar[tuple[Step, ...]] = ("slot", "weights", "slot-weights")

    @abstractmethod
    def _scores(self, clients: Clients) -> Floats:
        """(cells, clients): ln(worth × rate), unless `_log_weights` says otherwise."""

    def _log_weights(self, clients: Clients) -> Floats:
        return log_weights(self._scores(clients) - np.log(clients.rate_bits + TINY), clients)

    def _choose(self, cells: Stations) -> NDArray[Any]:
        return self._action(cells.clients(), cells.step_kind)

    def _action(self, clients: Clients, step: Step) -> NDArray[Any]:
        if step == "slot":
            return best_usable(self._scores(clients), clients)
        return weights_action(self._log_weights(clients), contenders(clients, step))


def log_weights(log_worths: Floats, clients: Clients) -> Floats:
    """The station divides each weight by the throughput served, which this undoes."""
    told = clients.records
    logs: Floats = log_worths + np.log(told["served_bits"] + LEAST_SERVED * told["video_bits"])
    return logs


def contenders(clients: Clients, step: Step) -> Bools:
    """(cells, clients): who may be served before the next action, as far as anyone knows."""
    told = clients.records
    if step == "slot-weights":
        return np.array(told["usable"])
    return np.array(~told["holds_rest"] & (told["recent_bits"] > 0))


def weights_action(logs: Floats, contending: Bools) -> Floats32:
    """Only ratios count. The heaviest contender gets 1, which leaves the most room below it."""
    top = logs.max(axis=1, keepdims=True, where=contending, initial=-np.inf)
    with np.errstate(invalid="ignore"):
        action = 1 + np.where(logs == top, 0.0, logs - top) / math.log(WEIGHT_BASE)
    return np.clip(np.where(np.isnan(action), 0.0, action), -1, 1).astype(np.float32)


def best_usable(scores: Floats, clients: Clients) -> Ints:
    """(cells, 1): the first of the best. Where nobody can use the slot, the first with room."""
    chosen = np.empty((len(scores), 1), np.int64)
    _find_best(scores, clients.records, chosen)
    return chosen


@compiled
def _find_best(scores: Floats, clients: Records, chosen: Ints) -> None:
    for e in range(len(scores)):
        best, with_room = -1, 0
        for i in range(scores.shape[1] - 1, -1, -1):
            if clients[e, i].has_room:
                with_room = i
            if clients[e, i].usable and (best < 0 or scores[e, i] >= scores[e, best]):
                best = i
        chosen[e, 0] = with_room if best < 0 else best


def proportional_fair(clients: Clients) -> Floats:
    return clients.rate_bits / (clients.served_bits + TINY)


def checked_scale_s(name: str, value: object) -> float:
    return real_number(name, value, 1e-6, positive=True)


def checked_exponent(name: str, value: object) -> float:
    return real_number(name, value, -10, 10)


class MaxRate(ScoringPolicy):
    """The largest rate."""

    def _scores(self, clients: Clients) -> Floats:
        return clients.rate_bits.copy()

    def _log_weights(self, clients: Clients) -> Floats:
        return log_weights(np.zeros(clients.records.shape), clients)


class ProportionalFair(ScoringPolicy):
    """The largest rate ÷ mean throughput served. Asked for weights, it leaves them equal."""

    def _scores(self, clients: Clients) -> Floats:
        return proportional_fair(clients)

    def _choose(self, cells: Stations) -> NDArray[Any]:
        if cells.step_kind != "slot":
            return np.zeros((cells.n_cells, cells.settings.n_clients), np.float32)
        return super()._choose(cells)


class LeadWeighted(ScoringPolicy):
    """The largest rate ÷ (mean channel rate^a × video rate^b) × exp(−lead ÷ `lead_scale_s`).

    a is `channel_exponent`, and b is `video_exponent`.
    """

    def __init__(
        self,
        env: Any,
        lead_scale_s: float = 3.0,
        channel_exponent: float = 0.5,
        video_exponent: float = 0.5,
    ) -> None:
        super().__init__(env)
        self._lead_scale_s = checked_scale_s("lead_scale_s", lead_scale_s)
        self._channel_exponent = checked_exponent("channel_exponent", channel_exponent)
        self._video_exponent = checked_exponent("video_exponent", video_exponent)

    def _scores(self, clients: Clients) -> Floats:
        return self._weighed(np.log(clients.records["rate_bits"] + TINY), clients)

    def _weighed(self, log_rate: Floats, clients: Clients) -> Floats:
        """The logarithm of the score, which itself would underflow in a long buffer."""
        told = clients.records  # which spares a copy of each field
        scores: Floats = (
            log_rate
            - self._channel_exponent * np.log(told["recent_bits"] + TINY)
            - self._video_exponent * np.log(told["video_bits"])
            - told["lead_s"] / self._lead_scale_s
        )
        return scores
