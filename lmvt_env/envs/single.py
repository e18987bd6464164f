"""The Gymnasium environment."""

import functools
import math
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import TimeLimit

from lmvt_env.envs.ids import ScenarioLike, make_scenario
from lmvt_env.envs.shared import BaseEnv, checked_seed, episode_option
from lmvt_env.scenario.seeds import next_seed
from lmvt_env.sim.outcome import Downloads
from lmvt_env.station import Clients, Problem
from lmvt_env.support import Bools, Floats32, whole_number
from lmvt_env.support.errors import ResetNeededError

RENDER_MODES = ["ansi", "rgb_array", "human"]


class LmvtEnv(BaseEnv, gym.Env[Floats32, Any]):
    """A base station gives each slot to one of n clients, each streaming a video.

    **Actions.** `Discrete(n)`: who gets this slot. In `LMVT-Epoch-v0`, `MultiDiscrete([n] * B)`:
    who gets each slot of the epoch. `action_masks()` marks the clients who can use a slot; giving
    it to another is legal, and wastes it. In `LMVT-Weights-v0`, `Box(-1, 1, (n,))`: a weight of
    100^action on each client, for an epoch of proportional-fair scheduling. In `LMVT-LTE-v0`, the
    same for one slot, in which a radio shares out resource blocks every millisecond.

    **Observation.** A float32 `Box` in [0, 1] of shape (n, 14 + B), a row a client. An amount x
    with a scale c is shown as x / (x + c). `par` is n times the client's mean video rate.

    | column | amount | scale |
    | --- | --- | --- |
    | `LEAD`, `ROOM` | seconds of whole frames held; seconds that still fit | 4 s |
    | `STALLED` | 0 or 1 | |
    | `RATE_VS_VIDEO`, `RATE_VS_USUAL` | this slot's rate | par; the usual rate |
    | `RECENT_RATE`, `USUAL_RATE` | the channel's mean over about 3 s; since the reset | par |
    | `EPOCH_RATE` | the mean rate of the epoch's remaining slots | par |
    | `RANK` | the share of those slots that are no better than this one | |
    | `NEED_1S`, `NEED_4S` | bits that add 1 s and 4 s to the lead | their mean |
    | `SERVED` | throughput over about 3 s | the video rate |
    | `VIDEO_RATE` | the video's mean rate | 1 Mbit/s |
    | `POSITION` | the share of the epoch that has passed | |
    | 14 onwards | the rates of the remaining slots, this one first, then zeros | par |

    Some settings add columns after those. `columns` names them all.

    **Reward.** Minus the seconds stalled, minus `stall_start_cost` for each stall begun, summed
    over the clients. In `LMVT-ABR-v0`, minus the QoE lost.

    **Start.** Every client holds `initial_buffer_s` of video and is playing. `reset(seed=s)` plays
    `scenario.episode(s)`, and `reset(options={"episode": e})` plays `e`.

    **End.** Terminated when every video has played to its end; truncated after `n_epochs`. The
    last step's `info` has the arrays `stall_s` and `stall_count`, with an entry a client.

    **Arguments.** `scenario` is a `Scenario` or a TOML file. Any of its fields can be given as a
    keyword, and overrides it. `render_mode` is `ansi`, `rgb_array` or `human`. `step_info` fills
    every step's `info`, and `vector_reward` splits the reward into its `reward_parts`.
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 20}  # noqa: RUF012
    _step_limit: float = math.inf  # the least of the `TimeLimit`s around it

    def __init__(
        self,
        scenario: ScenarioLike = None,
        render_mode: str | None = None,
        env_id: str = "LMVT-v0",
        *,
        step_info: bool = False,
        vector_reward: bool = False,
        **fields: Any,
    ) -> None:
        scenario = make_scenario(env_id, scenario, **fields)
        self._set_up(env_id, scenario, 1, render_mode, step_info, vector_reward)
        self.observation_space, self.action_space = self.cells.spaces()
        self._running, self._quick_actions, self._steps_left = False, 0, math.inf
        self._quick_array: object = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        seed = checked_seed(seed)
        super().reset(seed=seed)
        if (own := episode_option(options)) is None:
            episode = self._scenario.episode(next_seed(self.np_random) if seed is None else seed)
        else:
            episode = self._own_episode(own, self.np_random, seed)
        self._adopt_scenario()
        cells, observations = self.cells, self.cells.new_observations()
        cells.begin(0, episode, observations)
        self._running, self._steps_left = True, self._step_limit
        kind = None if self._step_info or self._vector_reward else cells.step_kind
        n_clients, radio = cells.settings.n_clients, cells.settings.radio
        # Clients below the one, and arrays like the other, take the short way through `step`.
        self._quick_actions = n_clients * (kind == "slot" and not (radio or cells.asks_python))
        self._quick_array = ((n_clients,), "f") if kind == "slot-weights" and radio else None
        if self.render_mode == "human":
            self.render()
        return observations[0], _first_rows(self._every_step_info()) if self._step_info else {}

    def step(self, action: Any) -> tuple[Floats32, Any, bool, bool, dict[str, Any]]:
        if not self._running:
            self.cells.require_begun()
            raise ResetNeededError("The episode has ended: call reset() before the next step.")
        if type(action) in (int, np.int64) and 0 <= action < self._quick_actions:
            observation, reward, terminated, truncated = self.cells.step_alone(action)
            info: dict[str, Any] = {}
        elif type(action) is np.ndarray and (action.shape, action.dtype.kind) == self._quick_array:
            (observation, reward, terminated, truncated), info = self.cells.weigh_alone(action), {}
        else:
            observation, reward, terminated, truncated, info = self._step_in_full(action)
        self._steps_left -= 1
        if terminated or truncated or self._steps_left <= 0:
            self._running = not (terminated or truncated)
            info = info or _first_rows(self.cells.totals())
        if self.render_mode == "human":
            self.render()
        return observation, reward, terminated, truncated, info

    def _step_in_full(self, action: Any) -> tuple[Floats32, Any, bool, bool, dict[str, Any]]:
        cells = self.cells
        taken = cells.clients().taken_bits if self._step_info else None
        parts = self._cost_parts() if self._vector_reward else None
        observations, rewards = cells.step(action)
        reward = float(rewards[0]) if parts is None else self._reward_parts(parts)[0]
        terminated, truncated = (bool(flags[0]) for flags in cells.endings())
        info = _first_rows(self._every_step_info(taken)) if self._step_info else {}
        return observations[0], reward, terminated, truncated, info

    def clients(self) -> Clients:
        """What a scheduler can read of the clients, as arrays in the field's units."""
        return self.cells.clients(single=True)

    def action_masks(self) -> Bools:
        """Who has room and a positive rate; everybody, if nobody has. By epoch: slot after slot."""
        return self.cells.action_masks()[0]  # type: ignore[no-any-return]

    def problem(self) -> Problem:
        """The current epoch's remaining slots, for a solver."""
        return self.cells.problem(0)

    def downloads(self, client: int) -> Downloads:
        """The quality and time of arrival of each segment that an adaptive client has received."""
        last = self.cells.scenario.n_clients - 1
        return self.cells.downloads(0, whole_number("client", client, high=last))

    def render(self) -> Any:
        if self._viewer is None:
            gym.logger.warn("render() does nothing: pass render_mode= to gym.make.")
            return None
        self.cells.require_begun()
        return self._viewer.render(self.cells, 0)

    def close(self) -> None:
        self.cells.close()
        if self._viewer is not None:
            self._viewer.close()


def _first_rows(arrays: dict[str, Any]) -> dict[str, Any]:
    return {name: rows[0] for name, rows in arrays.items()}


def _hear_of_time_limits() -> None:
    """Have `TimeLimit` pass its `max_episode_steps` on, when it wraps one of our environments.

    The last step needs the stalls in `info`, and Gymnasium has no way to tell an environment of its
    limit: `gym.make` blanks it in the inner spec, and `make_vec` refuses an id with a wrapper.
    """
    construct = TimeLimit.__init__

    @functools.wraps(construct)
    def telling(self: Any, env: Any, max_episode_steps: int, *more: Any, **named: Any) -> None:
        construct(self, env, max_episode_steps, *more, **named)
        if isinstance(core := getattr(env, "unwrapped", None), LmvtEnv):
            core._step_limit = min(core._step_limit, max_episode_steps)

    TimeLimit.__init__ = telling  # type: ignore[method-assign]


_hear_of_time_limits()
