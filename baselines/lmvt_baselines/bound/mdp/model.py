"""A scenario as a Markov decision process, or the reason why it isn't one that can be solved."""

import collections
import math
from typing import NamedTuple, cast

import numpy as np

from lmvt_baselines.bound.mdp.buffers import Buffers, Key, explore
from lmvt_baselines.bound.scope import bound_refusal
from lmvt_env import MarkovChannel, Scenario, Video
from lmvt_env.support import Floats, InputError, Ints

MAX_CLIENTS = 12
MAX_SLOTS = 50_000
MAX_STATES = 2_000_000
MAX_DECISIONS = 500_000_000  # states × slots: a byte each


class Channel(NamedTuple):
    """The C states that a client's channel can be in, by rising rate."""

    bits: Ints  # (C,) in a slot
    start: Floats  # (C,) probabilities
    transitions: Floats  # (C, C)


class Client(NamedTuple):
    """The S states of a client's buffer, under every video that it may be watching."""

    video_bps: Floats  # of each video
    numbers: dict[tuple[int, Key], int]  # by the video and the buffer's key
    start: Floats  # (S,) probabilities
    after: Ints  # (S, 1 + C) the next state: with no bits, then with each rate
    stall_s: Floats  # (S, 1 + C) what the slot adds
    stall_count: Ints  # (S, 1 + C)


class Model(NamedTuple):
    channel: Channel
    clients: list[Client]

    @property
    def shape(self) -> tuple[int, ...]:
        """A state is every client's channel, then every client's buffer."""
        buffers = [len(client.start) for client in self.clients]
        return (*[len(self.channel.bits)] * len(buffers), *buffers)


def make_model(scenario: Scenario, budget: int = MAX_DECISIONS) -> Model:
    if refusal := bound_refusal(scenario, "solve_mdp"):
        raise InputError(refusal)
    channel = _channel(scenario)
    _check_size("clients", scenario.n_clients, MAX_CLIENTS)
    _check_size("slots", scenario.n_slots, MAX_SLOTS)
    spare_s = scenario.video_s - scenario.n_slots * scenario.slot_s
    _need(
        scenario.resume_buffer_s < spare_s,
        f"resume_buffer_s below {spare_s:g}, so that no stall ends with the video",
    )
    choices, amounts = _video_choices(scenario), np.append(0, channel.bits)
    buffers = {video: explore(scenario, video, amounts) for video in set().union(*choices)}
    model = Model(channel, [_client(videos, buffers) for videos in choices])
    n_states = math.prod(model.shape)
    _check_size("states", n_states, MAX_STATES)
    _check_size("states × slots", n_states * scenario.n_slots, budget)
    return model


def _check_size(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"The scenario is too large for solve_mdp: it has {count:,} {what}, above the limit "
            f"of {limit:,}. Lower n_clients, max_buffer_s or n_epochs."
        )


def _need(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"solve_mdp needs {what}.")


def _channel(scenario: Scenario) -> Channel:
    chain, slot_s = scenario.channels, scenario.slot_s
    if type(chain) is not MarkovChannel:  # a subclass may draw in its own way
        raise InputError("solve_mdp needs channels to be a MarkovChannel.")
    _need(scenario.slots_per_epoch == 1, "slots_per_epoch=1, so that no later slot is foreseen")
    _need(not scenario.fading, "fading=False, so that a state has one rate")
    _need(not scenario.report_delay_s, "report_delay_s=0, so that the channel's state is known")
    _need(
        math.isclose(chain.step_s or slot_s, slot_s, rel_tol=1e-15),
        f"a channel that steps every slot: step_s must be None or {slot_s:g}",
    )
    visited = np.flatnonzero(chain.stationary)
    states = visited[np.argsort(np.take(chain.rates_bps, visited))]
    bits = np.take(chain.rates_bps, states) * slot_s
    _need(bits[-1] * scenario.n_slots < 2**50, "rates_bps that carry under 2**50 bits an episode")
    _need(
        np.allclose(bits, np.rint(bits), rtol=1e-15, atol=1e-9),
        f"rates_bps that each carry a whole number of bits in a slot of {slot_s:g} s",
    )
    _need(
        bool(np.diff(np.rint(bits)).all()),
        "rates_bps that all differ, so that a rate tells the channel's state",
    )
    transitions = np.array(chain.transitions)[np.ix_(states, states)]
    start = chain.stationary[states]
    return Channel(
        np.rint(bits).astype(np.int64),
        start / start.sum(),
        transitions / transitions.sum(axis=1, keepdims=True),
    )


def _video_choices(scenario: Scenario) -> list[dict[Video, float]]:
    """For each client, the videos that it may draw, as they are played, with probabilities."""
    if not isinstance(scenario.videos, tuple):
        raise InputError("solve_mdp needs videos of equal frames, such as Video([200_000], fps=5).")
    sources = cast(tuple[Video, ...], scenario.videos)
    for video in sources:
        _need(np.ptp(video.frame_bits) == 0, f"videos of equal frames, which {video!r} is not")
    kinds = collections.Counter((int(video.frame_bits[0]), video.fps) for video in sources)
    if len(kinds) == 1 or scenario.assignment == "in-order":
        return [{cast(Video, video): 1.0} for video in scenario.episode(0).videos]
    _need(scenario.load is None, 'load=None or assignment="in-order", to take several videos')
    rates_bps = np.sort([bits * fps for bits, fps in kinds])
    _need(
        not np.isclose(rates_bps[1:], rates_bps[:-1], rtol=1e-9, atol=0).any(),
        'videos whose bit rates differ, or assignment="in-order", to tell them apart',
    )
    probabilities = {
        Video(np.full(math.ceil(scenario.video_s * fps), bits), fps): count / len(sources)
        for (bits, fps), count in kinds.items()
    }
    return [probabilities] * scenario.n_clients


def _client(probabilities: dict[Video, float], buffers: dict[Video, Buffers]) -> Client:
    """Put the states under each video one after another."""
    parts = [buffers[video] for video in probabilities]
    keys = [(v, key) for v, part in enumerate(parts) for key in part.keys]
    firsts = np.cumsum([0, *(len(part.keys) for part in parts[:-1])])
    start = np.zeros(len(keys))
    start[firsts] = list(probabilities.values())
    return Client(
        video_bps=np.array([video.mean_bps for video in probabilities]),
        numbers={key: number for number, key in enumerate(keys)},
        start=start,
        after=np.concatenate([p.after + first for p, first in zip(parts, firsts, strict=True)]),
        stall_s=np.concatenate([part.stall_s for part in parts]),
        stall_count=np.concatenate([part.stall_count for part in parts]),
    )
