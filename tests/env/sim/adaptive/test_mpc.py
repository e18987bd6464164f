"""The search of `mpc` finds what trying every plan finds."""

import itertools

import numpy as np
import pytest

from lmvt_env.sim.adaptive.mpc import Outlook, first_quality


def by_every_plan(outlook):
    transfer_s, utility, last, buffer_s, segment_s, latency_s, stall_weight = outlook
    plans = np.array([*itertools.product(range(len(utility)), repeat=len(transfer_s))])
    qoe = 0.0
    for seconds, quality in zip(transfer_s, plans.T, strict=True):
        left_s = buffer_s - seconds[quality] - latency_s
        qoe += utility[quality] - abs(utility[quality] - utility[last])
        qoe += stall_weight * np.minimum(left_s, 0)
        buffer_s, last = np.maximum(left_s, 0) + segment_s, quality
    return plans[qoe > qoe.max() - 1e-9, 0].max()


@pytest.mark.parametrize("stall_weight", [0, 0.3, 3, 1e4])
@pytest.mark.parametrize("linear", [False, True])
def test_the_first_quality_is_that_of_the_best_plan(linear, stall_weight):
    rng = np.random.default_rng(0)
    for n_qualities, horizon in [(1, 5), (4, 5), (6, 5), (12, 3), (30, 2), (5, 1)] * 6:
        rates = np.linspace(0.3, 5, n_qualities)
        sizes = 4 * rates * rng.choice([0.7, 1, 1.5], (horizon, n_qualities if linear else 1))
        utility = rates if linear else np.log(rates / rates[0])
        state = rng.integers(n_qualities), rng.uniform(0, 12), 4.0, 0.08, stall_weight
        outlook = Outlook(sizes / rng.uniform(0.2, 5), utility, *state)
        assert first_quality(outlook) == by_every_plan(outlook)
