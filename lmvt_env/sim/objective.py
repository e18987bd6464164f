"""The cost of an episode: Σ w_i·c_i + λ · max w_i·c_i, where c_i is what client i has cost."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.scenario.settings import Scenario
from lmvt_env.support import Floats, Record, uncounted


class Objective(NamedTuple):
    """For arrays whose last axis is the clients."""

    stall_start_cost: float = 1.0
    client_weights: tuple[float, ...] | None = None
    worst_client_weight: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario | Mapping[str, Any]) -> "Objective":
        """That of a scenario, or of its description."""
        if isinstance(scenario, Mapping):
            return cls(**{name: scenario[name] for name in cls._fields if name in scenario})
        return cls(*(getattr(scenario, name) for name in cls._fields))

    def client_costs(self, stall_s: ArrayLike, stall_count: ArrayLike) -> Floats:
        """c_i, of clients that don't adapt their quality."""
        return np.asarray(np.add(stall_s, np.multiply(self.stall_start_cost, stall_count)))

    def weighted(self, amounts: ArrayLike) -> Floats:
        weights = 1.0 if self.client_weights is None else self.client_weights
        return np.asarray(np.multiply(amounts, weights))

    def total(self, client_costs: ArrayLike) -> Floats:
        weighted = self.weighted(client_costs)
        return np.asarray(weighted.sum(axis=-1) + self.worst_client_weight * weighted.max(axis=-1))


@uncounted
def charge(cell: Record, account: Record, cost: float) -> float:
    """Add `cost` to a client's, and return what that adds to the total."""
    account.cost += cost
    rise = max(account.weight * account.cost - cell.worst_cost, 0.0)
    cell.worst_cost += rise
    return float(account.weight * cost + cell.worst_weight * rise)
