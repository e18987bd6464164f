"""From a scenario to a state, and from an episode into one of its cells."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_env.recordings.video import Excerpt
from lmvt_env.scenario import Episode, Recipe, Scenario, fill_episode
from lmvt_env.sim import slot
from lmvt_env.sim.adaptive import ladders, rules
from lmvt_env.sim.clock import NS, adaptive_clock, clock
from lmvt_env.sim.player import PLAYER
from lmvt_env.sim.state import (
    ACCOUNT,
    CELL,
    DOWNLOAD,
    SEAT,
    SEGMENT,
    VIEWER,
    Adaptive,
    Imperfect,
    State,
)
from lmvt_env.station import StationSettings, StationState, observation
from lmvt_env.support import Bools, Floats32, Ints, Records, compiled, run_split

_NO_FRAMES = np.zeros(0, np.int64)


def station_settings(scenario: Scenario) -> StationSettings:
    """As much of a scenario as its base station knows."""
    return StationSettings(
        n_clients=scenario.n_clients,
        slots_per_epoch=scenario.slots_per_epoch,
        slot_s=scenario.slot_s,
        causal=scenario.forecast == "causal",
        imperfect=scenario.imperfect,
        adaptive=scenario.adaptive,
        radio=scenario.radio is not None,
        client_weights=scenario.client_weights,
        worst_client_weight=scenario.worst_client_weight,
    )


def column_names(scenario: Scenario) -> tuple[str, ...]:
    return observation.column_names(station_settings(scenario))


def new_state(scenario: Scenario, station: StationState, most_slots: int) -> State:
    """Arrays whose length depends on the videos start empty, and grow as episodes are loaded."""
    n_cells, _ = clients = station.clients.shape
    accounts = np.zeros(clients, ACCOUNT)
    accounts["weight"] = station.details["weight"]
    cells = np.zeros(n_cells, CELL)
    cells["stop"] = min(scenario.n_slots, most_slots)
    cells["warmup"] = scenario.warmup_slots
    cells["slot_s"] = scenario.slot_s
    cells["stall_start_cost"] = scenario.stall_start_cost
    cells["worst_weight"] = scenario.worst_client_weight
    return State(
        cells=cells,
        players=np.zeros(clients, PLAYER),
        accounts=accounts,
        slot_bits=np.zeros((*clients, scenario.n_slots), np.int64),
        frame_ends=np.zeros((*clients, 1), np.int64),
        station=station,
        imperfect=_new_imperfect(scenario, n_cells) if scenario.imperfect else None,
        adaptive=_new_adaptive(scenario, n_cells) if scenario.adaptive else None,
    )


def _new_imperfect(scenario: Scenario, n_cells: int) -> Imperfect:
    return Imperfect(
        viewers=np.zeros((n_cells, 0), VIEWER),
        seats=np.zeros((n_cells, scenario.n_clients), SEAT),
        frame_bits=np.zeros((n_cells, 0), np.int64),
        told_bits=np.zeros((n_cells, 0), np.int64),
        forecast_bits=np.zeros((n_cells, 0), np.int64),
        delay_slots=scenario.delay_slots,
        sessions=scenario.session_s is not None,
    )


def _new_adaptive(scenario: Scenario, n_cells: int) -> Adaptive:
    downloads = np.zeros((n_cells, scenario.n_clients), DOWNLOAD)
    codes: dict[Any, int] = rules.CODES
    downloads["rule"] = [rules.OWN if callable(r) else codes.get(r, r) for r in scenario.abr_rules]
    return Adaptive(
        downloads=downloads,
        segments=np.zeros((n_cells, scenario.n_clients, 0), SEGMENT),
        ladders=np.zeros((n_cells, 0)),
        latency_ticks=round((scenario.latency_s or 0.0) * NS),
        stall_weight=math.nan if scenario.stall_weight is None else scenario.stall_weight,
    )


def load(state: State, scenario: Scenario, e: int, episode: Episode, out: Floats32) -> State:
    """Start `episode` in cell `e`. Returns the state, which is a new one if an array has grown."""
    viewers: Sequence[Any] = _viewers(state, episode)
    if state.adaptive is None:
        videos: list[Any] = [video.frame_bits for _, _, _, video, *_ in viewers]
    else:
        videos = [ladders.flatten(video, str(scenario.qoe)) for _, _, _, video, *_ in viewers]
    records, packed = _records(scenario, viewers, videos), np.concatenate(videos)

    longest = int(records["n_frames"].max())
    if longest >= state.frame_ends.shape[2]:
        state = state._replace(frame_ends=_widened(state.frame_ends, longest + 1))
    if (adaptive := state.adaptive) is not None:
        codes = adaptive.downloads["rule"][e].copy()
        adaptive.downloads[e] = np.zeros((), DOWNLOAD)
        adaptive.downloads["rule"][e] = codes
        grown = _widened(adaptive.segments, longest), _with_row(adaptive.ladders, e, packed)
        state = state._replace(adaptive=adaptive._replace(segments=grown[0], ladders=grown[1]))
        packed = _NO_FRAMES
    if (imperfect := state.imperfect) is not None:
        nobody = np.full(VIEWER.itemsize // 8, -1, np.int64).view(VIEWER)
        rows = {
            "viewers": np.concatenate([records, nobody], dtype=VIEWER),
            "frame_bits": packed,
            "told_bits": np.concatenate([viewer.told_bits for viewer in viewers]),
            "forecast_bits": np.concatenate([viewer.forecast_bits for viewer in viewers]),
        }
        arrays: Any = {key: _with_row(getattr(imperfect, key), e, rows[key]) for key in rows}
        state = state._replace(imperfect=imperfect._replace(**arrays))
    state.slot_bits[e] = episode.slot_bits[:, : scenario.n_slots]
    slot.begin(state, e, records, packed, out)
    return state


def load_drawn(
    state: State,
    scenario: Scenario,
    cells: list[int],
    seeds: list[int],
    out: Floats32,
    done: Bools,
    n_threads: int,
) -> State:
    """Draw episodes by `scenario.recipe` straight into `cells`. Marks `done` where it could."""
    recipe, n_clients = scenario.recipe, scenario.n_clients
    assert recipe is not None
    viewers = [(i, 0, 0, recipe.video, ()) for i in range(n_clients)]
    records = _records(scenario, viewers, [range(recipe.n_frames)] * n_clients)
    state = state._replace(frame_ends=_widened(state.frame_ends, recipe.n_frames + 1))
    arguments = (state, recipe, records, np.array(cells), np.array(seeds), out, done)
    run_split(_draw_and_begin, arguments, len(cells), n_threads)
    return state


@compiled
def _draw_and_begin(
    state: State,
    recipe: Recipe,
    viewers: Records,
    cells: Ints,
    seeds: Ints,
    out: Floats32,
    done: Bools,
    first: int,
    stop: int,
) -> None:
    frame_bits = np.empty((len(viewers), recipe.n_frames), np.int64)
    for k in range(first, stop):
        done[k] = fill_episode(recipe, seeds[k], state.slot_bits[cells[k]], frame_bits)
        if done[k]:
            slot.begin(state, cells[k], viewers, frame_bits.ravel(), out)


def _viewers(state: State, episode: Episode) -> Sequence[tuple[Any, ...]]:
    """Each viewer's place, first slot, stop, video and rates as told."""
    if state.imperfect is not None and episode.flaws is not None:
        return episode.flaws.viewers
    return [(i, 0, 0, video, ()) for i, video in enumerate(episode.videos)]


