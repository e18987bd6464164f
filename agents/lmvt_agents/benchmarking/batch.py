"""The unit of work: one policy on a few consecutive episodes of one scenario."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.timeline import Timeline


class Task(NamedTuple):
    point: int  # which scenario of the sweep
    policy: str
    first: int  # the first episode's place in the run
    seeds: list[int]


@dataclass
class Batch:
    """What a task came to. It is one line of the journal."""

    point: int
    policy: str
    first: int
    stall_s: list[list[float]]  # (episodes, clients); the floor has only their sum
    stall_count: list[list[int]]  # the same; zeros for the floor
    decisions: int = 0
    decision_s: float = 0.0  # of all the decisions together
    plans: int = 0
    proved: int = 0
    over_budget: int = 0
    timelines: list[Timeline] = field(default_factory=list)  # of the run's first episodes
    warnings: list[str] = field(default_factory=list)

    @property
    def key(self) -> tuple[int, str, int]:
        """The first three fields of its task."""
        return self.point, self.policy, self.first

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"timelines": [timeline._asdict() for timeline in self.timelines]}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Batch":
        batch = cls(**values)
        timelines = [Timeline(**timeline) for timeline in values["timelines"]]
        return dataclasses.replace(batch, timelines=timelines)
