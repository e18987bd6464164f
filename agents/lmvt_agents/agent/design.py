"""What a network looks like, and the weights of one."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from lmvt_agents.agent.columns import extra_columns
from lmvt_agents.agent.features import EXTENDED_FEATURES, FEATURES
from lmvt_agents.agent.planning import HEADS, PLAN, PLANNER_FEATURES
from lmvt_env.support import Floats32, InputError, unknown_name, whole_number

MAX_HIDDEN, MAX_DEPTH = 512, 8
_FEATURES = {"plain": FEATURES, "planner": PLANNER_FEATURES}
_OUTPUTS = ("score", "direct")
# Hand-made rules, as weights of the features.
SLOT_RULE = {"log_rate": 1.0, "log_recent_rate": -0.5, "lead": -1.0}  # `lead-weighted`
# The station multiplies a weight by the rate, and divides it by the throughput served.
WEIGHT_RULE = {"log_served": 1.0, "log_video": 0.5, "lead": -1.0}
RADIO_RULE = {  # `stall-risk`, as nearly as a sum of features comes
    "log_served": 0.97,
    "log_video": 0.61,
    "lead": -0.61,
    "brink": 0.15,
    "stalled": -0.26,
    "log_room": 1.25,
    "need_4s": 0.15,
    "log_rate": -0.07,
    "log_recent_rate": 0.42,
    "log_usual_rate": -0.1,
}


def layer_endings(depth: int) -> list[str]:
    """The endings of the arrays' names, for each layer after the first."""
    return ["", *(f"_{k}" for k in range(3, depth + 1))][: depth - 1]


