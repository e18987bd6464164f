"""A row of the benchmark, and what plays it."""

from typing import Any, Literal, NamedTuple

Kind = Literal["rule", "planner", "agent", "own", "clairvoyant", "floor"]
BOUND_KINDS = ("clairvoyant", "floor")


class Entrant(NamedTuple):
    name: str
    kind: Kind
    source: Any = None  # a built-in policy's name, an Agent or an OwnScheduler
    fingerprint: str = ""  # changes whenever the source would play differently
    spec: str | None = None  # the text that named it, if any did


BOUNDS = (Entrant("clairvoyant", "clairvoyant"), Entrant("lower-bound", "floor"))
