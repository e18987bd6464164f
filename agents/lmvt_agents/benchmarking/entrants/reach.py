"""Whether a solver is quick enough on a scenario to play without being asked for.

Size alone doesn't tell: the same clients and slots are easy on one channel and hopeless on
another. The trial counts work, not seconds, so every machine comes to the same answer.
"""

import itertools
import warnings
from collections.abc import Callable

from lmvt_agents.benchmarking.entrants.radios import outside_ns3
from lmvt_baselines.solvers import BudgetWarning, Solution, solve_dp, solve_fptas
from lmvt_env.scenario import Scenario, episode_seeds
from lmvt_env.sim import Cells
from lmvt_env.support import Ints

SOLVERS = ("greedy", "dp", "fptas", "milp")

_SEARCHES: dict[str, Callable[..., Solution]] = {"dp": solve_dp, "fptas": solve_fptas}
_ALWAYS, _NEVER = 100, 20_000  # clients × slots of an epoch
_EPISODES, _EPOCHS = 3, 20
_MOST_WORK, _MEAN_WORK = 200_000_000, 10_000_000  # steps an epoch; about 0.2 s and 10 ms


def solver_is_tractable(name: str, scenario: Scenario) -> bool:
    size = scenario.n_clients * scenario.slots_per_epoch
    if name == "greedy" or size <= _ALWAYS:
        return True
    search = _SEARCHES.get(name)
    return search is not None and size <= _NEVER and _passes_trial(search, outside_ns3(scenario))


def _passes_trial(solve: Callable[..., Solution], scenario: Scenario) -> bool:
    # Where the forecast changes, every slot is planned again, for half an epoch on average.
    replans = scenario.forecast == "causal" or scenario.forecast_error_db > 0
    plans = max(scenario.slots_per_epoch // 2, 1) if replans else 1
    epochs = min(scenario.n_epochs, _EPOCHS)
    cells, solutions = Cells(scenario, by_epoch=True), list[Solution]()

    def plan(_: object) -> Ints:
        solutions.append(solve(cells.problem(), budget=_MOST_WORK))
        return solutions[-1].allocation

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BudgetWarning)
        for seed in episode_seeds("validation", 0, _EPISODES):
            for _ in itertools.islice(cells.play([scenario.episode(seed)], plan), epochs):
                work = plans * sum(solution.work for solution in solutions)
                if solutions[-1].factor is None or work > _MEAN_WORK * _EPISODES * epochs:
                    return False
    return True
