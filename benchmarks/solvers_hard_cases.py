"""The FPTAS where the exact frontier is astronomical, and what the default budget allows.

Run: python benchmarks/solvers_hard_cases.py
"""

import resource
import sys
import time
import warnings

import numpy as np

from lmvt_baselines.solvers import BudgetWarning, solve_dp, solve_fptas, solve_greedy
from lmvt_env.station import Problem

SEEDS = range(5)


def twins(rng: np.random.Generator, n_slots: int, bits: int, n_clients: int = 2) -> Problem:
    """The same random rates for every client: PARTITION."""
    return Problem([rng.integers(2 ** (bits - 1), 2**bits, n_slots)] * n_clients)


def trap(rng: np.random.Generator, n_slots: int, bits: int) -> Problem:
    """Client 0 slightly prefers the only slots that client 1 can use, so greedy gets about half.

    The optimum still has to split those slots.
    """
    base = 2 ** (bits - 1)
    shared, own = rng.integers(base, base + base // 32, (2, n_slots // 2))
    return Problem([[*shared, *(own - base // 16)], [*shared, *(0 * own)]])


# the family, B, the bits of a rate, and ε
CASES = [
    *[(twins, 100, 40, epsilon) for epsilon in (1e-2, 1e-3, 1e-5, 1e-7, 1e-8)],
    *[(twins, n_slots, 40, 1e-7) for n_slots in (25, 400, 1600)],
    *[(twins, 100, bits, 1e-7) for bits in (10, 20, 54)],
    *[(trap, 100, 40, epsilon) for epsilon in (1e-2, 1e-3, 1e-7)],
    (trap, 1600, 50, 1e-7),
]


def fptas_table() -> None:
    print(
        "| rates | B | bits | ε | loss allowed | loss, at most | greedy's loss | vectors | ms |\n|"
        + " --- |" * 9
    )
    for family, n_slots, bits, epsilon in CASES:
        runs = []
        for seed in SEEDS:
            problem = family(np.random.default_rng(seed), n_slots, bits)
            start = time.process_time()
            solution = solve_fptas(problem, epsilon)
            ms = 1e3 * (time.process_time() - start)
            losses = [1 - s.value / solution.upper_bound for s in (solution, solve_greedy(problem))]
            runs.append((*losses, solution.vectors, ms, solution.factor is None))
        loss, greedy_loss, vectors, ms, stopped = np.max(runs, axis=0)
        allowed = "budget spent" if stopped else f"{1 - 1 / (1 + epsilon * n_slots):.2g}"
        print(
            f"| {family.__name__} | {n_slots} | {bits} | {epsilon:g} | {allowed} | {loss:.2g} "
            f"| {greedy_loss:.2g} | {vectors:,.0f} | {ms:,.1f} |",
            flush=True,
        )


def budget_table() -> None:
    rng = np.random.default_rng(0)
    problems = {
        "twins, 2 × 100": twins(rng, 100, 40),
        "twins, 2 × 20,000": twins(rng, 20_000, 40),
        "the same rates, 8 × 100": twins(rng, 100, 40, n_clients=8),
        "independent rates, 32 × 200": Problem(rng.integers(0, 2**20, (32, 200))),
        "independent rates, 200 × 2,000": Problem(rng.integers(0, 2**20, (200, 2000))),
    }
    print("\n| problem | proved | 1 − value ÷ upper bound | seconds |\n|" + " --- |" * 4)
    for name, problem in problems.items():
        start = time.process_time()
        solution = solve_dp(problem)
        gap, seconds = 1 - solution.value / solution.upper_bound, time.process_time() - start
        print(f"| {name} | {'yes' if solution.optimal else 'no'} | {gap:.2g} | {seconds:.1f} |")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"\nPeak memory of the process: {peak >> (20 if sys.platform == 'darwin' else 10)} MiB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", BudgetWarning)
    solve_dp(twins(np.random.default_rng(0), 100, 40), budget=10**9)  # compiles every stage
    fptas_table()
    budget_table()
