"""A scenario's channels as a radio takes them: an SNR for each slot, before its fading."""

import functools
import math
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from lmvt_env.recordings import ChannelTrace
from lmvt_env.scenario.fields import Fields
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.scenario.models.protocols import ChannelDraw
from lmvt_env.support.arrays import Floats, Ints

_MOST_SAMPLES = 1_000_000  # of one trace
# A grid over the normal distribution, fine enough for a rate that rises in steps.
_DEVIATIONS = np.linspace(-6, 6, 241)
_DENSITIES = np.exp(-(_DEVIATIONS**2) / 2) / np.exp(-(_DEVIATIONS**2) / 2).sum()


class RadioChannels:
    """Under a radio, a channel's rates are what a lone client's player gets."""

    def __init__(self, scenario: Fields) -> None:
        assert scenario.radio is not None
        self._scenario, self._radio = scenario, scenario.radio
        self._lone_bps = functools.partial(scenario.radio.lone_bps, fading=scenario.fading)
        self._trace_means: dict[int, float] = {}

    def draw(
        self, rng: np.random.Generator, draw_rates: Callable[..., ChannelDraw]
    ) -> tuple[Floats, ChannelDraw]:
        """The SNRs and their rates. It takes from `rng` just what `draw_rates` would."""
        scenario, model = self._scenario, self._scenario.channels
        shape = (scenario.n_clients, scenario.n_slots, scenario.slot_s)
        if gives_snr(model):
            snr_db, mean_db = model.draw_snr_db(rng, *shape)
            shadowed_db = mean_db[:, None] + model.shadowing_db * _DEVIATIONS
            mean_bps = (self._lone_bps(shadowed_db) * _DENSITIES).sum(axis=1)
        else:
            rates = draw_rates(rng, *shape)
            snr_db = self.snr_db(np.asarray(rates.slot_bits))
            mean_bps = np.minimum(rates.mean_bps, self._radio.peak_bps(scenario.fading))
            if type(model) is MarkovChannel:
                mean_bps[:] = model.stationary @ self._carried_bps(np.array(model.rates_bps))
        return snr_db, ChannelDraw(self.slot_bits(snr_db), mean_bps)

    def snr_db(self, slot_bits: Floats | Ints) -> Floats:
        return self._radio.snr_db(slot_bits / self._scenario.slot_s, self._scenario.fading)

    def slot_bits(self, snr_db: Floats) -> Floats:
        return self._lone_bps(snr_db) * self._scenario.slot_s

    def trace_mean_bps(self, trace: ChannelTrace) -> float:
        """What a lone client gets of one of the scenario's traces, in the long run."""
        if id(trace) not in self._trace_means:
            rates_bps = slot_rates_bps(trace, self._scenario.slot_s)
            self._trace_means[id(trace)] = float(self._carried_bps(rates_bps).mean())
        return self._trace_means[id(trace)]

    def _carried_bps(self, rates_bps: Floats) -> Floats:
        return self._lone_bps(self._radio.snr_db(rates_bps, self._scenario.fading))


def gives_snr(model: object) -> TypeGuard[CellularChannel]:
    """A subclass with a `draw` of its own gives rates, like any other model."""
    return isinstance(model, CellularChannel) and type(model).draw is CellularChannel.draw


def slot_rates_bps(trace: ChannelTrace, slot_s: float) -> Floats:
    """Equally frequent rates of the trace's slots. Bursts inside a slot are evened out."""
    if isinstance(trace.period_s, float) and trace.period_s >= slot_s:
        return trace.rates_bps
    count = min(math.ceil(trace.seconds / slot_s), _MOST_SAMPLES)
    return trace.slot_bits(trace.seconds / count, count) / np.float64(trace.seconds / count)
