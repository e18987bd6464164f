"""Compare schedulers: run a benchmark or a suite, or open a saved one, and show what came out."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

from lmvt_agents.benchmarking.entrants.lineup import Policies, default_policies, load_methods
from lmvt_agents.benchmarking.entrants.radios import NS3_EPISODES
from lmvt_agents.benchmarking.running import journal, sources
from lmvt_agents.benchmarking.running.plan import as_call, make_plan
from lmvt_agents.benchmarking.running.points import Sweep, sweep_axes, sweep_points, undone_by_load
from lmvt_agents.benchmarking.running.run import Workers, completed
from lmvt_agents.benchmarking.suites.running import plan_suite
from lmvt_agents.report.shown import BenchmarkResult, SuiteResult
from lmvt_agents.report.suite_tables import absences
from lmvt_agents.support.workers import count_jobs
from lmvt_env.envs import ScenarioLike
from lmvt_env.scenario import Episode
from lmvt_env.support import InputError, LmvtWarning, user_path

__all__ = ["BenchmarkResult", "SuiteResult", "benchmark", "load_benchmark"]


class _Unstated(int):
    """A default that can be told from the same number, given."""


_USUAL_EPISODES = _Unstated(100)


def benchmark(
    policies: Policies | None = None,
    *,
    extra: Policies = (),
    suite: str | None = None,
    validation: bool = False,
    env: str = "LMVT-v0",
    scenario: ScenarioLike = None,
    max_episode_steps: int | None = None,
    episodes: int | Iterable[Episode] = _USUAL_EPISODES,
    seed: int = 0,
    rival: str | None = None,
    bound: bool = False,
    sweep: Sweep | None = None,
    jobs: int = 1,
    cluster: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
    command: str | None = None,
    **fields: Any,
) -> Any:
    """Play every policy on the same episodes. Returns a `BenchmarkResult`, or a `SuiteResult`.

    Args:
        policies: a list, or a mapping from the names to show. A policy is a built-in one's name
            with any options, as in `"utility:trust=0.5"`; an agent or its folder, a `rule(...)`,
            any object with `predict`, a function that makes one from the environment, or
            `"module:factory"`. A list under one name is the training runs of a method. None means
            the default policies.
        extra: policies to add to those, which is the way to keep the default ones.
        suite: `lte-v1`, `standard-v2`, `traces-v2` or version 1 of `standard`, `traces`, `abr` or
            `robust`, which a bare name means. `standard-v2/tight` is one of its scenarios alone.
        validation: play validation episodes, to choose by, in place of those to report on.
        env: the environment's id.
        scenario: a `Scenario` or its file. Other keywords override its fields, as in `gym.make`.
            `radio` is the only one that goes with a suite, where it keeps each scenario's settings.
        max_episode_steps: cut each episode short, as in `gym.make`.
        episodes: how many to play, or a list of your own: 100, or 10 in ns-3.
        seed: which ones. No seed gives episodes that training has used.
        rival: the policy that the others are paired with: `lead-weighted`, or else the first.
        bound: add the rows `clairvoyant` and `lower-bound`, which bracket the least stall time.
        sweep: values for fields of the scenario, for those of its models, as `channels.overhead`,
            or for `seed`. Every combination is run.
        jobs: how many processes to use; -1 for one a core.
        cluster: the address of a Dask scheduler, or a Dask client or cluster, in place of `jobs`.
        out: a folder for the report. Results are saved as they come, and the same call resumes.
        progress: show a bar, if standard error is a terminal.
        command: what the report gives as the way to repeat the run.
    """
    env = str(env).removeprefix("lmvt_env:")
    workers = Workers(count_jobs(jobs, cluster), cluster, progress)
    folder = None if out is None else user_path(out)
    saved = journal.fingerprints(folder)
    optional = {"scenario": scenario, "max_episode_steps": max_episode_steps, "bound": bound}
    stated = {name: value for name, value in optional.items() if value} | fields
    if suite is not None:
        given = {"env": env != "LMVT-v0", "seed": seed, "rival": rival, "sweep": sweep}
        radio = {str(k): stated.pop(k) for k in ("radio", "radio.transport") if k in stated}
        if fixed := [*stated, *(name for name, value in given.items() if value)]:
            raise InputError(
                f"A suite fixes its scenarios, seeds and references, so it takes no {fixed[0]}."
                + " To play one alone, write SUITE/SCENARIO." * (fixed[0] == "scenario")
            )
        count = None if isinstance(episodes, _Unstated) else episodes
        settings, plans = plan_suite(
            suite, policies, extra, count, validation, radio, command, saved
        )
        for name, plan in plans.items():
            plans[name] = plan._replace(sources=sources.recorded(folder, plan.methods))
        with completed(plans, folder, workers, settings) as runs:
            results = (BenchmarkResult(*run) for run in runs)
            scores = SuiteResult(settings, dict(zip(plans, results, strict=True)))
            if folder is not None:
                scores.write_report(folder)
        _warn([*absences(scores), *scores.warnings()])
        return scores

    axes = sweep_axes(sweep)
    with gathered_warnings() as cautions:
        points, main = sweep_points(
            env, scenario, fields, axes, episodes, seed, validation, max_episode_steps
        )
    cautions += undone_by_load(points, cautions)
    if isinstance(episodes, _Unstated) and any(point.config.ns3_version for point in points):
        points = [point._replace(seeds=point.seeds[:NS3_EPISODES]) for point in points]
    first = points[0]
    default = default_policies([point.config for point in points])
    methods = load_methods(policies, extra, first.config, default, saved)
    plan = make_plan(points, methods, rival, validation, bound)
    _warn([*cautions, *(f"Left out {name}: {why}." for name, why in plan.left_out.items())])

    stated |= {
        name: value for name, value in (("sweep", axes), ("validation", validation)) if value
    }
    deciding = {"env": env, "episodes": first.given or len(first.seeds), "seed": seed}
    command = command or as_call(plan.methods, **deciding, rival=plan.rival, **stated)
    swept = [(field, value) for field, values in axes.items() for value in values]
    paths = sources.recorded(folder, plan.methods, scenario, [*fields.items(), *swept])
    plan = plan._replace(main_point=main, command=command, warnings=cautions, sources=paths)
    with completed({"": plan}, folder, workers) as [run]:
        result = BenchmarkResult(*run)
        if folder is not None:
            result.write_report(folder)
    _warn(text for text in result.warnings() if text not in cautions)
    return result


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Each of ours once, though every point of a sweep may raise it. Others are passed on."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LmvtWarning)
        yield texts
    for each in caught:
        if not issubclass(each.category, LmvtWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif str(each.message) not in texts:
            texts.append(str(each.message))


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, LmvtWarning, stacklevel=3)


def load_benchmark(folder: str | PathLike[str]) -> Any:
    """Open a finished run that `lmvt benchmark --out` saved, whether of a suite or not."""
    folder = user_path(folder)
    settings = journal.read_settings(folder)
    if "suite" in settings:
        scenarios = {name: load_benchmark(folder / name) for name in settings["references"]}
        return SuiteResult(settings, scenarios)
    batches = journal.read_batches(folder, settings)
    try:
        return BenchmarkResult(settings, batches)
    except InputError as error:
        raise InputError(f"{folder}: {error} Run the same command again to finish it.") from None
