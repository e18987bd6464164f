"""Signs that a run compares nothing, or that a solver's promise didn't hold."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrant import BOUND_KINDS
from lmvt_agents.benchmarking.row import Row

_RARE = 0.05  # of the episodes
_MOSTLY = 0.5  # of the clients' time
_MAX_RELAYED = 3


def cautions(rows: Mapping[str, Row], point: dict[str, Any]) -> Iterator[str]:
    where = f" at {label(point['values'])}" if point["values"] else ""
    scenario = point["scenario"]
    stall_s = np.array([row.stall_s for row in rows.values() if row.kind not in BOUND_KINDS])
    stalling = stall_s.any(axis=(0, 2)).mean()
    best_share = stall_s.mean(axis=(1, 2)).min() / (scenario["n_epochs"] * scenario["epoch_s"])
    if stalling == 0:
        yield f"Nobody stalls{where}, so this run compares nothing. Raise the load."
    elif stalling < _RARE:
        yield f"Hardly anybody stalls{where}, so this run compares little. Raise the load."
    elif stall_s.all():
        yield (
            f"Everybody always stalls{where}, in every episode and under every policy, so this "
            "run compares little. Lower the load."
        )
    elif best_share > _MOSTLY:
        yield (
            f"Under every policy the clients are stalled most of the time{where}, so this run "
            "compares little. Lower the load."
        )
    for name, row in rows.items():
        if row.over_budget:
            yield (
                f"{name} ran out of its budget in {row.over_budget:,} of its plans{where}. It used "
                "the best allocation found, so its guarantee doesn't hold for this run."
            )
        yield from (f"{name}: {text}" for text in row.warnings[:_MAX_RELAYED])


def label(values: Mapping[str, float]) -> str:
    """A point of a sweep in words."""
    return ", ".join(f"{field} {value:.12g}" for field, value in values.items())
