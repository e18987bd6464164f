"""Everything that a run needs to go on, in one file that is replaced atomically."""

import io
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lmvt_agents.support.files import parse_versioned_json, read_arrays, write_atomically
from lmvt_agents.training.experiment import Arrays
from lmvt_agents.training.settings import Settings
from lmvt_env.support import InputError

FORMAT_VERSION = 3
CHECKPOINT_FILE = "checkpoint.npz"
# A new run's settings, until its first checkpoint. The run that it overwrites stays whole so long.
STARTING_FILE = "starting.npz"
_OLDEST_NETWORK = {"network": "plain", "hidden": 16, "depth": 2, "extended": False}


class CurvePoint(NamedTuple):
    steps: int
    seconds: float
    cost: float  # the mean over the validation episodes


@dataclass
class Progress:
    settings: dict[str, Any]  # what must stay the same when the run resumes
    total_steps: int
    flags: dict[str, Any] | None  # what the command needs to make the scenarios again
    steps: int = 0
    seconds: float = 0.0
    curve: list[CurvePoint] = field(default_factory=list)
    baselines: dict[str, float] = field(default_factory=dict)
    validation_episodes: int | None = None

    @property
    def best(self) -> CurvePoint:
        """The point with the least cost; the latest, if several tie."""
        return min(reversed(self.curve), key=lambda point: point.cost)

    @property
    def kept(self) -> CurvePoint:
        """The point of the agent that the folder holds."""
        return self.curve[-1] if self.settings["keep"] == "last" else self.best


def save_checkpoint(folder: Path, progress: Progress, arrays: Arrays) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **asdict(progress)})
    file = io.BytesIO()
    np.savez(file, progress=np.frombuffer(text.encode(), np.uint8), **arrays)  # type: ignore[arg-type]
    write_atomically(folder / (CHECKPOINT_FILE if arrays else STARTING_FILE), file.getvalue())
    if arrays:
        (folder / STARTING_FILE).unlink(missing_ok=True)


def has_checkpoint(folder: Path) -> bool:
    return (folder / CHECKPOINT_FILE).exists() or (folder / STARTING_FILE).exists()


def load_checkpoint(folder: Path) -> tuple[Progress, Arrays]:
    """The folder's newest run. One that is only starting has no arrays."""
    path = folder / (STARTING_FILE if (folder / STARTING_FILE).exists() else CHECKPOINT_FILE)
    arrays = read_arrays(path)
    text = arrays.pop("progress", np.empty(0)).tobytes()
    content = parse_versioned_json(text, path, FORMAT_VERSION)
    try:
        progress = Progress(**content)
        progress.curve = [CurvePoint(*point) for point in progress.curve]
        # What earlier versions had no setting for was as today's defaults have it.
        defaults = Settings(algo=progress.settings["algo"]).settled().given() | _OLDEST_NETWORK
        progress.settings = defaults | progress.settings
    except (TypeError, KeyError):
        raise InputError(f"{path} is damaged: it doesn't describe a training run.") from None
    return progress, arrays
