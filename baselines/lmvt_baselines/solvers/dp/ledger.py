"""The budget of a search and what it has spent, in an array that compiled code can change."""

import numpy as np

from lmvt_env.support import Ints, uncounted

BUDGET, WORK, VECTORS, STOPPED = range(4)


def new_ledger(budget: int) -> Ints:
    return np.array([min(budget, 2**62), 0, 0, 0], np.int64)


@uncounted
def afford(ledger: Ints, work: int) -> bool:
    """Spend `work` if the budget has it. After one refusal, or a Ctrl-C, nothing is afforded."""
    if ledger[STOPPED] or ledger[WORK] + work > ledger[BUDGET]:
        ledger[STOPPED] = True
        return False
    ledger[WORK] += work
    return True
