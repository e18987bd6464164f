"""A rule with a memory starts afresh for every viewer, or the user is told."""

import functools
import threading

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import ChannelTrace, LadderVideo, LmvtWarning

pytestmark = pytest.mark.filterwarnings("error::lmvt_env.LmvtWarning")
CELL = {
    "n_clients": 2,
    "n_epochs": 20,
    "channels": ChannelTrace([50e6]),
    "videos": LadderVideo(segment_s=1),
}


class Ramp:
    requests = 0

    def __call__(self, request):
        self.requests += 1
        return self.requests % 6


def counting():
    requests = 0

    def rule(request):
        nonlocal requests
        requests += 1
        return int(np.mod(requests, 6))

    return rule


def listing(seen, request):
    seen.append(request)
    return len(seen) % 6


def rewards(abr, **fields):
    """Of two cells, through two episodes each."""
    envs = gym.make_vec("LMVT-ABR-v0", 2, abr=abr, **CELL | fields)
    envs.reset(seed=0)
    return [envs.step([slot % 2] * 2)[1].tolist() for slot in range(800)]


@pytest.mark.parametrize("fields", [{}, {"session_s": 5, "idle_s": 1}])
@pytest.mark.parametrize(
    "rule", [Ramp(), Ramp().__call__, counting(), functools.partial(listing, [])]
)
def test_every_viewer_of_every_cell_and_episode_has_a_memory_of_its_own(rule, fields):
    assert rewards(rule, **fields) == rewards(lambda request: request.segment % 6, **fields)


def test_memory_that_no_copy_parts_is_warned_of_once():
    seen, locked = [], Ramp()
    locked.lock = threading.Lock()
    for rule, cause in ((lambda r: listing(seen, r), "closure"), (locked, "can't be copied")):
        with pytest.warns(LmvtWarning, match=f"{cause}.* shared") as caught:
            rewards(rule)
        assert len(caught) == 1
    assert len(seen) == locked.requests > 100


def test_an_object_can_declare_that_it_is_shared():
    class Shared(Ramp):
        def __deepcopy__(self, memo):
            return self

    rewards(rule := Shared())
    assert rule.requests > 100


def test_a_function_follows_what_its_caller_changes():
    choice = [1]
    env = gym.make("LMVT-ABR-v0", abr=lambda request: choice[0], **CELL).unwrapped
    env.reset(seed=0)
    for slot in range(400):
        choice[0] = 1 + (slot > 200)
        env.step(0)
    assert set(env.downloads(0).quality) == {0, 1, 2}
