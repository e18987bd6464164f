"""Everything that decides a benchmark's results: its scenarios, its episodes and who plays them."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.entrants.base import Entrant
from lmvt_agents.benchmarking.entrants.built_in import Clairvoyant, Floor, Optimal
from lmvt_agents.benchmarking.entrants.lineup import Method, select_methods
from lmvt_agents.benchmarking.results.batch import FORMAT_VERSION, OPTIMUM
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.running.points import SweepPoint
from lmvt_agents.support.versions import library_versions
from lmvt_baselines.bound import mdp_refusal
from lmvt_env.support import unknown_name

DIGEST_VERSION = 2  # it rises when the same scheduler of a user's gets another fingerprint
_USUAL_RIVAL = "lead-weighted"
_MDP_BUDGET = 200_000_000  # states × slots: some seconds, as nobody has asked to wait for it


class Plan(NamedTuple):
    points: list[SweepPoint]
    methods: list[Method]
    left_out: dict[str, str]  # with the reasons
    rival: str
    validation: bool
    main_point: int = 0
    command: str = ""
    warnings: Sequence[str] = ()  # about its scenarios
    sources: dict[str, Any] | None = None  # where its files were read from

    def entrants(self) -> dict[str, list[Entrant]]:
        return {method.name: method.runs for method in self.methods} | {OPTIMUM: [Optimal()]}

    def optimum_points(self) -> list[int]:
        """Where the exact optimum is known. It is that of whole episodes, as they are drawn."""
        return [
            index
            for index, point in enumerate(self.points)
            if not (point.given or point.config.max_steps)
            if mdp_refusal(point.config.scenario, budget=_MDP_BUDGET) is None
        ]

    def versions(self) -> dict[str, str]:
        ns3 = max(point.config.ns3_version or "" for point in self.points)
        return library_versions() | ({"ns-3": ns3} if ns3 else {})

    def settings(self) -> Settings:
        config = self.points[0].config
        return {
            "format_version": FORMAT_VERSION,
            "digest_version": DIGEST_VERSION,
            "env": config.env_id,
            "step": config.step,
            "max_episode_steps": config.max_steps,
            "episodes": len(self.points[0].seeds),
            "validation": self.validation,
            "policies": {method.name: method.describe() for method in self.methods},
            "rival": self.rival,
            "left_out": self.left_out,
            "warnings": list(self.warnings),
            "command": self.command,
            "sources": self.sources or {},
            "versions": self.versions(),
            "main_point": self.main_point,
            "optimum_points": self.optimum_points(),
            "loads": [point.load() for point in self.points],
            "points": [point.describe() for point in self.points],
        }


def make_plan(
    points: list[SweepPoint],
    methods: list[Method],
    rival: str | None,
    validation: bool,
    bound: bool = False,
) -> Plan:
    """Of those `methods` that can play at every point."""
    bounds = [Method("clairvoyant", [Clairvoyant()]), Method("lower-bound", [Floor()])]
    bounds = bounds if bound else []
    methods, left_out = select_methods(methods + bounds, [point.config for point in points])
    names = [method.name for method in methods[: len(methods) - len(bounds)]]
    if rival is not None and rival not in names:
        raise unknown_name("rival", rival, names)
    rival = rival or (_USUAL_RIVAL if _USUAL_RIVAL in names else names[0])
    return Plan(points, methods, left_out, rival, bool(validation))


def as_call(methods: Iterable[Method], **keywords: Any) -> str:
    """The call in Python. What has no literal, such as the user's own objects, is `...`."""

    def literal(value: Any) -> str:
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        value = value.item() if getattr(value, "shape", None) == () else value
        if isinstance(value, dict):
            return f"{{{', '.join(f'{key!r}: {literal(one)}' for key, one in value.items())}}}"
        if isinstance(value, list | tuple) and "..." not in (items := list(map(literal, value))):
            return f"[{', '.join(items)}]"
        return repr(value) if isinstance(value, str | int | float | None) else "..."

    specs = {
        name: [run.spec or ... for run in runs] if len({r.spec for r in runs}) > 1 else runs[0].spec
        for name, runs, _ in methods
        if not isinstance(runs[0], Clairvoyant | Floor)
    }
    rest = [f"{key}={literal(value)}" for key, value in keywords.items() if "." not in key]
    if inner := {key: value for key, value in keywords.items() if "." in key}:
        rest.append(f"**{literal(inner)}")
    return f"benchmark({literal({k: spec or ... for k, spec in specs.items()})}, {', '.join(rest)})"
