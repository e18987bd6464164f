"""What the single and the vector environment have in common."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from lmvt_env.envs.ids import ScenarioLike, make_scenario, variant
from lmvt_env.envs.specs import PortableSpec
from lmvt_env.scenario import Episode, Scenario
from lmvt_env.scenario.seeds import next_seed
from lmvt_env.sim.loading import column_names
from lmvt_env.support import Floats, InputError, unknown_name, whole_number


class BaseEnv:
    """A batch of cells, with the scenario, spaces, `info` and viewer that go with it."""

    metadata: dict[str, Any]
    _spec: EnvSpec | None = None

    def _set_up(
        self,
        env_id: str,
        scenario: Scenario,
        n_cells: int,
        render_mode: str | None,
        step_info: bool,
        vector_reward: bool,
        max_steps: int | None = None,
    ) -> None:
        self._env_id, self._scenario = env_id, scenario
        self.cells = variant(env_id).cells(scenario, n_cells, max_steps)
        self.columns = self.cells.columns
        self._step_info = _switch("step_info", step_info)
        self._vector_reward = _switch("vector_reward", vector_reward)
        self.reward_parts = tuple(self.cells.cost_parts())
        if vector_reward:
            self.reward_dim = len(self.reward_parts)
            self.reward_space = spaces.Box(-np.inf, 0.0, (self.reward_dim,), np.float32)
        self._note_frame_rate()
        self.render_mode, self._viewer = render_mode, None
        if render_mode is not None:
            if render_mode not in self.metadata["render_modes"]:
                raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
            from lmvt_env.rendering import Viewer  # drawing libraries load only when wanted

            self._viewer = Viewer(render_mode)

    @property
    def scenario(self) -> Scenario:
        """Assign another, with the same spaces, to play it from the next `reset` on."""
        return self._scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioLike) -> None:
        new = make_scenario(self._env_id, scenario)
        if (new.n_clients, column_names(new)) != (self._scenario.n_clients, self.columns):
            raise InputError(
                "The new scenario has other clients, slots or observation columns, and an "
                "environment's spaces can't change. Make another environment for it."
            )
        self._scenario = new
        if self._spec is not None:
            self.spec = PortableSpec.of(self._spec).playing(new)

    def _adopt_scenario(self) -> None:
        if self.cells.scenario is not self._scenario:
            self.cells.change_scenario(self._scenario)
            self._note_frame_rate()

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and PortableSpec.of(spec)

    def _note_frame_rate(self) -> None:
        """Steps a second in real time."""
        step_s = self._scenario.slot_s * self.cells.slots_per_step
        self.metadata = self.metadata | {"render_fps": max(round(1 / step_s), 1)}

    def _own_episode(self, episode: Episode, rng: np.random.Generator, seed: int | None) -> Episode:
        """A user's episode, with any impairments and fading that the reset's seed draws for it."""
        self._scenario.check_episode(episode)  # before an assigned scenario clears the cells
        if not self._scenario.draws_more:
            return episode
        return self._scenario.with_flaws(episode, next_seed(rng) if seed is None else seed)

    def _every_step_info(self, taken_before: Any = None) -> dict[str, Any]:
        """The arrays of `step_info`, each with a row for each cell."""
        clients = self.cells.clients()
        taken = clients.taken_bits
        return self.cells.totals() | {
            "lead_s": clients.lead_s.copy(),
            "delivered_bits": taken - (taken if taken_before is None else taken_before),
            "action_mask": self.cells.action_masks(),
        }

    def _cost_parts(self) -> Floats:
        """(cells, parts)"""
        return np.stack(list(self.cells.cost_parts().values()), axis=1)

    def _reward_parts(self, before: Floats) -> Any:
        return np.minimum(before - self._cost_parts(), 0.0).astype(np.float32)


def episode_option(options: dict[str, Any] | None) -> Any:
    """The one option that a reset takes."""
    for key in options or ():
        if key != "episode":
            raise unknown_name("reset option", key, ["episode"])
    return (options or {}).get("episode")


def checked_seed(seed: object) -> int | None:
    return None if seed is None else whole_number("seed", seed)


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
