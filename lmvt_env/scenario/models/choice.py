"""From what a user gives as `channels` or `videos` to a model or a tuple of recordings."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lmvt_env.radio import RADIOS
from lmvt_env.recordings import ChannelTrace, Ladder, Link, Video
from lmvt_env.scenario.imported import imported, names_code
from lmvt_env.scenario.models.cellular import CellularChannel
from lmvt_env.scenario.models.gop import GopVideo
from lmvt_env.scenario.models.ladder_video import LadderVideo
from lmvt_env.scenario.models.markov import MarkovChannel
from lmvt_env.support.errors import InputError, unknown_name
from lmvt_env.traces import load_channels, load_videos


class SourceKind(NamedTuple):
    field: str
    models: dict[str, type]  # by their names in scenario files
    recordings: dict[str, type]  # by the key that holds the data, in a table that spells one out
    load: Callable[[Any, Path | None], tuple[Any, ...]]


CHANNELS = SourceKind(
    "channels",
    {"cellular": CellularChannel, "markov": MarkovChannel},
    {"rates_bps": ChannelTrace},
    load_channels,
)
VIDEOS = SourceKind(
    "videos",
    {"gop": GopVideo, "ladder": LadderVideo},
    {"frame_bits": Video, "segment_bits": Ladder},
    load_videos,
)
_LADDERS = VIDEOS._replace(load=functools.partial(load_videos, ladders=True))
SOURCES = {kind.field: kind for kind in (CHANNELS, VIDEOS)}
MODEL_NAMES = {model: name for kind in SOURCES.values() for name, model in kind.models.items()}
BUILT_IN = MODEL_NAMES | {radio: name for name, radio in RADIOS.items()}
LINK_SETTINGS = tuple(field.name for field in dataclasses.fields(Link))


class _ReadWithLink(tuple[Any, ...]):
    """Recordings on their way from a file to a scenario, with `link_options` of their tables."""

    options: list[str]


def link_options(given: Any) -> list[str]:
    """The options for readers in `given` that set the scale of rates."""
    if isinstance(given, _ReadWithLink):
        return given.options
    items = given if isinstance(given, list | tuple) else [given]
    tables = [item for item in items if isinstance(item, Mapping) and "path" in item]
    return [name for name in LINK_SETTINGS if any(t.get(name) is not None for t in tables)]


def read_source(field: str, given: Any, adaptive: bool, base: Path) -> Any:
    """`choose_source`, for a scenario file."""
    source = choose_source(field, given, adaptive, base)
    if options := link_options(given):
        source = _ReadWithLink(source)
        source.options = options
    return source


def changed_settings(model: object, kind: type, names: Iterable[str]) -> list[str]:
    """Those of `names` that a model of this `kind` doesn't have at their defaults."""
    return [n for n in names if isinstance(model, kind) and getattr(model, n) != getattr(kind, n)]


def choose_source(field: str, given: Any, adaptive: bool, base: Path | None = None) -> Any:
    """A model, or a tuple of recordings whose relative paths start at `base`.

    For `adaptive` clients, files of videos are read as ladders.
    """
    kind = _LADDERS if adaptive and field == VIDEOS.field else SOURCES[field]
    if names_code(given):
        return imported(kind.field, given, method="draw")
    if isinstance(given, Mapping) and "model" in given:
        settings = dict(given)
        if (name := str(settings.pop("model"))) not in kind.models:
            raise unknown_name(f"model for {kind.field}", name, kind.models)
        return _made(kind.models[name], f"{name} model", settings)
    if isinstance(given, type):
        raise InputError(f"{kind.field} needs an instance: write {given.__name__}().")
    if isinstance(given, tuple(MODEL_NAMES)) and not isinstance(given, tuple(kind.models.values())):
        raise InputError(f"A {type(given).__name__} can't serve as {kind.field}.")
    if callable(getattr(given, "draw", None)):
        return given
    return _recordings(kind, given, base)


def _recordings(kind: SourceKind, given: Any, base: Path | None) -> tuple[Any, ...]:
    listed = isinstance(given, list | tuple)
    items = [_spelled_out(kind, item) for item in (given if listed else [given])]
    found = kind.load(items if listed else items[0], base)
    if len({isinstance(item, Ladder) for item in found}) > 1:
        raise InputError("videos mixes ladders with videos of one quality. Give one kind only.")
    return found


def _spelled_out(kind: SourceKind, item: Any) -> Any:
    """The recording, if `item` is a table of its arguments."""
    if not isinstance(item, Mapping) or "path" in item:
        return item
    for key, recording in kind.recordings.items():
        if key in item and "transitions" not in item:
            return _made(recording, recording.__name__, item)
    for name, model in kind.models.items():
        if item and set(item) <= {field.name for field in dataclasses.fields(model)}:
            raise InputError(f'{kind.field} names no path and no model: add model = "{name}".')
    return item


def _made(kind: type, called: str, settings: Mapping[str, Any]) -> Any:
    parameters = inspect.signature(kind).parameters
    for key in settings:
        if key not in parameters:
            raise unknown_name(f"setting of the {called}", key, parameters)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in settings:
            raise InputError(f"The {called} needs {key}.")
    return kind(**settings)
