"""From a scenario and a seed to an episode: draw channels and videos, then apply the load."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lmvt_env.radio import RadioChannel
from lmvt_env.recordings import Ladder, Video
from lmvt_env.scenario.episode import Episode
from lmvt_env.scenario.fields import Fields
from lmvt_env.scenario.impairments import add_impairments
from lmvt_env.scenario.models.cellular import CellularChannel, fading_gains
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.ladder_video import LadderVideo
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.scenario.models.own import checked_channels, checked_ladders, checked_videos
from lmvt_env.scenario.models.protocols import ChannelDraw, VideoDraw
from lmvt_env.scenario.models.replay import (
    Choice,
    ReplayedChannels,
    ReplayedLadders,
    ReplayedVideos,
)
from lmvt_env.scenario.radio_channels import RadioChannels
from lmvt_env.scenario.seeds import Draw, random_stream
from lmvt_env.support import MAX_TOTAL_BITS, Floats, InputError, Ints, compiled


class EpisodeGenerator:
    def __init__(self, scenario: Fields) -> None:
        self._scenario = scenario
        self._radio = RadioChannels(scenario) if scenario.radio else None
        self._first, self._later = (_Cell(scenario, self._radio, later) for later in (False, True))

    def episode(self, seed: int) -> Episode:
        episode = self._first.draw(seed)
        return self.impaired(episode, seed) if self._scenario.imperfect else episode

    def on_radio(self, episode: Episode, seed: int) -> Episode:
        """An episode of rates, at the SNRs that give them to a lone client."""
        assert self._radio is not None
        snr_db = self._radio.snr_db(episode.slot_bits[:, : self._scenario.n_slots])
        slot_bits = _whole_slots(self._radio.slot_bits(snr_db))
        radio = RadioChannel(snr_db, seed)
        return Episode._unchecked(slot_bits, episode.videos, episode.flaws, radio)

    def impaired(self, episode: Episode, seed: int) -> Episode:
        # Later viewers come from whole cells, so that `load` holds for them as for the first.
        later_cell = functools.partial(self._later.draw, seed, Draw.LATER_VIEWERS)
        return add_impairments(self._scenario, episode, seed, later_cell)

    def whole_ladder(self, episode: Episode, viewer: int, turn: int) -> Ladder:
        """Draw a later viewer's ladder again. One that another scenario drew stays cut."""
        assert episode.flaws is not None
        place, _, _, cut, *_ = episode.flaws.viewers[viewer]
        assert isinstance(cut, Ladder)
        if not turn or (seed := episode.flaws.settings.get("seed")) is None:
            return cut
        whole = self._later.ladders(seed, Draw.LATER_VIEWERS, turn)[place]
        start = whole.segment_bits[:, : cut.segment_bits.shape[1]]
        same = Ladder._unchecked(start, whole.segment_s, whole.bitrates_bps, "") == cut
        return whole if same else cut


class _Cell:
    """Draws a channel and a video for every place: for its first viewer, or for a later one."""

    def __init__(self, scenario: Fields, radio: RadioChannels | None, later: bool) -> None:
        self._scenario, self._radio = scenario, radio
        self._shape = (scenario.n_clients, scenario.n_slots, scenario.slot_s)
        self._channels = _channel_model(scenario, radio, later)
        self._videos = _video_model(scenario, later)
        self._adds_fading = scenario.fading and not (
            radio or isinstance(scenario.channels, CellularChannel)
        )

    @functools.cached_property
    def _plain_video_s(self) -> float:
        """The length of the videos that the same cell draws if its clients don't adapt."""
        stated = self._scenario.stated()
        names = {"n_epochs", "epoch_s", "max_buffer_s"} & set(stated)
        return Fields(**{name: stated[name] for name in names}).video_s

    def ladders(self, seed: int, *key: int) -> tuple[Ladder, ...]:
        rng = random_stream(seed, *key, Draw.LADDERS)
        return tuple(self._videos(rng, self._scenario.n_clients, self._scenario.video_s))

    def draw(self, seed: int, *key: int) -> Episode:
        scenario, rng = self._scenario, random_stream(seed, *key)
        if self._radio is None:
            channels, radio = self._channels(rng, *self._shape), None
        else:
            snr_db, channels = self._radio.draw(rng, self._channels)
            radio = RadioChannel(snr_db, seed)
        videos: tuple[Video | Ladder, ...]
        if scenario.adaptive:
            videos = self.ladders(seed, *key)
            if self._adds_fading:  # which follows the videos in the stream: keep it in its place
                GopVideo().draw(rng, scenario.n_clients, self._plain_video_s)
        else:
            draws = self._videos(rng, scenario.n_clients, scenario.video_s)
            scale = _video_scale(scenario.load, channels, draws)
            videos = tuple(_scaled_video(video, scale) for video in draws)

        slot_bits = np.asarray(channels.slot_bits)
        if self._adds_fading:
            slot_bits = slot_bits * fading_gains(rng, *self._shape)
        return Episode._unchecked(_whole_slots(slot_bits), videos, None, radio)


