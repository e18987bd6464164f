"""`verify`: play a saved benchmark again, and say what differs."""

import csv
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrants.lineup import Method, Policies, load_methods, select_methods
from lmvt_agents.benchmarking.results.cautions import label
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.benchmarking.results.row import Row
from lmvt_agents.benchmarking.running.plan import Plan
from lmvt_agents.benchmarking.running.points import SweepPoint, count_episodes
from lmvt_agents.benchmarking.running.run import Workers, completed
from lmvt_agents.compare import load_benchmark
from lmvt_agents.studies.rebuilding import Rebuilder
from lmvt_agents.support.versions import library_versions
from lmvt_agents.support.workers import count_jobs
from lmvt_env.envs import ScenarioLike
from lmvt_env.support import InputError, LmvtWarning, printable, unknown_name, user_path

_TOLERANCE = 1e-9  # sums may be taken in another order


@dataclass(repr=False)
class Verification:
    """What `verify` found. It is true only if every row was played, and nothing differed.

    Attributes:
        stored: how many episodes the folder holds, of all its policies together.
        played: how many of those were played again.
        differences: a sentence for each row, recording or file that differs.
        unchecked: one for each row or scenario that can't be rebuilt.
        notes: other changes, such as of a version, that needn't change a cost.
    """

    stored: int = 0
    played: int = 0
    differences: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not (self.differences or self.unchecked)

    def __repr__(self) -> str:
        kinds = {
            "Differs": self.differences,
            "Can't be rebuilt": self.unchecked,
            "Note": self.notes,
        }
        lines = [f"{kind}: {text}" for kind, texts in kinds.items() for text in texts]
        verdict = "Verified" if self else "Not verified"
        same = ", and each gave its stored result" * bool(self.played and not self.differences)
        lines.append(f"{verdict}: played {self.played:,} of {self.stored:,} episodes again{same}.")
        return "\n".join(map(printable, lines))


def verify(
    folder: str | PathLike[str],
    policies: Policies = (),
    *,
    episodes: int | None = None,
    scenario: ScenarioLike = None,
    channels: Any = None,
    videos: Any = None,
    abr: Any = None,
    jobs: int = 1,
    progress: bool = True,
) -> Verification:
    """Play the benchmark or suite in `folder` again, from what it records. Nothing is written.

    Args:
        folder: what `benchmark` was given as `out`.
        policies: your own, and agents that have moved, under the names of their rows.
        episodes: play only the first so many of each row.
        scenario: where to find recordings that have moved, and models or abr rules of your own.
            So are `channels`, `videos` and `abr`. Every other setting is the folder's.
        jobs: how many processes to use; -1 for one a core.
        progress: show a bar, if standard error is a terminal.
    """
    workers = Workers(count_jobs(jobs, None), None, progress, "Verifying")
    count = None if episodes is None else count_episodes(episodes)
    stored, folder, found = load_benchmark(folder), user_path(folder), Verification()
    suite = stored.settings.get("suite")
    parts = stored.scenarios if suite else {"": stored}
    outside = {"scenario": scenario, "channels": channels, "videos": videos, "abr": abr}
    outside = {name: value for name, value in outside.items() if value is not None}
    plans, theirs = {}, {}
    for title, results in parts.items():
        with warnings.catch_warnings(action="ignore", category=LmvtWarning):  # the run gave them
            case = suite and f"{suite.partition('/')[0]}/{title}"
            rebuilder = Rebuilder(folder, results.settings, outside, case)
            for index, point in enumerate(results.settings["points"]):
                where = " in " * bool(title) + title
                where += f" at {label(point['values'])}" * bool(point["values"])
                theirs[where] = results.rows[index]
                found.stored += len(point["seeds"]) * sum(r.n_runs for r in theirs[where].values())
                try:
                    config = rebuilder.config(point)
                except InputError as error:
                    found.unchecked.append(f"the scenario{where}. {error}")
                    continue
                played = SweepPoint({}, config, point["seed"], point["seeds"][:count])
                given = _given(policies, played, parts.values())
                if methods := list(_methods(results, rebuilder, given, played, found)):
                    plans[where] = Plan([played], methods, {}, methods[0].name, False)
        found.differences += rebuilder.changes

    if plans:
        with completed(plans, None, workers) as runs:
            for where, run in zip(plans, runs, strict=True):
                for name, row in Results(*run).rows[0].items():
                    found.played += len(row.stall_s)
                    found.differences += _differences(name + where, theirs[where][name], row)
    found.differences += _edited_files(folder, stored)
    now = library_versions() | {k: v for plan in plans.values() for k, v in plan.versions().items()}
    for name, version in stored.settings["versions"].items():
        if now.get(name, version) != version:
            found.notes.append(f"The version of {name} was {version}, and is now {now[name]}.")
    for texts in (found.differences, found.unchecked, found.notes):
        texts[:] = dict.fromkeys(texts)
    return found


