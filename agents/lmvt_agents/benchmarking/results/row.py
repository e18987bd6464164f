"""One policy's batches in one scenario, put together into the measures of each episode."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lmvt_agents.benchmarking.results.batch import CLIENT_FACTS, Batch
from lmvt_agents.benchmarking.results.statistics import Estimate, estimate
from lmvt_env.sim import Objective
from lmvt_env.support import Floats, InputError

METRICS = ("cost", "stall_s", "stall_count", "worst_client_stall_s", "fairness", "stall_share")
ADAPTIVE_METRICS = ("bitrate_bps", "switches", "startup_s", "qoe")  # means over the clients
_LIMITS = {"fairness": (0.0, 1.0), "stall_share": (0.0, 1.0), "qoe": (-math.inf, math.inf)}


class Role(NamedTuple):
    """What a kind of entrant means to a reader of its results."""

    competes: bool = True
    by_client: bool = True  # as against one figure an episode
    note: str = ""


ROLES = {
    "rule": Role(),
    "planner": Role(),
    "agent": Role(),
    "own": Role(note="Built-in policies and agents decide in batches, which shortens their times."),
    "optimum": Role(competes=False),
    "clairvoyant": Role(
        competes=False,
        note="clairvoyant is a schedule planned with the whole episode known, not a policy.",
    ),
    "floor": Role(False, False, "lower-bound is what no scheduler can beat."),
}


def episode_metrics(totals: Mapping[str, Floats], objective: Objective) -> dict[str, Floats]:
    """From the arrays of the last `info`, whose last axis is the clients."""
    stall_s, count = totals["stall_s"], totals["stall_count"]
    costs = totals["cost"] if "cost" in totals else objective.client_costs(stall_s, count)
    total_s, squares = stall_s.sum(axis=-1), stall_s.shape[-1] * (stall_s**2).sum(axis=-1)
    jain = np.divide(total_s**2, squares, out=np.ones_like(total_s), where=squares > 0)
    return {
        "cost": objective.total(costs),
        "stall_s": total_s,
        "stall_count": count.sum(axis=-1),
        "worst_client_stall_s": stall_s.max(axis=-1),
        "fairness": jain.clip(max=1),
        **{name: totals[name].mean(axis=-1) for name in ADAPTIVE_METRICS if name in totals},
    }


def stall_share(stall_s: Floats, viewing_s: Floats, of_nothing: float = 0.0) -> Floats:
    """Stall time over the time taken part, which includes it."""
    shares = np.full(stall_s.shape, of_nothing)
    return np.asarray(np.divide(stall_s, viewing_s, out=shares, where=viewing_s > 0).clip(max=1))


def _usual_viewing_s(settings: Mapping[str, Any], point: Mapping[str, Any]) -> float:
    """Of each client in results that didn't store it. NaN unless all took part throughout."""
    scenario = point["scenario"]
    varies = "own_episodes" in point or "session_s" in scenario or "warmup_s" in scenario
    if varies or settings.get("max_episode_steps"):
        return math.nan
    return float(scenario["n_epochs"] * scenario["epoch_s"])


class Row:
    """`runs` has each metric as (training runs, episodes), and `metrics` its mean over the runs.

    `clients` has each client's own as (training runs × episodes, clients), with NaN where unknown.
    """

    def __init__(
        self, policy: Mapping[str, Any], batches: list[Batch], settings: Any, index: int
    ) -> None:
        """`batches` are those of the point `index`, in the order of their keys."""
        point = settings["points"][index]
        self.kind, self.n_runs = policy["kind"], policy.get("runs", 1)
        self.role = ROLES[self.kind]
        n_episodes = len(point["seeds"])
        edges = [0, *itertools.accumulate(len(batch.stall_s) for batch in batches)]
        starts = [batch.run * n_episodes + batch.first for batch in batches]
        if edges != [*starts, self.n_runs * n_episodes]:
            raise InputError("The run is unfinished.")
        unstored = dict.fromkeys(CLIENT_FACTS, math.nan)
        unstored["viewing_s"] = _usual_viewing_s(settings, point)
        parts: list[Any] = [
            {"stall_s": b.stall_s, "stall_count": b.stall_count}
            | b.adaptive
            | {k: np.full(np.shape(b.stall_s), v) for k, v in unstored.items()}
            | (b.clients or {})
            for b in batches
        ]
        totals = {
            k: np.concatenate([part[k] for part in parts], dtype=np.float64) for k in parts[0]
        }
        self.stall_s, self.stall_count = totals["stall_s"], totals["stall_count"]
        objective = Objective.of(point["scenario"])
        self.clients, self.lacks_rates = dict[str, Floats](), False
        if self.role.by_client:
            metrics, viewing_s = episode_metrics(totals, objective), totals["viewing_s"]
            if np.isfinite(viewing_s).all():
                metrics["stall_share"] = stall_share(metrics["stall_s"], viewing_s.sum(axis=1))
            self.clients = {
                "cost": objective.client_costs(self.stall_s, self.stall_count),
                "stall_s": self.stall_s,
                "stall_count": self.stall_count,
                "stall_share": stall_share(self.stall_s, viewing_s, math.nan),
            } | totals
            for rate in ("rate_bps", "video_bps"):
                self.clients[rate][viewing_s == 0] = math.nan
            self.lacks_rates = not all(batch.clients for batch in batches)
        else:  # weighted seconds can't stand beside plain ones, but are a floor under the cost
            metrics = {"cost" if objective.client_weights else "stall_s": self.stall_s[:, 0]}
        self.runs = {name: values.reshape(self.n_runs, -1) for name, values in metrics.items()}
        self.metrics = {name: values.mean(axis=0) for name, values in self.runs.items()}
        self.decisions = sum(batch.decisions for batch in batches)
        self.decision_s = sum(batch.decision_s for batch in batches)
        self.plans = sum(batch.plans for batch in batches)
        self.proved = sum(batch.proved for batch in batches)
        self.over_budget = sum(batch.over_budget for batch in batches)
        self.expected_cost = batches[0].expected_cost
        self.timelines = [timeline for batch in batches for timeline in batch.timelines]
        self.warnings = list(dict.fromkeys(text for batch in batches for text in batch.warnings))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One that release 0.2.0 pickled has only its clients' stalls."""
        unknown = np.full_like(state["stall_s"], math.nan)
        clients = {name: state[name] for name in ("stall_s", "stall_count")}
        clients |= dict.fromkeys([*CLIENT_FACTS, "stall_share"], unknown)
        vars(self).update({"clients": clients, "lacks_rates": True} | state)

    def estimates(self) -> dict[str, Estimate]:
        return {
            metric: estimate(values, *_LIMITS.get(metric, (0.0, math.inf)))
            for metric, values in self.runs.items()
        }

    def proofs(self) -> dict[str, Any]:
        return {
            "plans": self.plans,
            "proved": self.proved,
            "share": self.proved / self.plans,
            "over_budget": self.over_budget,
            "exact": self.proved == self.plans,
        }
