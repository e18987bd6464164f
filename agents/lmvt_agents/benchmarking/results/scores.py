"""The figures of a suite: each scheduler's cost over the reference's, scenario by scenario."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.results import cautions, statistics
from lmvt_agents.benchmarking.results.result import Results, Settings, method_summaries
from lmvt_env.scenario import drawn_channels
from lmvt_env.support import Floats, unknown_name

REFERENCE = "reference"  # each scenario's own, among those that a method is compared with


class Scores:
    """`scenarios` has each one's results, in which the rival is its reference."""

    def __init__(self, settings: Settings, scenarios: Mapping[str, Results]) -> None:
        self.settings, self.scenarios = settings, dict(scenarios)

    def episodes(self, policy: str, scenario: str, run: int | None = None) -> dict[str, Floats]:
        """Each metric in each episode of a scenario."""
        if scenario not in self.scenarios:
            raise unknown_name("scenario", scenario, self.scenarios)
        return self.scenarios[scenario].episodes(policy, run=run)

    def records(self) -> Iterator[dict[str, Any]]:
        """A record for each scenario, policy and episode."""
        for name, results in self.scenarios.items():
            yield from ({"scenario": name} | record for record in results.records())

    def client_tables(self) -> Iterator[dict[str, Any]]:
        for name, results in self.scenarios.items():
            yield from ({"scenario": name} | table for table in results.client_tables())

    def lack(self) -> str:
        return max((results.lack() for results in self.scenarios.values()), key=len, default="")

    def summary(self) -> dict[str, Any]:
        """Plain JSON values. Only those who played every scenario are among the `scores`."""
        scored = [name for name in self.scenarios if self._reference_costs(name).any()]
        references = [self._reference_costs(name) for name in scored]
        costs = {
            policy: [self.scenarios[name].costs()[policy] for name in scored]
            for policy in self.settings["policies"]
            if scored and all(policy in results.rows[0] for results in self.scenarios.values())
        }
        counts = {name: self._file_counts(name) for name in scored}
        scenarios = {name: self._scenario_summary(name) for name in self.scenarios}
        for name, theirs in zip(scored, references, strict=True):
            ratios, own = scenarios[name]["cost_ratios"], self.scenarios[name].costs()
            for policy in ratios.keys() & own.keys():
                tables = [own[policy]], [theirs], [counts[name]]
                ratios[policy] = statistics.over_files(ratios[policy], *tables)
        shared = ("format_version", "suite", "comparable", "command", "versions")
        return {key: self.settings[key] for key in shared} | {
            "newer": self.settings.get("newer"),
            "scenarios": scenarios,
            "scores": {
                policy: statistics.over_files(
                    statistics.score(own, references), own, references, list(counts.values())
                )
                for policy, own in costs.items()
            },
            "methods": costs and method_summaries(costs | {REFERENCE: references}, references),
            "warnings": self.warnings(),
        }

    def _reference_costs(self, scenario: str) -> Floats:
        results = self.scenarios[scenario]
        return results.costs()[results.settings["rival"]]

    def _file_counts(self, scenario: str) -> Floats:
        """(episodes, files): how many clients drew each channel file, where files are resampled."""
        if not (n_files := self.settings.get("files", {}).get(scenario)):
            return np.empty((0, 0))
        point = self.scenarios[scenario].settings["points"][0]
        draws = (drawn_channels(s, point["scenario"]["n_clients"], n_files) for s in point["seeds"])
        return np.array([np.bincount(places, minlength=n_files) for places in draws], np.float64)

    def _scenario_summary(self, name: str) -> dict[str, Any]:
        summary = self.scenarios[name].summary()
        del summary["warnings"]  # their advice is to change a scenario, which a suite's user can't
        options = self.settings["references"][name]["options"]
        stalls = float(np.mean(self.episodes(summary["rival"], name)["stall_s"] > 0))
        own = {"reference_options": options, "reference_stalls": stalls}
        return {"reference": summary["rival"]} | own | summary

    def warnings(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        found = [f"Skipped {name}. {why}" for name, why in self.settings["skipped"].items()]
        if not self.settings["comparable"]:
            found.append(
                f"These scores are not comparable with others of {self.settings['suite']}, since "
                "they aren't from the suite's own episodes."
            )
        for name, results in self.scenarios.items():
            if not self._reference_costs(name).any():
                found.append(f"The reference cost nothing in {name}, so no score counts that one.")
            found += cautions.about_policies(results.rows[0], f" in {name}")
        return list(dict.fromkeys(found))
