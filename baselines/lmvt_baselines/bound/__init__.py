"""A bracket round the least possible stall time of an episode. `docs/bound.md` has the method."""

from lmvt_baselines.bound.clairvoyant import clairvoyant_schedule
from lmvt_baselines.bound.floor import stall_lower_bound

__all__ = ["clairvoyant_schedule", "stall_lower_bound"]
