"""A batch of cells: what every environment is underneath."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.scenario import Episode, Scenario
from lmvt_env.sim import measure, outcome, queries, slot, weights
from lmvt_env.sim.actions import checked_clients, checked_slot_weights, checked_weights
from lmvt_env.sim.hindsight import Hindsight
from lmvt_env.sim.loading import load, load_drawn, new_state, station_settings
from lmvt_env.sim.objective import Objective
from lmvt_env.sim.own_rules import OwnRules, settle
from lmvt_env.sim.radio_delivery import RadioDelivery
from lmvt_env.station import (
    WEIGHT_BASE,
    WEIGHT_STEPS,
    Clients,
    Problem,
    Stations,
    Step,
    naming_weights,
)
from lmvt_env.support import Bools, Direct, Floats, Floats32, Ints, run_split
from lmvt_env.support.errors import InputError, ResetNeededError
from lmvt_env.support.limits import MAX_BATCH_BYTES

_FEWEST_DRAWS = 16  # that repay compiling a loop for them
_STEP_ONE, _STEP_MANY = Direct(slot.step_one), Direct(slot.step_many)
_STEP_WEIGHTED, _MEASURE = Direct(weights.step_weighted), Direct(measure.measure_all)


class Cells(Stations):
    """`n_cells` independent cells of one scenario, as `env.unwrapped.cells`.

    An action of the kind `step` is a slot's client, an epoch's clients, an epoch's weights or a
    slot's. `by_epoch` is short for the second.
    Episodes are truncated after `max_steps`, if that is given.
    Properties are new arrays of shape (cells, clients), unless they say otherwise.
    """

    def __init__(
        self,
        scenario: Scenario,
        n_cells: int = 1,
        by_epoch: bool = False,
        *,
        step: Step = "slot",
        max_steps: int | None = None,
    ) -> None:
        self.max_steps = max_steps
        self._set_up(scenario, n_cells, "epoch" if by_epoch else step)

    def _set_up(self, scenario: Scenario, n_cells: int, step: Step) -> None:
        n_bytes = n_cells * scenario.episode_bytes
        if n_cells > 1 and n_bytes > MAX_BATCH_BYTES:
            raise InputError(
                f"{n_cells:,} environments of this scenario would take {n_bytes // 2**30:,} GiB, "
                f"above the limit of {MAX_BATCH_BYTES // 2**30} GiB. Use fewer, or fewer n_epochs."
            )
        super().__init__(station_settings(scenario), n_cells, step)
        self.scenario = scenario
        self.asks_python = scenario.adaptive and any(map(callable, scenario.abr_rules))
        most_slots = (self.max_steps or scenario.n_slots) * self.slots_per_step
        if most_slots <= scenario.warmup_slots:
            raise InputError(
                f"max_episode_steps = {self.max_steps} ends the episode inside warmup_s = "
                f"{scenario.warmup_s:g}, so nothing would count. Raise the one, or lower the other."
            )
        self.state = new_state(scenario, self.station, most_slots)
        self._radio = None if scenario.radio is None else RadioDelivery(scenario, n_cells)
        if self._radio is not None:
            self.state = self.state._replace(radio=self._radio.state)
        self._kind = self.state.kind
        self._impairments: list[Any] = [None] * n_cells
        self._own_rules = OwnRules(scenario)

    def change_scenario(self, scenario: Scenario) -> None:
        """Whoever holds these cells sees the new one. Each cell then needs a new episode."""
        begun = self.station.cells["episode"]
        self.close()
        self._set_up(scenario, self.n_cells, self.step_kind)
        self.station.cells["episode"] = begun

    def close(self) -> None:
        """End any process that a radio runs in. Its cells then need a new episode."""
        if self._radio is not None:
            self._radio.downlink.close()

    def begin(self, e: int, episode: Episode, observations: Floats32) -> None:
        """Start `episode` in cell `e`, and write its first observation into `observations[e]`."""
        scenario = self.scenario
        scenario.check_episode(episode)
        if scenario.imperfect and episode.flaws is None:
            raise InputError("An imperfect cell plays scenario.with_flaws(episode, seed).")
        if self._radio is not None:
            if episode.radio is None:
                raise InputError("A cell with a radio plays scenario.with_flaws(episode, seed).")
            self._radio.downlink.begin(e, episode.radio)
        self.state = load(self.state, scenario, e, episode, observations)
        self._impairments[e] = episode.flaws if scenario.imperfect else None
        if self.asks_python:
            self._own_rules.begin(e, episode)
        self.waiting.discard(e)

    def draw(
        self, cells: list[int], seeds: list[int], observations: Floats32, n_threads: int = 1
    ) -> None:
        """`begin` the episode of each seed in its cell. The built-in models draw on threads."""
        scenario, done = self.scenario, np.zeros(len(cells), np.bool_)
        if scenario.recipe is not None and len(cells) >= _FEWEST_DRAWS and max(seeds) < 2**63:
            self.state = load_drawn(
                self.state, scenario, cells, seeds, observations, done, n_threads
            )
            self.waiting.difference_update(itertools.compress(cells, done))
        for k in np.flatnonzero(~done).tolist():
            self.begin(cells[k], scenario.episode(seeds[k]), observations)

    def step(
        self, actions: ArrayLike, n_threads: int = 1, only: Bools | None = None
    ) -> tuple[Floats32, Floats]:
        """Play one step in every cell whose episode goes on, or `only` in some of those.

        Returns observations and rewards.
        """
        self.require_begun()
        checked: Any = self._checked(actions)
        observations, rewards = self.new_observations(), np.zeros(self.n_cells)
        if only is not None:
            self.state.cells["paused"] = ~only
        try:
            if self._radio is not None:
                self._step_on_radio(self._radio, checked, observations, rewards, n_threads)
            elif self.asks_python:
                self._step_slowly(checked, observations, rewards)
            elif self.step_kind in WEIGHT_STEPS:
                arguments: Any = (self.state, checked, self.slots_per_step, observations, rewards)
                run_split(_STEP_WEIGHTED[self._kind], arguments, self.n_cells, n_threads)
            else:
                arguments = (self.state, checked, observations, rewards)
                run_split(_STEP_MANY[self._kind], arguments, self.n_cells, n_threads)
        finally:
            if only is not None:
                self.state.cells["paused"] = False
        return observations, rewards

    def _checked(self, actions: ArrayLike) -> Floats | Ints:
        """(cells, clients) of weights (for a radio, their powers), or (cells, slots) of clients."""
        n_clients = self.settings.n_clients
        if self.step_kind not in WEIGHT_STEPS:
            return checked_clients(actions, (self.n_cells, self.slots_per_step), n_clients)
        check = checked_weights if self.step_kind == "weights" else checked_slot_weights
        powers = check(actions, (self.n_cells, n_clients))
        return powers if self._radio else WEIGHT_BASE**powers

    def _step_on_radio(
        self, radio: RadioDelivery, actions: Any, out: Floats32, rewards: Floats, n_threads: int
    ) -> None:
        named, n_clients = self.step_kind not in WEIGHT_STEPS, self.settings.n_clients
        for k in range(self.slots_per_step):
            powers = naming_weights(actions[:, k], n_clients).astype(float) if named else actions
            radio.play_slot(self.state, powers, named, out, rewards, n_threads, self._own_rules)

    def step_alone(self, client: int) -> tuple[Floats32, float, bool, bool]:
        """The short way for a batch of one: give a slot to `client`, which isn't checked."""
        observations = np.empty(self._batch_shape, np.float32)
        reward, terminated, truncated = _STEP_ONE[self._kind](self.state, client, observations)
        return observations[0], reward, terminated, truncated

    def weigh_alone(self, action: Floats32) -> tuple[Floats32, float, bool, bool]:
        """The short way for a batch of one on a radio: an array of one slot's weights."""
        state, radio, rewards = self.state, self._radio, np.zeros(1)
        observations, powers = np.empty(self._batch_shape, np.float32), action.astype(float)[None]
        assert radio is not None
        if not radio.play_slot(state, powers, False, observations, rewards, 1, self._own_rules):
            self._checked(action)  # which says what is wrong
        terminated, truncated = state.cells["terminated"].item(), state.cells["truncated"].item()
        return observations[0], rewards.item(), terminated, truncated

    def _step_slowly(self, actions: Any, observations: Floats32, rewards: Floats) -> None:
        """Slot by slot, so that users' rules can be asked for each quality."""
        clients, earned = np.empty((self.n_cells, 1), np.int64), np.empty(self.n_cells)
        for k in range(self.slots_per_step):
            if self.step_kind in WEIGHT_STEPS:
                weights.choose_heaviest(self.state, actions, clients)
            else:
                clients[:, 0] = actions[:, k]
            settle(self.state, clients, self._own_rules)
            slot.step_many(self.state, clients, observations, earned, 0, self.n_cells)
            rewards += earned

    def play(
        self, episodes: Iterable[Episode], choose: Callable[[Floats32], ArrayLike]
    ) -> Iterator[Ints]:
        """Begin an episode in each cell now, and return an iterator that plays them to their end.

        `choose` maps observations to actions. After each step, it yields who had the step's slots:
        (cells, slots of a step). A cell whose episode has ended waits for the others.
        """
        observations = self.new_observations()
        for e, episode in zip(range(self.n_cells), episodes, strict=True):
            self.begin(e, episode, observations)

        def steps(observations: Floats32) -> Iterator[Ints]:
            firsts = itertools.cycle(range(0, self.scenario.slots_per_epoch, self.slots_per_step))
            while not self.ended.all():
                observations, first = self.step(choose(observations))[0], next(firsts)
                yield self.station.given[:, first : first + self.slots_per_step].copy()

        return steps(observations)

    def replay(self, episode: Episode, allocation: ArrayLike) -> Iterator["Cells"]:
        """Yield this batch of one as `episode` starts, and after each step of `allocation`."""
        actions = list(np.reshape(allocation, (-1, self.slots_per_step)))
        coming = iter(actions)
        steps = self.play([episode], lambda _: next(coming))
        yield self
        for _ in itertools.islice(steps, len(actions)):
            yield self

    def observe(self) -> Floats32:
        """The current observations, again."""
        self.require_begun()
        observations = self.new_observations()
        measure.observe_all(self.state, observations)
        return observations

    def require_begun(self) -> None:
        if self.waiting:
            raise ResetNeededError("No episode has begun: call reset() first.")

    def clients(self, single: bool = False) -> Clients:
        self.require_begun()
        _MEASURE[self._kind](self.state)
        return Clients(self.station, self.settings.slot_s, single)

    def problem(self, e: int = 0) -> Problem:
        """The remaining slots of cell `e`'s epoch, as the forecast has them."""
        self.require_begun()
        return queries.problem(self.state, e)

    def action_masks(self) -> Bools:
        """(cells, slots × clients): who can use each slot of an action. Never false for all."""
        self.require_begun()
        n_slots = self.slots_per_step if self.by_epoch else 1
        masks = np.ones((self.n_cells, n_slots, self.scenario.n_clients), np.bool_)
        queries.mark_usable(self.state, masks)
        return masks.reshape(self.n_cells, -1)

    def downloads(self, e: int, client: int) -> outcome.Downloads:
        self.require_begun()
        return outcome.downloads(self.state, e, client)

    def totals(self) -> dict[str, Any]:
        """The arrays of an episode's last `info`."""
        return outcome.totals(self.state)

    def cost_parts(self) -> dict[str, Floats]:
        """The named parts that add up to `cost`."""
        return outcome.cost_parts(self.state, self.scenario)

    def hindsight(self) -> Hindsight:
        return Hindsight(self.state, [each and each.lost for each in self._impairments])

    def endings(self) -> tuple[Bools, Bools]:
        """(cells,) each: terminated, and truncated."""
        return self.state.cells["terminated"].copy(), self.state.cells["truncated"].copy()

    @property
    def ended(self) -> Bools:
        """(cells,)"""
        return self.state.cells["terminated"] | self.state.cells["truncated"]  # type: ignore[no-any-return]

    @property
    def lead_s(self) -> Floats:
        return self.clients().lead_s.copy()

    @property
    def has_room(self) -> Bools:
        return self.clients().has_room.copy()

    @property
    def stalled(self) -> Bools:
        return np.array(self.state.players["stalled"])

    @property
    def stall_s(self) -> Floats:
        return outcome.stall_s(self.state)

    @property
    def stall_count(self) -> Ints:
        return np.array(self.state.players["stall_count"])

    @property
    def client_cost(self) -> Floats:
        """Each client's cost so far, before its weight."""
        return np.array(self.state.accounts["cost"])

    @property
    def cost(self) -> Floats:
        """(cells,) the cost of the episode so far."""
        return Objective.of(self.scenario).total(self.client_cost)
