"""The approximation scheme: the dynamic program, with near vectors merged on a geometric grid."""

from lmvt_baselines.solvers.ascent import ascend
from lmvt_baselines.solvers.dp import DEFAULT_BUDGET, Search
from lmvt_baselines.solvers.incumbent import Incumbent
from lmvt_baselines.solvers.solution import Solution
from lmvt_env.station import Problem
from lmvt_env.support import real_number


def solve_fptas(
    problem: Problem, epsilon: float | None = None, *, budget: int = DEFAULT_BUDGET
) -> Solution:
    """An allocation as good as the optimum would be with every rate divided by 1 + εB.

    For linear φ, its value is therefore at least the optimum ÷ (1 + εB). The work is polynomial
    in B, 1/ε and the length of the rates, for a fixed number of clients.

    Args:
        problem: one epoch, of B slots.
        epsilon: ε, by default 0.1 ÷ B.
        budget: as for `solve_dp`. Past it the guarantee is lost, and `factor` is None.
    """
    best = Incumbent(problem)
    if epsilon is None:
        epsilon = 0.1 / max(problem.n_slots, 1)
    factor = 1 + real_number("epsilon", epsilon, positive=True) * problem.n_slots
    return ascend(best, Search(best, budget, factor), factor, "solve_fptas")
