"""Settings that can't go together, and episodes that don't fit them. Each is refused by name."""

import math
from collections.abc import Iterable

from lmvt_env.recordings import Ladder, Video
from lmvt_env.scenario.episode import Episode
from lmvt_env.scenario.fields import Fields
from lmvt_env.scenario.impairments import impairment_settings
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.choice import LINK_SETTINGS, changed_settings
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.ladder_video import LadderVideo
from lmvt_env.scenario.timing import ticks_per_second
from lmvt_env.support import InputError, limits


def check_settings(scenario: Fields) -> None:
    """Refuse fields that contradict each other, or that would have no effect."""
    _check_one_a_client(scenario)
    _check_assignment(scenario)
    if scenario.radio is not None:
        _check_radio(scenario)
    _check_impairments(scenario)
    _check_warmup(scenario)
    if scenario.adaptive:
        _check_adaptive(scenario)
    else:
        _check_buffers(scenario)
    _check_videos(scenario, scenario._known_videos())
    _check_size(scenario)
    for fps in sorted({v.fps for v in scenario._known_videos() if not scenario.adaptive}):
        ticks_per_second(scenario.timing, fps)


def check_episode(scenario: Fields, episode: Episode) -> None:
    if not isinstance(episode, Episode):
        raise InputError(f"episode must be an Episode, not a {type(episode).__name__}.")
    n_clients, n_slots = episode.slot_bits.shape
    if n_clients != scenario.n_clients:
        raise InputError(
            f"The episode has {n_clients} clients, but n_clients is {scenario.n_clients}."
        )
    if n_slots < scenario.n_slots:
        raise InputError(
            f"The episode has {n_slots} slots, but n_epochs × slots_per_epoch is "
            f"{scenario.n_epochs} × {scenario.slots_per_epoch} = {scenario.n_slots}."
        )
    if episode.flaws is not None:
        for name, value in impairment_settings(scenario).items():
            if (drawn := episode.flaws.settings[name]) != value:
                raise InputError(
                    f"The episode's flaws were drawn with {name} = {drawn}, but here it is "
                    f"{value}. Draw the episode from this scenario, or give "
                    "Episode(episode.slot_bits, episode.videos)."
                )
        cut_for = episode.flaws.settings.get("max_buffer_s", math.inf)
        if scenario.imperfect and cut_for < scenario.max_buffer_s:
            raise InputError(
                f"The videos of the episode's later viewers are cut for max_buffer_s = {cut_for:g}"
                f", but here it is {scenario.max_buffer_s:g}. Draw the episode from this scenario."
            )
        _check_videos(scenario, (viewer.video for viewer in episode.flaws.viewers))
    elif scenario.adaptive or isinstance(episode.videos[0], Ladder):
        _check_videos(scenario, episode.videos)


def _check_videos(
    scenario: Fields, videos: Iterable[Video | GopVideo | Ladder | LadderVideo]
) -> None:
    fixed = max((rule for rule in scenario.abr_rules if isinstance(rule, int)), default=0)
    for video in videos:
        if isinstance(video, Video | GopVideo):
            if scenario.adaptive:
                raise InputError(
                    f"Adaptive clients (abr) need ladders as videos, not a {type(video).__name__}. "
                    "Give a Ladder or a LadderVideo, or give a ladder's path together with abr."
                )
        elif not scenario.adaptive:
            raise InputError("A Ladder needs adaptive clients: use LMVT-ABR-v0, or state abr.")
        elif video.segment_s > scenario.max_buffer_s:
            raise InputError(
                f"A segment doesn't fit into the buffer: segment_s = {video.segment_s:g} is more "
                f"than max_buffer_s = {scenario.max_buffer_s:g}."
            )
        elif fixed >= len(video.bitrates_bps):
            raise InputError(
                f"abr fixes quality {fixed}, but a ladder's qualities are 0 to "
                f"{len(video.bitrates_bps) - 1}."
            )
        else:
            _check_effort(scenario, video)


def _check_effort(scenario: Fields, ladder: Ladder | LadderVideo) -> None:
    """Each request lists a buffer of segments for the scheduler, and `mpc` searches qualities."""
    held = min(scenario.max_buffer_s, scenario.video_s) / ladder.segment_s
    if held / ladder.segment_s > limits.MAX_SEGMENT_WORK:
        raise InputError(
            f"segment_s = {ladder.segment_s:g} is too short to play in good time: max_buffer_s ÷ "
            f"segment_s² is above the limit of {limits.MAX_SEGMENT_WORK:,}."
        )
    if len(ladder.bitrates_bps) > limits.MAX_MPC_QUALITIES and "mpc" in scenario.abr_rules:
        raise InputError(
            f"A ladder has {len(ladder.bitrates_bps)} qualities, above the limit of "
            f'{limits.MAX_MPC_QUALITIES} for the abr rule "mpc".'
        )


def _check_one_a_client(scenario: Fields) -> None:
    cellular = scenario.channels if isinstance(scenario.channels, CellularChannel) else None
    for name, values in (
        ("client_weights", scenario.client_weights),
        ("abr", scenario.abr),
        ("client_snr_db", cellular and cellular.client_snr_db),
    ):
        if isinstance(values, tuple) and len(values) != scenario.n_clients:
            raise InputError(
                f"{name} has {len(values)} entries, but n_clients is {scenario.n_clients}. "
                "Give one a client."
            )


