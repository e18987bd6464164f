"""From Stable-Baselines3's `net_arch` and `activation_fn` to networks shared by the clients."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from lmvt_agents.agent import Design
from lmvt_agents.agent.actor import Actor
from lmvt_agents.agent.design import MAX_DEPTH, MAX_HIDDEN
from lmvt_agents.agent.modules import Reader, Scorer
from lmvt_agents.agent.own import OwnActor
from lmvt_env.support import InputError, unknown_name, whole_number


class Layers(NamedTuple):
    """The hidden layers of an actor or a critic."""

    widths: tuple[int, ...]
    activation: type[nn.Module] = nn.ReLU

    @property
    def built_in(self) -> bool:
        """Whether an `Agent` can hold them."""
        alike = len(set(self.widths)) == 1 and self.activation is nn.ReLU
        return alike and self.widths[0] <= MAX_HIDDEN and len(self.widths) <= MAX_DEPTH

    def actor(self, extras: tuple[str, ...], by_epoch: bool, extended: bool) -> Reader:
        if self.built_in:
            design = Design("plain", self.widths[0], len(self.widths), extras, extended)
            return Actor(design, None, by_epoch)
        design = Design(extras=extras, extended=extended)
        return OwnActor(AnyScorer(len(design.features), self), None, design, by_epoch)

    def critic(self, n_inputs: int) -> nn.Module:
        if self.built_in:
            return Scorer(n_inputs, self.widths[0], len(self.widths))
        return AnyScorer(n_inputs, self)


def read_net_arch(net_arch: Any) -> dict[str, tuple[int, ...]]:
    """The widths that it gives for "pi", the actor, and "vf", the critic."""
    if isinstance(net_arch, list) and net_arch and isinstance(net_arch[0], Mapping):
        net_arch = net_arch[0]  # as Stable-Baselines3 wrote it before 1.8
    if not isinstance(net_arch, Mapping):
        net_arch = {} if net_arch is None else {"pi": net_arch, "vf": net_arch}
    found = {}
    for name, widths in net_arch.items():
        if name not in ("pi", "vf"):
            raise unknown_name("key of net_arch", name, ["pi", "vf"])
        if not isinstance(widths, Sequence):
            raise InputError(f"net_arch lists the widths of layers, as [64, 64], not {widths!r}.")
        found[name] = tuple(whole_number("a width in net_arch", width, 1) for width in widths)
    return found


class AnyScorer(nn.Module):
    """A `Scorer` with any widths and activation. Each layer also sees the mean over clients."""

    def __init__(self, n_inputs: int, layers: Layers) -> None:
        super().__init__()
        sizes = (n_inputs, *layers.widths)
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Linear(2 * sizes[k], width), layers.activation())
            for k, width in enumerate(layers.widths)
        )
        self.score = nn.Linear(sizes[-1] + n_inputs, 1, bias=False)
        nn.init.zeros_(self.score.weight)

    def forward(self, inputs: Tensor) -> Tensor:
        units = inputs
        for layer in self.layers:
            units = layer(torch.cat([units, units.mean(-2, keepdim=True).expand_as(units)], -1))
        scores: Tensor = self.score(torch.cat([units, inputs], -1))
        return scores.squeeze(-1)


def design_as_tensor(design: Design) -> Tensor:
    """So that it travels in a `state_dict`."""
    return as_tensor(json.dumps(design.as_dict()))


def as_tensor(text: str) -> Tensor:
    return torch.tensor(list(text.encode()), dtype=torch.uint8)


def as_text(tensor: Tensor | None) -> str:
    return "" if tensor is None else bytes(tensor.byte().tolist()).decode()


def stored_design(state: Mapping[str, Any]) -> Design:
    """That of the actor in a policy's `state_dict`. Release 0.1.0 had one, and stored none."""
    if "design" in state:
        return Design(**json.loads(as_text(state["design"])))
    return Design(hidden=len(state["actor.first.weight"]), depth=_depth(state, "actor"))


def stored_critic(state: Mapping[str, Any], n_inputs: int, activation: Any) -> nn.Module:
    if "critic.first.weight" in state:
        return Scorer(n_inputs, len(state["critic.first.weight"]), _depth(state, "critic"))
    biases = (b for key, b in state.items() if re.fullmatch(r"critic\.layers\.\d+\.0\.bias", key))
    return AnyScorer(n_inputs, Layers(tuple(map(len, biases)), activation))


def _depth(state: Mapping[str, Any], name: str) -> int:
    return 1 + sum(key.startswith(f"{name}.own") for key in state)
