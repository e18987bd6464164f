"""Every id, setting, policy and shipped agent of release 0.2.0 plays as it did.

A case yields (part, value), and each part has a digest of its own, so that a failure says which
one changed. Only what was released is read: a new field or `info` key changes nothing here.
"""

import hashlib
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest

from lmvt_agents import load_agent
from lmvt_baselines import make_policy, rule
from lmvt_env import CellularChannel, Episode, Ladder, LadderVideo, Video
from lmvt_env.wrappers import VectorAddHindsight, VectorShapeReward, VectorShareEpisodes

from . import test_released_results as first
from .pins import name_of, recorded

pytestmark = pytest.mark.filterwarnings("ignore::lmvt_env.LmvtWarning", "ignore:.*The reward ret")

RECORDED = recorded("plays.json")
RATES = ["rate", "recent", "usual", "served", "video", "next_1s", "next_4s", "forecast"]
CLIENTS = [
    *("lead_s", "room_s", "stalled", "has_room", "usable", "holds_rest", "present", "viewers"),
    *("taken_bits", "partial_bits", "stall_s", "stall_count", "cost"),
    *(f"{rate}_{unit}" for rate in RATES for unit in ("bps", "bits")),
    *("quality", "request_bits", "request_s", "wait_s"),
    *("slot", "slots_left", "episode", "ended", "given"),
]
INFO = [
    *("stall_s", "stall_count", "cost", "startup_s", "switches", "bitrate_bps", "qoe"),
    *("lead_s", "delivered_bits", "action_mask", "final_obs", "final_info"),
]


def reads_all(request):
    """An ABR rule whose choice depends on every field of the request."""
    clock = request.time_s + request.buffer_s + request.max_buffer_s + request.latency_s
    mixed = request.client + request.segment + request.last_quality + int(7.3 * clock)
    return (mixed + int(request.throughputs_bps.sum() / 1.1e5)) % len(request.ladder.bitrates_bps)


TRACES = first.SETTINGS["traces"]
LADDERS = [
    Ladder([[6e5, 7e5, 5e5] * 3, [2e6, 3e6, 1e6] * 3], segment_s=2, bitrates_bps=[3e5, 1e6]),
    Ladder([[9e5] * 4, [3e6] * 4, [8e6, 7e6] * 2], segment_s=3, bitrates_bps=[3e5, 1e6, 2.5e6]),
]
SHORT = {"n_clients": 3, "slots_per_epoch": 6, "n_epochs": 20}
SESSIONS = {"session_s": 5, "idle_s": 1.5}
WEIGHTED = {"client_weights": [1, 3, 0.5], "worst_client_weight": 0.7}
LATE = {"forecast": "causal", "report_delay_s": 0.3}
NOISY = {"block_error_rate": 0.15, "forecast_error_db": 3}
LONG = {"n_clients": 3, "slots_per_epoch": 2, "n_epochs": 300, "session_s": 4, "idle_s": 1}
ANY_CLIENT = {
    "default": {"n_epochs": 9},
    "causal": SHORT | {"forecast": "causal"},
    "client-weights": SHORT | {"client_weights": [1, 3, 0.5]},
    "worst-client": SHORT | {"worst_client_weight": 2, "stall_start_cost": 0.4},
    "block-errors": SHORT | {"block_error_rate": 0.2},
    "forecast-error": SHORT | {"forecast_error_db": 4},
    "delay": SHORT | LATE,
    "sessions": SHORT | SESSIONS,
    "no-gaps": SHORT | {"session_s": 2},
    "long-sessions": LONG,
    "long-late-sessions": LONG | LATE | {"block_error_rate": 0.1, "session_s": 25},
    "together": SHORT | SESSIONS | NOISY | WEIGHTED,
    "parts": SHORT | SESSIONS | LATE | WEIGHTED | {"vector_reward": True, "step_info": True},
    "fixed-snr": SHORT | {"channels": CellularChannel(client_snr_db=[2, 9, 20])},
    "time-limit": SHORT | {"max_episode_steps": 13},
}
WIDE = CellularChannel(bandwidth_hz=5e6, overhead=0.3, cqi_table="256qam")
PLAIN = ANY_CLIENT | {
    "256qam": SHORT | {"channels": WIDE, "load": None},
    "in-order": SHORT | TRACES | {"n_clients": 2, "assignment": "in-order"},
    "trace-sessions": LONG | TRACES | NOISY | {"n_epochs": 90, "fading": True, "load": 1.3},
    "markov-sessions": SHORT | first.SETTINGS["markov"] | SESSIONS,
}
RULES = {name: name for name in ("bola", "throughput", "buffer", "mpc")}
RULES |= {"fixed": 2, "python": reads_all, "mixed": [reads_all, "mpc", 1]}
OWN_LADDERS = {"videos": LADDERS, "channels": TRACES["channels"]}
SMALL_LADDER = LadderVideo(bitrates_bps=[5e5, 2e6, 6e6], segment_s=1.5, variation=0.4)
ADAPTIVE = ANY_CLIENT | {
    **{name: SHORT | {"abr": abr, "n_epochs": 50} for name, abr in RULES.items()},
    **{f"{name}-sessions": SHORT | SESSIONS | NOISY | {"abr": abr} for name, abr in RULES.items()},
    "linear": SHORT | {"abr": "mpc", "qoe": "linear", "stall_weight": 2, "latency_s": 0.3},
    "model": SHORT | {"videos": SMALL_LADDER, "max_buffer_s": 12, "latency_s": 0},
    "256qam": SHORT | {"channels": WIDE},
    "ladders": SHORT | OWN_LADDERS,
    "in-order": SHORT | OWN_LADDERS | {"n_clients": 2, "assignment": "in-order"},
    "ladder-sessions": LONG | OWN_LADDERS | {"n_epochs": 90, "session_s": 9},
}
# The id, its settings by name, and what each of those adds to.
KINDS = {
    "slot": ("LMVT-v0", PLAIN, {}),
    "epoch": ("LMVT-Epoch-v0", PLAIN, {}),
    "weights": ("LMVT-Weights-v0", PLAIN, {}),
    "abr": ("LMVT-ABR-v0", ADAPTIVE, {}),
    "abr-weights": ("LMVT-Weights-v0", ADAPTIVE, {"abr": "bola"}),
    "small": ("LMVT-Small-v0", {"default": {"n_epochs": 3}}, {}),
    "large": ("LMVT-Large-v0", {"default": {"n_epochs": 2}}, {}),
    "tiny": ("LMVT-Tiny-v0", {"default": {"n_epochs": 90}, "sessions": SESSIONS}, {}),
}


