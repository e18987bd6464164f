"""Plays slots through a radio's downlink: ours, or ns-3's."""

import numpy as np

from lmvt_env.scenario import Scenario
from lmvt_env.sim import bearers
from lmvt_env.sim.own_rules import OwnRules
from lmvt_env.sim.state import USE, Radio, State
from lmvt_env.support import Direct, Floats, Floats32

_OFFER, _COLLECT = Direct(bearers.offer), Direct(bearers.collect)


class RadioDelivery:
    """The downlink of a batch of cells, and its part of their state."""

    def __init__(self, scenario: Scenario, n_cells: int) -> None:
        assert scenario.radio is not None
        shape, slot_ms = (n_cells, scenario.n_clients), scenario.slot_ms
        self.downlink = scenario.radio.open(*shape, slot_ms, scenario.fading)
        shares = np.zeros((*shape, scenario.slots_per_epoch), np.float32)
        self.state = Radio(self.downlink.bearers, np.zeros(shape, USE), shares, slot_ms)
        self._active = np.zeros(n_cells, np.bool_)
        # A span no longer than the latency carries only requests that were made before it.
        span = max(int(scenario.latency_s * 1000), 1) if scenario.latency_s is not None else slot_ms
        self._spans = [(first, min(first + span, slot_ms)) for first in range(0, slot_ms, span)]

    def play_slot(
        self,
        state: State,
        powers: Floats,
        named: bool,
        out: Floats32,
        rewards: Floats,
        n_threads: int,
        own_rules: OwnRules,
    ) -> bool:
        """Add the slot's reward to `rewards`. If a power is out of range, only return False."""
        kind, active = state.kind, self._active
        for span in self._spans:
            if not _OFFER[kind](state, powers, span[0], active):
                return False
            self.downlink.transmit(span[1] - span[0], active, n_threads)
            while not _COLLECT[kind](state, span, named, active, out, rewards):
                own_rules.answer(state)
        return True
