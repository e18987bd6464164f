"""The folder that an agent is saved as: a JSON description, and plain arrays."""

import csv
import io
import json
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmvt_agents.agent.design import Design, fingerprint
from lmvt_agents.agent.lengths import GUESSED, Lengths
from lmvt_agents.support.files import parse_versioned_json, read_arrays, write_atomically
from lmvt_env.station import Column
from lmvt_env.support import InputError, MissingFileError, user_path

# Version 1 has no `design`: it is `Design()`. Version 2 has no `sets_weights` or `lengths_s`.
FORMAT_VERSION = 3
AGENT_FILE, CURVE_FILE = "agent.json", "curve.csv"
WEIGHTS_FILES = "weights-" + "[0-9a-f]" * 12 + ".npz"


class Saved(NamedTuple):
    design: Design
    arrays: dict[str, NDArray[Any]]
    by_epoch: bool
    training: dict[str, Any]
    own: str | None = None  # the class of a user's own network, whose arrays these are
    sets_weights: bool = False
    lengths: Lengths = GUESSED


def _layout(design: Design) -> dict[str, list[str]]:
    columns = [column.name.lower() for column in Column]
    return {"columns": columns, "features": list(design.features)}


def write_agent(folder: str | PathLike[str], saved: Saved) -> None:
    folder, digest = user_path(folder), fingerprint(saved.arrays.values())
    folder.mkdir(parents=True, exist_ok=True)
    arrays = io.BytesIO()
    np.savez(arrays, **saved.arrays)  # type: ignore[arg-type]
    # The weights' name is their own, so the JSON switches from old to new in one step.
    weights = folder / f"weights-{digest[:12]}.npz"
    write_atomically(weights, arrays.getvalue())
    description = {
        "format_version": FORMAT_VERSION,
        "fingerprint": digest,
        "by_epoch": saved.by_epoch,
        "sets_weights": saved.sets_weights,
        "lengths_s": saved.lengths,
        "design": saved.design.as_dict(),
        **({"own_network": saved.own} if saved.own else {}),
        "observation_layout": _layout(saved.design),
        **saved.training,
    }
    write_atomically(folder / AGENT_FILE, json.dumps(description, indent=2) + "\n")
    for old in folder.glob(WEIGHTS_FILES):
        if old != weights:
            old.unlink()


def read_agent(folder: Path) -> Saved:
    path = folder / AGENT_FILE
    if not path.is_file():
        cause = f"has no {AGENT_FILE}" if folder.is_dir() else "isn't a folder"
        raise MissingFileError(f"{folder} {cause}, so it holds no saved agent.")
    training = parse_versioned_json(path.read_bytes(), path, FORMAT_VERSION)
    digest, by_epoch = training.pop("fingerprint", None), training.pop("by_epoch", None)
    if not re.fullmatch("[0-9a-f]{64}", str(digest)) or not isinstance(by_epoch, bool):
        raise InputError(f"{path} is damaged: its fingerprint or by_epoch is missing or wrong.")
    try:
        design, own = Design(**training.pop("design", {})), training.pop("own_network", None)
    except (TypeError, InputError) as error:
        raise InputError(f"{path} is damaged: its design is wrong. {error}") from None
    match training.pop("sets_weights", False), training.pop("lengths_s", [0, 0]):
        case bool(sets_weights), [int() | float() as epoch_s, int() | float() as hold_s] if (
            0 <= hold_s <= epoch_s < np.inf
        ):
            action = sets_weights, Lengths(float(epoch_s), float(hold_s))
        case _:
            raise InputError(f"{path} is damaged: its sets_weights or lengths_s is wrong.")
    if training.pop("observation_layout", None) != _layout(design):
        raise InputError(f"{path} describes another observation layout than this release's.")

    weights = folder / f"weights-{str(digest)[:12]}.npz"
    arrays = read_arrays(weights)
    if not own:
        found = {name: (array.shape, array.dtype.kind) for name, array in arrays.items()}
        if found != {name: (shape, "f") for name, shape in design.shapes.items()}:
            raise InputError(f"{weights} is damaged: it doesn't hold this network's arrays.")
        arrays = {name: arrays[name] for name in design.shapes}
    sound = all(array.dtype.kind in "fiub" for array in arrays.values())
    if not sound or fingerprint(arrays.values()) != digest:
        raise InputError(f"{weights} is damaged, or belongs to another agent than {path}.")
    return Saved(design, arrays, by_epoch, _with_steps_done(training, folder), own, *action)


def unfinished(training: dict[str, Any]) -> str | None:
    done, total = training.get("steps_done"), training.get("total_steps")
    if isinstance(done, int) and isinstance(total, int) and done < total:
        return f"{done:,} of {total:,} steps"
    return None


def _with_steps_done(training: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Up to release 0.2.0, only the curve told how far a run had got, unless it kept the last."""
    done = training.get("steps") if training.get("keep") == "last" else None
    with suppress(OSError, LookupError, TypeError, ValueError, csv.Error):
        *_, last = csv.DictReader((folder / CURVE_FILE).read_text("utf-8").splitlines())
        done = max(int(last["steps"]), training["steps"])
    completed = {"steps_done": done} | training
    return completed if unfinished(completed) else training
