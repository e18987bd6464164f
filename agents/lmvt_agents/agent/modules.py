"""A network in torch, to train with gradients and to export. It scores as `network` does."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from lmvt_agents.agent import tensors
from lmvt_agents.agent.columns import known_columns
from lmvt_agents.agent.design import Design, Network, layer_endings
from lmvt_agents.agent.features import USABLE
from lmvt_agents.agent.lengths import GUESSED
from lmvt_agents.agent.network import LOG_BASE, TOP_ACTION, UNUSABLE_PENALTY, features_of
from lmvt_agents.agent.planning import HEADS, PLAN
from lmvt_agents.support.randomness import GLOBAL_STATE
from lmvt_env.station import N_COLUMNS
from lmvt_env.support import Floats32, InputError, Ints, LmvtWarning


def best_clients(scores: Tensor) -> Ints:
    """The highest along the last axis. Minus infinity may rule a client out."""
    values = scores.cpu().double().numpy()
    if not np.isfinite(top := values.max(axis=-1, keepdims=True)).all():
        if np.isnan(top).any():
            raise InputError("A client's score is NaN. Has the network diverged, or a feature?")
        if (((values == top) & np.isinf(top)).sum(axis=-1) > 1).any():
            message = "A network's best scores tie, as they are infinite, so the first client wins."
            warnings.warn(message, LmvtWarning, stacklevel=2)
    return np.asarray(values.argmax(axis=-1))


@contextmanager
def no_draws() -> Iterator[None]:
    """For making layers whose random weights will be replaced: the generator stays as it was."""
    with GLOBAL_STATE, torch.random.fork_rng(devices=[]):
        yield


class Scorer(nn.Module):
    """A number for each client, from (..., clients, inputs). All are zero at first.

    If it `plans`, its layers also see the maximum over clients, and it has a planner's heads.
    """

    def __init__(self, n_inputs: int, hidden: int, depth: int = 2, plans: bool = False) -> None:
        super().__init__()
        self.n_inputs, self.plans, self.endings = n_inputs, plans, layer_endings(depth)
        self.first = nn.Linear(n_inputs, hidden)
        for ending in self.endings:
            self.add_module("own" + ending, nn.Linear(hidden, hidden, bias=False))
            self.add_module("others" + ending, nn.Linear(hidden, hidden))
            if plans:
                self.add_module("peak" + ending, nn.Linear(hidden, hidden, bias=False))
        self.score = nn.Linear(hidden, len(HEADS) if plans else 1, bias=False)
        self.direct = nn.Linear(n_inputs, len(HEADS) if plans else 1, bias=plans)
        for weights in (*self.score.parameters(), *self.direct.parameters()):
            nn.init.zeros_(weights)

    def units(self, inputs: Tensor) -> Tensor:
        """The last hidden layer."""
        units: Tensor = self.first(inputs).relu_()
        for ending in self.endings:
            shared = getattr(self, "others" + ending)(units.mean(dim=-2, keepdim=True))
            if self.plans:
                shared = shared + getattr(self, "peak" + ending)(units.amax(dim=-2, keepdim=True))
            units = (getattr(self, "own" + ending)(units) + shared).relu_()
        return units

    def forward(self, inputs: Tensor) -> Tensor:
        scores: Tensor = self.score(self.units(inputs)) + self.direct(inputs)
        return scores.squeeze(-1)


class Reader(nn.Module):
    """What all actors share: from observations, (..., clients, columns), to scores.

    Those are (..., clients) or, `by_epoch`, (..., slots, clients). The highest wins the slot.
    An actor that `sets_weights` gives its action instead, (..., clients).
    """

    design: Design
    by_epoch: bool
    sets_weights = False
    lengths = GUESSED  # which only an extended design reads

    def read(self, columns: Sequence[str] | None) -> None:
        """Expect observations with these columns, or else with just the design's."""
        known = None if columns is None else known_columns(self.design.extras, columns)
        self._known = None if known == list(range(len(columns or ()))) else known

    def forward(self, observations: Tensor) -> Tensor:
        inputs = self._traceable_inputs(observations)
        if self.sets_weights:
            return self.mean_action(observations, inputs).clamp(-1.0, 1.0)
        scores = self.scores(observations, inputs)
        return scores if self.by_epoch else scores.squeeze(-2)

    def inputs(self, observations: Tensor) -> Tensor:
        """The features: (batch, slots of a step, clients, features). No gradient flows back."""
        if torch.jit.is_tracing() or torch.compiler.is_compiling():  # type: ignore[attr-defined,no-untyped-call]
            return self._traceable_inputs(observations)
        known = self._narrowed(observations).detach().cpu().numpy()
        features = features_of(self.design, known, self.by_epoch, self.lengths)
        return torch.from_numpy(features).to(observations.device)

    def scores(self, observations: Tensor, inputs: Tensor) -> Tensor:
        """(batch, slots of a step, clients), far lower for a client that can't use the slot."""
        usable = inputs[..., USABLE]
        # Measured from the most usable, so that the scores survive where nobody can use the slot.
        penalty = UNUSABLE_PENALTY * (usable.amax(dim=-1, keepdim=True) - usable)
        return self.unmasked_scores(observations, inputs) - penalty

    def mean_action(self, observations: Tensor, inputs: Tensor) -> Tensor:
        """(batch, clients), for setting weights. Only their ratios matter, not their level."""
        scores = self.unmasked_scores(observations, inputs).squeeze(-2)
        if self.design.extended:
            return (scores - scores.amax(dim=-1, keepdim=True)) / LOG_BASE + TOP_ACTION
        return scores - scores.mean(dim=-1, keepdim=True)

    def unmasked_scores(self, observations: Tensor, inputs: Tensor) -> Tensor:
        raise NotImplementedError

    @property
    def _epoch_s(self) -> float:
        return self.lengths.epoch_s if self.design.extended else 0.0

    def _narrowed(self, observations: Tensor) -> Tensor:
        return (observations if self._known is None else observations[..., self._known]).float()

    def _parts(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The named columns, the forecast and the extras, with an axis for the slots of a step."""
        known, n_extras = self._narrowed(observations).unsqueeze(-3), len(self.design.extras)
        extras = known[..., -n_extras:] if n_extras else known[..., :0]
        return known[..., :N_COLUMNS], known[..., N_COLUMNS : -n_extras or None], extras

    def _traceable_inputs(self, observations: Tensor) -> Tensor:
        named, rates, extras = self._parts(observations)
        features = tensors.plain_features(named, rates, self.by_epoch)
        if self.design.plans:
            features += tensors.planner_features(named, rates, self._epoch_s)
        if self.design.extended:
            features += tensors.extended_features(named, rates, *self.lengths)
        features += [4.0 * extras[..., k] - 2.0 for k in range(len(self.design.extras))]
        return torch.stack(torch.broadcast_tensors(*features), dim=-1)  # type: ignore[no-untyped-call]


class TorchNetwork(Reader, Scorer):
    """A built-in design. At first, it gives every client the same score."""

    def __init__(
        self, design: Design, columns: Sequence[str] | None = None, by_epoch: bool = False
    ) -> None:
        super().__init__(len(design.features), design.hidden, design.depth, design.plans)
        self.design, self.by_epoch = design, by_epoch
        self.read(columns)
        if design.plans:
            self.review = nn.Linear(len(PLAN), design.hidden)
            self.review_score = nn.Parameter(torch.zeros(design.hidden))
            self.review_direct = nn.Parameter(torch.zeros(len(PLAN)))

    @classmethod
    def from_network(cls, network: Network, columns: Sequence[str] | None, by_epoch: bool) -> Self:
        with no_draws():
            module = cls(network.design, columns, by_epoch)
        arrays = network.arrays
        for name, view in module._views(module.parameters()).items():
            view.copy_(torch.tensor(arrays[name]))
        return module

    @classmethod
    def of(cls, agent: Any, columns: Sequence[str] | None = None) -> Self:
        """An `Agent`'s design and weights, for observations with these columns."""
        if not isinstance(getattr(agent, "network", None), Network):
            raise InputError(f"A built-in network loads an Agent, not a {type(agent).__name__}.")
        module = cls.from_network(agent.network, columns, agent.by_epoch)
        if agent.sets_weights or agent.network.design.extended:
            module.sets_weights, module.lengths = agent.sets_weights, agent.lengths
        return module

    def to_network(self) -> Network:
        return self._network(self.parameters())

    def gradient(self, loss: Tensor) -> Floats32:
        """That of `loss`, laid out as a `Network`'s vector."""
        return self._network(torch.autograd.grad(loss, [*self.parameters()])).vector

    def _network(self, values: Iterable[Tensor]) -> Network:
        arrays = {name: view.cpu().numpy() for name, view in self._views(values).items()}
        return Network.of(self.design, arrays)

    def _views(self, values: Iterable[Tensor]) -> dict[str, Tensor]:
        """A value for each parameter, named and shaped as a `Network`'s arrays."""
        views = {}
        for (path, _), value in zip(self.named_parameters(), values, strict=True):
            name = path.removesuffix(".weight").replace(".", "_")
            if name.startswith("others") and name.endswith("_bias"):
                name = "second_bias" + name.removeprefix("others").removesuffix("_bias")
            views[name] = value.detach().t().view(self.design.shapes[name])
        return views

    def unmasked_scores(self, observations: Tensor, inputs: Tensor) -> Tensor:
        if not self.plans:
            return Scorer.forward(self, inputs)
        units = self.units(inputs)
        heads: Tensor = self.score(units) + self.direct(inputs)
        named, rates, _ = self._parts(observations)
        usable = inputs[..., USABLE]
        plan = tensors.make_plan(named, rates, heads, usable, self.by_epoch, self._epoch_s)
        reviewed: Tensor = (units + self.review(plan)).relu()
        return heads[..., 0] + reviewed @ self.review_score + plan @ self.review_direct
