"""What a run trains, on what, and what it asks of an algorithm."""

import dataclasses
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lmvt_agents.agent import Agent, Design, load_agent
from lmvt_agents.agent.design import (
    RADIO_RULE,
    SLOT_RULE,
    WEIGHT_RULE,
    Network,
    blank_network,
    rule_network,
)
from lmvt_agents.agent.lengths import Lengths
from lmvt_agents.agent.network import LOG_BASE
from lmvt_agents.training.mix import draw_scenario, read_mix
from lmvt_agents.training.settings import Settings
from lmvt_env.envs import variant
from lmvt_env.scenario import Scenario
from lmvt_env.sim import column_names
from lmvt_env.station import WEIGHT_STEPS
from lmvt_env.support import InputError

if TYPE_CHECKING:
    from lmvt_agents.agent.actor import Actor

Arrays: TypeAlias = dict[str, NDArray[Any]]

# Client-slots of play in a default run. A step of LMVT-v0 is four.
DEFAULT_WORK = {"ppo": 40_000_000, "es": 1_200_000_000, "pathwise": 160_000_000}
RADIO_SLOWNESS = 10  # a client-slot on a radio takes about so many times as long
_MOST_NOISE = 2**27  # numbers that perturb a generation of ES: a GiB of them
_MOST_RECORDED = 2**25  # numbers observed in an episode: pathwise holds a GiB for eight plays
_ADAPTIVE_TRACE_S = 5.0  # a slot pays off only when its whole segment has arrived
_SHAPE = ("network", "hidden", "depth", "extended")


