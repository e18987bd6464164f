"""Estimates and their 95% intervals, from tables of shape (training runs, episodes).

With one run and one scenario, formulas give the interval. Otherwise it comes from resampling.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.special import stdtrit

from lmvt_env.support import Floats

_DRAWS = 2000
_MAX_BLOCKS = 500  # more episodes than this are resampled in blocks
_Z = 1.959964

Tables = Sequence[Floats]  # one a scenario; a run has the same row in each


class Estimate(TypedDict):
    mean: float
    low: float | None  # None where one episode is all there is
    high: float | None


def estimate(values: Floats, least: float = -math.inf, most: float = math.inf) -> Estimate:
    """The mean, with its interval cut off at the least and most that it can be."""
    if len(values) > 1:
        return _resampled(lambda own: own.mean(axis=(-2, -1)), [[values]], least, most)
    return _student(float(values.mean()), values[0], least, most)


def difference(values: Floats, others: Floats) -> Estimate:
    """The difference of two means over the same episodes."""
    if len(values) == len(others) == 1:
        return estimate(values - others)
    return _resampled(lambda a, b: (a.mean(-2) - b.mean(-2))[..., 0], [[values], [others]])


def ratio(values: Floats, others: Floats) -> Estimate | None:
    """The ratio of two means over the same episodes; for single runs, by the delta method."""
    if (below := float(others.mean())) == 0:
        return None
    if len(values) > 1 or len(others) > 1:
        return score([values], [others])
    quotient = float(values.mean()) / below
    return _student(quotient, (values[0] - quotient * others[0]) / below, 0.0, math.inf)


def score(costs: Tables, references: Tables) -> Estimate:
    """The geometric mean, over the scenarios, of the ratios of mean costs."""

    def geometric_mean(own: Floats, theirs: Floats) -> Floats:
        ratios = own.mean(axis=-2) / theirs.mean(axis=-2)
        return np.asarray(ratios.prod(axis=-1) ** (1 / ratios.shape[-1]))

    return _resampled(geometric_mean, [costs, references], least=0.0)


def over_files(found: Estimate, costs: Tables, references: Tables, counts: Tables) -> Estimate:
    """Widen a score's interval by the variance of resampling the files, by the delta method.

    `counts` are (episodes, files): how many of an episode's clients were on each. Episodes mix
    files, so a file's effect is how the log of the ratio varies with its count, less chance.
    With so few files, the scenarios pool their estimates of the spread between files.
    """
    squares, sizes = 0.0, []
    for own, theirs, count in zip(costs, references, counts, strict=True):
        if min(count.shape) > 1 and own.any():
            moves = own.mean(axis=0) / own.mean() - theirs.mean(axis=0) / theirs.mean()
            effects = moves[:, None] * (count - count.mean(axis=0)) * count.shape[1]
            squares += (effects.mean(axis=0) ** 2 - effects.var(axis=0) / len(effects)).sum()
            sizes.append(count.shape[1])
    if squares <= 0 or found["high"] is None:
        return found
    freedom = sum(sizes) - len(sizes)
    variance = squares / freedom * sum(1 / size for size in sizes)
    mean, wider = found["mean"], stdtrit(freedom, 0.975) * math.sqrt(variance) / len(costs)
    half = math.hypot(found["high"] - mean, mean * wider)
    return {"mean": mean, "low": max(mean - half, 0.0), "high": mean + half}


def interquartile_mean(costs: Tables, references: Tables | None = None) -> Estimate:
    """The mean of the middle half of all runs' mean costs, or of their ratios to `references`."""

    def middle(own: Floats, theirs: Floats | None = None) -> Floats:
        scores = own if theirs is None else own / theirs.mean(axis=-2, keepdims=True)
        ordered = np.sort(scores.reshape(*scores.shape[:-2], -1))
        cut = ordered.shape[-1] // 4
        return np.asarray(ordered[..., cut : ordered.shape[-1] - cut].mean(axis=-1))

    return _resampled(middle, [costs] if references is None else [costs, references], least=0.0)


