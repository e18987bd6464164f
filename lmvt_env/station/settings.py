"""What a base station is set up with, and the kinds of action that it takes."""

from typing import Literal, NamedTuple

import numpy as np

from lmvt_env.support import Floats32, Ints

# An action is a slot's client, an epoch's clients, an epoch's weights or a slot's weights.
Step = Literal["slot", "epoch", "weights", "slot-weights"]
WEIGHT_STEPS: tuple[Step, ...] = ("weights", "slot-weights")
WEIGHT_BASE = 100.0  # a weight is this to the power of the action


class StationSettings(NamedTuple):
    """As the fields of a `Scenario` have them."""

    n_clients: int
    slots_per_epoch: int
    slot_s: float
    causal: bool  # whether the forecast is made anew in every slot
    imperfect: bool  # whether a slot can bring other bits, or other viewers, than were foreseen
    adaptive: bool
    radio: bool
    client_weights: tuple[float, ...] | None
    worst_client_weight: float


def naming_weights(clients: Ints, n_clients: int) -> Floats32:
    """The action of weights that names each of `clients`: +1 for it, and −1 for the rest."""
    named = np.asarray(clients)[..., None] == np.arange(n_clients)
    return np.where(named, np.float32(1), np.float32(-1))
