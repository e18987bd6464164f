"""Random problems, and an exhaustive search that shares no code with the solvers."""

import numpy as np
import pytest

from lmvt_env.station import Problem

MOST_SLOTS = {1: 6, 2: 13, 3: 9, 4: 7, 5: 6}  # for each number of clients


def _rates(rng, scale):
    n_clients = int(rng.choice([1, 2, 2, 3, 3, 4, 5]))
    most = MOST_SLOTS[n_clients]
    shape = n_clients, max(rng.integers(0, most + 1, rng.integers(1, 4)))
    rates = rng.integers(0, scale, shape)
    match rng.integers(5):
        case 0:  # the same for every client
            rates[:] = rates[0]
        case 1:  # differing only in their last bits
            rates = scale + rng.integers(0, 9, shape)
        case 2:  # with outages
            rates *= rng.random(shape) < 0.7
    return rates


def _random_problem(seed):
    rng = np.random.default_rng(seed)
    scale = int(rng.choice([3, 20, 1000, 2**30, 2**57]))
    rates = _rates(rng, scale)
    n_clients = len(rates)
    finished = np.where(rng.random(n_clients) < 0.1, np.inf, 0)
    match rng.integers(5):
        case 0:
            return Problem(rates)
        case 1:
            return Problem(rates, rng.integers(0, scale, n_clients))
        case 2:
            return Problem(rates, rng.random(n_clients) * scale + finished)
    frames = [rng.integers(0, scale // 3 + 2, rng.integers(0, 40)) for _ in rates]
    leads = rng.integers(0, 5, n_clients) / 10 + finished
    return Problem(rates, leads, frames, rng.choice([10, 24, 29.97], n_clients))


def _optimum(problem, divisor=None):
    bits = np.zeros((1, problem.n_clients), np.int64)
    for rates in problem.rates.T:
        bits = (bits[:, None] + np.diag(rates)).reshape(-1, problem.n_clients)
    if divisor:
        bits = bits / divisor
    if problem.frame_bits is None:
        return (problem.leads + bits).min(axis=1).max().item()
    frames = [
        np.searchsorted(sizes.cumsum(), received, "right")
        for sizes, received in zip(problem.frame_bits, bits.T, strict=True)
    ]
    return (problem.leads + np.transpose(frames) / problem.fps).min(axis=1).max().item()


def _fading_problem(seed, n_clients, n_slots):
    rng = np.random.default_rng(seed)
    rates = (1e5 * np.log2(1 + rng.exponential(5, (n_clients, n_slots)))).astype(int)
    frames = rng.lognormal(np.log(1e4 * n_slots / n_clients), 0.6, (n_clients, 200)).astype(int)
    return Problem(rates, rng.integers(0, 10, n_clients) / 20, frames, 25)


@pytest.fixture(scope="session")
def random_problem():
    """seed -> a tiny problem of any kind, often a degenerate one."""
    return _random_problem


@pytest.fixture(scope="session")
def fading_problem():
    """(seed, clients, slots) -> a problem with bit counts like a real epoch's."""
    return _fading_problem


@pytest.fixture(scope="session")
def optimum():
    """(problem, divisor=None) -> the best value of all allocations, with the rates so divided."""
    return _optimum


@pytest.fixture(scope="session")
def twins():
    """Two clients with the same 100 random 40-bit rates: too many vectors for any exact search."""
    return Problem([np.random.default_rng(0).integers(2**39, 2**40, 100)] * 2)