def arguments(kind, setting):
    env_id, settings, base = KINDS[kind]
    return {"id": env_id} | base | settings[setting]


def at_random(env):
    rng, space = np.random.default_rng(0), env.action_space
    if space.dtype.kind == "f":
        return lambda: rng.uniform(-1, 1, space.shape).astype(np.float32)
    return lambda: rng.integers(env.unwrapped.scenario.n_clients, size=space.shape)


def released(info):
    keys = [key for name in INFO for key in (name, f"_{name}") if key in info]
    return [(key, released(info[key]) if key == "final_info" else info[key]) for key in keys]


def told(env, *index):
    cell = env.unwrapped
    clients, problem = cell.clients(), cell.problem(*index)
    for name in CLIENTS:  # to 7 digits, which leaves the order of a sum free
        value = np.asarray(getattr(clients, name))
        yield "clients", value.astype(np.float32) if value.dtype.kind == "f" else value
    yield "problem", [problem.rates, problem.leads, problem.frame_bits, problem.fps]
    if cell.scenario.adaptive:
        done = cell.downloads(*index, 0)
        yield "downloads", [done.quality, done.finished_s]


def stepped(env, observation, reward, terminated, truncated, info):
    yield from (("observation", observation), ("reward", reward), ("info", released(info)))
    yield "end", [terminated, truncated]
    if env.action_space.dtype.kind != "f":
        yield "masks", env.unwrapped.action_masks()


def episode(env, **reset):
    observation, info = env.reset(**reset)
    yield from (("observation", observation), ("info", released(info)), *told(env))
    choose, count, ended = at_random(env), 0, False
    while not ended:
        step = env.step(choose())
        count, ended = count + 1, step[2] or step[3]
        yield from stepped(env, *step)
        if ended or count % 7 == 0:
            yield from told(env)


def single(kind, setting):
    env = gym.make(**arguments(kind, setting))
    yield "columns", [env.unwrapped.columns, env.unwrapped.reward_parts]
    yield "episode", env.unwrapped.scenario.episode(3).slot_bits
    for seed in (3, None):
        yield from episode(env, seed=seed)


def whole(kind):
    """The id as it stands, to its end."""
    env = gym.make(KINDS[kind][0], **KINDS[kind][2])
    env.reset(seed=2**40)
    choose, step = at_random(env), (None, 0, False, False)
    while not (step[2] or step[3]):
        step = env.step(choose())
        yield "reward", step[1]
    yield from (*stepped(env, *step), *told(env))


