"""Models that replay recordings: each client draws one and a start in it, and wraps at its end.

Every part of a recording is played equally often, so its whole mean is the long-run mean.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.scenario.models.protocols import ChannelDraw, VideoDraw
from lmvt_env.scenario.seeds import random_stream
from lmvt_env.scenario.timing import segments_for

T = TypeVar("T")


@dataclass(frozen=True)
class Choice(Generic[T]):
    """Which of `sources` each client gets, and where in it the client starts."""

    sources: Sequence[T]
    in_order: bool  # client i gets the i-th source, or the only one
    from_start: bool

    def draw(self, rng: np.random.Generator, n_clients: int) -> Iterator[tuple[T, float]]:
        """A source and a share of its length. It takes the same draws, whatever is fixed."""
        count = len(self.sources)
        for i, (which, start) in enumerate(rng.random((n_clients, 2)).tolist()):
            source = self.sources[i % count if self.in_order else int(which * count)]
            yield source, 0.0 if self.from_start else start


def drawn_channels(seed: int, n_clients: int, n_traces: int) -> list[int]:
    """The place of each client's trace in the episode of `seed`, where they are drawn at random."""
    choice = Choice(range(n_traces), in_order=False, from_start=False)
    return [place for place, _ in choice.draw(random_stream(seed), n_clients)]


@dataclass(frozen=True)
class ReplayedChannels:
    choice: Choice[ChannelTrace]
    epoch_s: float
    mean_bps: Callable[[ChannelTrace], float]

    def draw(
        self, rng: np.random.Generator, n_clients: int, n_slots: int, slot_s: float
    ) -> ChannelDraw:
        slot_bits, mean_bps = np.empty((n_clients, n_slots)), np.empty(n_clients)
        for i, (trace, start) in enumerate(self.choice.draw(rng, n_clients)):
            # Starting anywhere else would split each epoch between two one-second samples, and
            # show the scheduler a change of rate whose timing the trace never measured.
            start_s = math.floor(start * trace.seconds / self.epoch_s) * self.epoch_s
            slot_bits[i] = trace.slot_bits(slot_s, n_slots, start_s)
            mean_bps[i] = self.mean_bps(trace)
        return ChannelDraw(slot_bits, mean_bps)


class ReplayedVideos:
    def __init__(self, choice: Choice[Video]) -> None:
        with_means = [(video, video.mean_bps) for video in choice.sources]
        self._choice = Choice(with_means, choice.in_order, choice.from_start)

    def draw(self, rng: np.random.Generator, n_clients: int, seconds: float) -> list[VideoDraw]:
        draws = []
        for (video, mean_bps), start in self._choice.draw(rng, n_clients):
            first, count = int(start * len(video.frame_bits)), math.ceil(seconds * video.fps)
            frame_bits = video.frame_bits[first : first + count]
            if (missing := count - len(frame_bits)) > 0:
                wrapped = np.resize(video.frame_bits[:missing], missing)
                frame_bits = np.concatenate([frame_bits, wrapped])
            draws.append(VideoDraw(frame_bits.astype(np.float64), video.fps, mean_bps, video.name))
        return draws


@dataclass(frozen=True)
class ReplayedLadders:
    choice: Choice[Ladder]

    def draw(self, rng: np.random.Generator, n_clients: int, seconds: float) -> list[Ladder]:
        draws = []
        for ladder, start in self.choice.draw(rng, n_clients):
            length, segment_s = ladder.segment_bits.shape[1], ladder.segment_s
            segments = (int(start * length) + np.arange(segments_for(seconds, segment_s))) % length
            bits = ladder.segment_bits.take(segments, axis=1)
            draws.append(Ladder._unchecked(bits, segment_s, ladder.bitrates_bps, ladder.name))
        return draws
