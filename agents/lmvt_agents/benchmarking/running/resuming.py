"""What a folder holds already of the benchmark that is asked for now."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lmvt_agents.benchmarking.results.batch import OPTIMUM, Batch
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.running import journal
from lmvt_agents.benchmarking.running.plan import DIGEST_VERSION, Plan
from lmvt_agents.benchmarking.running.tasks import Task, Work
from lmvt_env import __version__
from lmvt_env.support import InputError, LmvtWarning

_SAME_NUMBERS = ("0.1.0", "0.2.0", __version__)  # releases whose results this one repeats
_REPLAYS = 5  # episodes of each training run


def check_suite(folder: Path, saved: Settings | None, suite: str | None) -> None:
    if saved and (was := saved.get("suite")) != suite:
        raise _other_settings(folder, f"they are of {f'the suite {was}' if was else 'no suite'}")


def saved_batches(
    folder: Path, saved: Settings | None, plan: Plan, wanted: Settings
) -> list[Batch]:
    """Those of `plan`, whose settings are `wanted`. A folder with any others is refused."""
    check_suite(folder, saved, None)
    if not (saved and (batches := journal.read_batches(folder, saved))):
        return []
    if change := next(_changes(plan, wanted, saved, batches), None):
        raise _other_settings(folder, change)
    return batches


def _other_settings(folder: Path, change: str) -> InputError:
    return InputError(
        f"{folder} holds results from other settings: {change}. "
        "Choose another folder, or delete this one."
    )


def _changes(plan: Plan, wanted: Settings, saved: Settings, batches: list[Batch]) -> Iterator[str]:
    """More policies than before are no obstacle."""
    if (version := saved["versions"]["lmvt-env"]) not in _SAME_NUMBERS:
        yield _was("the version of lmvt-env", version, __version__)
    if saved.get("validation", plan.validation) != plan.validation:
        yield _was("validation", saved["validation"], plan.validation)
    old, new = _deciding(saved), _deciding(json.loads(json.dumps(wanted)))
    yield from (_was(name, old[name], new[name]) for name in new if old[name] != new[name])
    for point, before, now in zip(plan.points, saved["points"], wanted["points"], strict=True):
        for field in point.config.scenario.differences(before["scenario"]):
            yield _was(field, *(one["scenario"].get(field, "off") for one in (before, now)))
    if (ns3 := saved["versions"].get("ns-3")) != wanted["versions"].get("ns-3"):
        yield _was("the version of ns-3", ns3, wanted["versions"].get("ns-3"))
    if saved.get("step", wanted["step"]) != wanted["step"]:
        yield _was("the environment's step", saved["step"], wanted["step"])
    # A policy that failed before its first result may have been mended, or dropped, since.
    for name in sorted({batch.policy for batch in batches} - {OPTIMUM}):
        before, now = saved["policies"][name], wanted["policies"].get(name)
        if now is None:
            yield f"the list of policies had {name!r}"
        elif any(before.get(key) != now.get(key) for key in ("step", "runs")):
            yield f"the policy {name!r} has changed"
        elif before["fingerprint"] != now["fingerprint"]:
            digested = before["kind"] == "own" and "digest:" in now["fingerprint"]
            older = saved.get("digest_version") != DIGEST_VERSION
            if not (digested and older and _repeats(plan, name, batches)):
                yield f"the policy {name!r} has changed"


def _deciding(settings: Settings) -> dict[str, Any]:
    points = settings["points"]
    return {
        "the environment": settings["env"],
        "max_episode_steps": settings.get("max_episode_steps"),
        "the number of episodes": settings["episodes"],
        "the sweep": [point["values"] for point in points],
        "the seed": [point["seed"] for point in points],
        "the list of episodes": [point.get("own_episodes") for point in points],
        "the first episode's seed": [point["seeds"][0] for point in points],
    }


def _repeats(plan: Plan, name: str, batches: list[Batch]) -> bool:
    """Whether it plays its saved episodes again: those with most stalling, which tell the most."""
    saved = {
        batch.key._replace(first=batch.first + k): stall_s
        for batch in batches
        for k, stall_s in enumerate(batch.stall_s)
        if batch.policy == name
    }
    keys, work = sorted(saved, key=lambda key: -sum(saved[key])), Work.of([plan])
    runs = range(len(plan.entrants()[name]))
    sample = [key for run in runs for key in [k for k in keys if k.run == run][:_REPLAYS]]
    if any(work.play(Task(0, key, 1))[1].stall_s != [saved[key]] for key in sample):
        return False
    message = (
        f"An earlier release began this run. The policy {name!r} repeats {len(sample)} of its "
        "saved episodes, so it is taken to be unchanged."
    )
    warnings.warn(message, LmvtWarning, stacklevel=2)
    return True


def _was(name: str, before: Any, after: Any) -> str:
    texts = [json.dumps(_once(value)) for value in (before, after)]
    telling = len("".join(texts)) < 130 and texts[0] != texts[1]
    return f"{name} was {texts[0]}, and is now {texts[1]}" if telling else f"{name} changed"


def _once(value: Any) -> Any:
    alike = isinstance(value, list) and value and all(item == value[0] for item in value)
    return value[0] if alike else value