def _given(policies: Policies, point: SweepPoint, parts: Any) -> dict[str, Method]:
    methods = load_methods(policies, (), point.config) if policies else []
    known = {name: None for results in parts for name in results.settings["policies"]}
    for method in methods:
        if method.name not in known:
            raise unknown_name("row of these results", method.name, known)
    return {method.name: method for method in methods}


def _methods(
    results: Results,
    rebuilder: Rebuilder,
    given: dict[str, Method],
    point: SweepPoint,
    found: Verification,
) -> Iterator[Method]:
    for name, policy in results.settings["policies"].items():
        try:
            method = given.get(name) or Method(name, rebuilder.entrants(name))
            if len(method.runs) != (runs := policy.get("runs", 1)):
                raise InputError(f"It had {runs} training run(s), and now has {len(method.runs)}.")
            [method] = select_methods([method], [point.config])[0]
        except InputError as error:
            found.unchecked.append(f"the policy {name!r}. {error}")
            continue
        if method.describe()["fingerprint"] != policy["fingerprint"]:
            found.notes.append(f"The code, options or weights of {name!r} seem to have changed.")
        yield method


def _differences(name: str, stored: Row, played: Row) -> Iterator[str]:
    """Of the first measure that differs, which is the cost if that does."""
    for metric in (metric for metric in played.runs if metric in stored.runs):
        now = played.runs[metric]
        was = stored.runs[metric][:, : now.shape[1]]
        if len(wrong := np.argwhere(~np.isclose(was, now, _TOLERANCE, _TOLERANCE))):
            run, k = wrong[0]
            yield (
                f"{name}, in {len(wrong):,} of {now.size:,} episodes. In episode {k}, its {metric} "
                f"was {was[run, k]:.10g}, and is now {now[run, k]:.10g}."
            )
            return


def _edited_files(folder: Path, stored: Any) -> Iterator[str]:
    """People read these two, which were made from the journal and may have been changed since."""
    for name in ("summary.json", "episodes.csv"):
        try:
            with (folder / name).open(encoding="utf-8", newline="") as file:
                if name == "summary.json":
                    ours = dict(_means(stored.summary()))
                    pairs = [(x, ours[key]) for key, x in _means(json.load(file)) if key in ours]
                else:
                    rows = zip(csv.DictReader(file), stored.records(), strict=True)
                    pairs = [(row["cost"], own["cost"]) for row, own in rows if "cost" in own]
            shown, journalled = np.array(pairs, np.float64).T
            same = np.allclose(shown, journalled, _TOLERANCE, _TOLERANCE)
        except FileNotFoundError:
            continue
        except (ValueError, TypeError, KeyError, csv.Error, RecursionError):
            same = False
        if not same:
            yield f"{name} doesn't hold the results that are in the run's journal."


def _means(tree: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, Any]]:
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _means(branch, (*path, key))
    elif path[-1:] == ("mean",):
        yield path, tree
