"""A Stable-Baselines3 policy whose weights are shared by the clients."""

import copy
import dataclasses
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from lmvt_agents.agent import Agent
from lmvt_agents.agent.actor import Actor, agent_of
from lmvt_agents.agent.columns import extra_columns, known_columns
from lmvt_agents.agent.lengths import lengths_in
from lmvt_agents.agent.modules import Reader, TorchNetwork, no_draws
from lmvt_agents.agent.network import UNUSABLE_PENALTY
from lmvt_agents.agent.unwrapping import named_for, plain_name, uncompiled
from lmvt_agents.sb3 import networks, reading
from lmvt_env.scenario import digest
from lmvt_env.station import N_COLUMNS
from lmvt_env.support import InputError, LmvtWarning, whole_number


class _Unstated(int):
    """A default, which unlike the same number from a user gives way to `net_arch`."""


_ACTOR_WIDTHS, _CRITIC_HIDDEN = (16, 16), _Unstated(32)


class SharedClientPolicy(ActorCriticPolicy):
    """For `PPO`, `A2C` and `MaskablePPO` on any LMVT environment: `PPO(SharedClientPolicy, env)`.

    One small network scores each client, so the clients' order doesn't matter, and a `state_dict`
    fits any number of clients and slots. Clients who can't use the slot are never chosen while
    another can. Where the action is weights, the scores give its mean. The value is a sum over
    clients, from a second network.

    Args:
        critic_columns: how many of the observation's last columns go to the critic alone. Those
            of `AddHindsight` always do. `predict` also takes an observation without them.
        critic_hidden: the width of the critic's two layers, in place of that in `net_arch`.
        net_arch: the layers' widths, as `[64, 64]` or `{"pi": [32], "vf": [64, 64]}`.
        activation_fn: ReLU unless given.
        actor: a module to train in place of a new one, such as `agent.to_torch()`.
        check_observations: whether to refuse observations that a wrapper has changed.
    """

    design: Tensor

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        critic_columns: int = 0,
        critic_hidden: int = _CRITIC_HIDDEN,
        *,
        actor: Reader | None = None,
        check_observations: bool = True,
        **kwargs: Any,
    ) -> None:
        critic_columns = whole_number("critic_columns", critic_columns)
        self.actor_space = reading.actor_space(observation_space, action_space, critic_columns)
        self._columns, self._width = vars(self.actor_space)["columns"], self.actor_space.shape[1]
        self._extras = extra_columns(self._columns or ())
        self.critic_columns = (observation_space.shape or ())[1] - self._width
        self.critic_hidden = whole_number("critic_hidden", critic_hidden, 1)
        self.check_observations = check_observations
        self._trained = self._loaded = self._traced = False
        self.by_epoch = isinstance(action_space, spaces.MultiDiscrete)
        self._by_weights = isinstance(action_space, spaces.Box)
        self._given = kwargs | {"actor": uncompiled(actor)}
        if not isinstance(critic_hidden, _Unstated):
            self._given["critic_hidden"] = self.critic_hidden
        defaults: dict[str, Any] = {"activation_fn": nn.ReLU, "ortho_init": False}
        super().__init__(observation_space, action_space, lr_schedule, **defaults | kwargs)
        if contrib := sys.modules.get("sb3_contrib.common.maskable.policies"):
            contrib.MaskableActorCriticPolicy.register(SharedClientPolicy)  # MaskablePPO asks

    def _build(self, lr_schedule: Schedule) -> None:
        widths, actor = networks.read_net_arch(self._given.get("net_arch")), self._given["actor"]
        if self.use_sde:
            raise InputError("SharedClientPolicy explores by itself, and doesn't take use_sde.")
        # Models of release 0.1.0, whose spaces name no columns, must load whatever they were given.
        if self._columns and self.features_extractor_class is not FlattenExtractor:
            raise InputError("SharedClientPolicy has features of its own: no features_extractor.")
        if actor is not None and (not isinstance(actor, Reader) or "pi" in widths):
            raise InputError("actor must be an agent's to_torch(), with no net_arch for 'pi'.")
        if "critic_hidden" in self._given or "vf" not in widths:
            widths["vf"] = (self.critic_hidden,) * 2
        self._critic_layers = networks.Layers(widths["vf"], self.activation_fn)
        layers = networks.Layers(widths.get("pi", _ACTOR_WIDTHS), self.activation_fn)
        extended = self._by_weights and "group_share" in self._extras  # on a radio
        self._set_actor(actor or layers.actor(self._extras, self.by_epoch, extended))
        if self.ortho_init:
            for layer in self.modules() if actor is None else self.critic.modules():
                if isinstance(layer, nn.Linear) and layer.weight.any():  # outputs start at zero
                    self.init_weights(layer, math.sqrt(2))
        if self._by_weights:
            self.log_std = nn.Parameter(torch.tensor(float(self.log_std_init)))
        self._new_optimizer(lr_schedule(1))

    def _set_actor(self, actor: Reader, key: str = "") -> None:
        """The critic reads the actor's features, so starts afresh if those change.

        `key` finds the actor among `_own_actors`, if it is one of those.
        """
        if actor.by_epoch != self.by_epoch:
            raise InputError("Only LMVT-Epoch-v0 takes an actor that schedules whole epochs.")
        if self._columns is None:
            known_columns(actor.design.extras, ())  # refuses, since we can't tell where they are
        actor.read(self._columns)
        if actor.sets_weights != self._by_weights:
            actor.sets_weights = self._by_weights
        if actor.design.extended and (lengths := lengths_in(self.observation_space)) is not None:
            actor.lengths = lengths
        same_features = (
            hasattr(self, "actor") and self.actor.design.features == actor.design.features
        )
        self.actor: Reader = actor
        self.register_buffer("design", networks.design_as_tensor(actor.design))
        if key:
            self.register_buffer("actor_key", networks.as_tensor(key))
        elif hasattr(self, "actor_key"):
            del self.actor_key
        if not same_features:
            self.critic = self._critic_layers.critic(
                len(actor.design.features) + self.critic_columns
            )

    def _own_actors(self) -> dict[str, Reader]:
        """Those of users' own code that `load_agent` was given. A `state_dict` holds no code, and
        the space is the one thing of ours that a model pickles when it is saved."""
        return vars(self.observation_space).setdefault("own_actors", {})  # type: ignore[no-any-return]

    def _new_optimizer(self, learning_rate: float) -> None:
        options = {"lr": learning_rate, **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return self._given | {
            "observation_space": self.observation_space,
            "action_space": self.action_space,
            "lr_schedule": self._dummy_schedule,
            "critic_columns": self.critic_columns,
            "check_observations": self.check_observations,
        }

    def load_state_dict(
        self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False
    ) -> Any:
        """Stored networks keep their shape, whatever `net_arch` says. `load_agent` may have changed
        it, and release 0.1.0 ignored `net_arch`."""
        device, before = self.device, [*map(id, self.parameters())]
        state = {plain_name(name): value for name, value in state_dict.items()}
        key = networks.as_text(state.get("actor_key"))
        with no_draws():
            if key and key in self._own_actors():
                if key != networks.as_text(getattr(self, "actor_key", None)):
                    self._set_actor(copy.deepcopy(self._own_actors()[key]), key)
            elif "actor.first.weight" in state and not self._fits(state, "actor"):
                self._set_actor(Actor(networks.stored_design(state), None, self.by_epoch))
            if "critic.score.weight" in state and not self._fits(state, "critic"):
                n_inputs = len(self.actor.design.features) + self.critic_columns
                self.critic = networks.stored_critic(state, n_inputs, self.activation_fn)
        if before != [*map(id, self.parameters())]:
            self.train(self.training).to(device)
            self._new_optimizer(self.optimizer.param_groups[0]["lr"])
        self._loaded = True
        weights = {name: value for name, value in state_dict.items() if name != "actor_key"}
        weights |= dict(self.named_buffers(recurse=False))
        return super().load_state_dict(named_for(self, weights), strict, assign)

    def _fits(self, state: Mapping[str, Any], name: str) -> bool:
        stored, own = (
            {plain_name(key): each[key].shape for key in each if key.startswith(f"{name}.")}
            for each in (state, self.state_dict())
        )
        alike = name == "critic" or networks.stored_design(state) == self.actor.design
        return stored == own and alike

    def load_agent(self, agent: Agent) -> None:
        """Give the actor an agent's design and weights, to go on training from them."""
        if agent.sets_weights != self._by_weights:
            does = "sets weights" if agent.sets_weights else "picks clients"
            raise InputError(f"The agent {does}, but an action here is from {self.action_space}.")
        device, actor, key = self.device, cast(Reader, agent.to_torch()), ""
        if isinstance(agent, Agent):  # columns that it doesn't know yet start with no say
            known_columns(actor.design.extras, self._columns or ())
            design = dataclasses.replace(actor.design, extras=self._extras)
            actor = Actor.of(Agent(agent.network.grown(design), self.by_epoch))
        else:
            key = digest(actor)
            self._own_actors()[key] = copy.deepcopy(actor)
        self._set_actor(actor.train(self.training), key)
        self.to(device)._new_optimizer(self.optimizer.param_groups[0]["lr"])

    def to_agent(self) -> Agent:
        """The actor, as an agent that can be saved and benchmarked. With layers of one width and
        ReLU, it runs without torch."""
        actor = uncompiled(self.actor)
        return agent_of(actor) if isinstance(actor, TorchNetwork) else cast(Agent, actor.to_agent())

    def _inputs(self, obs: Tensor, training: bool = False) -> Tensor:
        """(batch, slots of a step, clients, features), from the actor's columns alone."""
        public = obs[..., : self._width]
        if torch.jit.is_tracing():  # type: ignore[attr-defined,no-untyped-call]
            self._traced = True  # torch then checks the trace on its example, which is often noise
        exporting = (self._traced and not training) or torch.compiler.is_compiling()
        if self.check_observations and not exporting:
            self._check(public.detach().cpu().numpy(), training)
        return self.actor.inputs(public)

    def _check(self, observations: Any, training: bool) -> None:
        """People try a model on `observation_space.sample()`, so look closely only in the first
        update, or while the space is of unknown origin."""
        unnamed, fault = self._columns is None, reading.out_of_range(observations)
        if not self._trained and (training or (unnamed and not self._loaded)):
            n_slots = self._width - N_COLUMNS - len(self._extras)
            fault = fault or reading.unlike_a_cell(observations, n_slots)
        if fault and not (unnamed and self._loaded):
            raise InputError(f"{fault} {reading.ADVICE}")
        if fault:  # release 0.1.0 may have trained it so, and it must act as it did
            warnings.warn(f"{fault} {reading.ADVICE}", LmvtWarning, stacklevel=2)
        self._trained |= training

    def _distribution(self, obs: Tensor, inputs: Tensor, masks: Any) -> Distribution:
        public = obs[..., : self._width]
        if self._by_weights:
            mean = self.actor.mean_action(public, inputs)
            return self.action_dist.proba_distribution(mean, self.log_std)
        logits = self.actor.scores(public, inputs).flatten(1)
        if masks is not None:
            allowed = torch.as_tensor(masks, device=logits.device).reshape(logits.shape).bool()
            logits = logits.masked_fill(~allowed, -10 * UNUSABLE_PENALTY)
        return self.action_dist.proba_distribution(logits)

    def _values(self, obs: Tensor, inputs: Tensor) -> Tensor:
        values: Tensor = self.critic(torch.cat([inputs[:, 0], obs[..., self._width :].float()], -1))
        return values.sum(dim=-1, keepdim=True)

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        inputs = self._inputs(obs)
        with _unvalidated() if torch.compiler.is_compiling() else nullcontext():
            distribution = self._distribution(obs, inputs, action_masks)
            actions = distribution.get_actions(deterministic=deterministic)
            return actions, self._values(obs, inputs), distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        inputs = self._inputs(obs, training=True)
        distribution = self._distribution(obs, inputs, action_masks)
        return self._values(obs, inputs), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Distribution:
        return self._distribution(obs, self._inputs(obs), action_masks)

    def predict_values(self, obs: Any) -> Tensor:
        return self._values(obs, self._inputs(obs))

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        if self.critic_columns and getattr(observation, "shape", ())[-1:] == (self._width,):
            nothing = np.zeros((*observation.shape[:-1], self.critic_columns), np.float32)
            observation = np.concatenate([observation, nothing], axis=-1)
        if action_masks is None or self._by_weights:
            return super().predict(observation, state, episode_start, deterministic)
        self.set_training_mode(False)
        obs, batched = self.obs_to_tensor(observation)
        with torch.no_grad():
            actions = self.get_distribution(obs, action_masks).get_actions(deterministic).cpu()
        return actions.numpy() if batched else actions.numpy().squeeze(0), state


@contextmanager
def _unvalidated() -> Iterator[None]:
    """A distribution's checks branch on its values, which `torch.export` can't follow."""
    kind = torch.distributions.Distribution
    before, kind._validate_args = kind._validate_args, False
    try:
        yield
    finally:
        kind._validate_args = before
