"""Where a run's traces and agents were read from, so that `verify` can find them again."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lmvt_agents.benchmarking.entrants.lineup import Method
from lmvt_env.scenario import SOURCES, plain


def recorded(
    folder: Path | None,
    methods: Iterable[Method],
    scenario: object = None,
    fields: Iterable[tuple[str, Any]] = (),
) -> dict[str, Any]:
    """The paths as the user gave them, and the way from `folder` to where they start."""
    fields = [*fields, *(scenario.items() if isinstance(scenario, Mapping) else ())]
    paths = [(k, v) for k, v in fields if k in SOURCES] + [("scenario", scenario)]
    directory = "."
    with suppress(ValueError, OSError):  # another drive, or a current folder that was deleted
        directory = os.path.relpath(Path.cwd(), folder.resolve() if folder else ".")
    return {
        "directory": directory,
        "paths": [[field, plain(value)] for field, value in paths if _names_files(value)],
        "agents": {
            name: list(dict.fromkeys(run.spec for run in runs))
            for name, runs, _ in methods
            if all(run.kind == "agent" and run.spec for run in runs)
        },
    }


def _names_files(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(map(_names_files, value))
    return isinstance(value, str | os.PathLike) or (
        isinstance(value, Mapping) and _names_files(value.get("path"))
    )