def _records(scenario: Scenario, viewers: Sequence[Any], videos: list[Any]) -> Records:
    numbers: list[int] = []
    video_at = told_at = 0
    for (place, first, stop, video, told_bits, *_), packed in zip(viewers, videos, strict=True):
        if scenario.adaptive:
            numbers += adaptive_clock(scenario.timing, video.segment_s)
            numbers += video.segment_bits.shape[::-1]
        else:
            numbers += (*clock(scenario.timing, video.fps), len(packed), 1)
        numbers += video.rest if isinstance(video, Excerpt) else (0, 0)
        numbers += (video_at, place, first, stop, told_at)
        video_at, told_at = video_at + len(packed), told_at + len(told_bits)
    return np.array(numbers, np.int64).view(VIEWER)


def _widened(array: NDArray[Any], length: int) -> NDArray[Any]:
    """`array`, or a copy whose last axis has at least `length`."""
    if length <= array.shape[-1]:
        return array
    # Room to spare saves copying the whole batch for each episode that is a little longer.
    wider = np.zeros((*array.shape[:-1], max(length, array.shape[-1] * 5 // 4)), array.dtype)
    wider[..., : array.shape[-1]] = array
    return wider


def _with_row(array: NDArray[Any], e: int, row: NDArray[Any]) -> NDArray[Any]:
    array = _widened(array, len(row))
    array[e, : len(row)] = row
    return array
