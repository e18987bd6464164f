"""Config files: TOML whose keys are the keywords of `train`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from lmvt_agents.agent.loading import SHIPPED, SHIPPED_FOLDER
from lmvt_agents.training.settings import NAMES
from lmvt_env.envs import variant
from lmvt_env.scenario import SOURCES, check_field_names, choose_source, parse_toml
from lmvt_env.support import InputError, MissingFileError, unknown_name, user_path
from lmvt_env.traces import read_text

FORMAT_VERSION = 1
RECIPE_FILE = "train.toml"
USUAL_ID = "LMVT-v0"


def locate_config(source: str | PathLike[str]) -> Path:
    """A shipped agent's name stands for the config that trained it."""
    path = SHIPPED_FOLDER / source / RECIPE_FILE if source in SHIPPED else user_path(source)
    if not path.is_file():
        raise MissingFileError(f"The config file {path} doesn't exist.")
    return path


def read_config(source: str | PathLike[str], env_id: str | None = None) -> dict[str, Any]:
    """Settings, `env`, `scenario` and scenario fields. Paths are relative to the file.

    `env_id` overrides the file's `env`.
    """
    path = locate_config(source)
    if not (text := read_text(path)).strip():
        raise InputError(f"The config file {path} is empty.")
    try:
        table = {key.replace("-", "_"): value for key, value in parse_toml(text).items()}
        if (version := table.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"This release reads format_version 1, not {version!r}.")
        if "env_id" in table:
            table["env"] = table.pop("env_id")
        split_keywords({key: table[key] for key in table if key not in ("env", "scenario")})
        table["env"] = table.get("env", USUAL_ID) if env_id is None else env_id
        adaptive = "abr" in table or "abr" in variant(table["env"]).fields
        if isinstance(table.get("mix"), list):
            table["mix"] = [_beside(path.parent, part, adaptive) for part in table["mix"]]
        return dict(_beside(path.parent, table, adaptive))
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise


def split_keywords(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings, and the scenario's fields. Anything else is refused."""
    fields = {name: value for name, value in keywords.items() if name not in NAMES}
    for name in fields:
        try:
            check_field_names([name])
        except InputError as error:
            error.args = (f"{error} {unknown_name('training setting', name, NAMES)}",)
            raise
    return {name: value for name, value in keywords.items() if name in NAMES}, fields


def _beside(folder: Path, entry: Any, adaptive: bool) -> Any:
    """A table, or a word that may name a file, with its paths taken from `folder`."""
    if isinstance(entry, str):
        is_name = entry in (*SHIPPED, "default", "rule", "scratch")
        return entry if is_name or not (folder / entry).exists() else str(folder.resolve() / entry)
    if not isinstance(entry, dict):
        return entry
    table = entry | {
        key: _beside(folder, entry[key], adaptive) for key in entry.keys() & {"scenario", "start"}
    }
    for name in table.keys() & SOURCES.keys():
        table[name] = choose_source(name, table[name], adaptive, folder)
    return table
