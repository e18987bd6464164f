"""The unit of work: one entrant on a few consecutive episodes of one scenario."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Generator, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lmvt_agents.benchmarking.entrants.base import Entrant, EnvConfig, Rollout
from lmvt_agents.benchmarking.entrants.seeding import seeded_globals
from lmvt_agents.benchmarking.results.batch import OPTIMUM, Batch, BatchKey
from lmvt_agents.benchmarking.results.row import ROLES
from lmvt_agents.benchmarking.running.plan import Plan
from lmvt_agents.benchmarking.running.points import SweepPoint
from lmvt_agents.benchmarking.running.viewers import client_facts
from lmvt_agents.benchmarking.timeline import Timeline, trace_timeline
from lmvt_agents.support.randomness import GLOBAL_STATE
from lmvt_agents.support.shipping import pack
from lmvt_agents.support.workers import spread
from lmvt_baselines.solvers import BudgetWarning
from lmvt_env.scenario import Episode
from lmvt_env.sim import Objective
from lmvt_env.support import LmvtWarning

_TIMELINE_EPISODES = 5  # the report shows the most typical of these
_TIMELINE_SAMPLES = 181
_MAX_WARNINGS = 20


class Task(NamedTuple):
    plan: int  # which of the plans that run together, as a suite's do
    key: BatchKey
    episodes: int


def tasks_left(index: int, plan: Plan, done: Iterable[Batch]) -> Iterator[Task]:
    """The same tasks for any number of workers, so that even rounding can't depend on it."""
    played = defaultdict[tuple[int, str, int], set[int]](set)
    for batch in done:
        played[batch.key[:3]].update(range(batch.first, batch.first + len(batch.stall_s)))
    optimum_points = plan.optimum_points()
    for place, point in enumerate(plan.points):
        for name, runs in plan.entrants().items():
            if name == OPTIMUM and place not in optimum_points:
                continue
            for run, entrant in enumerate(runs):
                missing = sorted(set(range(len(point.seeds))) - played[place, name, run])
                size = entrant.batch_size(point.config.scenario) if missing else 1
                for first, count in _stretches(missing, size):
                    yield Task(index, BatchKey(place, name, run, first), count)


def _stretches(places: list[int], size: int) -> list[list[int]]:
    """The first and the count of consecutive `places`, cut at each multiple of `size`."""
    stretches: list[list[int]] = []
    for place in places:
        if not stretches or place != sum(stretches[-1]) or place % size == 0:
            stretches.append([place, 0])
        stretches[-1][1] += 1
    return stretches


class Work(NamedTuple):
    """Everything that tasks refer to."""

    points: list[list[SweepPoint]]  # of each plan
    entrants: dict[tuple[int, str, int], Entrant]  # by plan, name and training run

    @classmethod
    def of(cls, plans: Collection[Plan]) -> "Work":
        entrants = {
            (index, name, run): entrant
            for index, plan in enumerate(plans)
            for name, runs in plan.entrants().items()
            for run, entrant in enumerate(runs)
        }
        return cls([plan.points for plan in plans], entrants)

    def play(self, task: Task) -> tuple[Task, Batch]:
        """Warnings go into the batch, as this may be running in another process."""
        key, entrant = task.key, self.entrants[_who(task)]
        point = self.points[task.plan][key.point]
        places = range(key.first, key.first + task.episodes)
        # Warning filters belong to the process too, and a Dask worker has threads.
        with GLOBAL_STATE, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            episodes, seeds = [point.episode(k) for k in places], [point.seeds[k] for k in places]
            with seeded_globals(seeds[0]):
                played = entrant.play(point.config.stepped(entrant.step), episodes, seeds)
            timelines = _timelines(point.config, key, episodes, played)
            by_client = ROLES[entrant.kind].by_client
            clients = client_facts(point.config, episodes, played) if by_client else {}
        others = [str(w.message) for w in caught if not issubclass(w.category, BudgetWarning)]
        totals = {name: values.tolist() for name, values in played.totals.items()}
        return task, Batch(
            **key._asdict(),
            stall_s=totals.pop("stall_s"),
            stall_count=totals.pop("stall_count"),
            adaptive=totals,
            clients=clients,
            over_budget=len(caught) - len(others),
            timelines=timelines,
            warnings=list(dict.fromkeys(others))[:_MAX_WARNINGS],
            **played.facts,
        )

    def play_all(
        self, tasks: list[Task], jobs: int, cluster: Any
    ) -> Generator[tuple[Task, Batch], None, None]:
        """Yield batches as they are finished. Closing the generator stops the workers."""

        def order(task: Task) -> tuple[bool, bool, int, int, int]:
            """The user's own code is the likeliest to fail, so it shows that at once."""
            trial = task.key.first == 0 and bool(self.entrants[_who(task)].sources)
            return not trial, task.key.first > 0, task.plan, task.key.point, task.key.first

        tasks = sorted(tasks, key=order)
        sent = self._sendable() if tasks and (jobs > 1 or cluster is not None) else self.entrants
        away = [task for task in tasks if _who(task) in sent]
        scenarios = [point.config.scenario for points in self.points for point in points]
        sources: list[object] = [x for s in scenarios for x in (s.channels, s.videos, *s.abr_rules)]
        sources += [source for entrant in sent.values() for source in entrant.sources]
        yield from spread(self._replace(entrants=sent).play, away, jobs, cluster, sources)
        yield from (self.play(task) for task in tasks if _who(task) not in sent)

    def _sendable(self) -> dict[tuple[int, str, int], Entrant]:
        sendable, messages = {}, []
        for who, entrant in self.entrants.items():
            try:
                if entrant.picklable and (not entrant.sources or pack(entrant, entrant.sources)):
                    sendable[who] = entrant
            except Exception as error:
                messages.append(
                    f"The policy {who[1]!r} can't be sent to workers ({error}), so it runs here."
                )
        for message in dict.fromkeys(messages):
            warnings.warn(message, LmvtWarning, stacklevel=2)
        return sendable


def _timelines(
    config: EnvConfig, key: BatchKey, episodes: list[Episode], played: Rollout
) -> list[Timeline]:
    """Those of the benchmark's first episodes, for its report."""
    if config.in_suite or key.run or key.policy == OPTIMUM:
        return []
    count = max(_TIMELINE_EPISODES - key.first, 0)
    shown = zip(episodes[:count], played.allocations, strict=False)
    timelines = [trace_timeline(config.scenario, *pair, _TIMELINE_SAMPLES) for pair in shown]
    if "cost" not in played.totals:
        return timelines
    # They are replays, which go astray under a user's abr rule that is random or keeps a state.
    costs = Objective.of(config.scenario).total(played.totals["cost"][: len(timelines)])
    return timelines if np.allclose([timeline.cost for timeline in timelines], costs) else []


def _who(task: Task) -> tuple[int, str, int]:
    return task.plan, task.key.policy, task.key.run
