"""Give `predict` to what users hand in without a usable one: torch modules and trained models."""

import copy
import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
from gymnasium import spaces

from lmvt_agents.agent.unwrapping import uncompiled
from lmvt_agents.benchmarking.entrants.normalising import normaliser_for
from lmvt_env.support import InputError


def with_predict(thing: Any) -> Any:
    """`thing` as a scheduler, if it is a model or a module. Anything else comes back as it is."""
    if getattr(thing, "__name__", None) == "predict" and _is_model(getattr(thing, "__self__", 0)):
        thing = thing.__self__
    if _is_model(thing):
        return without_trainer(thing.policy, vars(thing)) if _is_stock(thing) else thing
    if _is_policy(thing):
        return _finite(thing)
    if _is_module(thing) and (_in_training(thing) or not hasattr(thing, "predict")):
        return TorchScheduler(thing)
    return thing


class TorchScheduler:
    """A module, in evaluation mode. Unless it has a `predict`, it maps a batch of observations to
    actions, or to a score for each client."""

    def __init__(self, module: Any) -> None:
        self.module = module

    def for_env(self, env: Any) -> Any:
        predict = getattr(self.module, "predict", None) or self._forward(env)
        training = _in_training(self.module)
        return SimpleNamespace(predict=_evaluating(training)(predict) if training else predict)

    def _forward(self, env: Any) -> Callable[[Any], Any]:
        import torch

        from lmvt_agents.agent.modules import best_clients

        module, space = self.module, env.action_space
        if actor := _actor(module):  # an agent's `to_torch()` gets the columns that it knows
            actor.read(env.columns)
        like = next(module.parameters(), torch.zeros(0))

        def predict(observation: Any) -> Any:
            with torch.no_grad():
                output = module(torch.as_tensor(observation[None]).to(like))
            if not isinstance(output, torch.Tensor):
                raise InputError(
                    f"Its forward returned a {type(output).__name__}, not a tensor of actions or "
                    "scores. Give it a predict method."
                )
            if not output.is_floating_point() or isinstance(space, spaces.Box):
                return output.cpu().numpy()
            if output.numel() != len(observation) * int(np.prod(space.shape)):
                raise InputError(
                    f"Its forward returned the shape {tuple(output.shape)}, not a score for each "
                    f"of the {len(observation)} clients. Give it a predict method."
                )
            return best_clients(output.reshape(-1, len(observation)))

        return predict


def _in_training(module: Any) -> list[Any]:
    return [layer for layer in module.modules() if getattr(layer, "training", False)]


def left_in_training(scheduler: object, held: Iterable[Any]) -> str | None:
    """A layer that depends on its mode, inside a user's own code, where we don't set that."""
    if isinstance(scheduler, TorchScheduler | Normalising) or _is_policy(scheduler):
        return None
    names = (type(thing).__name__ for thing in held if _is_module(thing) and thing.training)
    return next((name for name in names if "Dropout" in name or "BatchNorm" in name), None)


@contextmanager
def _evaluating(layers: list[Any]) -> Iterator[None]:
    """A factory may hand out the very module that its user goes on training."""
    for layer in layers:
        layer.training = False
    try:
        yield
    finally:
        for layer in layers:
            layer.training = True


def _actor(module: Any) -> Any:
    """The module itself, if it is an agent's or a `SharedClientPolicy`'s. Otherwise None."""
    from lmvt_agents.agent.modules import Reader

    return actor if isinstance(actor := uncompiled(module), Reader) else None


class Normalising:
    """A network behind the statistics of the `VecNormalize` that it was trained under."""

    def __init__(self, policy: Any, normaliser: Any) -> None:
        self.policy = policy
        self.observation_space, self.action_space = policy.observation_space, policy.action_space
        self._mean = copy.copy(normaliser.obs_rms.mean)
        self._deviation = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)
        self._clip = normaliser.clip_obs

    def for_env(self, env: Any) -> Any:
        def predict(observation: Any, **keywords: Any) -> Any:
            scaled = ((observation - self._mean) / self._deviation).clip(-self._clip, self._clip)
            return self.policy.predict(scaled.astype(np.float32), **keywords)

        predict.__signature__ = inspect.signature(self.policy.predict)  # type: ignore[attr-defined]
        return SimpleNamespace(predict=predict)


def resized(policy: Any, env: Any) -> Any:
    """A `SharedClientPolicy` as an agent, where it was trained on another size of cell."""
    named = getattr(getattr(policy, "actor_space", None), "columns", None)
    if not (named and space_refusal(policy, env)) or isinstance(env.action_space, spaces.Box):
        return policy
    return policy.to_agent() if type(policy.action_space) is type(env.action_space) else policy


def space_refusal(policy: Any, env: Any) -> str | None:
    """Why a trained model doesn't fit `env`, by the spaces that it remembers."""
    if isinstance(policy, TorchScheduler) and (actor := _actor(policy.module)):
        if actor.sets_weights == isinstance(env.action_space, spaces.Box):
            return None
        gives = "weights" if actor.sets_weights else "scores by which to pick a client"
        return f"its actor gives {gives}, but an action here is from {env.action_space}"
    policy = policy.policy if isinstance(policy, Normalising) else policy
    if not _is_policy(policy):
        return None
    if not _is_stock(policy):
        same_kind = type(policy.action_space) is type(env.action_space)
        return None if same_kind else f"it was trained to choose from {policy.action_space}"
    seen, shown = getattr(policy, "actor_space", policy.observation_space), env.observation_space
    if any(name.startswith("future_") for name in getattr(seen, "columns", ())):
        return "its observation holds the future, which no scheduler is told"
    if (seen.shape, policy.action_space) != (shown.shape, env.action_space):
        return (
            f"it was trained on observations of shape {seen.shape} and {policy.action_space}, but "
            f"this environment has {shown.shape} and {env.action_space}"
            + "; its policy's to_agent() plays any size"
            * hasattr(policy, "to_agent")
        )
    if tuple(getattr(seen, "columns", shown.columns)) != tuple(shown.columns):
        return "it was trained on other observation columns than this environment's"
    if not (np.all(seen.low == 0) and np.all(seen.high == 1)):
        return "it was trained on rescaled or normalised observations, so apply that in predict"
    return None


def _is_instance(module: str, name: str, thing: object) -> bool:
    """Without loading the library: if nobody has, nothing is of its classes."""
    return isinstance(thing, getattr(sys.modules.get(module), name, ()))


_is_model = functools.partial(_is_instance, "stable_baselines3.common.base_class", "BaseAlgorithm")
_is_policy = functools.partial(_is_instance, "stable_baselines3.common.policies", "BasePolicy")
_is_module = functools.partial(_is_instance, "torch.nn", "Module")
_LIBRARIES = ("stable_baselines3.", "sb3_contrib.", "lmvt_agents.sb3.")


def _is_stock(thing: Any) -> bool:
    """A user's own `predict` may do anything to the observation first."""
    return bool(type(thing).predict.__module__.startswith(_LIBRARIES))


def without_trainer(policy: Any, model: Mapping[str, Any]) -> Any:
    """A model's network, without its buffers, environments and logs. `model` is its attributes."""
    policy = _finite(uncompiled(policy))
    reads_raw = getattr(policy, "check_observations", False) and policy.actor_space.columns
    normaliser = normaliser_for(model, bool(reads_raw))
    return policy if normaliser is None else Normalising(policy, normaliser)


def _finite(policy: Any) -> Any:
    """DQN would take the first of its NaNs for the best."""
    if not all(weights.isfinite().all() for weights in policy.parameters()):
        raise InputError("Its weights aren't all finite: its training has diverged.")
    return policy