@dataclass(frozen=True)
class Design:
    """`depth` layers of `hidden` units, shared by the clients. The defaults are version 1's.

    A plain network scores each client. A planner also prices the epoch's remaining slots.
    `extras` names the observation's columns after the forecast that it reads. An `extended` network
    has more features, and knows how long a slot and an epoch last.
    """

    network: Literal["plain", "planner"] = "plain"
    hidden: int = 16
    depth: int = 2
    extras: tuple[str, ...] = ()
    extended: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.network, str) or self.network not in _FEATURES:
            raise unknown_name("network", self.network, _FEATURES)
        extras = self.extras
        if not isinstance(extras, list | tuple) or not all(isinstance(x, str) for x in extras):
            raise InputError(f"extras must be the names of columns, not {extras!r}.")
        if not isinstance(self.extended, bool):
            raise InputError(f"extended must be true or false, not {self.extended!r:.80}.")
        vars(self).update(
            hidden=whole_number("hidden", self.hidden, 1, MAX_HIDDEN),
            depth=whole_number("depth", self.depth, 1, MAX_DEPTH),
            extras=tuple(extras),
        )

    @classmethod
    def for_columns(cls, columns: Sequence[str], **fields: Any) -> "Design":
        """A design that reads all of an observation with these columns."""
        return cls(extras=extra_columns(columns), **fields)

    def as_dict(self) -> dict[str, Any]:
        """What `Design(**...)` takes. Earlier releases' designs keep their text, and digests."""
        return {name: value for name, value in asdict(self).items() if value is not False}

    @property
    def plans(self) -> bool:
        return self.network == "planner"

    @property
    def features(self) -> tuple[str, ...]:
        return _FEATURES[self.network] + EXTENDED_FEATURES * self.extended + self.extras

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The arrays of weights, in order. A matrix is (inputs, outputs).

        The files, compiled code and torch all take their layout from this.
        """
        hidden, n_features = self.hidden, len(self.features)
        shapes = {"first": (n_features, hidden), "first_bias": (hidden,)}
        for layer in layer_endings(self.depth):
            # For the client itself, the mean over clients and their maximum.
            for name in ("own", "others", "peak") if self.plans else ("own", "others"):
                shapes[name + layer] = (hidden, hidden)
            shapes["second_bias" + layer] = (hidden,)
        if not self.plans:
            return shapes | {"score": (hidden,), "direct": (n_features,)}
        return shapes | {
            "score": (hidden, len(HEADS)),
            "direct": (n_features, len(HEADS)),  # straight from the features
            "direct_bias": (len(HEADS),),
            "review": (len(PLAN), hidden),  # a last layer, which sees the plan
            "review_bias": (hidden,),
            "review_score": (hidden,),
            "review_direct": (len(PLAN),),
        }

    @property
    def size(self) -> int:
        return sum(math.prod(shape) for shape in self.shapes.values())


class Network:
    """A design's weights: one `vector`, and `arrays` that are named views of it."""

    def __init__(self, design: Design, vector: Floats32) -> None:
        self.design, self.vector = design, np.array(vector, np.float32)

    @property
    def arrays(self) -> dict[str, Floats32]:
        arrays, first = {}, 0
        for name, shape in self.design.shapes.items():
            arrays[name] = self.vector[first : first + math.prod(shape)].reshape(shape)
            first += math.prod(shape)
        return arrays

    @classmethod
    def of(cls, design: Design, arrays: dict[str, Floats32]) -> "Network":
        return cls(design, np.concatenate([arrays[name].ravel() for name in design.shapes]))

    def scaled(self, factor: float) -> "Network":
        """The same choices, with every score multiplied by `factor`."""
        network = Network(self.design, self.vector)
        for name, array in network.arrays.items():
            if name in ("score", "direct", "direct_bias") and self.design.plans:
                array[..., 0] *= factor
            elif name in ("score", "direct", "review_score", "review_direct"):
                array *= factor
        return network

    def enlarged(self, hidden: int, depth: int, rng: np.random.Generator) -> "Network":
        """The same scores from more units, which have no say yet, and layers that pass all on."""
        network = blank_network(replace(self.design, hidden=hidden, depth=depth), rng)
        old, kept = self.arrays, self.design.hidden
        for name, array in network.arrays.items():
            if name.startswith(("own", "others", "peak")):
                array[:, :kept] = np.eye(hidden, kept) if name.startswith("own") else 0.0
            if name in old:
                array[tuple(map(slice, old[name].shape))] = old[name]
        return network

    def grown(self, design: Design) -> "Network":
        """These weights in a design with other `extras`, more features or a planner.

        New features have no say yet. A new planner is the hand-made one, beside the old scores.
        """
        network = Network(design, np.zeros(design.size, np.float32))
        arrays, gains_planner = network.arrays, design.plans and not self.design.plans
        shared = [name for name in self.design.features if name in design.features]
        ours, theirs = ([*map(each.features.index, shared)] for each in (self.design, design))
        for name, old in self.arrays.items():
            new = arrays[name][:, 0] if gains_planner and name in _OUTPUTS else arrays[name]
            if name in ("first", "direct"):
                new[theirs] = old[ours]
            else:
                new[:] = old
        if gains_planner:
            _set_planner(network)
        return network

    @property
    def fingerprint(self) -> str:
        return fingerprint([self.vector])


def fingerprint(arrays: Iterable[Floats32]) -> str:
    return hashlib.sha256(b"".join(array.astype("<f4").tobytes() for array in arrays)).hexdigest()


def blank_network(design: Design, rng: np.random.Generator) -> Network:
    """Random hidden layers that have no say yet, so that every client gets the same score."""
    network = Network(design, np.zeros(design.size, np.float32))
    for name, array in network.arrays.items():
        if array.ndim == 2 and name not in _OUTPUTS:
            pooled = design.plans and name.startswith(("others", "peak"))
            array[:] = rng.standard_normal(array.shape) / math.sqrt(len(array) * (1 + 3 * pooled))
    return network


def rule_network(
    design: Design, rng: np.random.Generator, rule: Mapping[str, float] = SLOT_RULE
) -> Network:
    """A blank network beside a hand-made `rule`, or beside a planner like `utility`."""
    network = blank_network(design, rng)
    if design.plans:
        _set_planner(network)
    else:
        for name, weight in rule.items():
            network.arrays["direct"][design.features.index(name)] = weight
    return network


def _set_planner(network: Network) -> None:
    arrays, row = network.arrays, network.design.features.index
    weights = {"log_recent_rate": -1.8, "scaled_lead": -4.0, "stalled": -3.2, "need_4s": 2.2}
    for name, weight in weights.items():
        arrays["direct"][row(name), HEADS.index("weight")] = weight
    arrays["review_direct"][:2] = 1.0