def given(kind, setting):
    """An episode of the user's own, whose videos end."""
    env = gym.make(**arguments(kind, setting) | {"n_epochs": 40})
    videos = [Video([20_000] * 70, 25), Video([9_000] * 130, 24)]
    videos = LADDERS if "abr" in kind else videos
    own = Episode(np.full((3, 240), 900_000), [*videos, videos[0]])
    yield from episode(env, seed=1, options={"episode": own})


def vector(kind, setting, mode):
    envs = gym.make_vec(num_envs=3, autoreset_mode=mode, **arguments(kind, setting))
    yield "observation", envs.reset(seed=5)[0]
    choose = at_random(envs)
    for count in range(260 if kind in ("slot", "abr", "tiny") else 45):
        step = envs.step(choose())
        yield from stepped(envs, *step)
        if count % 11 == 0:
            yield from told(envs, count % 3)
        if mode == "Disabled" and (ended := step[2] | step[3]).any():
            yield "observation", envs.reset(options={"reset_mask": ended})[0]


def aided(kind, setting):
    envs = gym.make_vec(num_envs=4, **arguments(kind, setting))
    envs = VectorAddHindsight(VectorShapeReward(VectorShareEpisodes(envs, group_size=2)))
    envs.reset(seed=5)
    choose = at_random(envs)
    for _ in range(130):
        observations, rewards, *ends, _ = envs.step(choose())
        yield from (("observation", observations), ("reward", rewards.astype(np.float32)))
        yield "end", ends


def make(name, env):
    if name in AGENTS:
        return load_agent(name).for_env(env)
    if name == "rule":
        return rule(lambda c: c.rate_bps / c.video_bps * np.exp(-c.lead_s / 2))(env)
    return make_policy(name, env, **({"seed": 1} if name == "random" else {}))


def policy(name, kind, setting):
    env = gym.make(**arguments(kind, setting))
    made, (observation, _), ended = make(name, env), env.reset(seed=4), False
    while not ended:
        action = made.predict(observation)[0]
        observation, reward, terminated, truncated, _ = env.step(action)
        ended = terminated or truncated
        yield "actions", [action, reward]


def batch(name, kind):
    envs = gym.make_vec(num_envs=2, **arguments(kind, "together") | {"n_epochs": 6})
    made, (observations, _) = make(name, envs), envs.reset(seed=4)
    for _ in range(50):
        actions = made.predict(observations)[0]
        observations, rewards, *_ = envs.step(actions)
        yield "actions", [actions, rewards]


AGENTS = ["default-v1", "default-v2", "default-v3-draft", "default-v3", "abr-v1"]
POLICIES = [
    *first.RULES,
    *first.ANY_STEP[:-1],
    *("m-lwdf", "exp-rule", "log-rule", "exp-pf", "max-weight", "utility", "lead-weights", "rule"),
    *AGENTS,
]
MAIN = ["slot", "epoch", "weights", "abr", "abr-weights"]
MODES = ["NextStep", "SameStep", "Disabled"]
# A release is recorded on those that it doesn't refuse.
CASES = [
    *((single, kind, setting) for kind in KINDS for setting in KINDS[kind][1]),
    *((whole, kind) for kind in KINDS),
    *((given, kind, setting) for kind in MAIN for setting in ("causal", "block-errors")),
    *((vector, kind, "together", mode) for kind in MAIN for mode in MODES),
    *((vector, kind, "parts", "SameStep") for kind in MAIN),
    *((vector, kind, "default", "NextStep") for kind in KINDS),
    *((vector, kind, "mixed-sessions", "NextStep") for kind in ("abr", "abr-weights")),
    *((aided, kind, setting) for kind in MAIN for setting in ("causal", "together")),
    *((policy, n, k, s) for n in POLICIES for k in MAIN for s in ("default", "delay", "together")),
    *((policy, name, "tiny", "default") for name in ("optimal", "utility", *AGENTS)),
    *((policy, name, "large", "default") for name in ("utility", "default-v3")),
    (policy, "milp", "small", "default"),
    *((batch, name, kind) for name in POLICIES for kind in ("slot", "weights", "abr")),
]


def feed(sha, value):
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        for item in value:
            feed(sha, item)
    elif isinstance(value, str | None):
        sha.update(repr(value).encode())
    else:
        array = np.asarray(value, float) + 0.0  # no -0.0
        sha.update(repr(array.shape).encode() + array.tobytes())


def digests_of(values):
    parts = defaultdict(hashlib.sha256)
    for part, value in values:
        feed(parts[part], value)
    return {part: sha.hexdigest()[:8] for part, sha in parts.items()}


@pytest.mark.parametrize("key", RECORDED, ids=" ".join)
def test_it_plays_as_released(key):
    (case,) = (case for case in CASES if name_of(case) == key[1])
    assert digests_of(case[0](*case[1:])) == RECORDED[key]
