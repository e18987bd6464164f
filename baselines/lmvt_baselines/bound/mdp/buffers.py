"""Every state that one client's buffer can reach, found by playing the simulator's own player."""

from typing import NamedTuple

import numpy as np

from lmvt_env import Episode, Scenario, Video
from lmvt_env.sim import player as rules
from lmvt_env.sim import start_of
from lmvt_env.support import Bools, Floats, InputError, Ints, Records, compiled

MAX_BUFFER_STATES = 20_000

# With equal frames, these settle all that a player will do: the lead in whole nanoseconds, the bits
# held of the next frame, and whether it is stalled.
Key = tuple[float, int, bool]
SAFE: Key = (np.inf, 0, False)  # stands for every lead that outlasts the episode


class Buffers(NamedTuple):
    """The S states, the reset's first, and what a slot does to them for each of A amounts."""

    keys: list[Key]
    after: Ints  # (S, A) the next state
    stall_s: Floats  # (S, A) what the slot adds
    stall_count: Ints  # (S, A)


def keys_of(lead_s: Floats, partial_bits: Ints, stalled: Bools) -> list[Key]:
    parts = (np.rint(lead_s * 1e9), partial_bits, stalled)
    return list(zip(*(part.ravel().tolist() for part in parts), strict=True))


def explore(scenario: Scenario, video: Video, amounts: Ints) -> Buffers:
    """The states of a client that watches `video`, and gets one of `amounts` in each slot."""
    silence = np.zeros((scenario.n_clients, scenario.n_slots), np.int64)
    start = start_of(scenario, Episode(silence, [video] * scenario.n_clients))
    players, ends = start.players[:1], start.frame_ends[0]
    episode_s = scenario.n_slots * scenario.slot_s
    numbers = {_keys(players, ends, episode_s)[0]: 0}
    rows: list[tuple[Ints, Floats, Ints]] = []
    for _ in range(scenario.n_slots):
        players["stall_ticks"] = players["stall_count"] = 0
        children = np.repeat(players, len(amounts))
        _play_slot(children, ends, np.tile(amounts, len(players)))
        known = len(numbers)
        keys = _keys(children, ends, episode_s)
        after = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        stall_s = children["stall_ticks"] / children["ticks_per_s"]
        rows.append((after, stall_s, children["stall_count"]))
        if len(numbers) > MAX_BUFFER_STATES:
            raise InputError(
                f"The scenario is too large for solve_mdp: a buffer has over {MAX_BUFFER_STATES:,} "
                "states. Lower max_buffer_s, or have each rate carry whole frames in a slot."
            )
        found, first = np.unique(after, return_index=True)
        players = children[first[found >= known]]
        if not len(players):
            break
    # The states first reached at the episode's end have no slot to play.
    unplayed = np.zeros(len(players) * len(amounts), np.int64)
    after, stall_s, stall_count = (
        np.concatenate([*column, unplayed]).reshape(-1, len(amounts))
        for column in zip(*rows, strict=True)
    )
    if SAFE in numbers:
        after[numbers[SAFE]] = numbers[SAFE]
    return Buffers(list(numbers), after, stall_s.astype(float), stall_count)


def _keys(players: Records, frame_ends: Ints, episode_s: float) -> list[Key]:
    lead_s = rules.lead_ticks(players.view(np.recarray)) / players["ticks_per_s"]
    partial_bits = players["received_bits"] - frame_ends[players["whole_frames"]]
    keys = keys_of(lead_s, partial_bits, players["stalled"])
    safe = (lead_s >= episode_s) & ~players["stalled"]
    return [SAFE if is_safe else key for key, is_safe in zip(keys, safe, strict=True)]


@compiled
def _play_slot(players: Records, frame_ends: Ints, bits: Ints) -> None:
    for k, player in enumerate(players):
        rules.receive(player, frame_ends, bits[k])
        rules.play(player, 0.0)
