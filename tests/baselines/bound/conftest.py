import numpy as np
import pytest

from lmvt_env import Episode, Scenario, Video
from lmvt_env.sim import Cells


def _stall_s(scenario, episode, schedules):
    """The environment's own weighted stall time for each row of `schedules`."""
    schedules = np.atleast_2d(schedules)
    cells = Cells(scenario, len(schedules))
    cells.begin(0, episode, cells.new_observations())
    # Copying the first cell is far quicker than beginning thousands.
    for part in (*cells.state, *cells.station, *(cells.state.imperfect or ())):
        if isinstance(part, np.ndarray):
            part[1:] = part[0]
    cells.waiting.clear()
    for clients in schedules.T:
        cells.step(clients)
    return cells.stall_s @ (scenario.client_weights or np.ones(scenario.n_clients))


def _least_stall_s(scenario, episode):
    shape = (scenario.n_clients,) * scenario.n_slots
    return _stall_s(scenario, episode, np.indices(shape).reshape(len(shape), -1).T).min()


def _tiny_case(seed):
    """An episode with about a thousand schedules, and settings from every awkward corner."""
    rng = np.random.default_rng(seed)
    n_clients, slots_per_epoch, n_epochs = [(2, 5, 2), (2, 1, 10), (3, 2, 3), (4, 5, 1)][seed % 4]
    slot_s = rng.choice([0.1, 0.25, 1 / 3, 1.0])
    fps = rng.choice([0.4, 1.0, 1.0, 2.0, 2.997, 2.4], n_clients) / slot_s
    resume_s = rng.choice([0, 0.5, 1, 2.5]) * slot_s
    max_s = resume_s + 1.001 / fps.min() + rng.choice([0, 1, 3, 1e6]) * slot_s
    scenario = Scenario(
        n_clients=n_clients,
        slots_per_epoch=slots_per_epoch,
        n_epochs=n_epochs,
        epoch_s=slot_s * slots_per_epoch,
        initial_buffer_s=min(rng.choice([0, 0.5, 1, 2]) * slot_s, max_s),
        resume_buffer_s=resume_s,
        max_buffer_s=max(max_s, resume_s + 0.05),
        videos=[Video([1], rate) for rate in fps],
    )
    unit = rng.choice([1, 1000, 2**50])
    videos = []
    for rate in fps:
        frames = rng.choice([0, 1, 2, 3, 5, 12], rng.choice([2, 6, 40, 40])) * unit
        frames[rng.integers(len(frames))] += 1
        videos.append(Video(frames, rate))
    shape = (n_clients, scenario.n_slots + rng.choice([0, 3]))
    rates = rng.integers(0, rng.choice([4, 12, 40]), shape) * unit * (rng.random(shape) < 0.8)
    rates[rng.random(shape) < 0.03] = 2**57
    if seed % 3 == 0:
        weights = rng.permutation([1, *rng.choice([0, 0.01, 0.5, 3, 40], n_clients - 1)])
        scenario = scenario.replace(client_weights=weights * rng.choice([1e-6, 1, 1e6]))
    if seed % 5 == 0:
        error_db = 6 if slots_per_epoch > 1 else 0
        scenario = scenario.replace(block_error_rate=0.25, forecast_error_db=error_db)
    return scenario, scenario.with_flaws(Episode(rates, videos), seed)


@pytest.fixture(scope="session")
def stall_s():
    return lambda scenario, episode, schedule: _stall_s(scenario, episode, schedule)[0]


@pytest.fixture(scope="session")
def least_stall_s():
    return _least_stall_s


@pytest.fixture(scope="session")
def solved_cases():
    """Tiny episodes, each with its least stall time by exhaustive search."""
    cases = map(_tiny_case, range(240))
    return [(scenario, episode, _least_stall_s(scenario, episode)) for scenario, episode in cases]
