"""The functions that read files, folders, arrays and DataFrames as channels, videos and ladders."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.support import InputError, LmvtWarning, unknown_name
from lmvt_env.traces.document import Found, Kind, Reading, listing
from lmvt_env.traces.files.archives import closing_archives
from lmvt_env.traces.files.folders import PathLike, trace_files
from lmvt_env.traces.formats.choice import Kinds, check_options, choose_format, named_formats
from lmvt_env.traces.formats.ladder_tables import is_one_quality
from lmvt_env.traces.formats.ladders import PENSIEVE_NAME
from lmvt_env.traces.opening import Qualities, is_frame, open_document, title
from lmvt_env.traces.options import LINK_OPTIONS, Options, option
from lmvt_env.traces.units import CQI, SINR_DB, SINR_RATIO

Source: TypeAlias = PathLike | ArrayLike | Iterable[PathLike | ArrayLike]

_LINK_UNITS = {CQI.name, SINR_DB.name, SINR_RATIO.name}


def read_channel(source: PathLike | ArrayLike, **options: Any) -> ChannelTrace:
    """The one channel trace in a file, an array or a DataFrame.

    The format is recognised from the content. Options such as `unit="mbps"`, `column`, `by` and
    `period_s` override the file, or supply what it doesn't say: `docs/traces.md` lists them.
    Whatever is assumed or skipped is reported in an `LmvtWarning`.
    """
    return cast("ChannelTrace", read_all(source, ("channel",), options, only_one=True)[0])


def read_channels(source: Source, **options: Any) -> tuple[ChannelTrace, ...]:
    """Every channel trace in a file, array, folder, archive, pattern, fetched set or list.

    A table of several users gives a trace for each. The options apply to every file.
    """
    return read_all(source, ("channel",), options)


def read_video(source: PathLike | ArrayLike, **options: Any) -> Video:
    """The one video in a trace file, a real video file, or an array of frame sizes.

    Here `unit` is "bits" or "bytes". `period_s` makes a row a segment, which `fps` then divides
    into frames.
    """
    return cast("Video", read_all(source, ("video",), options, only_one=True)[0])


def read_videos(source: Source, **options: Any) -> tuple[Video, ...]:
    """Like `read_channels`, for videos."""
    return read_all(source, ("video",), options)


def read_ladder(source: Source, **options: Any) -> Ladder:
    """The one ladder in a Sabre movie, a DASH manifest, a table, or a folder of Pensieve's sizes.

    `period_s` is a segment's length. Where neither the file nor `bitrates_bps` states the
    qualities' rates, they are the real means.
    """
    return cast("Ladder", read_all(source, ("ladder",), options, only_one=True)[0])


def read_ladders(source: Source, **options: Any) -> tuple[Ladder, ...]:
    """Like `read_channels`, for ladders."""
    return read_all(source, ("ladder",), options)


def inspect_file(path: PathLike, kind: Kind | None = None, **options: Any) -> Reading:
    """How a file is read, as a channel, a video or a ladder. Its notes are returned, not warned of.

    The files of an archive or a folder are reported as one.
    """
    first, *rest = readings = inspect_files(path, kind, None, **options)
    if not rest:
        return first
    return replace(
        first,
        file=os.fspath(path),
        format=", ".join(dict.fromkeys(reading.format for reading in readings)),
        found=tuple(one for reading in readings for one in reading.found),
        rows_skipped=sum(reading.rows_skipped for reading in readings),
        notes=tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
    )


def inspect_files(
    source: Source,
    kind: Kind | None = None,
    on_fault: Callable[[InputError], object] | None = None,
    **options: Any,
) -> list[Reading]:
    """How each file is read. Given `on_fault`, one bad file doesn't hide how the others read."""
    if kind is not None and kind not in get_args(Kind):
        raise unknown_name("kind", kind, get_args(Kind))
    return _readings(source, (kind,) if kind else get_args(Kind), options, on_fault)


def warn_of(readings: Iterable[Reading], stacklevel: int = 2) -> None:
    """One warning for each note, however many files share it."""
    files_of: dict[str, list[str]] = {}
    for reading in readings:
        for note in reading.notes:
            files_of.setdefault(note, []).append(reading.file)
    for note, files in files_of.items():
        others = f" and {len(files) - 1} more" if len(files) > 1 else ""
        warnings.warn(f"{files[0]}{others}: {note}", LmvtWarning, stacklevel=stacklevel + 1)


