"""What no scheduler may know. It is for critics in training, for bounds and for pictures."""

from typing import NamedTuple

import numpy as np

from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim.loading import load, new_state, station_settings
from lmvt_env.sim.state import State
from lmvt_env.station import Stations
from lmvt_env.support import Bools, Floats, Floats32, Ints, Records, compiled


class Hindsight:
    """The whole of the episodes that a batch is playing. It changes as they do."""

    def __init__(self, state: State, lost: list[Bools | None]) -> None:
        self._state, self._lost = state, lost

    @property
    def slot_bits(self) -> Ints:
        """(cells, clients, slots): what each client would really get; on a radio, on average."""
        view = self._state.slot_bits.view()
        view.flags.writeable = False
        return view

    @property
    def lost(self) -> Bools | None:
        """(cells, clients, slots): where a block is lost, if the scenario loses any."""
        known = [lost for lost in self._lost if lost is not None]
        return np.stack(known) if len(known) == len(self._lost) else None

    @property
    def group_shares(self) -> Floats32 | None:
        """(cells, clients, slots an epoch): on a radio, each client's share of each slot's groups.

        From the current slot on, those of the last epoch.
        """
        return None if self._state.radio is None else self._state.radio.group_shares.copy()

    def video_ahead_bits(self, seconds: float) -> Floats:
        """(cells, clients): the bits that would add `seconds` to the lead, at today's quality."""
        state, bits = self._state, np.empty(self._state.players.shape)
        _fill_ahead(state.players, state.frame_ends, state.station.clients, seconds, bits)
        return bits


@compiled
def _fill_ahead(
    players: Records, frame_ends: Ints, clients: Records, seconds: float, out: Floats
) -> None:
    for e in range(len(out)):
        for i in range(out.shape[1]):
            player = players[e, i]
            frames = int(np.ceil(seconds * player.ticks_per_s / player.frame_ticks))
            last = min(player.whole_frames + frames, player.n_frames)
            if player.adaptive and last > player.whole_frames:
                slots = (last - player.whole_frames) * player.frame_ticks / player.slot_ticks
                partial = player.received_bits - frame_ends[e, i, player.whole_frames]
                out[e, i] = max(slots * clients[e, i].video_bits - partial, 0.0)
            else:
                out[e, i] = frame_ends[e, i, last] - player.received_bits


class Start(NamedTuple):
    """An episode for a planner that plays it by the rules of `player`. The arrays are its own."""

    players: Records  # (n,) as they are at the reset
    frame_ends: Ints  # (n, frames + 1)
    slot_bits: Ints  # (n, T): what clients really get


def start_of(scenario: Scenario, episode: Episode) -> Start:
    """For clients that don't adapt, and that stay."""
    scenario.check_episode(episode)
    known = Stations(station_settings(scenario), 1, "slot")
    state = new_state(scenario, known.station, scenario.n_slots)._replace(imperfect=None)
    state = load(state, scenario, 0, episode, known.new_observations())
    return Start(state.players[0], state.frame_ends[0], state.slot_bits[0])