class Experiment:
    """Checked settings, the scenarios to train on, and the network to start from.

    With a torch `network` of the user's, `own` is the agent to start from, and `start` is unused.
    A run that is `resuming` has its weights in its checkpoint, so reads no starting agent.
    """

    def __init__(
        self,
        env_id: str,
        scenario: Scenario,
        settings: Settings,
        features: Any = None,
        resuming: bool = False,
    ) -> None:
        self.env_id, self.scenario, self.by_epoch = env_id, scenario, variant(env_id).by_epoch
        self._step = variant(env_id).step
        self.sets_weights, self.lengths = self._step in WEIGHT_STEPS, self.lengths_of(scenario)
        if settings.start is None and not isinstance(settings.network, str | None):
            settings = dataclasses.replace(settings, start="scratch")
        if scenario.adaptive and settings.algo in (None, "ppo") and settings.trace_s is None:
            settings = dataclasses.replace(settings, trace_s=_ADAPTIVE_TRACE_S)
        self.settings = settings = settings.settled()
        self.seed: int = settings.seed or 0
        self.parts = read_mix(settings.mix, env_id, scenario, settings.varied)
        if settings.algo == "pathwise":
            self._check_pathwise()
        step_work = scenario.n_clients * scenario.n_slots // self.episode_steps(scenario)
        slowness = RADIO_SLOWNESS if scenario.radio and settings.algo == "es" else 1
        usual_steps = DEFAULT_WORK[str(settings.algo)] // (step_work * slowness)
        self.steps = settings.steps or usual_steps  # of the environment, in the whole run

        if not isinstance(settings.start, str | PathLike):
            raise InputError("start must be rule, scratch, or an agent's name or folder.")
        self.own = self._own_agent(features, resuming)
        self.start = self._starting_network(resuming)
        if (settings.pairs or 0) * self.start.design.size > _MOST_NOISE:
            raise InputError(
                f"pairs = {settings.pairs} is too many for a network of "
                f"{self.start.design.size:,} weights. Lower pairs, hidden or depth."
            )

    def episode_steps(self, scenario: Scenario) -> int:
        return scenario.n_epochs if self._step in ("epoch", "weights") else scenario.n_slots

    def lengths_of(self, scenario: Scenario) -> Lengths:
        hold_s = scenario.epoch_s if self._step == "weights" else scenario.slot_s
        return Lengths.of(scenario.epoch_s, hold_s, scenario.slots_per_epoch)

    def agent(self, weights: Any, scenario: Scenario | None = None) -> Agent:
        """One of the run's design, for `scenario` or else the run's own."""
        network, lengths = (
            Network(self.start.design, weights),
            self.lengths_of(scenario or self.scenario),
        )
        return Agent(network, self.by_epoch, sets_weights=self.sets_weights, lengths=lengths)

    def draw_scenario(self, rng: np.random.Generator) -> Scenario:
        return draw_scenario(self.parts, rng)

    def new_actor(self, logit_scale: float) -> "Actor":
        """The starting network in torch. `logit_scale` turns a rule's scores into logits."""
        from lmvt_agents.agent.actor import Actor

        columns = column_names(self.scenario)
        if self.own is not None:
            return self.own.to_torch().train()  # type: ignore[no-any-return]
        as_logits = self.settings.start == "rule" and not self.sets_weights
        network = self.start.scaled(logit_scale) if as_logits else self.start
        return Actor.of(self.agent(network.vector), columns)

    def describe(self) -> dict[str, Any]:
        """All that must stay the same when a run resumes, as JSON values."""
        settings, design = self.settings.given(), self.start.design
        settings |= {name: getattr(design, name) for name in _SHAPE}
        settings |= {"start": str(settings["start"]), "varied": bool(settings["varied"])}
        if self.own is not None:
            settings |= {"network": self.own.describe(), "hidden": None, "depth": None}
        if "mix" in settings:
            settings["mix"] = [
                part._asdict() | {"scenario": part.scenario.describe()} for part in self.parts
            ]
        settings.pop("steps", None)
        return settings | {"env_id": self.env_id, "scenario": self.scenario.describe()}

    def _check_pathwise(self) -> None:
        if self._step != "slot" or self.scenario.adaptive:
            raise InputError(
                "pathwise follows each slot's bits into a buffer of frames, so it trains neither "
                "for adaptive clients nor for whole epochs or weights. Use es."
            )
        for scenario, *_ in self.parts:
            if scenario.radio is not None:
                raise InputError(
                    "pathwise gives a slot to one client, but a radio shares it. Use es."
                )
            if scenario.n_slots * scenario.n_clients * len(column_names(scenario)) > _MOST_RECORDED:
                raise InputError(
                    f"pathwise records whole episodes, and {scenario.n_slots:,} slots of "
                    f"{scenario.n_clients} clients are too many. Lower n_epochs, or use es."
                )

    def _own_agent(self, features: Any, resuming: bool) -> Any:
        settings = self.settings
        if isinstance(settings.network, str | None):
            if features is not None:
                raise InputError("features needs a torch network of your own to read them.")
            return None
        if settings.algo != "ppo":
            raise InputError('Only algo="ppo" trains a torch network of your own.')
        if settings.hidden is not None or settings.depth is not None:
            raise InputError("hidden and depth shape the built-in networks, not one of your own.")
        if settings.start == "rule":
            raise InputError("A network of your own starts from its own weights, not from a rule.")
        from lmvt_agents.agent.own import OwnAgent

        design = Design.for_columns(column_names(self.scenario), extended=self._extended())
        agent = OwnAgent.new(settings.network, features, design, self.by_epoch, self)
        if not resuming and settings.start != "scratch":
            saved: Any = load_agent(
                str(settings.start), network=settings.network, features=features
            )
            agent = agent.with_arrays(saved.arrays)
        shape = (3, self.scenario.n_clients, len(column_names(self.scenario)))
        agent.scores(np.full(shape, 0.5, np.float32))  # refuses a network of the wrong shape
        return agent

    def _extended(self) -> bool:
        if self.settings.extended is not None:
            return self.settings.extended
        if not isinstance(self.settings.network, str | None):  # it has a fixed number of inputs
            return False
        return self.sets_weights or any(any(self.lengths_of(p.scenario)) for p in self.parts)

    def _starting_network(self, resuming: bool) -> Network:
        given, start = self.settings.given(), self.settings.start
        shape = {name: given[name] for name in _SHAPE if name in given and self.own is None}
        extended = {"extended": self._extended()}
        design = Design.for_columns(column_names(self.scenario), **extended | shape)
        rng = np.random.default_rng(self.seed)
        if self.sets_weights and self.own is None and (design.plans or not design.extended):
            raise InputError("A network that sets weights is plain and extended.")
        if start == "rule":
            on_radio = self._step == "slot-weights" and not self.scenario.adaptive
            for_weights = RADIO_RULE if on_radio else WEIGHT_RULE
            return rule_network(design, rng, for_weights if self.sets_weights else SLOT_RULE)
        if start == "scratch" or resuming or self.own is not None:
            return blank_network(design, rng)
        agent = load_agent(start or "")
        if agent.sets_weights != self.sets_weights:
            does = "sets weights" if agent.sets_weights else "picks clients"
            raise InputError(f"The agent in start {does}, which is no action of {self.env_id}.")
        network = agent.network
        if self.sets_weights and not network.design.extended:  # its scores were its action
            network = network.scaled(LOG_BASE)
        for name, value in shape.items():
            own = getattr(network.design, name)
            if value != own and (value == "plain" if name == "network" else value < own):
                raise InputError(
                    f"{name} is {value}, but the agent in start has {own}, and can only grow."
                )
        shape.setdefault("extended", design.extended or network.design.extended)
        design = dataclasses.replace(network.design, **shape, extras=design.extras)
        return network.enlarged(design.hidden, design.depth, rng).grown(design)


class Trainer(Protocol):
    """A round depends only on the experiment, the steps done and `state()`: resuming is exact."""

    def train_round(self, steps_done: int) -> int:
        """Train for a moment, and return the number of environment steps that it took."""

    def agent(self) -> Agent: ...

    def state(self) -> Arrays: ...

    def restore(self, state: Arrays) -> None: ...
