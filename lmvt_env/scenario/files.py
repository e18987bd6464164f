"""Scenario files: TOML whose keys are `Scenario`'s fields."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lmvt_env.scenario.fields import check_field_names, states_abr
from lmvt_env.scenario.imported import names_code
from lmvt_env.scenario.models.choice import SOURCES, read_source
from lmvt_env.support import InputError, MissingFileError, user_path
from lmvt_env.traces import read_text, unquoted

FORMAT_VERSION = 1
EXAMPLES = Path(__file__).parents[1] / "examples"

_MAX_DEPTH = 8
_MAX_CHARS = 16 * 2**20
_TOO_DEEP = f"its keys or lists are nested more than {_MAX_DEPTH} deep"
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[^.,=\n]*+){{{_MAX_DEPTH}}}")


def read_scenario_file(
    source: str | os.PathLike[str], defaults: Mapping[str, Any], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """The fields that a file or a shipped example states, with its traces read.

    What `overrides` replaces is left out, so its files need not exist.
    """
    path = _locate(source)
    text = read_text(path)
    if not text.strip():  # what a failed copy leaves; taking it for the defaults would hide that
        raise InputError(f"The scenario file {path} is empty.")
    try:
        fields = {key: _tidied(key, value) for key, value in parse_toml(text).items()}
        _check_version(fields.pop("format_version", FORMAT_VERSION))
        check_field_names(fields)
        fields = {name: value for name, value in fields.items() if name not in overrides}
        adaptive = states_abr({**defaults, **fields, **overrides})
        for name in SOURCES:
            if name in fields:
                fields[name] = read_source(name, fields[name], adaptive, path.parent)
    except InputError as error:
        error.args = (f"{path}: {error!s:.1500}",)
        raise
    return fields


def _check_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"it has format_version {version!r:.20}, but this release reads {FORMAT_VERSION}. "
            "Upgrade lmvt-env."
        )


def parse_toml(text: str) -> dict[str, Any]:
    """TOML within the limits on size and depth. A message is meant to follow the file's name."""
    if len(text) > _MAX_CHARS:
        raise InputError(f"it is above the limit of {_MAX_CHARS // 2**20} MiB.")
    # The parser's time and memory grow with the square of a dotted key's depth.
    if _DEEP_KEY.search(_STRINGS_AND_COMMENTS.sub("", text)):
        raise InputError(f"{_TOO_DEEP}, or a list lacks its commas.")
    try:
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            table = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except RecursionError:
        raise InputError(f"{_TOO_DEEP}.") from None
    except ValueError as error:
        hint = " Write a Windows path in 'single quotes'." if "\\" in text else ""
        raise InputError(f"it isn't valid TOML: {error}.{hint}") from None
    _check_nested(table)
    return table


def _check_nested(value: Any, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise InputError(f"{_TOO_DEEP}.")
    if names_code(value):
        raise InputError("a file of settings can't import code. Give your own as a keyword.")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_nested(item, depth + 1)


def _tidied(key: str, value: Any) -> Any:
    """`value` without the capitals and quotes that typists add."""
    if key in SOURCES:
        if isinstance(value, dict) and "model" in value:
            return {name: _tidied(name, setting) for name, setting in value.items()}
        return value
    if key == "radio" and isinstance(value, dict):
        return {name: _tidied(name, setting) for name, setting in value.items()}
    if isinstance(value, list):
        return [_tidied(key, item) for item in value]
    if not isinstance(value, str) or key == "pattern":
        return value
    word = value.strip().lower()
    return {"true": True, "false": False}.get(word, unquoted(word))


def _locate(source: str | os.PathLike[str]) -> Path:
    path = user_path(source)
    examples = {example.stem: example for example in sorted(EXAMPLES.glob("*.toml"))}
    if str(source) in examples and not path.is_file():
        return examples[str(source)]
    if os.path.exists(path):  # noqa: PTH110  # Path's own method raises on a name too long
        return path
    raise MissingFileError(
        f"The scenario file {path!s:.300} doesn't exist. "
        f"The shipped examples are: {', '.join(examples)}."
    )
