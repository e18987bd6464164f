"""What one entrant came to in a few consecutive episodes of one scenario."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.timeline import Timeline

FORMAT_VERSION = 1  # of every file that a benchmark writes
OPTIMUM = ""  # the name under which the exact optimum plays, as no policy can have it
CLIENT_FACTS = ("viewing_s", "rate_bps", "video_bps")  # up to release 0.2.0, none was stored


class BatchKey(NamedTuple):
    point: int  # which scenario of the sweep
    policy: str
    run: int  # which of a method's training runs
    first: int  # the first episode's place in the benchmark


@dataclass
class Batch:
    """One line of the journal."""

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
    timelines: list[Timeline] = field(default_factory=list)  # of the benchmark's first episodes
    warnings: list[str] = field(default_factory=list)
    run: int = 0
    adaptive: dict[str, list[list[float]]] = field(default_factory=dict)  # the rest of the `info`
    expected_cost: float | None = None  # the optimum's
    clients: dict[str, list[list[float]]] = field(default_factory=dict)  # the `CLIENT_FACTS`

    @property
    def key(self) -> BatchKey:
        return BatchKey(self.point, self.policy, self.run, self.first)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"timelines": [timeline._asdict() for timeline in self.timelines]}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Batch":
        batch = cls(**values)
        batch.timelines = [Timeline(**timeline) for timeline in values["timelines"]]
        return batch
