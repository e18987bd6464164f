"""Play candidates on validation episodes, as the benchmark would play them."""

import functools
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrants.base import Entrant, EnvConfig
from lmvt_agents.benchmarking.entrants.lineup import load_methods, select_methods
from lmvt_agents.benchmarking.entrants.seeding import seeded_episode, seeded_globals
from lmvt_agents.support.workers import spread
from lmvt_agents.tuning.space import Options
from lmvt_env.scenario import Episode, episode_seeds
from lmvt_env.support import Floats

# What a candidate plays in a round, unless the user says. Alone, a step's cost is Python's.
_CLIENT_SLOTS_SIDE_BY_SIDE, _SLOTS_ALONE = 400_000, 8_400
_LEAST_EPISODES, _MOST_EPISODES = 4, 400
_USUAL_SLOT_MS = 50


@dataclass
class Trials:
    """Deals each round the next episodes of a validation stream."""

    name: str
    make: Callable[[Options], Any]  # the policy that has some options
    source: object  # the user's code in it
    config: EnvConfig
    seed: int
    jobs: int
    drawn: int = 0
    played: int = 0
    any_differed: bool = False

    def entrants(self, options: Options) -> list[Entrant]:
        """One for each of the policy's training runs. Raises if it can't play."""
        methods = load_methods({self.name: self.make(options)}, (), self.config)
        return select_methods(methods, [self.config])[0][0].runs

    def usual_episodes(self, options: Options) -> int:
        scenario = self.config.scenario
        slots = scenario.n_slots
        if scenario.radio is not None:  # which plays each millisecond, however long a slot is
            slots *= max(scenario.slot_ms // _USUAL_SLOT_MS, 1)
        if self.entrants(options)[0].batch_size(scenario) > 1:
            count = _CLIENT_SLOTS_SIDE_BY_SIDE // (scenario.n_clients * slots)
        else:
            count = _SLOTS_ALONE // slots
        return min(max(count, _LEAST_EPISODES), _MOST_EPISODES)

    def costs(self, episodes: int, candidates: list[Options]) -> Floats:
        """Each one's mean. Equal candidates play once."""
        seeds = episode_seeds("validation", self.seed, episodes, self.drawn)
        firsts = [candidates.index(options) for options in candidates]
        tasks = [(first, candidates[first]) for first in dict.fromkeys(firsts)]
        scenario = self.config.scenario
        sources = [self.source, scenario.channels, scenario.videos, *scenario.abr_rules]
        with closing(spread(_Round(self, seeds).play, tasks, self.jobs, None, sources)) as finished:
            means = dict(finished)
        self.drawn += len(seeds)
        self.played += len(seeds) * len(tasks)
        self.any_differed |= len(set(means.values())) > 1
        return np.array([means[first] for first in firsts])


@dataclass
class _Round:
    """Its episodes are drawn once, in each process that plays some of its candidates."""

    trials: Trials
    seeds: list[int]

    @functools.cached_property
    def episodes(self) -> list[Episode]:
        return [seeded_episode(self.trials.config.scenario, seed) for seed in self.seeds]

    def play(self, task: tuple[int, Options]) -> tuple[int, float]:
        config, costs = self.trials.config, []
        with seeded_globals(self.seeds[0]):
            entrants = self.trials.entrants(task[1])
        for entrant in entrants:
            size = entrant.batch_size(config.scenario)
            for first in range(0, len(self.seeds), size):
                episodes, seeds = self.episodes[first:][:size], self.seeds[first:][:size]
                with seeded_globals(seeds[0]):
                    played = entrant.play(config.stepped(entrant.step), episodes, seeds)
                costs.append(played.costs(config.scenario))
        return task[0], float(np.concatenate(costs).mean())
