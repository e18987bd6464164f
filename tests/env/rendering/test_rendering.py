import copy
import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import Episode, Ladder, Video
from lmvt_env.envs.ids import VARIANTS
from lmvt_env.rendering import draw_picture, take_snapshot

# Client 0 has no channel, and stalls after half a second. Client 1's rate rises slot by slot.
SIZE = {"n_clients": 2, "slots_per_epoch": 4, "n_epochs": 2}
FIELDS = SIZE | {"initial_buffer_s": 0.5}
EPISODE = Episode([[0] * 8, [100, 200, 300, 900] * 2], [Video([100] * 40, 4)] * 2)


def begun(mode, env_id="LMVT-v0", **fields):
    env = gym.make(env_id, render_mode=mode, **FIELDS, **fields)
    env.reset(options={"episode": EPISODE})
    return env


def test_a_text_frame_worked_out_on_paper():
    env = begun("ansi")
    for client in (1, 0, 1):
        env.step(client)
    assert env.render().splitlines() == [
        "0.75 s   epoch 1 of 2   slot 3 of 4   1 stall, 0.2 s   cost 1.2",
        " 0 [..........]   0.0 s STALLED  0000  1 stall, 0.2 s",
        "                                  *",
        " 1 [#.........]   0.8 s playing  1239  0 stalls, 0.0 s",
        "                                 * *",
        "A full bar is 10 s. Rates: 0 is none, 9 is 3.6 kbit/s. * marks a slot given.",
    ]


def test_a_picture_shows_stalls_and_slots_given():
    def count(frame, colour):
        return (frame == colour).all(axis=2).sum()

    env, stall, mark = begun("rgb_array"), (213, 94, 0), (240, 228, 66)
    frames = [env.render()]
    for client in (1, 0, 1):
        env.step(client)
        frames.append(env.render())
    assert [count(frame, stall) > 0 for frame in frames] == [False, False, False, True]
    one = count(frames[0], mark)  # the key's
    assert [count(frame, mark) for frame in frames] == [one, 2 * one, 3 * one, 4 * one]


def test_the_epoch_env_and_the_last_frame_show_the_epoch_just_played():
    by_epoch, by_slot = begun("ansi", "LMVT-Epoch-v0"), begun("ansi")
    assert by_epoch.render() == by_slot.render()
    for epoch, allocation in enumerate([[1, 0, 1, 1], [0, 0, 1, 0]], start=1):
        by_epoch.step(allocation)
        assert take_snapshot(by_epoch.unwrapped.cells, 0).given.tolist() == allocation
        assert f"epoch {epoch} of 2   slot 4 of 4" in by_epoch.render()
        for client in allocation:
            by_slot.step(client)
    assert by_epoch.render() == by_slot.render()


def test_a_slot_given_and_lost_is_crossed_out():
    env = gym.make("LMVT-v0", render_mode="ansi", n_clients=2, block_error_rate=0.5)
    env.reset(seed=1)
    for _ in range(12):
        env.step(1)
    lost = env.unwrapped.scenario.episode(1).flaws.lost[1, :12]
    assert 0 < lost.sum() < 12
    assert env.render().splitlines()[4].strip() == "".join("x" if gone else "*" for gone in lost)
    pixels = np.array(draw_picture(take_snapshot(env.unwrapped.cells, 0)))
    crossed = (pixels[82:110, 226:646] == (204, 51, 17)).all(axis=2).reshape(28, 20, 21)
    assert crossed.any(axis=(0, 2)).tolist() == [*lost, *[False] * 8]


def test_a_frame_on_a_radio_shows_each_clients_share_of_the_groups():
    env, shares = gym.make("LMVT-LTE-v0", render_mode="ansi", n_clients=3), []
    env.reset(seed=0)
    for action in [[1, -1, -1]] * 2 + [[0, 0, 0]] * 10:
        env.step(np.float32(action))
        shares.append(env.unwrapped.clients().group_share)
    shares = np.transpose(shares)
    thirds = np.searchsorted([0, 0.33334, 0.66667], shares)
    assert set(thirds.flat) == {0, 1, 2, 3}
    marks = [line[33:].ljust(12) for line in env.render().splitlines()[2:7:2]]
    assert marks == ["".join(" .+*"[k] for k in row) for row in thirds]
    pixels = np.array(draw_picture(take_snapshot(env.unwrapped.cells, 0)))
    yellow = (pixels[54:138, 236:646:21] == (240, 228, 66)).all(axis=2).reshape(3, 28, 20)
    assert yellow.sum(axis=1) == pytest.approx(np.pad(22 * shares, ((0, 0), (0, 8))), abs=0.51)


