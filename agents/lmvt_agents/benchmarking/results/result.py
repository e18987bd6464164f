"""The figures of one benchmark: a row for each policy, at each point of its sweep."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.results import cautions, statistics
from lmvt_agents.benchmarking.results.batch import OPTIMUM, Batch
from lmvt_agents.benchmarking.results.row import ADAPTIVE_METRICS, Row
from lmvt_env.support import Floats, unknown_name, whole_number

Settings = dict[str, Any]  # what a run's settings.json holds


class Results:
    """`rows` has, for each point of the sweep, a `Row` by policy."""

    def __init__(self, settings: Settings, batches: Iterable[Batch]) -> None:
        self.settings = settings
        grouped = defaultdict(list)
        for batch in sorted(batches, key=lambda batch: batch.key):
            grouped[batch.point, batch.policy].append(batch)
        policies = settings["policies"].items()
        self.rows = [
            {name: Row(policy, grouped[index, name], settings, index) for name, policy in policies}
            for index in range(len(settings["points"]))
        ]
        self._optima = {
            index: Row({"kind": "optimum"}, grouped[index, OPTIMUM], settings, index)
            for index in settings.get("optimum_points", ())
        }

    def episodes(
        self, policy: str, point: int | None = None, run: int | None = None
    ) -> dict[str, Floats]:
        """Each metric in each episode.

        `point` is a place in the sweep; by default the main one. `run` is one of a method's
        training runs; by default they are averaged.
        """
        n_points, point = len(self.rows), self.settings["main_point"] if point is None else point
        rows = self.rows[whole_number("point", point, -n_points, n_points - 1)]
        if policy not in rows:
            raise unknown_name("policy", policy, rows)
        row = rows[policy]
        if run is None:
            return {metric: values.copy() for metric, values in row.metrics.items()}
        run = whole_number("run", run, high=row.n_runs - 1)
        return {metric: values[run].copy() for metric, values in row.runs.items()}

    def records(self) -> Iterator[dict[str, Any]]:
        """A record for each policy and episode, with any swept fields and training runs."""
        for labels, seeds, row, run in self._runs():
            for episode, seed in enumerate(seeds):
                metrics = {metric: float(v[run, episode]) for metric, v in row.runs.items()}
                yield labels | {"episode": episode, "episode_seed": seed} | metrics

    def client_tables(self) -> Iterator[dict[str, Any]]:
        """For each policy, columns with an entry a client and episode, or one value for all."""
        for labels, seeds, row, run in self._runs():
            if row.role.by_client:
                own = {k: v.reshape(row.n_runs, -1)[run] for k, v in row.clients.items()}
                episode, client = np.divmod(np.arange(len(own["stall_s"])), row.stall_s.shape[1])
                whose = {"episode": episode, "episode_seed": np.array(seeds)[episode]}
                yield labels | whose | {"client": client} | own

    def _runs(self) -> Iterator[tuple[dict[str, Any], list[int], Row, int]]:
        with_runs = any(row.n_runs > 1 for row in self.rows[0].values())
        for point, rows in zip(self.settings["points"], self.rows, strict=True):
            # `qoe` is the name of a setting, and of a metric.
            swept = {"swept_" * (k in ADAPTIVE_METRICS) + k: v for k, v in point["values"].items()}
            for name, row in rows.items():
                for run in range(row.n_runs):
                    labels = swept | {"policy": name} | ({"run": run} if with_runs else {})
                    yield labels, point["seeds"], row, run

    def lack(self) -> str:
        """What an earlier release didn't store of these results, in words; or nothing."""
        rows = [row for rows in self.rows for row in rows.values() if row.lacks_rates]
        shares = " and stall shares" * any("stall_share" not in row.runs for row in rows)
        return (
            f"Episodes that release 0.2.0 or earlier played lack each client's rates{shares}. "
            "To have those, run the benchmark into a new folder."
        ) * bool(rows)

    def summary(self) -> dict[str, Any]:
        """Plain JSON values. With a sweep, the top level repeats its main point."""
        settings = self.settings
        points = [self.point_summary(index) for index in range(len(self.rows))]
        main = {k: v for k, v in points[settings["main_point"]].items() if k != "values"}
        shared = ("format_version", "env", "episodes", "rival", "left_out", "command", "versions")
        summary = {key: settings[key] for key in shared} | main | {"warnings": self.warnings()}
        summary["max_episode_steps"] = settings.get("max_episode_steps")
        summary["validation"] = settings.get("validation", False)
        summary["shipped_agents"] = self.shipped_agents()
        if fields := list(points[0]["values"]):
            summary["sweep"] = {"fields": fields, "points": points}
        return summary

    def shipped_agents(self) -> dict[str, str]:
        """The lasting name of each row that is a shipped agent."""
        policies = self.settings["policies"]
        return {name: policy["shipped"] for name, policy in policies.items() if "shipped" in policy}

    def point_summary(self, index: int) -> dict[str, Any]:
        rows, rival = self.rows[index], self.settings["rival"]
        theirs = rows[rival].runs
        others = {name: row.runs for name, row in rows.items() if name != rival}
        return {
            "policies": {name: row.estimates() for name, row in rows.items()},
            "paired_differences": {
                name: {m: statistics.difference(own[m], theirs[m]) for m in own if m in theirs}
                for name, own in others.items()
            },
            "cost_ratios": {
                name: statistics.ratio(own["cost"], theirs["cost"])
                for name, own in others.items()
                if "cost" in own
            },
            "methods": method_summaries({name: [own] for name, own in self.costs(index).items()}),
            "optimum": self._gaps(index),
            "proved": {name: row.proofs() for name, row in rows.items() if row.plans},
            "decision_time_s": {
                name: row.decision_s / row.decisions for name, row in rows.items() if row.decisions
            },
            "load": self.settings["loads"][index],
            **self.settings["points"][index],
        }

    def costs(self, index: int = 0) -> dict[str, Floats]:
        """(training runs, episodes) for each scheduler, at a point of the sweep."""
        rows = self.rows[index]
        return {name: row.runs["cost"] for name, row in rows.items() if row.role.competes}

    def _gaps(self, index: int) -> dict[str, Any] | None:
        """By what share each policy's cost exceeds the optimal one's, in the same episodes."""
        if (optimum := self._optima.get(index)) is None:
            return None
        gaps = {}
        for name, costs in self.costs(index).items():
            found: Any = statistics.ratio(costs, optimum.runs["cost"])
            gaps[name] = found and {k: None if v is None else v - 1 for k, v in found.items()}
        cost = optimum.estimates()["cost"]
        return {"expected_cost": optimum.expected_cost, "cost": cost, "gaps": gaps}

    def warnings(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        found: list[str] = list(self.settings.get("warnings", ()))
        for rows, point in zip(self.rows, self.settings["points"], strict=True):
            where = f" at {cautions.label(point['values'])}" if point["values"] else ""
            found += cautions.about_load(rows, point["scenario"], where)
            found += cautions.about_policies(rows, where)
        return list(dict.fromkeys(found))

    def typical_episode(self, index: int) -> int:
        """Of the episodes that have timelines, the one whose cost is nearest the run's mean."""
        rows = [row for row in self.rows[index].values() if row.timelines]
        costs = np.mean([row.metrics["cost"] for row in rows], axis=0)
        return int(np.abs(costs - costs.mean())[: min(len(r.timelines) for r in rows)].argmin())


def method_summaries(
    costs: dict[str, list[Floats]], references: list[Floats] | None = None
) -> dict[str, Any]:
    """What Agarwal et al. (2021) advise reporting, for each row that has several training runs."""
    return {
        name: {
            "runs": len(own[0]),
            "iqm": statistics.interquartile_mean(own, references),
            "probability_of_improvement": {
                other: statistics.improvement(own, theirs)
                for other, theirs in costs.items()
                if other != name
            },
        }
        for name, own in costs.items()
        if len(own[0]) > 1
    }
