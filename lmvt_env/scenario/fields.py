"""A scenario's fields: their defaults, and the sizes that follow from them."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass
from typing import Any, Literal

from lmvt_env.radio import LteRadio
from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.scenario.field_checks import CHECKS, AbrRule, is_none
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.choice import SOURCES, choose_source
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.ladder_video import LadderVideo
from lmvt_env.scenario.models.protocols import ChannelModel, LadderModel, VideoModel
from lmvt_env.scenario.timing import LOOKAHEAD_S, SPARE_S, Timing, segments_for
from lmvt_env.support.errors import InputError, unknown_name

ABR_FIELDS = ("abr", "latency_s", "qoe", "stall_weight")
IMPAIRMENT_FIELDS = (
    "block_error_rate",
    "forecast_error_db",
    "report_delay_s",
    "session_s",
    "idle_s",
)
_DEFAULT_CHANNELS, _DEFAULT_VIDEOS = CellularChannel(), GopVideo()
_ADAPTIVE_DEFAULTS = {
    "initial_buffer_s": 0.0,
    "resume_buffer_s": 0.0,
    "max_buffer_s": 25.0,
    "stall_start_cost": 0.0,
    "videos": LadderVideo(),
    "abr": "bola",
    "latency_s": 0.08,
    "qoe": "log",
}


class UnknownFieldError(InputError, TypeError):
    """A keyword that is no field. Libraries that probe with keywords expect a `TypeError`."""


class SoftDefault(float):
    """An id's `load` or `warmup_s`, which gives way to the fields that a user states.

    Like the usual default, such a load is only for the built-in videos. Such a warm-up takes at
    most half of the episode.
    """


@dataclass(frozen=True, init=False, repr=False)
class Fields:
    """What a `Scenario` is made of. `docs/scenarios.md` says what each field means."""

    # The fields that were given. It comes first for `dataclasses.replace`: see `_without_copies`.
    _stated: InitVar[tuple[str, ...]] = dataclasses.field(default=(), kw_only=True)

    n_clients: int = 4
    slots_per_epoch: int = 20
    n_epochs: int = 60
    epoch_s: float = 1.0
    initial_buffer_s: float = 2.0
    resume_buffer_s: float = 1.0
    max_buffer_s: float = 10.0
    stall_start_cost: float = 1.0
    channels: ChannelModel | tuple[ChannelTrace, ...] = _DEFAULT_CHANNELS
    videos: VideoModel | LadderModel | tuple[Video, ...] | tuple[Ladder, ...] = _DEFAULT_VIDEOS
    load: float | None = 1.2
    fading: bool = True
    forecast: Literal["perfect", "causal"] = "perfect"
    # The fields from here on are off by default.
    assignment: Literal["random", "in-order"] = "random"
    client_weights: tuple[float, ...] | None = None
    worst_client_weight: float = 0.0
    block_error_rate: float = 0.0
    forecast_error_db: float = 0.0
    report_delay_s: float = 0.0
    session_s: float | None = None
    idle_s: float = 0.0
    abr: AbrRule | tuple[AbrRule, ...] | None = None
    latency_s: float | None = None
    qoe: Literal["log", "linear"] | None = None
    stall_weight: float | None = None  # None is the utility of each client's top quality
    radio: LteRadio | None = None
    warmup_s: float = 0.0

    def __init__(self, /, **fields: Any) -> None:
        fields = _without_copies(fields)
        check_field_names(fields)
        checked = {name: _checked(name, value, fields) for name, value in fields.items()}
        # None is a value of these two. Of any other field, it asks for the default.
        stated = {k: v for k, v in checked.items() if v is not None or k in ("load", "radio")}
        defaults = _defaults_given(stated)
        vars(self).update(DEFAULTS | defaults | stated, _stated=tuple(stated))
        if soft := {k: value for k, value in fields.items() if isinstance(value, SoftDefault)}:
            vars(self).update(_soft=soft)
            if "load" in soft and defaults["load"] is None:
                vars(self).update(load=None)
            if "warmup_s" in soft:
                vars(self).update(warmup_s=min(self.warmup_s, self.n_slots // 2 * self.slot_s))

    def stated(self) -> dict[str, Any]:
        """The fields that were given, as against those left to their defaults."""
        return {name: getattr(self, name) for name in vars(self)["_stated"]}

    def _given(self) -> dict[str, Any]:
        """`stated`, with each `SoftDefault` as it was before it gave way."""
        return self.stated() | dict(vars(self).get("_soft", {}))

    @property
    def states_load(self) -> bool:
        """Whether `load` is the user's choice, and no default."""
        return not isinstance(self._given().get("load", SoftDefault()), SoftDefault)

    @property
    def slot_s(self) -> float:
        return self.epoch_s / self.slots_per_epoch

    @property
    def slot_ms(self) -> int:
        """A slot's length to the nearest millisecond. With a radio, it is exact."""
        return round(self.slot_s * 1000)

    @property
    def warmup_slots(self) -> int:
        """`warmup_s`, rounded up to whole slots."""
        return math.ceil(self.warmup_s / self.slot_s * (1 - 1e-12))

    @property
    def n_slots(self) -> int:
        """Slots in an episode."""
        return self.n_epochs * self.slots_per_epoch

    @property
    def adaptive(self) -> bool:
        """Whether clients adapt their bit rate, and so watch ladders."""
        return self.abr is not None

    @property
    def abr_rules(self) -> tuple[AbrRule, ...]:
        """Each adaptive client's rule: a name, a quality's index or a function."""
        if self.abr is None:
            return ()
        return self.abr if isinstance(self.abr, tuple) else (self.abr,) * self.n_clients

    @functools.cached_property
    def imperfect(self) -> bool:
        """Whether blocks are lost, reports are wrong or late, or viewers come and go."""
        return any(getattr(self, name) for name in IMPAIRMENT_FIELDS)

    @property
    def draws_more(self) -> bool:
        """Whether an episode of your own must pass through `with_flaws` to be played."""
        return self.imperfect or self.radio is not None

    @property
    def delay_slots(self) -> int:
        """`report_delay_s`, rounded up to whole slots."""
        return math.ceil(self.report_delay_s / self.slot_s * (1 - 1e-12))

    @functools.cached_property
    def timing(self) -> Timing:
        return Timing(*(getattr(self, name) for name in Timing._fields))

    @property
    def video_s(self) -> float:
        """The length of a drawn video: the episode, a full buffer and what the observation reads.

        A buffer far longer than the episode is cut short, since no client could play that much.
        """
        episode_s = self.n_epochs * self.epoch_s
        reach_s = min(self.max_buffer_s, max(episode_s, 60.0, self.initial_buffer_s))
        return episode_s + reach_s + LOOKAHEAD_S + 1.0

    @property
    def episode_bytes(self) -> int:
        """About how much memory an environment needs for its episode."""
        slots, frames = self._held()
        snrs = 2 * slots if self.radio else 0  # the episode's, and the radio's copy
        if self.session_s is not None:  # the viewers keep theirs, beside the simulator's copies
            return 8 * (5 * slots + 3 * frames + snrs)
        slots += self.n_clients * 2 * self.slots_per_epoch
        return 8 * (slots * (3 if self.imperfect else 1) + frames + snrs)

    def _held(self) -> tuple[int, int]:
        """About how many slots and frames an episode holds, of all its viewers together."""
        slots, frames = self.n_clients * self.n_slots, self._n_frames(self.video_s)
        if self.session_s is not None:
            later = self._n_viewers() - 1
            slots += later * self.n_clients * self.slots_per_epoch
            reach_s = min(self.session_s + self.max_buffer_s + SPARE_S, self.video_s)
            frames += later * self._n_frames(reach_s)
        return slots, frames

    def _known_videos(self) -> list[Any]:
        """The recordings or the built-in model: what is known before an episode is drawn."""
        sources = self.videos if isinstance(self.videos, tuple) else [self.videos]
        return [v for v in sources if isinstance(v, Video | GopVideo | Ladder | LadderVideo)]

    def _n_frames(self, seconds: float) -> int:
        """Of all clients together. A segment at one quality counts as a frame."""
        counts = (
            segments_for(seconds, video.segment_s) * len(video.bitrates_bps)
            if isinstance(video, Ladder | LadderVideo)
            else seconds * video.fps
            for video in self._known_videos()
        )
        return int(self.n_clients * max(counts, default=0))

    def _n_viewers(self) -> int:
        """About how many take turns in one place."""
        if self.session_s is None:
            return 1
        return 1 + math.ceil(self.n_epochs * self.epoch_s / (self.session_s + self.idle_s))


