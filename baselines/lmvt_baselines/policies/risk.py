"""The strongest hand-made rule for a radio: a bit is worth the risk of a stall that it removes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.policies.history import received_lead_s
from lmvt_baselines.policies.scoring import (
    TINY,
    ScoringPolicy,
    checked_exponent,
    checked_scale_s,
    log_weights,
)
from lmvt_baselines.policies.utility import objective_weights
from lmvt_env.station import Clients, Stations
from lmvt_env.support import Floats, real_number

# Added to an amount, as a share of the video's, so that an outage or a start has a finite worth.
_LEAST_RATE, _LEAST_SERVED = 0.01, 0.3
_LEAST_ROOM_S = 0.05
_ROOM_SCALE_S = 2.0


class StallRisk(ScoringPolicy):
    """The largest worth × rate, where the worth is c · (exp(−lead ÷ τ) + k · exp(−lead ÷ σ)).

    c is the product of the client's weight in the objective and the factors below. v is its
    video's mean rate.

    Args:
        lead_scale_s: τ.
        brink_weight: k.
        brink_scale_s: σ.
        stalled_weight: the factor of a stalled client.
        video_exponent: a, in the factor v^−a.
        scene_exponent: the same, for the rate of the next four seconds of video ÷ v.
        channel_exponent: the same, for the channel's recent rate.
        trend_exponent: the same, for the recent rate ÷ the usual rate.
        peak_exponent: the same, for this slot's rate ÷ the recent rate.
        fairness_exponent: the same, for the throughput served ÷ v.
        request_exponent: the same, for the seconds that an adaptive client's request lacks.
        room_exponent: b, in the factor (1 − exp(−room ÷ 2 s))^b, which keeps room for a peak.
        loss_exponent: the same, for the share of its transport blocks that arrive.
    """

    def __init__(
        self,
        env: Any,
        lead_scale_s: float = 4.92,
        brink_weight: float = 0.303,
        brink_scale_s: float = 0.73,
        stalled_weight: float = 0.769,
        video_exponent: float = 0.64,
        scene_exponent: float = -0.15,
        channel_exponent: float = -0.25,
        trend_exponent: float = -0.1,
        peak_exponent: float = 0.07,
        fairness_exponent: float = 0.05,
        request_exponent: float = 0.0,
        room_exponent: float = 0.49,
        loss_exponent: float = 0.44,
    ) -> None:
        super().__init__(env)
        self._lead_scale_s = checked_scale_s("lead_scale_s", lead_scale_s)
        self._brink_scale_s = checked_scale_s("brink_scale_s", brink_scale_s)
        self._log_brink = np.log(real_number("brink_weight", brink_weight) + TINY)
        self._log_stalled = np.log(real_number("stalled_weight", stalled_weight, positive=True))
        self._exponents = np.array(  # in the order of `_factors`
            [
                -checked_exponent("video_exponent", video_exponent),
                -checked_exponent("scene_exponent", scene_exponent),
                -checked_exponent("channel_exponent", channel_exponent),
                -checked_exponent("trend_exponent", trend_exponent),
                -checked_exponent("peak_exponent", peak_exponent),
                -checked_exponent("fairness_exponent", fairness_exponent),
                -checked_exponent("request_exponent", request_exponent),
                checked_exponent("room_exponent", room_exponent),
                checked_exponent("loss_exponent", loss_exponent),
            ]
        )

    def _choose(self, cells: Stations) -> NDArray[Any]:
        clients = cells.clients()
        weights = objective_weights(cells, clients, np.ones(clients.records.shape))
        self._log_objective = np.log(weights + TINY)
        return self._action(clients, cells.step_kind)

    def _scores(self, clients: Clients) -> Floats:
        return self._log_worths(clients) + np.log(clients.rate_bits + TINY)

    def _log_weights(self, clients: Clients) -> Floats:
        return log_weights(self._log_worths(clients), clients)

    def _log_worths(self, clients: Clients) -> Floats:
        # Only whole segments put off a stall that is near.
        risk = np.logaddexp(
            -received_lead_s(clients) / self._lead_scale_s,
            self._log_brink - clients.lead_s / self._brink_scale_s,
        )
        factors = (self._exponents[:, None, None] * np.log(_factors(clients))).sum(axis=0)
        logs: Floats = risk + factors + self._log_stalled * clients.stalled + self._log_objective
        return logs


def _factors(clients: Clients) -> list[Floats]:
    told = clients.records
    video = told["video_bits"]
    least = _LEAST_RATE * video
    recent = told["recent_bits"] + least
    return [
        video,
        told["next_4s_bits"] / video + _LEAST_RATE,
        recent,
        recent / (told["usual_bits"] + least),
        (told["rate_bits"] + least) / recent,
        told["served_bits"] / video + _LEAST_SERVED,
        told["request_bits"] / clients.video_bps + _LEAST_SERVED,
        -np.expm1(-(np.maximum(told["room_s"], 0) + _LEAST_ROOM_S) / _ROOM_SCALE_S),
        1 + _LEAST_RATE - told["lost_share"],
    ]
