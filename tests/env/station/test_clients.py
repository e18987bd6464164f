import pickle

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import Episode, Video


def test_each_field_on_a_case_worked_out_on_paper():
    # Slots last 0.25 s, and the video has 400 bit/s.
    video = Video([100] * 8 + [50] * 8 + [150] * 8 + [100] * 40, fps=4)
    env = gym.make("LMVT-v0", n_clients=2, slots_per_epoch=4, n_epochs=1).unwrapped
    env.reset(options={"episode": Episode([[120, 300, 600, 0], [1] * 4], [video, video])})
    env.step(0)
    clients, memory = env.clients(), np.exp(-0.25 / 3)
    expected = {
        "lead_s": 2.25,
        "room_s": 7.75,
        "has_room": True,
        "stalled": False,
        "taken_bits": 120,
        "partial_bits": 20,
        "rate_bps": 1200,
        "recent_bps": 4 * (120 * memory + 300) / (memory + 1),
        "usual_bps": 840,
        "served_bps": 480 * (1 - memory),
        "video_bps": 400,
        "next_1s_bps": 180,
        "next_4s_bps": 420,
    }
    found = {name: getattr(clients, name)[0] for name in expected}
    assert found == pytest.approx(expected, rel=1e-6)
    assert clients.forecast_bps.tolist() == [[1200, 2400, 0, 0], [4, 4, 4, 0]]
    assert (clients.slot, clients.slots_left) == (1, 3)


def arrays(clients):
    return {name: getattr(clients, name) for name in dir(clients)}


@pytest.mark.parametrize("env_id", ["LMVT-v0", "LMVT-ABR-v0"])
def test_a_batch_has_a_row_for_each_environment_and_no_step_changes_it(env_id):
    envs, env = gym.make_vec(env_id, 3), gym.make(env_id).unwrapped
    envs.reset(seed=0), env.reset(seed=2)
    for t in range(70):
        envs.step([0, 1, t % 2]), env.step(t % 2)
    unread, expected = envs.clients(), arrays(env.clients())
    envs.step([1, 1, 1]), envs.reset()
    for kept in (unread, pickle.loads(pickle.dumps(unread))):
        np.testing.assert_equal({name: rows[2] for name, rows in arrays(kept).items()}, expected)
        assert not any(rows.flags.writeable for rows in arrays(kept).values())
    assert not expected["lead_s"].flags.writeable