DEFAULTS: dict[str, Any] = {field.name: field.default for field in dataclasses.fields(Fields)}
OFF_BY_DEFAULT = tuple(DEFAULTS)[tuple(DEFAULTS).index("assignment") :]


def check_field_names(fields: Iterable[str]) -> None:
    """Refuse a name that is no field of `Scenario`."""
    for name in fields:
        if name not in DEFAULTS:
            unknown = unknown_name("scenario field", name, DEFAULTS)
            raise UnknownFieldError(
                f"Scenario got an unexpected keyword argument {name!r}. {unknown}"
            )


def states_abr(fields: Mapping[str, Any]) -> bool:
    """Whether one of the fields that only adaptive clients have is given."""
    return not all(is_none(fields.get(name)) for name in ABR_FIELDS)


def _checked(name: str, value: Any, fields: Mapping[str, Any]) -> Any:
    if name in SOURCES:
        return None if value is None else choose_source(name, value, states_abr(fields))
    return CHECKS[name](name, value)


def _without_copies(fields: dict[str, Any]) -> dict[str, Any]:
    """Drop the defaults that `dataclasses.replace` copies, so that they are settled anew.

    It passes the caller's changes, and then every other field in order, `_stated` first.
    """
    if "_stated" not in fields:
        return fields
    names = list(fields)
    changed = names[: names.index("_stated")]
    return {name: fields[name] for name in (*fields["_stated"], *changed)}


def _defaults_given(stated: dict[str, Any]) -> dict[str, Any]:
    """The defaults that depend on other fields."""
    videos = stated.get("videos", _DEFAULT_VIDEOS)
    ladders = isinstance(videos[0] if isinstance(videos, tuple) else videos, Ladder | LadderVideo)
    adaptive = ladders or states_abr(stated)
    radio = stated.get("radio") is not None
    return (_ADAPTIVE_DEFAULTS if adaptive else {}) | {
        "load": DEFAULTS["load"] if isinstance(videos, GopVideo) and not adaptive else None,
        "fading": radio or isinstance(stated.get("channels", _DEFAULT_CHANNELS), CellularChannel),
        "forecast": "causal" if radio else DEFAULTS["forecast"],
    }
