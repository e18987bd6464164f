"""A batch of base stations: all that a policy or an agent may read."""

from typing import Any

import numpy as np
from gymnasium import spaces

from lmvt_env.station.clients import Clients
from lmvt_env.station.observation import column_names
from lmvt_env.station.problem import Problem
from lmvt_env.station.settings import WEIGHT_STEPS, StationSettings, Step
from lmvt_env.station.state import new_state
from lmvt_env.support import Floats32, Ints
from lmvt_env.support.errors import ResetNeededError

FPS = 25  # of a video whose frames the station isn't told
_MOST_FRAMES = 2**20  # of one client, in a problem


class Stations:
    """The stations of `n_cells` cells, whose actions are of the kind `step`.

    Whoever feeds them writes into `station`. The simulator's `Cells` are these, and more.
    """

    def __init__(self, settings: StationSettings, n_cells: int, step: Step) -> None:
        self.settings, self.n_cells, self.step_kind = settings, n_cells, step
        self.by_epoch = step == "epoch"
        self.slots_per_step = settings.slots_per_epoch if step in ("epoch", "weights") else 1
        self.columns = column_names(settings)
        epoch_s = settings.slot_s * settings.slots_per_epoch
        # Of an epoch, and of the time for which one choice of a client or of weights holds.
        self.lengths_s = epoch_s, epoch_s if step == "weights" else settings.slot_s
        self.observation_shape = (settings.n_clients, len(self.columns))
        self.station = new_state(settings, n_cells)
        self.waiting = set(range(n_cells))  # for their first episode
        self._batch_shape = (n_cells, *self.observation_shape)

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The observation and action spaces of one cell."""
        n_clients = self.settings.n_clients
        observations = spaces.Box(0.0, 1.0, self.observation_shape, np.float32)
        # A policy may get only the space.
        vars(observations).update(columns=self.columns, lengths_s=self.lengths_s)
        if self.step_kind in WEIGHT_STEPS:
            return observations, spaces.Box(-1.0, 1.0, (n_clients,), np.float32)
        if self.by_epoch:
            return observations, spaces.MultiDiscrete([n_clients] * self.slots_per_step)
        return observations, spaces.Discrete(n_clients)

    def new_observations(self) -> Floats32:
        return np.empty(self._batch_shape, np.float32)

    def require_begun(self) -> None:
        if self.waiting:
            raise ResetNeededError("The station knows nothing yet: call report() first.")

    @property
    def time(self) -> Ints:
        """(cells,) slots played in the episode."""
        return np.array(self.station.cells["time"])

    def clients(self, single: bool = False) -> Clients:
        """What a scheduler can read. If `single`, of the first cell alone, with no batch axis."""
        self.require_begun()
        return Clients(self.station, self.settings.slot_s, single)

    def problem(self, e: int = 0) -> Problem:
        """The remaining slots of cell `e`'s epoch, as the forecast has them, with equal frames."""
        now = self.clients()
        rates = now.forecast_bits[e, :, : now.slots_left[e]]
        sizes = np.maximum(np.rint(now.video_bps[e] / FPS), 1).astype(np.int64)
        fitting = np.maximum(np.floor(now.room_s[e] * FPS + 1e-6), 1) * now.has_room[e]
        counts = np.minimum(fitting, np.minimum(rates.sum(axis=1) // sizes + 1, _MOST_FRAMES))
        frames = [np.full(int(count), size) for count, size in zip(counts, sizes, strict=True)]
        return Problem(rates, np.where(now.holds_rest[e], np.inf, now.lead_s[e]), frames, FPS)


def stations_of(env: Any) -> Stations | None:
    """Those of a `Station`, or of one of our environments, wrapped or not."""
    found = env if isinstance(env, Stations) else getattr(env, "unwrapped", None)
    found = getattr(found, "cells", found)
    return found if isinstance(found, Stations) else None