def improvement(costs: Tables, others: Tables) -> Estimate:
    """The probability that a run costs less than one of `others`, in a random scenario."""

    def probability(own: Floats, theirs: Floats) -> Floats:
        signs = np.sign(theirs[..., None, :, :] - own[..., :, None, :])  # a tie counts as half
        return np.asarray((signs.mean(axis=(-3, -2, -1)) + 1) / 2)

    sides, rng = [_Means.of(costs), _Means.of(others)], np.random.default_rng(0)
    found = float(probability(*(side.actual for side in sides)))
    if min(table.shape[1] for table in costs) < 2:
        return {"mean": found, "low": None, "high": None}
    draws = probability(*(_pick_runs(side.resampled, rng) for side in sides))
    low, high = np.percentile(draws, [2.5, 97.5]).tolist()
    # Resampling five runs that all win finds no doubt at all. Wilson's interval does.
    n = min(runs for side in sides if (runs := len(side.actual)) > 1)
    centre = (found + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * math.sqrt(found * (1 - found) / n + (_Z / (2 * n)) ** 2) / (1 + _Z**2 / n)
    low, high = min(low, centre - half, found), max(high, centre + half, found)
    return {"mean": found, "low": max(low, 0.0), "high": min(high, 1.0)}


def _student(mean: float, values: Floats, least: float, most: float) -> Estimate:
    if (n := len(values)) < 2:
        return {"mean": mean, "low": None, "high": None}
    return _around(mean, [(float(values.var(ddof=1)) / n, n - 1)], least, most)


def _around(mean: float, parts: list[tuple[float, int]], least: float, most: float) -> Estimate:
    """`parts` are independent variances of the mean, each with its degrees of freedom."""
    half = math.sqrt(sum(stdtrit(freedom, 0.975) ** 2 * variance for variance, freedom in parts))
    return {"mean": mean, "low": max(mean - half, least), "high": min(mean + half, most)}


class _Means(NamedTuple):
    """Each run's mean in each scenario."""

    actual: Floats  # (runs, scenarios)
    resampled: Floats  # (draws, runs, scenarios), over episodes; alike for all, so as to be paired

    @classmethod
    def of(cls, tables: Tables) -> "_Means":
        resampled = []
        for scenario, table in enumerate(tables):
            n = table.shape[1]
            edges = np.linspace(0, n, min(n, _MAX_BLOCKS) + 1).astype(int)
            weights = _weights(scenario, len(edges) - 1)
            sums = np.add.reduceat(table, edges[:-1], axis=1)
            resampled.append(weights @ sums.T / (weights @ np.diff(edges))[:, None])
        return cls(np.stack([t.mean(axis=1) for t in tables], -1), np.stack(resampled, -1))


@functools.lru_cache(maxsize=16)
def _weights(scenario: int, n: int) -> Floats:
    """Rubin's Bayesian bootstrap. It drops no episode outright, so it never divides by zero."""
    return np.random.default_rng([1, scenario]).standard_exponential((_DRAWS, n))


def _pick_runs(means: Floats, rng: np.random.Generator) -> Floats:
    """Runs drawn with replacement. One agent plays every scenario, so its results stay together."""
    n_runs = means.shape[-2]
    picks = rng.integers(n_runs, size=(_DRAWS, n_runs, 1))
    return np.take_along_axis(np.broadcast_to(means, (_DRAWS, *means.shape[-2:])), picks, axis=1)


def _resampled(
    statistic: Callable[..., Floats],
    sides: Sequence[Tables],
    least: float = -math.inf,
    most: float = math.inf,
) -> Estimate:
    """Add the variances that come of resampling the episodes, and each side's runs.

    Percentiles of the draws would be far too narrow with a handful of runs. So each variance is
    corrected for its sample's size, and widened by Student's factor for that size.
    """
    means, rng = [_Means.of(tables) for tables in sides], np.random.default_rng(0)
    actual = [side.actual for side in means]
    found = float(statistic(*actual))
    if (n := min(_MAX_BLOCKS, *(table.shape[1] for table in sides[0]))) < 2:
        return {"mean": found, "low": None, "high": None}
    parts = [(statistic(*(side.resampled for side in means)).var() * (n + 1) / (n - 1), n - 1)]
    for k, side in enumerate(actual):
        if (runs := len(side)) > 1:
            with np.errstate(divide="ignore", invalid="ignore"):  # a rival's run may cost nothing
                draws = statistic(*actual[:k], _pick_runs(side, rng), *actual[k + 1 :])
            parts.append((draws[np.isfinite(draws)].var() * runs / (runs - 1), runs - 1))
    return _around(found, parts, least, most)
