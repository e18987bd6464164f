"""A trained scheduler. It needs neither torch nor pickle."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from lmvt_agents.agent.columns import checked_observations, columns_of, policy_for
from lmvt_agents.agent.design import Design, Network
from lmvt_agents.agent.files import Saved, unfinished, write_agent
from lmvt_agents.agent.lengths import GUESSED, Lengths, lengths_in
from lmvt_agents.agent.network import choose, pack, weigh
from lmvt_env.station import N_COLUMNS
from lmvt_env.support import InputError

if TYPE_CHECKING:
    from torch import nn


class Agent:
    """A network that picks the client for a slot or, if `by_epoch`, for each slot of an epoch.

    One that `sets_weights` gives each client's weight instead. It plays any number of clients and
    slots. `training` says how it was made, `lengths` are those of the epochs and slots that it was
    made for, and `name` is the lasting name of a shipped agent, or None.
    """

    name: str | None = None
    for_adaptive: "Agent | None" = None  # plays in its place where clients adapt their bit rate

    def __init__(
        self,
        network: Network,
        by_epoch: bool = False,
        training: dict[str, Any] | None = None,
        *,
        sets_weights: bool = False,
        lengths: Lengths = GUESSED,
    ) -> None:
        if not isinstance(network, Network):  # the arrays of the plain design, in order
            network = Network.of(Design(), dict(zip(Design().shapes, network, strict=True)))
        if not np.isfinite(network.vector).all():
            raise InputError("The network's weights aren't all finite: its training has diverged.")
        self.by_epoch, self.training = by_epoch, training or {}
        self.sets_weights, self.lengths = sets_weights, lengths
        self._network = Network(network.design, network.vector)
        self._network.vector.flags.writeable = False
        self.packed = pack(network, lengths)

    @property
    def network(self) -> Network:
        return self._network

    @property
    def fingerprint(self) -> str:
        """A digest of the weights."""
        return self.network.fingerprint

    @property
    def unfinished(self) -> str | None:
        """How far its training had got, as "12,000 of 1,500,000 steps", if not to the end."""
        return unfinished(self.training)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, None]:
        """The best action for an observation or a batch of them, whatever `deterministic` says."""
        given = checked_observations(observation, self.packed.n_extras)
        batch = given if given.ndim == 3 else given[None]
        n_slots = given.shape[-1] - N_COLUMNS - self.packed.n_extras
        if self.sets_weights:
            weights = np.empty(batch.shape[:2], np.float32)
            weigh(self.packed, batch, n_slots, weights)
            return weights if given.ndim == 3 else weights[0], None
        clients = np.empty((len(batch), n_slots if self.by_epoch else 1), np.int64)
        choose(self.packed, batch, n_slots, clients)
        actions = clients if self.by_epoch else clients[:, 0]
        return actions if given.ndim == 3 else actions[0], None

    def for_env(self, env: Any) -> Any:
        """A policy for an environment or a `Station`. It gives the agent the columns that it knows.

        It also tells an extended network how long a slot and an epoch last. `predict` alone expects
        the columns and the lengths that the agent was made for.
        """
        agent = self._fitted(env)
        return policy_for(agent, agent.network.design.extras, env)

    def _fitted(self, env: Any) -> "Agent":
        if self.for_adaptive is not None and "quality" in columns_of(env):
            return self.for_adaptive._fitted(env)
        if not self.network.design.extended or (lengths := lengths_in(env)) in (None, self.lengths):
            return self
        return self.with_network(self.network, lengths)

    def with_network(self, network: Network, lengths: Lengths | None = None) -> "Agent":
        """An untrained agent that acts in the same way, by other weights or for other lengths."""
        lengths = self.lengths if lengths is None else lengths
        return Agent(network, self.by_epoch, sets_weights=self.sets_weights, lengths=lengths)

    def to_torch(self, env: Any = None) -> "nn.Module":
        """A module from observations to each client's score or weight. It exports to ONNX.

        Give `env` if it has other columns or lengths than the agent was trained on.
        """
        from lmvt_agents.agent.modules import TorchNetwork

        agent, columns = (self, None) if env is None else (self._fitted(env), columns_of(env))
        return TorchNetwork.of(agent, columns).eval()

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the agent into `folder`, in place of any agent there."""
        network, action = self.network, (self.sets_weights, self.lengths)
        saved = Saved(network.design, network.arrays, self.by_epoch, self.training, None, *action)
        write_agent(folder, saved)

    def __getstate__(self) -> dict[str, Any]:
        keys = ("network", "by_epoch", "training", "name", "sets_weights", "lengths")
        return {key: getattr(self, key) for key in (*keys, "for_adaptive")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.name, self.for_adaptive = state.pop("name", None), state.pop("for_adaptive", None)
        Agent.__init__(self, **state)

    def __repr__(self) -> str:
        design = self.network.design
        parts = [self.name or self.fingerprint[:12], f"{design.network} network"]
        parts.append(f"{design.depth} layers of {design.hidden}")
        if {"algo", "env_id", "steps"} <= self.training.keys():
            parts.append("{algo} on {env_id} for {steps:,} steps".format(**self.training))
        return f"<Agent {', '.join(parts)}>"
