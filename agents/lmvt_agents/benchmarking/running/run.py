"""Play whatever a benchmark's folder doesn't hold yet, and gather the results."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.entrants.base import Allocation, env_config
from lmvt_agents.benchmarking.entrants.lineup import Policies, load_methods, select_methods
from lmvt_agents.benchmarking.entrants.seeding import seeded_globals
from lmvt_agents.benchmarking.results.batch import Batch
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.running import journal, resuming
from lmvt_agents.benchmarking.running.plan import Plan
from lmvt_agents.benchmarking.running.tasks import Work, tasks_left
from lmvt_agents.support.progress import progress_bar
from lmvt_env.radio import ns3_program
from lmvt_env.scenario import Scenario
from lmvt_env.support import LmvtWarning, compiling_ahead


class Workers(NamedTuple):
    jobs: int = 1
    cluster: Any = None
    progress: bool = True
    title: str = "Benchmark"  # of the progress bar


class Run(NamedTuple):
    settings: Settings
    batches: list[Batch]


@contextmanager
def completed(
    plans: Mapping[str, Plan], folder: Path | None, workers: Workers, suite: Settings | None = None
) -> Iterator[list[Run]]:
    """Play each plan to its end, in the subfolder of its name. `folder` is held until the exit."""
    runs = [Run(plan.settings(), []) for plan in plans.values()]
    folders = [folder / name for name in plans] if folder else []
    with ExitStack() as stack:
        # What is left to play. Nothing is written unless every run can go on.
        if folder and suite:
            saved = stack.enter_context(journal.claimed(folder))
            resuming.check_suite(folder, saved, suite["suite"])
        for own, plan, run in zip(folders, plans.values(), runs, strict=False):
            saved = stack.enter_context(journal.claimed(own))
            run.batches.extend(resuming.saved_batches(own, saved, plan, run.settings))
            versions = saved and saved["versions"]
        left = [
            t for k, plan in enumerate(plans.values()) for t in tasks_left(k, plan, runs[k].batches)
        ]
        if left and any("ns-3" in run.settings["versions"] for run in runs):
            ns3_program()  # once, before any worker needs it
        if not left:  # the results are still those of the versions that played them
            for settings in [suite or {}, *(run.settings for run in runs)]:
                settings["versions"] = versions
        if folder and suite:
            journal.write_settings(folder, suite)
        for own, run in zip(folders, runs, strict=False):
            journal.begin_journal(own, *run)
        if not left:
            message = (
                f"Nothing was played: {folder} holds every episode already, and these are its "
                "stored results. To play them again, use lmvt verify."
            )
            warnings.warn(message, LmvtWarning, stacklevel=2)

        # Play, and store.
        done = sum(len(batch.stall_s) for run in runs for batch in run.batches)
        total, work = done + sum(task.episodes for task in left), Work.of(plans.values())
        title = "Resuming" if done else workers.title
        with (
            compiling_ahead(call for one in work.entrants.values() for call in one.warm_ups()),
            progress_bar(title, total, done, show=workers.progress) as bar,
            closing(work.play_all(left, workers.jobs, workers.cluster)) as finished,
        ):
            for task, batch in finished:
                if folders:
                    journal.add_batch(folders[task.plan], batch)
                runs[task.plan].batches.append(batch)
                bar.advance(task.episodes)
        yield runs


def allocations(
    policies: Policies, extra: Policies, env_id: str, scenario: Scenario, seed: int
) -> dict[str, Allocation]:
    """What replays `scenario.episode(seed)`, under each policy or training run."""
    config, found = env_config(env_id, scenario)._replace(for_picture=True), {}
    with seeded_globals(seed):
        episode = scenario.episode(seed)
    for name, runs, _ in select_methods(load_methods(policies, extra, config), [config])[0]:
        for run, entrant in enumerate(runs):
            with seeded_globals(seed):
                played = entrant.play(config.stepped(entrant.step), [episode], [seed])
            found[f"{name}, run {run}" if runs[1:] else name] = played.allocations[0]
    return found
