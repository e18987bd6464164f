"""Published rules for packet queues, adapted to stored video. `docs/policies.md` credits them.

In the originals W is the delay of the oldest packet. Stored video has none, so here it is how far
the lead is below `target_s`. r is this slot's rate. T is the mean that `mean` names: the throughput
"served", as published, or the channel's "recent" or "usual" rate. `urgency` is the rules' a.
"""

from abc import abstractmethod
from typing import Any, Literal, get_args

import numpy as np

from lmvt_baselines.policies.scoring import TINY, ScoringPolicy
from lmvt_env.station import Clients
from lmvt_env.support import Floats, real_number, unknown_name

Mean = Literal["served", "recent", "usual"]

_LEAST_W_S = 1e-6  # not 0, so that among clients above the target the rate still decides
_MOST = 1e9  # of a constant


class _ShortfallRule(ScoringPolicy):
    """Scores of the form f(W) · r ÷ T, as logarithms so that no exponential overflows."""

    def __init__(self, env: Any, target_s: float, mean: Mean | None, urgency: float = 1.0) -> None:
        super().__init__(env)
        self._target_s = real_number("target_s", target_s, high=_MOST, positive=True)
        self._urgency = real_number("urgency", urgency, high=_MOST, positive=True)
        self._mean = mean

    @abstractmethod
    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        """ln f(W)"""

    def _scores(self, clients: Clients) -> Floats:
        mean = 1.0 if self._mean is None else getattr(clients, f"{self._mean}_bits") + TINY
        log_ratio: Floats = np.log((clients.rate_bits + TINY) / mean)
        return self._log_urgency(clients) + log_ratio

    def _log_weights(self, clients: Clients) -> Floats:
        if self._mean == "served":  # as the station's own rule has it
            return self._log_urgency(clients)
        return super()._log_weights(clients)

    def _log_urgency(self, clients: Clients) -> Floats:
        return self._log_factor(np.maximum(self._target_s - clients.lead_s, _LEAST_W_S), clients)


def _checked(mean: Mean) -> Mean:
    if not isinstance(mean, str) or mean not in get_args(Mean):
        raise unknown_name("mean", mean, get_args(Mean))
    return mean


def _mean_of_waiting(amounts: Floats, clients: Clients) -> Floats:
    """(cells, 1): the mean over the clients that still need bits."""
    waiting = ~clients.holds_rest
    total: Floats = (amounts * waiting).sum(axis=1, keepdims=True)
    count: Floats = np.maximum(waiting.sum(axis=1, keepdims=True), 1.0)
    return total / count


def _damped(amounts: Floats, mean: Floats) -> Floats:
    divisor: Floats = 1 + np.sqrt(mean)
    return amounts / divisor


class MLwdf(_ShortfallRule):
    """a·W · r ÷ T. As all clients have the same a, it changes no choice, and is no option."""

    def __init__(self, env: Any, target_s: float = 9.28, mean: Mean = "served") -> None:
        super().__init__(env, target_s, _checked(mean))

    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        return np.log(w)


class MaxWeight(_ShortfallRule):
    """W · r"""

    def __init__(self, env: Any, target_s: float = 9.54) -> None:
        super().__init__(env, target_s, None)

    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        return np.log(w)


class ExpRule(_ShortfallRule):
    """exp(a·W ÷ (1 + √mean W)) · r ÷ T"""

    def __init__(
        self, env: Any, target_s: float = 11.8, urgency: float = 1.41, mean: Mean = "served"
    ) -> None:
        super().__init__(env, target_s, _checked(mean), urgency)

    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        return _damped(self._urgency * w, _mean_of_waiting(w, clients))


class LogRule(_ShortfallRule):
    """ln(1.1 + a·W) · r ÷ T"""

    def __init__(
        self, env: Any, target_s: float = 9.63, urgency: float = 0.453, mean: Mean = "recent"
    ) -> None:
        super().__init__(env, target_s, _checked(mean), urgency)

    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        return np.log(np.log(1.1 + self._urgency * w))


class ExpPf(_ShortfallRule):
    """exp(max(0, a·W − m) ÷ (1 + √m)) · r ÷ T, where m is the mean a·W."""

    def __init__(
        self, env: Any, target_s: float = 17.2, urgency: float = 1.27, mean: Mean = "recent"
    ) -> None:
        super().__init__(env, target_s, _checked(mean), urgency)

    def _log_factor(self, w: Floats, clients: Clients) -> Floats:
        m = _mean_of_waiting(self._urgency * w, clients)
        return _damped(np.maximum(self._urgency * w - m, 0.0), m)