def _choice(scenario: Fields, sources: tuple[Any, ...], later: bool) -> Choice[Any]:
    in_order = scenario.assignment == "in-order"
    return Choice(sources, in_order, from_start=in_order and not later)


def _channel_model(
    scenario: Fields, radio: RadioChannels | None, later: bool
) -> Callable[..., ChannelDraw]:
    """Built-in draws are sound by construction, and checking them would slow every reset."""
    model = scenario.channels
    if isinstance(model, tuple):
        mean_bps: Any = radio.trace_mean_bps if radio else operator.attrgetter("mean_bps")
        return ReplayedChannels(_choice(scenario, model, later), scenario.epoch_s, mean_bps).draw
    if type(model) is CellularChannel:
        return functools.partial(model.draw, fading=scenario.fading)
    if type(model) is MarkovChannel:
        return model.draw
    return functools.partial(checked_channels, model, scenario.fading and not radio)


def _video_model(scenario: Fields, later: bool) -> Callable[..., Sequence[Any]]:
    model = scenario.videos
    if isinstance(model, tuple):
        replay = ReplayedLadders if scenario.adaptive else ReplayedVideos
        return replay(_choice(scenario, model, later)).draw
    if type(model) is GopVideo or type(model) is LadderVideo:
        return model.draw
    return functools.partial(checked_ladders if scenario.adaptive else checked_videos, model)


def _video_scale(load: float | None, channels: ChannelDraw, videos: Sequence[VideoDraw]) -> float:
    if load is None:
        return 1.0
    channel_bps = np.asarray(channels.mean_bps).tolist()
    if min(channel_bps) <= 0:
        raise InputError("load can't be met on a channel whose mean rate is zero.")
    return load / float(sum(v.mean_bps / bps for v, bps in zip(videos, channel_bps, strict=True)))


def _scaled_video(video: VideoDraw, scale: float) -> Video:
    frame_bits = _whole_bits("video's frames", np.asarray(video.frame_bits), scale, 1)
    return Video._unchecked(frame_bits, video.fps, video.name)


def _whole_slots(slot_bits: Floats) -> Ints:
    return _whole_bits("channel's rates", slot_bits.ravel(), 1.0, 0).reshape(slot_bits.shape)


def _whole_bits(name: str, amounts: Floats, scale: float, least: int) -> Ints:
    bits = np.empty(len(amounts), dtype=np.int64)
    large = _round(amounts, scale, least, bits) * len(bits) >= MAX_TOTAL_BITS
    if large and bits.sum(dtype=np.float64) >= MAX_TOTAL_BITS:
        raise InputError(f"The sum of the {name} would overflow 64 bits: keep it below 2**62.")
    return bits


@compiled
def _round(amounts: Floats, scale: float, least: int, bits: Ints) -> int:
    """Fill `bits` with the scaled amounts, and return the largest."""
    largest = 0
    for k in range(len(amounts)):
        amount = amounts[k] * scale + 0.5
        bits[k] = max(int(amount if amount < MAX_TOTAL_BITS else float(MAX_TOTAL_BITS)), least)
        largest = max(largest, bits[k])
    return largest
