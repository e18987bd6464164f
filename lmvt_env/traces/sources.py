"""What a scenario's `channels` and `videos` may be, other than models, and their loading."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.support import InputError, unknown_name
from lmvt_env.traces.files.folders import trace_files
from lmvt_env.traces.files.trees import unquoted
from lmvt_env.traces.formats.choice import Kinds
from lmvt_env.traces.options import OPTION_NAMES, Options
from lmvt_env.traces.reading import grouped, is_array, read_all
from lmvt_env.traces.splits import Split, fixed_split, split_files

_SPLIT_KEYS = ("split", "test_fraction", "split_seed")
_KEYS = ("path", "part", *OPTION_NAMES, *_SPLIT_KEYS)


def load_channels(spec: object, base: Path | None = None) -> tuple[ChannelTrace, ...]:
    """The traces of a path, a DataFrame, a ChannelTrace, a table of options, or a list.

    A table has `path`, the options of `read_channel`, and `split` ("train" or "test") with its
    `test_fraction` and `split_seed`. With `part`, the path is a source of `fixed_split`. Relative
    paths start from `base`.
    """
    return tuple(_load(spec, base, "channels", ("channel",)))


def load_videos(
    spec: object, base: Path | None = None, ladders: bool = False
) -> tuple[Video | Ladder, ...]:
    """Like `load_channels`. A file that can be either is read as a ladder only if `ladders`."""
    return tuple(_load(spec, base, "videos", ("ladder",) if ladders else ("video", "ladder")))


def _load(spec: Any, base: Path | None, field: str, kinds: Kinds) -> Iterator[Any]:
    ready = (ChannelTrace,) if field == "channels" else (Video, Ladder)
    if isinstance(spec, ready):
        yield spec
    elif isinstance(spec, Mapping):
        source, options = _source_and_options(spec, base, field, kinds)
        yield from read_all(source, kinds, options)
    elif is_array(spec):
        yield from read_all(spec, kinds, {})
    elif _only_paths(spec):  # read together, so that files share their warnings
        yield from read_all(trace_files(spec, base), kinds, {})
    elif isinstance(spec, list | tuple) and spec:
        for item in spec:
            yield from _load(item, base, field, kinds)
    else:
        raise InputError(
            f"{field} must be a model, a path, a {ready[0].__name__}, a table with a path, or a "
            f"list of those that isn't empty, not {spec!r:.80}."
        )


def _only_paths(spec: object) -> bool:
    items = spec if isinstance(spec, list | tuple) else [spec]
    return bool(items) and all(isinstance(item, str | os.PathLike) for item in items)


def _source_and_options(
    spec: Mapping[str, Any], base: Path | None, field: str, kinds: Kinds
) -> tuple[Any, dict[str, Any]]:
    for key in spec:
        if key not in _KEYS:
            raise unknown_name(f"key of {field}", key, _KEYS)
    options = {key: value for key, value in spec.items() if value is not None}
    if "path" not in options:
        raise InputError(f"A table of {field} needs a path, or else a model.")
    source = options.pop("path")
    if (part := unquoted(options.pop("part", None))) is not None:
        if part not in Split._fields:
            raise unknown_name(f"part of {field}", part, Split._fields)
        if not (files := getattr(fixed_split(str(source)), part)):
            raise InputError(f"{source} has no files in its {part} part.")
        source = files
    split = {key: unquoted(options.pop(key)) for key in _SPLIT_KEYS if key in options}
    if _only_paths(source):
        source = trace_files(source, base)
    elif split or not is_array(source):
        raise InputError(f"The path of {field} must be one or more paths, not {source!r:.80}.")
    if split:
        if (side := split.get("split")) not in ("train", "test"):
            raise InputError(f"The split of {field} must be 'train' or 'test', not {side!r}.")
        if len(grouped(source, kinds, Options.checked(options))) < len(source):
            raise InputError(
                "A split by file would part the qualities of a ladder. Name the folders for "
                "training and for testing yourself."
            )
        given = {"test_fraction": split.get("test_fraction"), "seed": split.get("split_seed")}
        stated = {key: value for key, value in given.items() if value is not None}
        train, test = split_files(source, **stated, **options)
        source = train if side == "train" else test
    return source, options