def test_an_empty_place_is_called_so():
    env = gym.make("LMVT-v0", render_mode="ansi", session_s=1, idle_s=1)
    env.reset(seed=0)
    for _ in range(30):
        env.step(0)
    present = env.unwrapped.clients().present
    assert 0 < present.sum() < 4
    assert ["empty" not in line for line in env.render().splitlines()[1:-1:2]] == present.tolist()


def test_a_frame_has_each_adaptive_clients_qualities():
    ladder = Ladder([[100] * 9, [300] * 9], segment_s=1, bitrates_bps=[100, 300])
    env = gym.make("LMVT-ABR-v0", render_mode="ansi", abr=1, latency_s=0, **SIZE)
    env.reset(options={"episode": Episode([[0] * 8, [300] * 8], [ladder] * 2)})
    for _ in range(3):
        env.step(1)
    lines = env.render().splitlines()
    assert ("starting" in lines[1], "playing" in lines[3]) == (True, True)
    assert lines[2].endswith("qualities none yet; asked for 100 bit/s")
    assert lines[4].endswith("qualities 0 1 1; asked for 300 bit/s")
    pixels = np.array(draw_picture(take_snapshot(env.unwrapped.cells, 0)))
    low, high, again, none = (pixels[:, 480:500:5] == (0, 158, 115)).all(axis=2).sum(axis=0)
    assert (none, 2 * low, again) == (0, high, high)


def test_a_causal_frame_does_not_show_the_future():
    assert "9999" in begun("ansi", forecast="causal").render()


def test_a_frame_of_weights_shows_whom_the_base_station_chose():
    env = begun("ansi", "LMVT-Weights-v0")
    env.step(np.zeros(2, np.float32))
    assert "epoch 1 of 2   slot 4 of 4" in env.render()
    assert env.render().splitlines()[4].strip() == "****"


@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        *((env_id, {}) for env_id in VARIANTS),
        ("LMVT-v0", {"n_clients": 1, "slots_per_epoch": 1, "max_buffer_s": 1e9}),
        ("LMVT-v0", {"n_clients": 70, "slots_per_epoch": 500}),
    ],
)
@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_any_size_renders_and_can_then_be_copied(env_id, fields, mode):
    env = gym.make(env_id, render_mode=mode, n_epochs=3, **fields)
    env.reset(seed=0)
    first = env.render()
    env.step(env.action_space.sample())
    frame = env.render()
    assert not np.array_equal(first, frame)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert np.array_equal(twin.render(), frame)
    if mode == "rgb_array":
        assert (frame.dtype, frame.shape) == (np.uint8, first.shape)
        assert frame.shape[0] % 16 == frame.shape[1] % 16 == 0


def test_a_vector_env_renders_what_single_ones_do():
    env = gym.make("LMVT-v0", render_mode="ansi")
    envs = gym.make_vec("LMVT-v0", 2, render_mode="ansi")
    envs.reset(seed=3)
    env.reset(seed=4)
    assert envs.render()[1] == env.render() != envs.render()[0]


def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy.video.io.VideoFileClip")
    env = gym.make("LMVT-Small-v0", render_mode="rgb_array", n_epochs=2)
    with gym.wrappers.RecordVideo(env, str(tmp_path / "videos")) as recorder:
        recorder.reset(seed=0)
        while not recorder.step(0)[3]:
            pass
    [file] = (tmp_path / "videos").glob("*.mp4")
    with moviepy.VideoFileClip(file) as clip:
        assert clip.duration == pytest.approx(2, abs=0.2)


def test_the_window_shows_the_picture_and_can_be_closed(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pygame = pytest.importorskip("pygame")
    env = begun("human")
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert np.array_equal(shown, begun("rgb_array").render())
    twin = pickle.loads(pickle.dumps(copy.deepcopy(env)))
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    env.step(0)
    env.step(0)
    assert not pygame.display.get_init()
    twin.step(0)
    assert pygame.display.get_init()
    twin.close()
    env.close()
    assert not pygame.display.get_init()


def test_without_pygame_human_frames_are_text(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pygame", None)
    begun("human").close()
    out, err = capsys.readouterr()
    assert out == begun("ansi").render() + "\n"
    assert "needs pygame" in err
