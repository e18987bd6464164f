"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from lmvt_env.envs.ids import ScenarioLike, make_scenario
from lmvt_env.envs.shared import BaseEnv, checked_seed, episode_option
from lmvt_env.scenario.seeds import next_seed
from lmvt_env.sim.outcome import Downloads
from lmvt_env.station import Clients, Problem
from lmvt_env.support import Bools, Floats32, usable_cores, whole_number
from lmvt_env.support.errors import InputError, ResetNeededError, unknown_name

# Waking a thread pays once it has this much to do: numbers of the observation × slots of a step.
_WORK_PER_THREAD = 65_000


class LmvtVectorEnv(BaseEnv, VectorEnv[Floats32, Any, Any]):
    """Many `LmvtEnv`s in one compiled loop: `gym.make_vec("LMVT-v0", 1024)`.

    Environment i, after `reset(seed=s)`, plays exactly what a single one plays after
    `reset(seed=s + i)`, in later episodes too. `seed` may also be a list, and so may
    `options["episode"]`. `options["reset_mask"]` resets only some.

    `autoreset_mode` is next-step by default; same-step and disabled work too. `n_threads` defaults
    to as many cores as the batch can keep busy, and never changes a result. The other keywords
    are those of `gym.make`.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        n_threads: int | None = None,
        env_id: str = "LMVT-v0",
        *,
        max_episode_steps: int | None = None,
        step_info: bool = False,
        vector_reward: bool = False,
        **fields: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, low=1)
        unlimited = max_episode_steps in (None, -1)  # as `gym.make` has it
        limit = None if unlimited else whole_number("max_episode_steps", max_episode_steps, low=1)
        scenario = make_scenario(env_id, scenario, **fields)
        self._set_up(env_id, scenario, self.num_envs, render_mode, step_info, vector_reward, limit)
        self.single_observation_space, self.single_action_space = self.cells.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        if n_threads is None:
            numbers = self.num_envs * int(np.prod(self.cells.observation_shape))
            work = numbers * self.cells.slots_per_step * (scenario.slot_ms if scenario.radio else 1)
            n_threads = max(min(usable_cores(), work // _WORK_PER_THREAD), 1)
        self.n_threads = min(whole_number("n_threads", n_threads, low=1), self.num_envs)
        self._rngs: list[Any] = [None] * self.num_envs
        self._ended = np.zeros(self.num_envs, np.bool_)

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, or one for each environment, to choose the episodes with no seed."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator | Sequence[np.random.Generator]) -> None:
        given = self._each("np_random", value)
        if not all(isinstance(rng, np.random.Generator) for rng in given):
            raise InputError(f"np_random must be a NumPy Generator or a list of them: {value!r}.")
        shared = isinstance(value, np.random.Generator)
        self._rngs = [np.random.default_rng(next_seed(rng)) if shared else rng for rng in given]
        self._np_random, self._np_random_seed = given[0], -1

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        options = dict(options or {})
        chosen = self._mask("reset_mask", options.pop("reset_mask", None))
        if seed is None or isinstance(seed, Sequence | np.ndarray):
            seeds = [checked_seed(one) for one in self._each("seed", seed)]
        else:
            seeds = [whole_number("seed", seed) + e for e in range(self.num_envs)]
        super().reset(seed=seeds[0])
        episodes = self._each("episode", episode_option(options))
        if chosen.all():
            self._adopt_scenario()
        self._require_scenario()
        observations = self.cells.new_observations() if chosen.all() else self.cells.observe()
        own = np.array([episode is not None for episode in episodes])
        for e in np.flatnonzero(chosen).tolist():
            if self._rngs[e] is None or seeds[e] is not None:
                self._rngs[e] = seeding.np_random(seeds[e])[0]
            if own[e]:
                episode = self._own_episode(episodes[e], self._rngs[e], seeds[e])
                self.cells.begin(e, episode, observations)
        self._draw(chosen & ~own, observations, seeds)
        self._ended = self._ended & ~chosen
        return observations, _masked(self._every_step_info(), chosen) if self._step_info else {}

    def step(
        self, actions: Any, only: Bools | None = None
    ) -> tuple[Floats32, Any, Bools, Bools, dict[str, Any]]:
        """Step every environment. With the mask `only`, the others stand still and earn nothing."""
        self._require_scenario()
        cells, only = self.cells, None if only is None else self._mask("only", only)
        waiting = self._ended if only is None else self._ended & only
        restarts = np.count_nonzero(waiting)  # several times quicker than `any`
        if restarts and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeededError("An episode has ended: reset it, with options['reset_mask'].")
        taken = cells.clients().taken_bits if self._step_info else None
        parts = self._cost_parts() if self._vector_reward else None
        observations, rewards = cells.step(actions, self.n_threads, only)
        if parts is not None:
            rewards = self._reward_parts(parts)
        if restarts:
            taken = None if taken is None else taken * ~waiting[:, None]
            self._draw(waiting, observations)
        terminated, truncated = cells.endings()
        self._ended = ended = terminated | truncated
        if only is not None:
            terminated, truncated, ended = terminated & only, truncated & only, ended & only
        informs = self._step_info or np.count_nonzero(ended)
        info = self._info(ended, taken, observations) if informs else {}
        return observations, rewards, terminated, truncated, info

    def _info(self, ended: Bools, taken: Any, observations: Floats32) -> dict[str, Any]:
        """A step's `info`. In same-step mode, begin the next episodes of those that have ended."""
        everyone, same_step = np.ones_like(ended), self.autoreset_mode is AutoresetMode.SAME_STEP
        arrays = self._every_step_info(taken) if self._step_info else self.cells.totals()
        if not (same_step and ended.any()):
            return _masked(arrays, everyone if self._step_info else ended)
        final = np.full(self.num_envs, None, dtype=object)
        for e in np.flatnonzero(ended):
            final[e] = observations[e].copy()
        info = {"final_obs": final, "final_info": _masked(arrays, ended)}
        info |= {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        self._draw(ended, observations)
        self._ended = self._ended & ~ended
        if self._step_info:
            info |= _masked(
                self._every_step_info(taken * self.cells.time[:, None].clip(max=1)), everyone
            )
        return info

    def _draw(
        self, chosen: Bools, observations: Floats32, seeds: list[int | None] | None = None
    ) -> None:
        cells, given = np.flatnonzero(chosen).tolist(), seeds or [None] * self.num_envs
        drawn = [next_seed(self._rngs[e]) if (seed := given[e]) is None else seed for e in cells]
        self.cells.draw(cells, drawn, observations, self.n_threads)

    def _require_scenario(self) -> None:
        if self.cells.scenario is not self._scenario:
            raise ResetNeededError("The environments share their new scenario: reset them all.")

    def _each(self, name: str, value: Any) -> list[Any]:
        """A value for each environment, from one for all or a list."""
        if not isinstance(value, Sequence | np.ndarray):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise InputError(f"{name} lists {len(value)} values for {self.num_envs} environments.")
        return list(value)

    def _mask(self, name: str, given: Any) -> Bools:
        mask = np.ones(self.num_envs, np.bool_) if given is None else np.asarray(given)
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"{name} must be an array of {self.num_envs} booleans.")
        return mask

    def action_masks(self) -> Bools:
        """A row for each environment, as `LmvtEnv.action_masks` gives it."""
        return self.cells.action_masks()

    def problem(self, index: int) -> Problem:
        """The remaining slots of the epoch in environment `index`."""
        return self.cells.problem(whole_number("index", index, high=self.num_envs - 1))

    def clients(self) -> Clients:
        """What a scheduler can read of the clients, with a row for each environment."""
        return self.cells.clients()

    def downloads(self, index: int, client: int) -> Downloads:
        """The segments that an adaptive client has received in environment `index`."""
        index = whole_number("index", index, high=self.num_envs - 1)
        last = self.cells.scenario.n_clients - 1
        return self.cells.downloads(index, whole_number("client", client, high=last))

    def render(self) -> Any:
        return self._viewer and tuple(self.render_one(e) for e in range(self.num_envs))

    def render_one(self, index: int) -> Any:
        """The frame of environment `index`."""
        if self._viewer is None:
            return None
        self.cells.require_begun()
        return self._viewer.render(self.cells, whole_number("index", index, high=self.num_envs - 1))

    def close_extras(self, **kwargs: Any) -> None:
        if cells := getattr(self, "cells", None):
            cells.close()
        if viewer := getattr(self, "_viewer", None):
            viewer.close()


def _masked(arrays: dict[str, Any], mask: Bools) -> dict[str, Any]:
    """As Gymnasium gathers `info`: zeros for no value, and `_name` to mark the others."""
    info = {}
    for name, rows in arrays.items():
        info[name], info[f"_{name}"] = rows * mask[:, None], mask.copy()
    return info


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown_name("autoreset_mode", mode, [m.value for m in AutoresetMode]) from None
