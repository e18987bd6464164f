"""Play candidates on validation episodes, as the benchmark would play them."""

import functools
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrants.base import Entrant, EnvConfig
from lmvt_agents.benchmarking.entrants.lineup import load_methods, select_methods
from lmvt_agents.benchmarking.entrants.seeding import seeded_globals
from lmvt_agents.support.workers import spread
from lmvt_agents.tuning.space import Options
from lmvt_env.scenario import Episode, episode_seeds
from lmvt_env.sim import Objective
from lmvt_env.support import Floats

# What a candidate plays in a round, unless the user says. Alone, a step's cost is Python's.
_CLIENT_SLOTS_SIDE_BY_SIDE, _SLOTS_ALONE = 400_000, 8_400
_LEAST_EPISODES, _MOST_EPISODES = 4, 400


class Trials:
    """`make` gives the policy that has some options. `source` is the user's code in it."""

    def __init__(
        self, name: str, make: Callable[[Options], Any], source: object, config: EnvConfig
    ) -> None:
        self.name, self.make, self.source, self.config = name, make, source, config

    def entrants(self, options: Options) -> list[Entrant]:
        """One for each of the policy's training runs. Raises if it can't play."""
        methods = load_methods({self.name: self.make(options)}, (), self.config.scenario)
        return select_methods(methods, [self.config])[0][0].runs

    def usual_episodes(self, options: Options) -> int:
        scenario = self.config.scenario
        if self.entrants(options)[0].batch_size(scenario) > 1:
            count = _CLIENT_SLOTS_SIDE_BY_SIDE // (scenario.n_clients * scenario.n_slots)
        else:
            count = _SLOTS_ALONE // scenario.n_slots
        return min(max(count, _LEAST_EPISODES), _MOST_EPISODES)


class Referee:
    """Deals each round the next episodes of a validation stream."""

    def __init__(self, trials: Trials, seed: int, episodes: int, jobs: int) -> None:
        self._trials, self._seed, self._episodes, self._jobs = trials, seed, episodes, jobs
        self.drawn = self.played = 0
        self.any_differed = False

    def costs(self, candidates: list[Options], times: int = 1) -> Floats:
        """Each one's mean. Equal candidates play once."""
        seeds = episode_seeds("validation", self._seed, times * self._episodes, self.drawn)
        firsts = [candidates.index(options) for options in candidates]
        tasks = [(first, candidates[first]) for first in dict.fromkeys(firsts)]
        scenario, play = self._trials.config.scenario, _Round(self._trials, seeds).play
        sources = [self._trials.source, scenario.channels, scenario.videos, *scenario.abr_rules]
        with closing(spread(play, tasks, self._jobs, None, sources)) as finished:
            means = dict(finished)
        self.drawn += len(seeds)
        self.played += len(seeds) * len(tasks)
        self.any_differed |= len(set(means.values())) > 1
        return np.array([means[first] for first in firsts])


class _Round:
    """Its episodes are drawn once, in each process that plays some of its candidates."""

    def __init__(self, trials: Trials, seeds: list[int]) -> None:
        self._trials, self._seeds = trials, seeds

    @functools.cached_property
    def _episodes(self) -> list[Episode]:
        episodes = []
        for seed in self._seeds:
            with seeded_globals(seed):
                episodes.append(self._trials.config.scenario.episode(seed))
        return episodes

    def play(self, task: tuple[int, Options]) -> tuple[int, float]:
        config, costs = self._trials.config, []
        objective = Objective.of(config.scenario)
        with seeded_globals(self._seeds[0]):
            entrants = self._trials.entrants(task[1])
        for entrant in entrants:
            size = entrant.batch_size(config.scenario)
            for first in range(0, len(self._seeds), size):
                episodes, seeds = self._episodes[first:][:size], self._seeds[first:][:size]
                with seeded_globals(seeds[0]):
                    totals = entrant.play(config.stepped(entrant.step), episodes, seeds).totals
                stalls = objective.client_costs(totals["stall_s"], totals["stall_count"])
                costs.append(objective.total(totals.get("cost", stalls)))
        return task[0], float(np.concatenate(costs).mean())
