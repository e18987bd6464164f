"""A saved run's scenarios and policies, made again. No code that its folder names is imported."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lmvt_agents.agent import SHIPPED, load_agent, load_agents
from lmvt_agents.benchmarking.entrants.base import Entrant, EnvConfig, env_config
from lmvt_agents.benchmarking.entrants.built_in import (
    Clairvoyant,
    Floor,
    Ns3Scheduler,
    TrainedAgent,
    built_in,
)
from lmvt_agents.benchmarking.entrants.radios import NS3_PF
from lmvt_agents.benchmarking.results.cautions import listed
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.suites.definitions import chosen
from lmvt_env.envs import VARIANTS, make_scenario
from lmvt_env.scenario import SOURCES, Scenario, choose_source, digest
from lmvt_env.support import InputError, user_path

_OUTSIDE = ("channels", "videos", "abr", "radio")  # fields that may hold recordings or users' code


class Rebuilder:
    """`changes` gathers the recordings and models that were found by name, but have changed."""

    def __init__(
        self, folder: Path, settings: Settings, given: Mapping[str, Any], case: str | None
    ) -> None:
        """`given` has any of `scenario`, `channels`, `videos` and `abr`, as the user gave them.

        `folder` is the whole run's. `case` is a suite's scenario, as `traces-v1/mahimahi`.
        """
        self._settings, self._sources = settings, settings.get("sources", {})
        self._starts = [folder / self._sources.get("directory", "."), Path()]
        self._env = settings["env"] if settings["env"] in VARIANTS else "LMVT-v0"
        self._adaptive = any("abr" in point["scenario"] for point in settings["points"])
        self.changes: list[str] = []
        self._faults: list[str] = []
        self._given = {field: given[field] for field in SOURCES if field in given}
        self._found = [x for field, value in given.items() for x in self._read(field, value)]
        self._found += _parts(make_scenario(self._env))
        for field, value in self._sources.get("paths", ()):
            with self._noting_faults():
                if field not in given:
                    self._found += self._from_any_start(self._read, field, value)
        with self._noting_faults():
            for own in chosen(case)[1].values() if case else ():
                self._found += _parts(own.scenario(settings.get("validation", False)))

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        """A file that can't be read matters only if a scenario turns out to need it."""
        try:
            yield
        except InputError as error:
            self._faults.append(str(error))

    def config(self, point: Mapping[str, Any]) -> EnvConfig:
        if "own_episodes" in point:
            raise InputError("The episodes were your own, which the folder doesn't hold.")
        fields = {name: self._value(name, value) for name, value in point["scenario"].items()}
        settings = self._settings
        config = env_config(self._env, Scenario(**fields), settings.get("max_episode_steps"))
        return config._replace(env_id=settings["env"], step=settings.get("step", config.step))

    def entrants(self, name: str) -> list[Entrant]:
        policy = self._settings["policies"][name]
        kind, fingerprint = policy["kind"], policy["fingerprint"]
        if kind in ("clairvoyant", "floor"):
            return [Floor() if kind == "floor" else Clairvoyant()]
        if kind == "agent":
            return [TrainedAgent(agent, None) for agent in self._agents(name, fingerprint)]
        if kind == "own" or "digest:" in fingerprint:
            raise InputError(
                "It is your own code, which the folder doesn't hold. Give it again under this "
                "name, with --policy or --sb3-zip."
            )
        return [
            Ns3Scheduler() if spec == NS3_PF else built_in(spec, **json.loads(options or "{}"))
            for spec, options in re.findall(r"(\S+)(?: (\{.*?\}))?", fingerprint)
        ]

    def _agents(self, name: str, fingerprint: str) -> list[Any]:
        shipped = {agent.fingerprint: agent for agent in map(load_agent, SHIPPED)}
        if set(fingerprint.split()) <= set(shipped):
            return [shipped[each] for each in fingerprint.split()]
        if not (paths := self._sources.get("agents", {}).get(name)):
            raise InputError("The folder doesn't say where this agent is. Give it with --agent.")
        return self._from_any_start(
            lambda start: [a for path in paths for a in load_agents(start / user_path(path))]
        )

    def _from_any_start(self, read: Callable[..., list[Any]], *arguments: Any) -> list[Any]:
        """Paths start where the run was made, as seen from its folder, or else here."""
        with suppress(InputError):
            return read(*arguments, self._starts[0])
        return read(*arguments, self._starts[1])

    def _read(self, field: str, value: Any, start: Path | None = None) -> list[Any]:
        if field == "scenario":
            if start and (path := start / user_path(value)).is_file():
                value = path  # and otherwise a shipped example's name
            return list(_parts(make_scenario(self._env, value, **self._given)))
        if start:
            _refuse_code(value)
        if field in SOURCES:
            value = choose_source(field, value, self._adaptive, start)
        return list(value) if isinstance(value, list | tuple) else [value]

    def _value(self, field: str, described: Any) -> Any:
        """What `Scenario.describe()` gave, with each fingerprint replaced by its object."""
        _refuse_code(described)
        items = described if isinstance(described, list) else [described]
        wanted = {x["fingerprint"]: x for x in items if isinstance(x, dict) and "fingerprint" in x}
        if not wanted:
            return described
        found = {getattr(x, "fingerprint", None) or digest(x): x for x in self._found}
        others = {_name(x): x for key, x in reversed(found.items()) if key not in wanted}
        lost = {key: _name(item) for key, item in wanted.items() if key not in found}
        if missing := [name or "unnamed" for name in lost.values() if name not in others]:
            flag = f"--{field}" if field in SOURCES else "--set abr=..., or scenario= in Python"
            advice = f"Give {'them' if missing[1:] else 'it'} with {flag}."
            lack = f"Of the {field}, {listed(missing, most=4)} can't be found."
            raise InputError(" ".join([lack, *self._faults, advice]))
        if lost:
            self.changes.append(f"Of the {field}, {listed([*lost.values()], most=8)} changed.")
        found |= {key: others[name] for key, name in lost.items()}
        objects = [found[x["fingerprint"]] if isinstance(x, dict) else x for x in items]
        return objects if isinstance(described, list) else objects[0]


def _parts(scenario: Scenario) -> Iterator[Any]:
    for value in (getattr(scenario, field) for field in _OUTSIDE):
        yield from value if isinstance(value, tuple) else [value]


def _name(thing: Any) -> str:
    """Of a recording, a function or a model, or of its description."""
    if isinstance(thing, dict):
        return str(thing.get("model", thing.get("function", thing.get("name"))))
    if hasattr(thing, "fingerprint") and hasattr(thing, "name"):
        return str(thing.name)
    return str(getattr(thing, "__name__", type(thing).__qualname__))


def _refuse_code(value: Any) -> None:
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict) and "import" in item and "fingerprint" not in item:
            raise InputError("Its settings name code to import, which a benchmark's never do.")
