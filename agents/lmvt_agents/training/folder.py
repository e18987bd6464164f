"""A run's folder: one process at a time, and no earlier run lost or mistaken for this one."""

import dataclasses
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from lmvt_agents.agent.files import AGENT_FILE, WEIGHTS_FILES
from lmvt_agents.agent.loading import SEEDS_FILE, seed_folders
from lmvt_agents.training import curve
from lmvt_agents.training.checkpoint import (
    CHECKPOINT_FILE,
    STARTING_FILE,
    Progress,
    has_checkpoint,
    load_checkpoint,
    save_checkpoint,
)
from lmvt_agents.training.experiment import Arrays, Experiment
from lmvt_agents.training.settings import NAMES, Settings
from lmvt_env.scenario import Scenario
from lmvt_env.support import InputError, LmvtWarning

_RUN_FILES = (
    AGENT_FILE,
    SEEDS_FILE,
    CHECKPOINT_FILE,
    STARTING_FILE,
    curve.TABLE_FILE,
    curve.PICTURE_FILE,
)


class Request(NamedTuple):
    """What the user asked `train` for."""

    env_id: str
    scenario: Scenario
    settings: Settings
    features: Any
    tensorboard: bool
    flags: dict[str, Any] | None

    def with_settings(self, **changes: Any) -> "Request":
        return self._replace(settings=dataclasses.replace(self.settings, **changes))

    def experiment(self, resuming: bool = False) -> Experiment:
        return Experiment(self.env_id, self.scenario, self.settings, self.features, resuming)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock for this process, so a killed one leaves none."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. A run needs a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=1)
    except filelock.Timeout:
        raise InputError(
            f"Another process is training in {folder}. Wait for it, or use another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def earlier_run(folder: Path) -> Progress | None:
    """The run that `resume` would go on with; of several seeds, the first."""
    if (folder / SEEDS_FILE).exists() and not (folder / STARTING_FILE).exists():
        folder = seed_folders(folder)[0]
    return load_checkpoint(folder)[0] if has_checkpoint(folder) else None


def require_free(folder: Path, resume: bool) -> None:
    """Refuse to begin a run where there is one."""
    if taken := [name for name in _RUN_FILES if (folder / name).exists()]:
        advice = "It has no checkpoint to resume from. Use" if resume else "Use --resume to go on,"
        raise InputError(
            f"{folder} already holds a run ({taken[0]}). {advice} --overwrite to replace it, "
            "or another folder."
        )
    if resume:  # not an error: a run can be killed before it writes anything
        message = f"{folder} has no run to resume, so a new one starts."
        warnings.warn(message, LmvtWarning, stacklevel=3)


def begin_run(folder: Path, request: Request) -> None:
    """Make this the run that `folder` resumes."""
    experiment = request.experiment()
    save_checkpoint(folder, Progress(experiment.describe(), experiment.steps, request.flags), {})


def reopen_run(folder: Path, request: Request) -> tuple[Experiment, Progress, Arrays]:
    """The folder's run, if the request agrees with it. Settings that aren't given are its own."""
    progress, arrays = load_checkpoint(folder)
    was, asked = progress.settings, request.settings.given()
    if asked.get("algo", was["algo"]) != was["algo"]:
        raise _other_settings(folder, ["algo"])
    if not isinstance(was["network"], str) and isinstance(asked.get("network", ""), str):
        raise _other_settings(folder, ["network"])
    steps = asked.get("steps", progress.total_steps)
    own = {name: was.get(name) for name in NAMES if name not in ("mix", "steps", *asked)}
    experiment = request.with_settings(**own, steps=steps).experiment(resuming=bool(arrays))

    now = experiment.describe()
    changed = [key for key in was | now if key != "scenario" and was.get(key) != now.get(key)]
    if changed := changed + request.scenario.differences(was["scenario"]):
        raise _other_settings(folder, changed)
    if experiment.steps < progress.steps and "steps" in asked and steps != progress.total_steps:
        message = f"The run is already at step {progress.steps:,}, so it ends there."
        warnings.warn(message, LmvtWarning, stacklevel=3)
        experiment.steps = progress.steps
    progress.total_steps = experiment.steps
    return experiment, progress, arrays


def _other_settings(folder: Path, names: list[str]) -> InputError:
    return InputError(
        f"The run in {folder} was started with other settings: {', '.join(names)}. "
        "Resume it with its own, or train into another folder."
    )


def remove_run(folder: Path) -> None:
    """Delete the files that a run wrote in `folder`, and no others."""
    curve.clear_tensorboard(folder)
    for path in (*(folder / name for name in _RUN_FILES), *folder.glob(WEIGHTS_FILES)):
        path.unlink(missing_ok=True)


def remove_seeds(folder: Path, but: list[Path]) -> None:
    """Delete the runs of an earlier `--seeds` in `folder`."""
    if (folder / SEEDS_FILE).exists():
        for old in folder.glob("seed-[0-9]*"):
            if old.is_dir() and old not in but:
                remove_run(old)
        (folder / SEEDS_FILE).unlink()
