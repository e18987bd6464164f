"""Proportional fair at its best, and published rules that were made for video.

`docs/policies.md` credits them. A viewer's deficit d is the time gone by, less the seconds of video
that it has received: its time stalled, less its lead. All four pass over a client with less than
`least_room_s` of room while another has that much, as it would waste most of a slot.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from lmvt_baselines.policies.history import RememberingPolicy, received_lead_s
from lmvt_baselines.policies.scoring import LEAST_SERVED, TINY, checked_scale_s, log_weights
from lmvt_env.station import Clients
from lmvt_env.support import Floats, real_number

_PASSED_OVER = 1e4  # off the logarithm of a score
_LEAST_B_S = 1e-6  # not 0, so that among clients above the target the rate still decides
_TIE_SHARE = 0.08  # of a rate, by which weights break a tie: less than a step of the CQI


class _Rival(RememberingPolicy):
    def __init__(self, env: Any, least_room_s: float, average_s: float = 3.0) -> None:
        super().__init__(env, average_s)
        self._least_room_s = real_number("least_room_s", least_room_s)

    @abstractmethod
    def _log_worths(self, clients: Clients) -> Floats:
        """(cells, clients): what multiplies the rate."""

    def _scores(self, clients: Clients) -> Floats:
        log_rates = np.log(clients.records["rate_bits"] + TINY)
        return self._with_room(log_rates + self._log_worths(clients), clients)

    def _log_weights(self, clients: Clients) -> Floats:
        return log_weights(self._with_room(self._log_worths(clients), clients), clients)

    def _with_room(self, logs: Floats, clients: Clients) -> Floats:
        return np.where(clients.records["room_s"] < self._least_room_s, logs - _PASSED_OVER, logs)

    def _deficits_s(self, clients: Clients) -> Floats:
        deficits_s: Floats = self._past["waited_s"] - received_lead_s(clients)
        return deficits_s


class TunedProportionalFair(_Rival):
    """The largest rate ÷ throughput served, as an exponential average over `average_s`."""

    def __init__(self, env: Any, average_s: float = 27.3, least_room_s: float = 1.28) -> None:
        super().__init__(env, least_room_s, checked_scale_s("average_s", average_s))

    def _log_worths(self, clients: Clients) -> Floats:
        least = LEAST_SERVED * clients.records["video_bits"]
        logs: Floats = -np.log(self._past["served_bits"] + least)
        return logs


class LargestDeficit(_Rival):
    """The largest d, whatever its rate.

    Weights can't state a strict order. Under them, `tie_s` more deficit bids e times as much.
    """

    def __init__(self, env: Any, least_room_s: float = 2.0, tie_s: float = 0.1) -> None:
        super().__init__(env, least_room_s)
        self._tie_s = checked_scale_s("tie_s", tie_s)

    def _scores(self, clients: Clients) -> Floats:
        return self._with_room(self._deficits_s(clients), clients)

    def _log_worths(self, clients: Clients) -> Floats:
        return self._deficits_s(clients) / self._tie_s - np.log(clients.rate_bits + TINY)


class HighestDataRate(_Rival):
    """The highest rate, and on a tie the largest d."""

    def __init__(self, env: Any, least_room_s: float = 2.68) -> None:
        super().__init__(env, least_room_s)

    def _scores(self, clients: Clients) -> Floats:
        # Rates are whole bits, so adding less than one only breaks ties.
        return self._with_room(np.log(clients.rate_bits + TINY + self._ranks(clients)), clients)

    def _log_worths(self, clients: Clients) -> Floats:
        return _TIE_SHARE * self._ranks(clients)

    def _ranks(self, clients: Clients) -> Floats:
        """From 0 to under 1, in the order of the deficits. The first of equals ranks highest."""
        order = np.argsort(-self._deficits_s(clients), axis=1, kind="stable")
        ranks: Floats = 1 - (order.argsort(axis=1) + 1) / order.shape[1]
        return ranks


class Nova(_Rival):
    """The largest rate × h(b), with b = d + `target_s` and h(b) = b + a·max(0, b − `knee_s`)².

    a is `urgency`.
    """

    def __init__(
        self,
        env: Any,
        target_s: float = 9.24,
        knee_s: float = 13.2,
        urgency: float = 0.0137,
        least_room_s: float = 0.57,
    ) -> None:
        super().__init__(env, least_room_s)
        self._target_s = real_number("target_s", target_s, high=1e9)
        self._knee_s = real_number("knee_s", knee_s)
        self._urgency = real_number("urgency", urgency, high=1e9)

    def _log_worths(self, clients: Clients) -> Floats:
        b = np.maximum(self._deficits_s(clients) + self._target_s, _LEAST_B_S)
        worths: Floats = b + self._urgency * np.maximum(b - self._knee_s, 0) ** 2
        return np.log(worths)