def is_array(source: object) -> bool:
    """Whether `source` holds numbers, as against paths or other sources."""
    if isinstance(source, list | tuple):
        first = source[0] if source else None
        return isinstance(first, int | float | np.number) or (
            isinstance(first, list | tuple) and is_array(first)
        )
    return hasattr(source, "__array__") or isinstance(source, range)


def read_all(
    source: Any, kinds: Kinds, options: dict[str, Any], only_one: bool = False
) -> tuple[Any, ...]:
    readings = _readings(source, kinds, options, None, only_one)
    found = [one for reading in readings for one in reading.found]
    if only_one and len(found) > 1:
        raise InputError(
            f"{readings[0].file} holds {len(found)} {kinds[0]}s, {_choice(found, kinds)}"
        )
    warn_of(readings, stacklevel=3)
    return tuple(one.trace for one in found)


def _choice(found: list[Found[Any]], kinds: Kinds) -> str:
    if kinds == ("ladder",) or any(one.user for one in found):
        labels = listing(str(one.user or one.column) for one in found)
        return f"those of {labels}. Read them all with read_{kinds[0]}s."
    return (
        f"in the columns {', '.join(str(one.column) for one in found[:20])}. "
        f"Choose one with {option('column')}, or read them all with read_{kinds[0]}s."
    )


@closing_archives()
def _readings(
    source: Any,
    kinds: Kinds,
    keywords: dict[str, Any],
    on_fault: Callable[[InputError], object] | None,
    only_one: bool = False,
) -> list[Reading]:
    options = Options.checked(keywords)
    items = grouped(_inputs(source), kinds, options)
    if only_one and len(items) > 1:
        what = source if isinstance(source, str | os.PathLike) else "The list"
        raise InputError(f"{what} holds {len(items)} files. Read them all with read_{kinds[0]}s.")
    readings = []
    for item in items:
        try:
            readings.append(_read(item, kinds, options))
        except InputError as error:
            if on_fault is None:
                raise
            on_fault(error)
    return readings


def _inputs(source: Any) -> list[Any]:
    """The files and arrays in a source."""
    if isinstance(source, str | os.PathLike):
        return trace_files(source)
    if is_array(source) or is_frame(source):
        return [source]
    is_list = isinstance(source, Iterable) and not isinstance(source, bytes | dict)
    if not is_list or hasattr(source, "read"):
        raise InputError(f"Expected a path, an array or a list of those, not {source!r:.80}.")
    items = sorted(source, key=str) if isinstance(source, set | frozenset) else list(source)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return trace_files(items)
    if inputs := [one for item in items for one in _inputs(item)]:
        return inputs
    raise InputError("The list of traces is empty.")


def grouped(items: list[Any], kinds: Kinds, options: Options) -> list[Any]:
    """The files of a folder that are a quality each become one item, in the place of the first."""
    named = named_formats(options.format, kinds)[0] if options.format else None
    # With a unit or a frame rate, Pensieve's files are a video each, unless a ladder is wanted.
    as_videos = kinds[0] != "ladder" and (options.unit or options.fps)
    if not (named.medium == "files" if named else "ladder" in kinds and not as_videos):
        return items
    groups: dict[object, list[Any]] = {}
    for place, item in enumerate(items):
        key: object = place
        if isinstance(item, Path) and PENSIEVE_NAME.fullmatch(item.name):
            key = item.parent
        elif isinstance(item, Path) and len(items) > 1 and (named or kinds == ("ladder",)):
            with contextlib.suppress(InputError):  # reading the file reports why
                key = str(item.parent) if is_one_quality(open_document(item, options)) else place
        groups.setdefault(key, []).append(item)
    return [Qualities(g) if isinstance(k, Path) or g[1:] else g[0] for k, g in groups.items()]


def _read(item: Any, kinds: Kinds, options: Options) -> Reading:
    document = open_document(item, options)
    try:
        # Absurd values may overflow on the way to the checks that refuse them.
        with np.errstate(all="ignore"):
            entry = choose_format(document, kinds)
            check_options(entry, document)
            found = tuple(entry.read(document))
        if found[0].unit not in _LINK_UNITS and (idle := set(LINK_OPTIONS) & {*options.given()}):
            raise InputError(f"{option(min(idle))} applies to CQI or SINR, not {found[0].unit}.")
    except InputError as error:
        sheet = [note for note in document.notes if option("sheet") in note]
        raise InputError(" ".join([f"{title(item)}: {error}", *sheet])) from None
    if len(skipped := document.skipped):
        first = document.quote(int(skipped[0]))
        document.note(f"Skipped {len(skipped):,} unreadable row(s), the first at {first}.")
    return Reading(title(item), entry.kind, entry.name, found, len(skipped), tuple(document.notes))
