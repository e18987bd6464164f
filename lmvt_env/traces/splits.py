"""Splits by file, which keep a policy from being scored on what it was trained or tuned on."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_env.recordings import ChannelTrace
from lmvt_env.support import LmvtWarning, unknown_name
from lmvt_env.traces.files.catalog import TRACE_SETS
from lmvt_env.traces.files.folders import PathLike, draw_split
from lmvt_env.traces.options import Options
from lmvt_env.traces.reading import inspect_files

_STRETCH_STEPS = 32
_FEWEST_SHARED = 16  # of different stretches, so that a pattern that repeats is no excerpt


class Split(NamedTuple):
    training: list[Path]
    validation: list[Path]
    test: list[Path]


def fixed_split(source: str) -> Split:
    """The fetched files of a source, such as "ucc", in parts that never change."""
    if not (sets := [entry for entry in TRACE_SETS.values() if entry.source == source]):
        raise unknown_name("source of traces", source, {e.source: e for e in TRACE_SETS.values()})
    split = Split([], [], [])
    for entry in sets:
        parts = {entry.local(path): part for path, part in entry.parts.items()}
        for file in entry.fetched_files():
            getattr(split, parts[file]).append(file)
    return split


def split_files(
    paths: PathLike | Iterable[PathLike], test_fraction: float = 0.25, seed: int = 0, **options: Any
) -> tuple[list[Path], list[Path]]:
    """The training files and the test files, each in order, and neither empty.

    The choice rests on the seed and the files' names alone, so it is the same on every machine,
    wherever the folder is. Channels are read, with `options`, to warn where the two sides share a
    stretch of a recording.
    """
    Options.checked(options)
    train, test = draw_split(paths, test_fraction, seed)
    tested = _stretches_by_file(test, options)
    pool = np.unique(np.concatenate([np.empty(0, np.uint64), *tested.values()]))
    for file, own in _stretches_by_file(train, options).items() if tested else ():
        if len(shared := np.intersect1d(own, pool, assume_unique=True)) < _FEWEST_SHARED:
            continue
        other = max(tested, key=lambda name: np.isin(shared, tested[name]).sum())
        warnings.warn(
            f"The training file {file} and the test file {other} share a stretch of a recording, "
            "so the test isn't unseen. Leave one out, or name the files of each side yourself.",
            LmvtWarning,
            stacklevel=2,
        )
    return train, test


def _stretches_by_file(files: list[Path], options: dict[str, Any]) -> dict[str, NDArray[np.uint64]]:
    """Files that are no channels are passed over: whoever reads them reports their faults."""
    stretches = {}
    for file in files:
        for reading in inspect_files(file, "channel", lambda _: None, **options):
            traces = [one.trace for one in reading.found if isinstance(one.trace, ChannelTrace)]
            stretches[reading.file] = np.unique(np.concatenate([*map(_stretches, traces)]))
    return stretches


def _stretches(trace: ChannelTrace) -> NDArray[np.uint64]:
    """A hash of every run of steps, by their rates and lengths, and so whenever it begins."""
    changes = np.flatnonzero(np.diff(trace.rates_bps, prepend=-1))
    lengths_us = np.diff(trace.edges_s[changes], append=trace.seconds) * 1e6
    rates, lengths = (np.rint(x).astype(np.uint64) for x in (trace.rates_bps[changes], lengths_us))
    hashes, span = _mixed(rates) + lengths, 1
    while span < _STRETCH_STEPS:
        hashes, span = _mixed(hashes[:-span]) + hashes[span:], 2 * span
    return hashes


def _mixed(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    product = values * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(product ^ (product >> np.uint64(29)))
