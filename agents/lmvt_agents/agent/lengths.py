"""How long a slot and an epoch last, which no observation tells."""

import math
from typing import Any, NamedTuple

from lmvt_env.station import stations_of
from lmvt_env.support import uncounted

LONGEST_GUESS_S = 0.2


class Lengths(NamedTuple):
    """Zeros stand for a guess: an epoch of 1 s, or less if its slots would be longer than 0.2 s."""

    epoch_s: float = 0.0
    hold_s: float = 0.0  # for which one choice holds: a slot, or an epoch of weights

    @classmethod
    def of(cls, epoch_s: float, hold_s: float, n_slots: int) -> "Lengths":
        """Zeros wherever the guess is right, as it then serves other numbers of slots too."""
        guess_s = min(1.0 / n_slots, LONGEST_GUESS_S)
        guessed = math.isclose(epoch_s, guess_s * n_slots) and math.isclose(hold_s, guess_s)
        return cls() if guessed else cls(float(epoch_s), float(hold_s))


GUESSED = Lengths()


def lengths_in(env: Any) -> Lengths | None:
    """Those of an environment, a `Station` or an observation space, unless it doesn't say."""
    core = getattr(env, "unwrapped", env)
    spaces = (getattr(core, f"{kind}observation_space", None) for kind in ("single_", ""))
    told = stations_of(env) or next(filter(None, spaces), env)
    if not hasattr(told, "lengths_s"):
        return None
    epoch_s, hold_s = told.lengths_s
    return Lengths.of(epoch_s, hold_s, sum(name.startswith("forecast_") for name in told.columns))


@uncounted
def slot_seconds(epoch_s: float, n_slots: int) -> float:
    return epoch_s / n_slots if epoch_s else min(1.0 / n_slots, LONGEST_GUESS_S)
