"""An imperfect cell's impairments: drawn with the episode, and so the same whatever the actions.

Each has a random stream of its own. Turning one on changes no other draw, and a larger setting
scales the same random numbers as a smaller one.
"""

import math
from collections.abc import Callable

import numpy as np

from lmvt_env.radio import RadioChannel
from lmvt_env.recordings.ladder import Ladder
from lmvt_env.recordings.video import Excerpt, Video
from lmvt_env.scenario.episode import Episode, Flaws, Viewer
from lmvt_env.scenario.fields import IMPAIRMENT_FIELDS, Fields
from lmvt_env.scenario.models.noise import draw_noise, log_normal
from lmvt_env.scenario.seeds import Draw, random_stream
from lmvt_env.scenario.timing import SPARE_S, segments_for
from lmvt_env.support import MAX_TOTAL_BITS, Floats, Ints


def impairment_settings(scenario: Fields) -> dict[str, float | None]:
    """The fields that an episode's impairments depend on."""
    names = (*IMPAIRMENT_FIELDS, "n_epochs", "slots_per_epoch", "epoch_s")
    return {name: getattr(scenario, name) for name in names}


def add_impairments(
    scenario: Fields, episode: Episode, seed: int, later_cell: Callable[[int], Episode]
) -> Episode:
    """`episode` in an imperfect cell. A place's k-th later viewer is that of `later_cell(k)`."""
    shape = n_clients, n_slots = scenario.n_clients, scenario.n_slots
    errors, stays = _forecast_errors(scenario, seed), _stays(scenario, seed)
    slot_bits, viewers = np.zeros(shape, np.int64), []
    radio = episode.radio and RadioChannel(np.full(shape, -np.inf), episode.radio.seed)
    for turn in range(max(map(len, stays))):  # so that one later cell is held at a time
        cell = later_cell(turn) if turn else episode
        for place in (place for place in range(n_clients) if turn < len(stays[place])):
            (first, stop), video = stays[place][turn], cell.videos[place]
            slot_bits[place, first:stop] = cell.slot_bits[place, first : min(stop, n_slots)]
            if radio and cell.radio:
                radio.snr_db[place, first:stop] = cell.radio.snr_db[
                    place, first : min(stop, n_slots)
                ]
            known = slice(first, min(stop + scenario.slots_per_epoch, n_slots))
            told = _delayed(cell.slot_bits[place, known], scenario.delay_slots)
            forecast = told if errors is None else _scaled(told, errors[place, known])
            if turn:
                video = _cut(video, (stop - first) * scenario.slot_s + scenario.max_buffer_s)
            viewers.append(Viewer(place, first, stop, video, told, forecast))
    viewers.sort(key=lambda viewer: viewer.place)

    lost = None
    if scenario.block_error_rate:
        uniform = random_stream(seed, Draw.BLOCK_ERRORS).random((n_slots, n_clients)).T
        lost = np.ascontiguousarray(uniform < scenario.block_error_rate)
        lost.flags.writeable = False
        slot_bits *= ~lost
    settings = impairment_settings(scenario)
    if len(viewers) > n_clients:
        settings |= {"max_buffer_s": scenario.max_buffer_s, "seed": seed}
    impairments = Flaws(tuple(viewers), lost, settings)
    return Episode._unchecked(slot_bits, episode.videos, impairments, radio)


def _cut(video: Video | Ladder, reach_s: float) -> Video | Ladder:
    """A copy of the start, whose end nobody notices who receives at most `reach_s` of it."""
    seconds = min(reach_s + SPARE_S, video.seconds)
    if isinstance(video, Video):
        return Excerpt.of(video, math.ceil(seconds * video.fps) + 3)
    bits = video.segment_bits[:, : segments_for(seconds, video.segment_s)].copy()
    return Ladder._unchecked(bits, video.segment_s, video.bitrates_bps, video.name)


def _stays(scenario: Fields, seed: int) -> list[list[tuple[int, int]]]:
    """For each place, the first slot of each of its viewers, and the slot after the last."""
    n_clients, n_slots = scenario.n_clients, scenario.n_slots
    if scenario.session_s is None:
        return [[(0, n_slots + 1)]] * n_clients
    rng = random_stream(seed, Draw.STAYS)
    mean_slots = np.array([scenario.session_s, scenario.idle_s]) / scenario.slot_s
    stays: list[list[tuple[int, int]]] = [[] for _ in range(n_clients)]
    arrivals = [0] * n_clients
    while min(arrivals) < n_slots:
        lengths = -np.log1p(-rng.random((n_clients, 2))) * mean_slots
        for place, (stay, gap) in enumerate(lengths.tolist()):
            if (first := arrivals[place]) < n_slots:
                stop = min(first + max(round(stay), 1), n_slots + 1)
                stays[place].append((first, stop))
                arrivals[place] = stop + round(gap)
    return stays


def _forecast_errors(scenario: Fields, seed: int) -> Floats | None:
    """(clients, slots) factors whose mean is 1."""
    if not scenario.forecast_error_db:
        return None
    rng = random_stream(seed, Draw.FORECAST_ERRORS)
    noise = draw_noise(rng, scenario.n_slots, scenario.n_clients).T
    return log_normal(noise, scenario.forecast_error_db * math.log(10) / 10)


def _delayed(bits: Ints, delay: int) -> Ints:
    """Always a copy: a view would keep the whole cell alive."""
    late = np.zeros_like(bits)
    late[delay:] = bits[: max(len(bits) - delay, 0)]
    late.flags.writeable = False
    return late


def _scaled(bits: Ints, factors: Floats) -> Ints:
    most = MAX_TOTAL_BITS // (2 * len(bits))  # so that their sum can't overflow
    scaled: Ints = np.minimum(bits * factors + 0.5, most).astype(np.int64)
    scaled.flags.writeable = False
    return scaled
