"""The native vector environment, as a Stable-Baselines3 `VecEnv`."""

import copy
import dataclasses
import functools
import math
import time
import warnings
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorObservationWrapper
from gymnasium.wrappers.vector import NormalizeObservation
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from lmvt_env.envs import LmvtVectorEnv
from lmvt_env.support import Bools, Floats32, InputError, unknown_name
from lmvt_env.wrappers import split_info

Wrap = Callable[[Any], VectorEnv[Any, Any, Any]]


class UnknownMethodError(InputError, AttributeError):
    """Stable-Baselines3's own `VecEnv`s raise the second."""


class LmvtVecEnv(VecEnv):
    """`num_envs` environments in one compiled loop. Keywords are those of `gym.make_vec`.

    With `seed=s`, environment i plays what a single one plays after `reset(seed=s + i)`. The `info`
    of an episode's last step has `terminal_observation`, `TimeLimit.truncated`, `stall_s`,
    `stall_count`, and `episode` as `Monitor` would write it, from the unwrapped rewards.
    `wrappers` are Gymnasium's vector wrappers, the innermost first.
    """

    def __init__(
        self,
        env_id: str = "LMVT-v0",
        num_envs: int = 1,
        seed: int | None = None,
        *,
        wrappers: Sequence[Wrap] = (),
        **kwargs: Any,
    ) -> None:
        spec = gym.registry.get(str(env_id).rpartition(":")[2])
        shown = ("render_mode", "step_info", "vector_reward")  # which an id may be registered with
        kwargs = {key: spec.kwargs[key] for key in shown if spec and key in spec.kwargs} | kwargs
        if kwargs.get("vector_reward") or "autoreset_mode" in kwargs:
            raise InputError(
                "LmvtVecEnv takes neither vector_reward nor autoreset_mode: Stable-Baselines3 "
                "learns from one reward, and resets in its own way."
            )
        self._window = _window() if kwargs.get("render_mode") == "human" else None
        native = kwargs | {"render_mode": None} if self._window else kwargs
        # In next-step mode, which every wrapper takes. We reset before that step comes.
        self.env = LmvtVectorEnv(num_envs, env_id=env_id, **native)
        self.env.spec = spec and dataclasses.replace(spec, kwargs=spec.kwargs | kwargs)
        self.cells = self.env.cells
        self._outer: VectorEnv[Any, Any, Any] = self.env
        self._attributes: list[dict[str, Any]] = [{} for _ in range(self.env.num_envs)]
        if self._window:
            self._attributes = [{"render_mode": "human"} for _ in self._attributes]
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)
        for wrapper in wrappers:
            self.wrap(wrapper)
        self.metadata["render_fps"] = self.env.metadata["render_fps"]
        self._started, self._next_scenario = time.time(), self.env.scenario
        if seed is not None:
            self.seed(seed)

    def wrap(self, wrapper: Wrap) -> None:
        """Add a Gymnasium vector wrapper, outside those that are there."""
        kind = getattr(wrapper, "func", wrapper)  # of a partial
        if isinstance(kind, type) and issubclass(kind, gym.Wrapper | VecEnv):
            raise InputError(
                f"wrappers takes vector wrappers, as in gymnasium.wrappers.vector, and "
                f"{kind.__name__} isn't one. Stable-Baselines3's own go around LmvtVecEnv."
            )
        outer: Any = wrapper(self._outer)
        if isinstance(outer, NormalizeObservation):
            # It refuses to reset only some, as the others' observations then count twice in its
            # means. That is once an episode, and episodes needn't end together.
            vars(outer)["reset"] = functools.partial(VectorObservationWrapper.reset, outer)
        self._outer = outer
        self.observation_space = self._outer.single_observation_space
        self.action_space = self._outer.single_action_space

    @property
    def scenario(self) -> Any:
        """Assign another, with the same spaces, to play it from the next reset or episode's end."""
        return self._next_scenario

    @scenario.setter
    def scenario(self, scenario: Any) -> None:
        trial = copy.copy(self.env)  # which checks it, while the episodes under way go on
        trial.scenario = scenario
        self._next_scenario = trial.scenario

    def set_seeds(self, seeds: Sequence[int]) -> None:
        """Like `seed`, with a seed for each environment. They apply at the next reset."""
        self._seeds = list(seeds)

    def reset(self) -> Floats32:
        for key in {key for options in self._options for key in options} - {"episode"}:
            raise unknown_name("reset option", key, ["episode"])
        episodes = [options.get("episode") for options in self._options]
        observations = self._restart(self._seeds, {"episode": episodes})
        self._reset_seeds()
        self._reset_options()
        return observations

    def _restart(self, seeds: Any, options: dict[str, Any]) -> Floats32:
        chosen = options.get("reset_mask", np.ones(self.num_envs, np.bool_))
        if chosen.all() and self._next_scenario is not self.env.scenario:
            self.env.scenario = self._next_scenario
            self._next_scenario = self.env.scenario
        observations, info = self._outer.reset(seed=seeds, options=options)
        self.metadata["render_fps"] = self.env.metadata["render_fps"]
        infos = split_info(info, self.num_envs)
        for e in np.flatnonzero(chosen).tolist():
            self.reset_infos[e] = infos[e]
        return observations  # type: ignore[no-any-return]

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self._outer.step(self._actions)
        if self._window:
            self._render(0)
        ended, infos = terminated | truncated, split_info(info, self.num_envs)
        for each in infos:
            each["TimeLimit.truncated"] = False
        if ended.any():
            if self._next_scenario is not self.env.scenario:
                ended[:] = True  # they share a scenario, so they change it together
            self._note_ends(infos, ended, terminated, observations)
            firsts = self._restart(None, {"reset_mask": ended})
            observations[ended] = firsts[ended]
        return observations, rewards.astype(np.float32), ended, infos

    def _note_ends(
        self, infos: list[dict[str, Any]], ended: Bools, terminated: Bools, observations: Floats32
    ) -> None:
        cells, elapsed_s = self.cells, round(time.time() - self._started, 6)
        totals, costs, slots = cells.totals(), cells.cost, cells.time
        for e in np.flatnonzero(ended).tolist():
            steps = math.ceil(slots[e] / cells.slots_per_step)
            infos[e] |= {name: rows[e] for name, rows in totals.items()} | {
                "TimeLimit.truncated": not terminated[e],
                "terminal_observation": observations[e].copy(),
                "episode": {"r": -costs.item(e), "l": steps, "t": elapsed_s},
            }

    def action_masks(self) -> Bools:
        return self.env.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        methods = self._methods()
        if method_name not in methods:
            raise UnknownMethodError(*unknown_name("method", method_name, methods).args)
        return [methods[method_name](e, *args, **kwargs) for e in self._get_indices(indices)]

    def _methods(self) -> dict[str, Callable[..., Any]]:
        """A single environment's methods. Each takes the environment's index first."""
        masks, clients = functools.cache(self.env.action_masks), functools.cache(self.env.clients)
        return {
            "action_masks": lambda e: masks()[e],
            "clients": lambda e: _row(clients(), e),
            "downloads": self.env.downloads,
            "problem": self.env.problem,
            "render": self._render,
            "reset": self._reset_one,
            "close": lambda _: self.close(),
            "get_wrapper_attr": lambda e, name: self.get_attr(name, e)[0],
            "has_wrapper_attr": lambda _, name: self.has_attr(name),
            "set_wrapper_attr": lambda e, name, value: self._set(name, value, [e]),
        }

    def _reset_one(self, e: int, seed: int | None = None, options: Any = None) -> tuple[Any, Any]:
        mask = np.arange(self.num_envs) == e
        seeds = [seed if chosen else None for chosen in mask]
        return self._restart(seeds, (options or {}) | {"reset_mask": mask})[e], self.reset_infos[e]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [self._get(attr_name, e) for e in self._get_indices(indices)]

    def _get(self, name: str, e: int) -> Any:
        if name in self._attributes[e]:
            return self._attributes[e][name]
        if name in self._methods():
            return lambda *args, **kwargs: self.env_method(name, *args, indices=e, **kwargs)[0]
        own = name in ("observation_space", "action_space", "scenario")
        return getattr(self if own else self.env, name)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        chosen = list(self._get_indices(indices))
        if attr_name in ("scenario", "np_random") and len(set(chosen)) < self.num_envs:
            raise InputError(f"The environments share their {attr_name}: set it for them all.")
        self._set(attr_name, value, chosen)

    def _set(self, name: str, value: Any, chosen: list[int]) -> None:
        if name in ("scenario", "np_random"):
            setattr(self if name == "scenario" else self.env, name, value)
        elif hasattr(self.env, name) or hasattr(self.scenario, name):
            raise InputError(
                f"Can't set {name} once the environments are made. To change a setting of the "
                "cell, use set_attr('scenario', envs.scenario.replace(...))."
            )
        else:
            for e in chosen:
                self._attributes[e][name] = value

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Yes for `Monitor` alone, whose work this class does."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _render(self, e: int) -> Any:
        if self._window is None:
            return self.env.render_one(e)
        return self._window.render(self.cells, 0) if e == 0 else None

    def get_images(self) -> list[Any]:
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"Images need render_mode='rgb_array', not {self.render_mode!r}.", stacklevel=2
            )
            return [None] * self.num_envs
        return self.env_method("render")

    def close(self) -> None:
        if self._window:
            self._window.close()
        self._outer.close()


def _window() -> Any:
    from lmvt_env.rendering import Viewer  # drawing libraries load only when wanted

    return Viewer("human")


def _row(clients: Any, e: int) -> SimpleNamespace:
    return SimpleNamespace(**{name: getattr(clients, name)[e] for name in dir(clients)})
