"""How fast the exact DP is on epochs met in play, beside HiGHS answering the same questions.

Run: python benchmarks/solvers.py
"""

import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import gymnasium as gym
import numpy as np

from lmvt_baselines.solvers import BudgetWarning, milp, solve_dp, solve_fptas
from lmvt_baselines.solvers.ascent import UNDECIDED, Answer, ascend
from lmvt_baselines.solvers.dp.search import DEFAULT_BUDGET, Search
from lmvt_baselines.solvers.incumbent import Incumbent
from lmvt_env.scenario import episode_seeds
from lmvt_env.station import Problem
from lmvt_env.support import Ints

# clients, slots, epochs solved, and how many of those HiGHS is asked about
SIZES = [
    (2, 8, 600, 600),
    (4, 20, 600, 600),
    (4, 50, 300, 100),
    (8, 40, 300, 100),
    (12, 60, 200, 20),
    (16, 100, 60, 0),
    (32, 200, 20, 0),
]
EPOCHS_AN_EPISODE = 10


def epochs_met(n_clients: int, n_slots: int, count: int) -> list[Problem]:
    """Every sixth epoch of episodes played with the FPTAS, which is quick at every size."""
    env: Any = gym.make("lmvt_env:LMVT-Epoch-v0", n_clients=n_clients, slots_per_epoch=n_slots)
    problems = []
    for seed in episode_seeds("benchmark", 0, count // EPOCHS_AN_EPISODE):
        env.reset(seed=seed)
        for epoch in range(6 * EPOCHS_AN_EPISODE):
            problem = env.unwrapped.problem()
            env.step(solve_fptas(problem).allocation)
            if epoch % 6 == 3:
                problems.append(problem)
    return problems


def timed(solve: Callable[[Problem], Any], problem: Problem) -> tuple[float, Any]:
    start = time.process_time()
    result = solve(problem)
    return 1e3 * (time.process_time() - start), result


def questions_settled(problem: Problem) -> list[tuple[Ints, bool]]:
    """The demands that `solve_dp` gets an answer for, and whether each can be met."""
    settled = []

    class Recorded(Search):
        def ask(self, demands: Ints) -> Answer:
            if (answer := super().ask(demands)) is not UNDECIDED:
                settled.append((demands, answer.allocation is not None))
            return answer

    best = Incumbent(problem)
    ascend(best, Recorded(best, DEFAULT_BUDGET), 1.0, "solve_dp")
    return settled


def highs_ms(problem: Problem) -> float:
    """The time inside HiGHS alone: building its models isn't counted."""
    spent = []

    def run(highs: Any) -> str:
        spent.append(timed(lambda _: highs.run(), problem)[0])
        return str(highs.getModelStatus().name)

    with patch.object(milp, "_run", run), patch.object(milp, "_NODE_LIMITS", [10**6]):
        for demands, met in questions_settled(problem):
            answer = milp.Milp(problem.rates, 10**6).ask(demands)
            if (answer.allocation is not None) != met:
                raise SystemExit(f"HiGHS and the DP disagree on {problem.to_json()}")
    return sum(spent)


def row(n_clients: int, n_slots: int, count: int, asked: int) -> list[str]:
    problems = epochs_met(n_clients, n_slots, count)
    dp, fptas, highs, dp_on_the_same = [], [], [], []
    # The solvers take turns by the episode, so that a change in the machine's load falls on all.
    for start in range(0, count, EPOCHS_AN_EPISODE):
        episode = problems[start : start + EPOCHS_AN_EPISODE]
        fptas += [timed(solve_fptas, problem)[0] for problem in episode]
        dp += [timed(solve_dp, problem) for problem in episode]
        if start < asked:
            highs += map(highs_ms, episode)
            dp_on_the_same += [ms for ms, _ in dp[start:]]
    return [
        f"{n_clients} × {n_slots}",
        str(count),
        f"{np.mean([solution.optimal for _, solution in dp]):.1%}",
        spread([ms for ms, _ in dp]),
        f"{max(solution.vectors for _, solution in dp):,}",
        spread(fptas),
        f"{spread(highs)} ({asked})" if asked else "",
        f"{np.median(highs) / np.median(dp_on_the_same):.0f}" if asked else "",
    ]


def spread(times_ms: list[float]) -> str:
    ends = np.percentile(times_ms, [50, 99])
    return " / ".join(f"{ms:,.0f}" if ms >= 10 else f"{ms:.2g}" for ms in ends)


def main() -> None:
    warnings.simplefilter("ignore", BudgetWarning)
    solve_dp(Problem([np.arange(2**30, 2**30 + 41) ** 2 // 99] * 2), budget=10**9)  # compiles
    print(
        "| clients × slots | epochs | proved | `dp`, ms | most vectors | `fptas`, ms "
        "| HiGHS, ms (epochs) | HiGHS ÷ `dp` |\n|" + " --- |" * 8
    )
    for size in SIZES:
        print("|", " | ".join(row(*size)), "|", flush=True)


if __name__ == "__main__":
    main()
