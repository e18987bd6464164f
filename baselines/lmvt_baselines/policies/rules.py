"""Users' own rules: a function from `Clients` to scores becomes a scheduler."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmvt_baselines.policies.base import CellPolicy, is_vector
from lmvt_baselines.policies.scoring import best_usable, contenders, log_weights, weights_action
from lmvt_env.scenario import Scenario
from lmvt_env.station import Clients, Stations, Step
from lmvt_env.support import Floats, InputError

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


def weight_rule(worth: Score, *, batched: bool = False) -> "Rule":
    """A scheduler that says what a bit is worth to each client, and serves the most worth × rate.

    Where the action is weights, it sets those under which the station does so, on every resource
    block group. Elsewhere it names that client.

    Args:
        worth: from `env.unwrapped.clients()` to a number for each client, which isn't negative.
            Only their ratios count.
        batched: as for `rule`.
    """
    if not callable(worth):
        raise InputError(f"weight_rule() takes a function from clients to worths, not {worth!r}.")
    return WeightRule(worth, batched)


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


class WeightRule(Rule):
    """What `weight_rule` returns."""

    def __call__(self, env: Any) -> CellPolicy:
        return WeightRulePolicy(env, self.score)

    def __repr__(self) -> str:
        return f"weight_{super().__repr__()}"


class RulePolicy(CellPolicy):
    steps: ClassVar[tuple[Step, ...]] = ("slot",)

    def __init__(self, env: Any, score: Score) -> None:
        super().__init__(env)
        self._score = score
        self._single = not is_vector(self._cores[0])

    def _choose(self, cells: Stations) -> NDArray[Any]:
        clients = cells.clients(self._single)
        return best_usable(_checked_scores(self._score, clients), clients)


class WeightRulePolicy(RulePolicy):
    steps = ("slot", "weights", "slot-weights")

    def _choose(self, cells: Stations) -> NDArray[Any]:
        clients = cells.clients(self._single)
        worths = _checked_scores(self._score, clients)
        if (worths < 0).any():
            e, i = np.argwhere(worths < 0)[0]
            raise InputError(f"A worth can't be negative, but client {i}'s is {worths[e, i]:g}.")
        with np.errstate(divide="ignore", invalid="ignore"):
            if cells.step_kind == "slot":
                return best_usable(worths * clients.records["rate_bits"], clients)
            logs = log_weights(np.log(worths), clients)
        return weights_action(logs, contenders(clients, cells.step_kind) & ~np.isnan(logs))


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