def _check_assignment(scenario: Fields) -> None:
    if scenario.assignment == "random":
        return
    sources = {"channels": scenario.channels, "videos": scenario.videos}
    counts = {name: len(given) for name, given in sources.items() if isinstance(given, tuple)}
    if not counts:
        raise InputError(
            'assignment = "in-order" deals out traces or videos, but channels and videos are both '
            "models. To fix each client's mean SNR, give CellularChannel(client_snr_db=[...])."
        )
    for name, count in counts.items():
        if 1 < count < scenario.n_clients:
            raise InputError(
                f'assignment = "in-order" needs {name} for each of the {scenario.n_clients} '
                f"clients, or one for all, but there are {count}."
            )


def _check_radio(scenario: Fields) -> None:
    for name in changed_settings(scenario.channels, CellularChannel, ["fading_s", *LINK_SETTINGS]):
        raise InputError(
            f"The channel's {name} means nothing with a radio, which takes only its mean SNR and "
            "shadowing. Set the radio's doppler_hz, resource_blocks or background_share."
        )
    for name, reason in (
        ("block_error_rate", "its blocks fail by their SINR"),
        ("report_delay_s", "its CQI reports have an age of their own"),
        ("forecast_error_db", "that is an error on the perfect forecast"),
    ):
        if getattr(scenario, name):
            raise InputError(f"{name} means nothing with a radio: {reason}.")
    if scenario.forecast != "causal":
        raise InputError(
            'With a radio, forecast can\'t be "perfect": the station knows only the CQIs so far.'
        )
    if not math.isclose(scenario.slot_s * 1000, scenario.slot_ms, rel_tol=1e-9):
        raise InputError(
            "With a radio, a slot must last a whole number of milliseconds, but epoch_s ÷ "
            f"slots_per_epoch is {scenario.slot_s * 1000:.10g} ms."
        )


def _check_warmup(scenario: Fields) -> None:
    if scenario.warmup_slots >= scenario.n_slots:
        raise InputError(
            f"warmup_s = {scenario.warmup_s:g} lies inside the episode, and leaves no slot of its "
            f"{scenario.n_epochs * scenario.epoch_s:g} s to count. Lower it, or raise n_epochs."
        )


def _check_impairments(scenario: Fields) -> None:
    if scenario.forecast_error_db and scenario.forecast == "causal":
        raise InputError(
            'forecast_error_db is an error on the perfect forecast, so forecast = "causal" '
            "would ignore it."
        )
    if scenario.forecast_error_db and scenario.slots_per_epoch == 1:
        raise InputError(
            "forecast_error_db is an error on an epoch's later slots, and with "
            "slots_per_epoch = 1 there are none."
        )
    if scenario.report_delay_s and scenario.forecast != "causal":
        raise InputError(
            'report_delay_s needs forecast = "causal": a perfect forecast would tell the rates '
            "before their reports arrive."
        )
    if scenario.idle_s and scenario.session_s is None:
        raise InputError("idle_s is the gap between two viewers, so it needs session_s.")
    if scenario.session_s is not None and scenario.session_s < scenario.slot_s:
        raise InputError(
            f"session_s = {scenario.session_s:g} is shorter than a slot of {scenario.slot_s:g} s."
        )


def _check_adaptive(scenario: Fields) -> None:
    for name, reason in (
        ("load", "they choose their own bit rates"),
        ("initial_buffer_s", "they start empty, and play when their first segment arrives"),
        ("resume_buffer_s", "they resume when their next segment arrives"),
    ):
        if getattr(scenario, name):
            raise InputError(f"{name} means nothing for adaptive clients (abr): {reason}.")


def _check_buffers(scenario: Fields) -> None:
    if scenario.resume_buffer_s > scenario.max_buffer_s:
        raise InputError(
            f"A stalled client could never resume: resume_buffer_s = {scenario.resume_buffer_s:g} "
            f"is more than max_buffer_s = {scenario.max_buffer_s:g}."
        )
    if scenario.initial_buffer_s > scenario.max_buffer_s:
        raise InputError(
            f"initial_buffer_s = {scenario.initial_buffer_s:g} doesn't fit into "
            f"max_buffer_s = {scenario.max_buffer_s:g}."
        )


def _check_size(scenario: Fields) -> None:
    """Memory limits what is held. Time limits what is drawn: a whole cell for each turn."""
    viewers, (slots, frames) = scenario._n_viewers(), scenario._held()
    whole = scenario.n_clients * scenario.n_slots + scenario._n_frames(scenario.video_s)
    for what, count, limit in (
        ("slots", slots, limits.MAX_EPISODE_SLOTS),
        ("frames", frames, limits.MAX_EPISODE_FRAMES),
        ("slots and frames to draw", whole * viewers, limits.MAX_DRAWN_SAMPLES),
    ):
        if count > limit:
            advice = ", or raise session_s" if viewers > 1 else ""
            raise InputError(
                f"The episode is too large: its clients have {count:,} {what} together, "
                f"above the limit of {limit:,}. Lower n_epochs or n_clients{advice}."
            )
