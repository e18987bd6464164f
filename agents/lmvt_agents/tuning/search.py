"""A survey of the whole space, and then an evolution strategy with mirrored steps.

A sampled cost is rough: the least change of a constant alters every later choice of an episode.
SciPy's minimisers trust single values, and stop in the first dent. This only ranks and averages.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc, rankdata

from lmvt_agents.tuning.space import Options, Space
from lmvt_env.support import Floats

CANDIDATES = 8  # in a round
_FIRST_STEP, _LAST_STEP = 0.1, 0.05  # along each axis, as shares of its range
_LENGTHS = np.linspace(0.6, 1.4, CANDIDATES // 2)  # of a round's steps: a tiny one tells nothing
_LEAST_AVERAGED = 4  # centres

# Each candidate's mean cost, on episodes that they all share and that no earlier call has played.
Costs = Callable[[list[Options]], Floats]


def usual_rounds(space: Space) -> int:
    ordered = len(space) - len(space.categories)
    return min(3 + 2 * ordered, 16)


def search(
    space: Space,
    costs: Costs,
    start: Options | None,
    rounds: int,
    rng: np.random.Generator,
    on_round: Callable[[Options], None],
) -> list[Options]:
    """The finalists: `start`, if it lies in the space, and the mean of the last centres."""

    def best(points: Floats) -> Floats:
        return np.array(points[costs([space.options(point) for point in points]).argmin()])

    known = None if start is None else space.point(start)
    count = CANDIDATES if known is not None else max(CANDIDATES, 4 * len(space))
    survey = qmc.LatinHypercube(len(space), scramble=False, seed=rng).random(count)
    centres = [best(survey if known is None else np.vstack([known, survey]))]
    on_round(space.options(centres[0]))
    ordered = np.array([axis not in space.categories for axis in range(len(space))])
    for turn, size in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds - 1)):
        centre = centres[-1]
        for axis, places in space.categories.items() if turn in (0, rounds // 2) else ():
            centre = best(np.where(np.arange(len(space)) == axis, places[:, None], centre))
        if ordered.any():
            half = ordered * rng.standard_normal((len(_LENGTHS), len(space)))
            half *= (size * _LENGTHS * np.sqrt(ordered.sum() / (half**2).sum(axis=1)))[:, None]
            points = np.clip(centre + np.vstack([half, -half]), 0, 1)
            centre = _recombined(points, costs([space.options(point) for point in points]))
        centres.append(centre)
        on_round(space.options(centre))
    last = (centres[1:] or centres)[-max(_LEAST_AVERAGED, rounds // 3) :]
    found = space.options(np.where(ordered, np.mean(last, axis=0), centres[-1]))
    return [found] if start is None or known is None else [start, found]


def _recombined(points: Floats, costs: Floats) -> Floats:
    """A mean of the better half, with CMA-ES's weights. Where all tie, of them all."""
    weights = np.maximum(np.log((len(costs) + 1) / 2 / rankdata(costs)), 1e-9)
    return np.array(np.average(points, axis=0, weights=weights))
