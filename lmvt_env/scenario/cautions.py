"""Settings that can be played, but not to the effect that they suggest. Each is warned of."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lmvt_env.scenario.fields import Fields
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.choice import LINK_SETTINGS, changed_settings, link_options
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.scenario.radio_channels import gives_snr, slot_rates_bps
from lmvt_env.scenario.timing import CUSHION_S, RESERVOIR_S
from lmvt_env.support.arrays import Ints

_LEAST_TOP_UTILITY = 0.1
_MOST_LATENCY = 0.9  # of a segment's length
_MOST_TIME_ABOVE_PEAK = 0.05
_ROUNDING = 1.001  # a slot's bits are whole


def of_settings(scenario: Fields, channels: object) -> Iterator[str]:
    """`channels` is as it was given, with any options for its readers."""
    if not scenario.states_load and isinstance(scenario.videos, GopVideo) and scenario.load:
        yield from _cancelled_by_load(scenario, channels)
    if scenario.adaptive:
        yield from of_ladders(scenario, scenario._known_videos())
    if scenario.radio is None:
        return
    model, peak_bps = scenario.channels, scenario.radio.peak_bps(scenario.fading) * _ROUNDING
    if isinstance(model, tuple):
        played = model[: scenario.n_clients] if scenario.assignment == "in-order" else model
        shares = [np.mean(slot_rates_bps(trace, scenario.slot_s) > peak_bps) for trace in played]
        yield from _above_peak(scenario, np.mean(shares))
    elif type(model) is MarkovChannel:
        yield from _above_peak(scenario, model.stationary @ np.greater(model.rates_bps, peak_bps))


def of_rates(scenario: Fields, slot_bits: Ints, margin: float = _ROUNDING) -> Iterator[str]:
    """Of an episode's, under a radio."""
    assert scenario.radio is not None
    peak_bits = scenario.radio.peak_bps(scenario.fading) * scenario.slot_s * margin
    return _above_peak(scenario, np.mean(slot_bits[:, : scenario.n_slots] > peak_bits))


def of_drawn_rates(scenario: Fields, slot_bits: Ints) -> Iterator[str]:
    """Those of a user's model show only in its episodes, which hold them to the peak."""
    model = scenario.channels
    if not (type(model) in (tuple, MarkovChannel) or gives_snr(model)):
        yield from of_rates(scenario, slot_bits, 1 / _ROUNDING)


def _above_peak(scenario: Fields, share: Any) -> Iterator[str]:
    if scenario.radio is not None and share > _MOST_TIME_ABOVE_PEAK:
        yield (
            f"The channels spend more than {_MOST_TIME_ABOVE_PEAK:.0%} of their time above the "
            f"radio's peak of {scenario.radio.peak_bps(scenario.fading) / 1e6:.3g} Mbit/s, where "
            "a client gets only that. Give the radio more resource_blocks, or lower the rates."
        )


def _cancelled_by_load(scenario: Fields, channels: object) -> Iterator[str]:
    names = [
        *link_options(channels),
        *changed_settings(scenario.videos, GopVideo, ["mean_bps"]),
        *changed_settings(scenario.channels, CellularChannel, LINK_SETTINGS),
    ]
    if radio := scenario.radio:
        names += changed_settings(radio, type(radio), ["resource_blocks", "background_share"])
    if names:
        yield (
            f"The default load of {scenario.load:g} scales the videos to the channels, which "
            f"cancels what {' and '.join(names)} would do to the cell's load. For videos that "
            'keep their own rates, give load=None ("none" in a file or flag). Or state the load.'
        )


def of_ladders(scenario: Fields, videos: Iterable[Any]) -> Iterator[str]:
    kinds = {
        (v.segment_s, v.bitrates_bps[0], v.bitrates_bps[-1], len(v.bitrates_bps)) for v in videos
    }
    for segment_s, lowest_bps, top_bps, n_qualities in sorted(kinds):
        yield from _of_ladder(scenario, segment_s, math.log(top_bps / lowest_bps), n_qualities - 1)


def _of_ladder(scenario: Fields, segment_s: float, log_range: float, top: int) -> Iterator[str]:
    if log_range < _LEAST_TOP_UTILITY and scenario.qoe == "log" and scenario.stall_weight is None:
        yield (
            "A ladder has one quality, or nearly so. Its top utility, which is the default "
            "stall_weight, is then about 0, and time stalled costs next to nothing. "
            'Give stall_weight, or qoe="linear".'
        )
    # No client holds more than `fullest_s` as it makes a request.
    latency_s, fullest_s = scenario.latency_s or 0.0, scenario.max_buffer_s - segment_s
    buffer = f"max_buffer_s = {scenario.max_buffer_s:g}"
    reached = max(math.floor(top * (fullest_s - RESERVOIR_S) / CUSHION_S + 1e-9), 0)
    if latency_s >= _MOST_LATENCY * segment_s:
        yield (
            f"latency_s = {latency_s:g} leaves a segment of {segment_s:g} s little or no time for "
            "its bits. Whatever the scheduler does, buffers then stay low, and with them the "
            "quality that an abr rule chooses. Lower latency_s, or use longer segments."
        )
    elif fullest_s <= latency_s:
        yield (
            f"{buffer} has room for a segment of {segment_s:g} s only when the buffer won't "
            f"outlast latency_s = {latency_s:g}. Whatever the scheduler does, every segment then "
            "stalls, and an abr rule may never leave the lowest quality. Raise max_buffer_s."
        )
    elif reached < top and "buffer" in scenario.abr_rules:
        yield (
            f'Under {buffer}, the abr rule "buffer" never rises above quality {reached} of 0 to '
            f"{top}. The top one needs a max_buffer_s of {RESERVOIR_S + CUSHION_S + segment_s:g}."
        )
