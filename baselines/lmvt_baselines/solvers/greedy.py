"""The paper's greedy solver."""

from lmvt_baselines.solvers.incumbent import Incumbent
from lmvt_baselines.solvers.solution import Solution
from lmvt_env.station import Problem


def solve_greedy(problem: Problem) -> Solution:
    """Until the slots run out, the client with the least lead takes its best free slot.

    Ties go to the lowest client and the earliest slot. A client with no room, or with no free
    slot of positive rate, is passed over. The result is marked optimal only if the least lead is
    all that some client could have with every slot to itself.
    """
    return Incumbent(problem).solution(factor=None)
