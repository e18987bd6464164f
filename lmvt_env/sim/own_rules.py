"""Users' rules for the quality, which are Python: the slot stops at each request to ask them."""

from typing import Any, NamedTuple

import numpy as np

from lmvt_env.recordings.ladder import Ladder
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim.adaptive.client import run, slot_end
from lmvt_env.sim.adaptive.copies import RuleCopies
from lmvt_env.sim.clock import NS
from lmvt_env.sim.slot import goes_on
from lmvt_env.sim.state import Adaptive, State
from lmvt_env.support import Floats, Ints, compiled, whole_number


class AbrRequest(NamedTuple):
    """What a client knows as it chooses a quality. A rule takes this, and returns the quality."""

    client: int
    segment: int  # the one to request: at least 1, as the first is at quality 0
    time_s: float  # since the episode began
    buffer_s: float
    last_quality: int
    throughputs_bps: Floats  # a sample for each segment so far
    ladder: Ladder
    max_buffer_s: float
    latency_s: float


class OwnRules:
    """For each present viewer of a batch, its copy of the rule and its whole ladder."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._copies = scenario, RuleCopies(scenario.abr_rules)
        self._episodes: dict[int, Episode] = {}
        self._seated: dict[int, dict[int, tuple[int, Any, Any]]] = {}  # turn, rule and ladder

    def begin(self, e: int, episode: Episode) -> None:
        self._episodes[e], self._seated[e] = episode, {}

    def _ladder(self, state: State, e: int, i: int) -> Any:
        """That of the place's present viewer. One who is new also gets its rule."""
        seated, turn = self._seated[e], int(state.accounts[e, i].viewers) - 1
        if i not in seated or seated[i][0] != turn:
            ladder = self._episodes[e].videos[i]
            if state.imperfect is not None:
                viewer = int(state.imperfect.seats[e, i].viewer)
                ladder = self._scenario.whole_ladder(self._episodes[e], viewer, turn)
            # A rule that holds its environment goes on seeing the one that is played.
            seated[i] = turn, self._copies.fresh(i, state, self), ladder
        return seated[i][2]

    def answer(self, state: State) -> None:
        """Ask the rule of every client that has stopped for it."""
        adaptive = state.adaptive
        assert adaptive is not None
        for e, i in np.argwhere(adaptive.downloads["asking"]).tolist():
            player, download = state.players[e, i], adaptive.downloads[e, i]
            request = AbrRequest(
                client=i,
                segment=int(player.whole_frames),
                time_s=int(download.now) / NS,
                buffer_s=int(player.whole_frames * player.frame_ticks - player.playhead) / NS,
                last_quality=int(download.quality),
                throughputs_bps=adaptive.segments["sample_bps"][e, i, : player.whole_frames].copy(),
                ladder=self._ladder(state, e, i),
                max_buffer_s=self._scenario.max_buffer_s,
                latency_s=adaptive.latency_ticks / NS,
            )
            name, top = f"The quality that client {i}'s abr rule chose", download.n_qualities - 1
            chosen = self._copies.ask(i, self._seated[e][i][1], request)
            download.quality = whole_number(name, chosen, high=top)
            download.answered = True


def settle(state: State, clients: Ints, rules: OwnRules) -> None:
    """Take every client through the events of the slot that `clients` get, asking their rules.

    The slot's own stages then find those events done, and only collect the bits and the cost.
    """
    adaptive = state.adaptive
    assert adaptive is not None
    while _run_all(state, adaptive, clients):
        rules.answer(state)


@compiled
def _run_all(state: State, adaptive: Adaptive, clients: Ints) -> bool:
    asking = False
    for e in range(len(clients)):
        for i in range(state.players.shape[1] if goes_on(state, e) else 0):
            bits = state.slot_bits[e, i, state.cells[e].time] if i == clients[e, 0] else 0
            run(state, adaptive, e, i, bits, slot_end(state, e, i))
            asking |= adaptive.downloads[e, i].asking
    return asking
