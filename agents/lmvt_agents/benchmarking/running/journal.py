"""A run's folder: its settings, and a journal to which each finished batch is added at once."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import numpy as np

from lmvt_agents.benchmarking.results.batch import CLIENT_FACTS, FORMAT_VERSION, OPTIMUM, Batch
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.results.row import ADAPTIVE_METRICS, ROLES
from lmvt_agents.support.files import naming, parse_versioned_json, write_atomically
from lmvt_env.support import InputError, LmvtWarning, MissingFileError

SETTINGS, JOURNAL = "settings.json", "journal.jsonl"
_TABLES = ("episodes.csv", "clients.csv", "table.md", "table.tex")
REPORT_FILES = ("summary.json", *_TABLES, "report.html")


@contextmanager
def claimed(folder: Path) -> Iterator[Settings | None]:
    """Keep other processes out of `folder`, and yield the settings of any run that it holds."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the results need a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / SETTINGS).exists():
        for name in (JOURNAL, *REPORT_FILES):
            if (folder / name).exists():
                raise InputError(
                    f"{folder} has a {name} but no {SETTINGS}, so it isn't a run that can be "
                    "resumed. Choose another folder."
                )
    lock = filelock.FileLock(folder / ".lock")  # the system releases it if this process is killed
    try:
        lock.acquire(timeout=1)
    except filelock.Timeout:
        raise InputError(f"Another benchmark is writing to {folder}.") from None
    try:
        yield read_settings(folder) if (folder / SETTINGS).exists() else None
    finally:
        lock.release()


def write_settings(folder: Path, settings: Settings) -> None:
    write_atomically(folder / SETTINGS, json.dumps(settings, indent=1))


def begin_journal(folder: Path, settings: Settings, batches: list[Batch]) -> None:
    """The journal is written again less any torn line, before settings that might adopt one."""
    if (folder / SETTINGS).exists():
        write_atomically(folder / JOURNAL, b"".join(map(_line, batches)))
    write_settings(folder, settings)
    (folder / JOURNAL).touch()


def add_batch(folder: Path, batch: Batch) -> None:
    with naming(folder / JOURNAL), (folder / JOURNAL).open("ab") as file:
        file.write(_line(batch))
        file.flush()
        os.fsync(file.fileno())


def read_settings(folder: Path) -> Settings:
    """Those of a benchmark, or of a suite."""
    if not (path := folder / SETTINGS).is_file():
        raise MissingFileError(f"{folder} isn't a saved benchmark: it has no {SETTINGS}.")
    settings = parse_versioned_json(path.read_bytes(), path, FORMAT_VERSION)
    settings["format_version"] = FORMAT_VERSION
    try:
        _ = settings["command"], settings["versions"]["lmvt-env"]
        if "suite" in settings:
            _ = settings["comparable"], list(settings["policies"]), settings["skipped"].items()
            _ = [(Path(name), own["options"]) for name, own in settings["references"].items()]
        else:
            _ = settings["env"], settings["episodes"], settings["left_out"].items()
            _ = [(ROLES[p["kind"]], p["fingerprint"]) for p in settings["policies"].values()]
            _ = [(p["values"], p["seed"], p["seeds"], p["scenario"]) for p in settings["points"]]
            _ = settings["policies"][settings["rival"]], settings["loads"][settings["main_point"]]
    except (TypeError, LookupError, AttributeError):
        raise InputError(f"{path} is damaged, or isn't a benchmark's.") from None
    return settings


def fingerprints(folder: Path | None) -> dict[str, str]:
    """Of each row of the run or suite that has results in `folder`, if any has."""
    found: dict[str, str] = {}
    with suppress(InputError, OSError):  # `claimed` will say what is wrong with the folder
        if folder and "suite" in (settings := read_settings(folder)):
            for name in settings["references"]:
                found |= fingerprints(folder / name)
        elif folder and (folder / JOURNAL).stat().st_size:
            found = {name: policy["fingerprint"] for name, policy in settings["policies"].items()}
    return found


def read_batches(folder: Path, settings: Settings) -> list[Batch]:
    """The sound ones. A kill can tear the last line, which is no fault."""
    journal = folder / JOURNAL
    lines = journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []
    batches = [batch for line in lines if (batch := _parse(line, settings))]
    if damaged := len(lines) - len(batches):
        message = f"{journal} has {damaged} damaged line(s), whose episodes count as not played."
        warnings.warn(message, LmvtWarning, stacklevel=2)
    return list({batch.key: batch for batch in batches}.values())


def _line(batch: Batch) -> bytes:
    return json.dumps(batch.to_json(), separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes, settings: Settings) -> Batch | None:
    try:
        batch = Batch.from_json(json.loads(line))
        policy = (settings["policies"] | {OPTIMUM: {"kind": "optimum"}})[batch.policy]
        scenario = settings["points"][batch.point]["scenario"]
        width = scenario["n_clients"] if ROLES[policy["kind"]].by_client else 1
        others = [*batch.adaptive.values(), *batch.clients.values()]
        numbers = np.array([batch.stall_s, batch.stall_count, *others], np.float64)
        counts = [batch.decisions, batch.decision_s, batch.plans, batch.proved, batch.over_budget]
        sound = (
            batch.point >= 0
            and 0 <= batch.run < policy.get("runs", 1)
            and 0 <= batch.first <= settings["episodes"] - len(batch.stall_s)
            and set(batch.adaptive) == ({"cost", *ADAPTIVE_METRICS} if "abr" in scenario else set())
            and set(batch.clients) in (set(CLIENT_FACTS), set())
            and numbers.shape[2:] == (width,)
            and np.isfinite(numbers).all()
            and all(0 <= x < np.inf for x in [numbers[:2].min(), batch.expected_cost or 0, *counts])
        )
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError, AttributeError):
        return None
    return batch if sound else None
