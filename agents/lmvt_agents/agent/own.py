"""An agent whose network, and perhaps whose features, are a user's own torch code."""

import copy
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from lmvt_agents.agent.columns import checked_observations, columns_of, policy_for
from lmvt_agents.agent.design import Design, fingerprint
from lmvt_agents.agent.files import Saved, unfinished, write_agent
from lmvt_agents.agent.lengths import lengths_in
from lmvt_agents.agent.modules import Reader, best_clients
from lmvt_agents.agent.unwrapping import WRAPPERS, named_for
from lmvt_env.scenario import digest
from lmvt_env.support import Floats32, InputError


class OwnActor(Reader):
    """`network` maps (batch, clients, features) to (batch, clients), or to (batch, clients, 1).

    `features` maps a batch of observations, as a tensor, to what `network` reads. Without it,
    those are the features of `design`, which also serve the critic and say who is usable.
    """

    def __init__(
        self,
        network: nn.Module,
        features: Callable[[Tensor], Any] | None,
        design: Design,
        by_epoch: bool = False,
    ) -> None:
        super().__init__()
        if not isinstance(network, nn.Module):
            raise InputError(
                'network must be "plain", "planner" or an instance of a torch module, '
                f"not {network!r:.80}."
            )
        if any(map(nn.parameter.is_lazy, network.parameters())):  # type: ignore[attr-defined,unused-ignore]
            raise InputError("network has lazy layers. Call it once first, to give them a size.")
        if features is not None and not callable(features):
            raise InputError(f"features must be a function, not {features!r:.80}.")
        if features is not None and by_epoch:
            raise InputError("features describes one slot, so it can't serve LMVT-Epoch-v0.")
        self.network, self.features = network, features
        self.design, self.by_epoch, self.n_inputs = design, by_epoch, len(design.features)
        self.read(None)

    def unmasked_scores(self, observations: Tensor, inputs: Tensor) -> Tensor:
        if self.features is None:
            own = inputs.flatten(0, -3)
        else:
            own = self.features(self._narrowed(observations).unsqueeze(-3).flatten(0, -3))
            own = own if isinstance(own, Tensor) else torch.from_numpy(np.asarray(own))
        try:
            scores: Tensor = self.network(own.float())
        except RuntimeError as error:
            shape = tuple(own.shape)
            raise InputError(f"network fails on features of shape {shape}: {error}") from error
        if not torch.jit.is_tracing():  # type: ignore[attr-defined,no-untyped-call]
            wanted = tuple(inputs.flatten(0, -3).shape[:2])
            if (shape := tuple(getattr(scores, "shape", ()))) not in (wanted, (*wanted, 1)):
                raise InputError(
                    f"network must return a score for each client, of shape {wanted}, not {shape}."
                )
        return scores.reshape_as(inputs[..., 0])

    def to_agent(self) -> "OwnAgent":
        return OwnAgent(self)


class OwnAgent:
    """It plays, saves and exports as an `Agent` does, but runs in torch. It copies `actor`."""

    name = None

    def __init__(self, actor: OwnActor, training: dict[str, Any] | None = None) -> None:
        self._actor = copy.deepcopy(actor).cpu().eval()
        self._actor.read(None)
        self.by_epoch, self.training = actor.by_epoch, training or {}

    @property
    def sets_weights(self) -> bool:
        return self._actor.sets_weights

    @classmethod
    def new(
        cls, network: Any, features: Any, design: Design, by_epoch: bool, like: Any = None
    ) -> "OwnAgent":
        """It takes `sets_weights` and `lengths` from `like`."""
        actor = OwnActor(network, features, design, by_epoch)
        if like and (like.sets_weights or design.extended):
            actor.sets_weights, actor.lengths = like.sets_weights, like.lengths
        return cls(actor)

    @classmethod
    def of(cls, saved: Saved, network: Any, features: Any) -> "OwnAgent":
        agent = cls.new(network, features, saved.design, saved.by_epoch, saved)
        agent = agent.with_arrays(saved.arrays)
        was, now = (str(kind).split(" ", 1) for kind in (saved.own, agent._kind))
        if was[1:] != now[1:] or (was[0] != now[0] and {was[0], now[0]}.isdisjoint(WRAPPERS)):
            raise InputError(f"The agent was saved as a {saved.own}, but this is a {agent._kind}.")
        agent.training = saved.training
        return agent

    @property
    def _kind(self) -> str:
        features = "the built-in features" if self._actor.features is None else "its own features"
        return f"{type(self._actor.network).__name__} with {features}"

    @property
    def arrays(self) -> dict[str, Any]:
        return {name: value.numpy() for name, value in self._actor.state_dict().items()}

    def with_arrays(self, arrays: dict[str, Any]) -> "OwnAgent":
        """The same code with other weights."""
        agent = OwnAgent(self._actor)
        state = {name: torch.tensor(array) for name, array in arrays.items()}
        try:
            agent._actor.load_state_dict(named_for(agent._actor, state))
        except RuntimeError as error:
            raise InputError(f"The saved weights don't fit this network. {error}") from None
        return agent

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.arrays.values())

    @property
    def unfinished(self) -> str | None:
        return unfinished(self.training)

    def describe(self) -> dict[str, str]:
        """Its code and shape, whatever its weights."""
        blank = self.with_arrays({name: np.zeros_like(a) for name, a in self.arrays.items()})._actor
        return {"own": self._kind, "digest": digest((blank.network, blank.features))}

    @torch.no_grad()
    def scores(self, observations: Floats32) -> Tensor:
        """(batch, slots of a step, clients)"""
        batch = torch.from_numpy(observations)
        return self._actor.scores(batch, self._actor.inputs(batch))

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Any, None]:
        given = checked_observations(observation, len(self._actor.design.extras))
        batch = given if given.ndim == 3 else given[None]
        if self.sets_weights:
            actions = self._weights(torch.from_numpy(batch))
        else:
            clients = best_clients(self.scores(batch))
            actions = clients if self.by_epoch else clients[:, 0]
        return actions if given.ndim == 3 else actions[0], None

    @torch.no_grad()
    def _weights(self, batch: Tensor) -> Any:
        actions = self._actor.mean_action(batch, self._actor.inputs(batch))
        if actions.isnan().any():
            raise InputError("A client's weight is NaN. Has the network diverged, or a feature?")
        return actions.clamp(-1.0, 1.0).numpy()

    def for_env(self, env: Any) -> Any:
        agent = OwnAgent(self.to_torch(env)) if self._actor.design.extended else self
        return policy_for(agent, self._actor.design.extras, env)

    def to_torch(self, env: Any = None) -> OwnActor:
        """A copy, whose `network` is yours with the trained weights."""
        actor = copy.deepcopy(self._actor)
        actor.read(None if env is None else columns_of(env))
        if actor.design.extended and (lengths := lengths_in(env)) is not None:
            actor.lengths = lengths
        return actor

    def save(self, folder: str | PathLike[str]) -> None:
        design, action = self._actor.design, (self.sets_weights, self._actor.lengths)
        saved = Saved(design, self.arrays, self.by_epoch, self.training, self._kind, *action)
        write_agent(folder, saved)

    def __repr__(self) -> str:
        return f"<OwnAgent {self.fingerprint[:12]}, {self._kind}>"
