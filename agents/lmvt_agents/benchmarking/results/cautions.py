"""A run in words: its settings, and signs that it compares nothing or that a promise failed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.results.row import Row

_RARE = 0.05  # of the episodes
_MOSTLY = 0.5  # of the clients' time
_MAX_RELAYED = 3


def about_load(rows: Mapping[str, Row], scenario: dict[str, Any], where: str) -> Iterator[str]:
    if "abr" in scenario:  # such clients differ in quality, and seldom stall
        return
    rivals = [row for row in rows.values() if row.role.competes]
    stalling = np.any([row.runs["stall_s"].any(axis=0) for row in rivals], axis=0).mean()
    least = min(np.mean(row.metrics.get("stall_share", 0.0)) for row in rivals)
    # A new viewer's start-up is stall time under any policy, but no stall.
    stalls = [row.stall_count if "session_s" in scenario else row.stall_s for row in rivals]
    if stalling == 0:
        yield f"Nobody stalls{where}, so this run compares nothing. Raise the load."
    elif stalling < _RARE:
        yield f"Hardly anybody stalls{where}, so this run compares little. Raise the load."
    elif all(amounts.all() for amounts in stalls):
        yield (
            f"Everybody always stalls{where}, in every episode and under every policy, so this "
            "run compares little. Lower the load."
        )
    elif least > _MOSTLY:
        yield (
            f"Under every policy the clients are stalled most of the time{where}, so this run "
            "compares little. Lower the load."
        )


def about_policies(rows: Mapping[str, Row], where: str) -> Iterator[str]:
    for name, row in rows.items():
        if row.over_budget:
            yield (
                f"{name} ran out of its budget in {row.over_budget:,} of its plans{where}. It used "
                "the best allocation found, so its guarantee doesn't hold for this run."
            )
    for text in dict.fromkeys(t for row in rows.values() for t in row.warnings[:_MAX_RELAYED]):
        yield f"{', '.join(name for name, row in rows.items() if text in row.warnings)}: {text}"


def label(values: Mapping[str, Any]) -> str:
    """A point of a sweep in words."""
    return ", ".join(f"{field} {in_words(value)}" for field, value in values.items())


def in_words(value: Any) -> str:
    """A setting's value, as `Scenario.describe()` gives it."""
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value))
    if isinstance(value, dict) and "model" in value:
        settings = label({k: v for k, v in value.items() if k not in ("model", "fingerprint")})
        return f"{value['model']} model" + f" ({settings})" * bool(settings)
    if isinstance(value, dict) and "fingerprint" in value:  # a recording or a function
        return value.get("name") or value.get("function") or "unnamed"
    if isinstance(value, dict):
        return f"({label(value)})"
    if isinstance(value, bool | None):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def listed(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
