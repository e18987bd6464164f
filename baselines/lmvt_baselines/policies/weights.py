"""A controller that sets weights for the base station's proportional-fair rule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.policies.scoring import (
    LEAST_SERVED,
    LeadWeighted,
    best_usable,
    checked_exponent,
    contenders,
    proportional_fair,
    weights_action,
)
from lmvt_env.station import WEIGHT_BASE, Clients, Stations
from lmvt_env.support import Floats, Floats32, Ints


class LeadWeights(LeadWeighted):
    """Weights of `lead-weighted`'s score, with the mean throughput^`served_exponent` for the rate.

    The base station divides by that throughput, so an exponent of 1 undoes its own fairness.
    Asked for a slot's client, this sets them once an epoch, and plays the base station too.
    """

    def __init__(
        self,
        env: Any,
        lead_scale_s: float = 2.64,
        channel_exponent: float = 0.06,
        video_exponent: float = 0.5,
        served_exponent: float = 1.06,
    ) -> None:
        super().__init__(env, lead_scale_s, channel_exponent, video_exponent)
        self._served_exponent = checked_exponent("served_exponent", served_exponent)
        self._held: dict[Stations, tuple[Ints, Floats32]] = {}  # each cell's epoch, and its action

    def _choose(self, cells: Stations) -> NDArray[Any]:
        if cells.step_kind == "slot-weights":
            return super()._choose(cells)
        clients = cells.clients()
        contending = contenders(clients, "weights")
        action = weights_action(self._log_weights(clients), contending)
        action[~contending] = 0.0
        if cells.step_kind == "weights":
            return action
        epoch = np.stack([clients.episode, clients.slot + clients.slots_left], axis=1)
        held_epoch, held = self._held.get(cells, (epoch, action))
        action = np.where((held_epoch == epoch).all(axis=1, keepdims=True), held, action)
        self._held[cells] = epoch, action
        return best_usable(
            WEIGHT_BASE ** action.astype(float) * proportional_fair(clients), clients
        )

    def _log_weights(self, clients: Clients) -> Floats:
        served = clients.served_bits + LEAST_SERVED * clients.video_bits
        return self._weighed(self._served_exponent * np.log(served), clients)
