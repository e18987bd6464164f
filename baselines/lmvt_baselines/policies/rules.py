"""Users' own rules: a function from `Clients` to scores becomes a scheduler."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lmvt_baselines.policies.base import CellPolicy, is_vector
from lmvt_baselines.policies.scoring import best_usable
from lmvt_env.scenario import Scenario
from lmvt_env.sim import Cells, Clients
from lmvt_env.support import Floats, InputError, Ints

Score = Callable[[Clients], ArrayLike]


def rule(score: Score, *, batched: bool = False) -> "Rule":
    """A scheduler that gives each slot to the usable client with the best score.

    Args:
        score: from `env.unwrapped.clients()` to a score for each client: (n,), or (envs, n) in a
            vector environment. The score of a client that can't use the slot may be NaN.
        batched: declares that `score` keeps no state and treats each row of (envs, n) apart. The
            benchmark then plays many episodes side by side, which is far quicker.

    Returns:
        What `benchmark` takes as a policy. Call it with an environment to get `predict`.
    """
    if not callable(score):
        raise InputError(f"rule() takes a function from clients to scores, not {score!r}.")
    return Rule(score, batched)


class Rule:
    """What `rule` returns: it makes a policy for each environment that it is given."""

    batched = False

    def __init__(self, score: Score, batched: bool = False) -> None:
        self.score, self.batched = score, batched
        name = getattr(score, "__name__", "")
        self.__name__ = name if name.isidentifier() else "rule"

    def __call__(self, env: Any) -> CellPolicy:
        return RulePolicy(env, self.score)

    def __repr__(self) -> str:
        return f"rule({self.score!r})"

    def batches(self, scenario: Scenario) -> bool:
        """Whether it was declared fit for episodes side by side."""
        return self.batched


class RulePolicy(CellPolicy):
    steps = ("slot",)

    def __init__(self, env: Any, score: Score) -> None:
        super().__init__(env)
        self._score = score
        self._single = not is_vector(self._cores[0])

    def _choose(self, cells: Cells) -> Ints:
        clients = cells.clients(self._single)
        return best_usable(_checked_scores(self._score, clients), clients)


def _checked_scores(score: Score, clients: Clients) -> Floats:
    """(cells, clients)"""
    # An outage or an empty place gives 0 ÷ 0, which does no harm as it can't get the slot.
    with np.errstate(divide="ignore", invalid="ignore"):
        given = score(clients)
    scores, usable = np.asarray(given), clients.usable
    if scores.dtype.kind not in "biuf":
        raise InputError(f"A rule must return numbers, but returned {given!r:.100}.")
    if scores.shape != usable.shape:
        raise InputError(
            f"A rule must return a score for each client, of shape {usable.shape}, "
            f"but returned shape {scores.shape}."
        )
    if (undefined := np.isnan(scores) & usable).any():
        client = np.argwhere(undefined)[0, -1]
        raise InputError(f"The rule's score is NaN for client {client}, which can use the slot.")
    return scores.astype(np.float64, order="C").reshape(clients.records.shape)
