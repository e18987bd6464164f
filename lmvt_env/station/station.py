"""A base station for a user's own system: measurements in, an observation out."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.station.batch import Stations
from lmvt_env.station.clients import Clients
from lmvt_env.station.feeding import Players, feed
from lmvt_env.station.problem import Problem
from lmvt_env.station.reports import Checker
from lmvt_env.station.settings import StationSettings, Step
from lmvt_env.support import (
    Bools,
    Floats,
    Floats32,
    InputError,
    limits,
    real_array,
    real_number,
    unknown_name,
    whole_number,
)
from lmvt_env.support.compiling import Direct

_ACTIONS: dict[str, Step] = {"client": "slot", "weights": "slot-weights"}
_MOST_EPOCH_S = 3600.0
_FEED = Direct(feed)


class Station:
    """Lets policies, rules and agents schedule any simulator or testbed, as if an environment.

    Args:
        n_clients: the places in the cell.
        slots_per_epoch: a slot lasts `epoch_s` ÷ this, and has one report and one action.
        epoch_s: how far ahead the forecast and the planners reach.
        max_buffer_s: the most that a player holds.
        action: "client" names who gets the slot. "weights" is the action of `LMVT-LTE-v0`.
        bitrates_bps: the ladder of adaptive clients: one for all, or one for each.
        radio: adds the columns that an environment with a radio has.
        client_weights: this and the next two are the objective's, as in a `Scenario`.
        worst_client_weight: λ.
        stall_start_cost: 1 by default, and 0 for adaptive clients.
    """

    def __init__(
        self,
        n_clients: int = 4,
        slots_per_epoch: int = 20,
        epoch_s: float = 1.0,
        max_buffer_s: float = 10.0,
        action: Literal["client", "weights"] = "client",
        *,
        bitrates_bps: ArrayLike | None = None,
        radio: bool = False,
        client_weights: ArrayLike | None = None,
        worst_client_weight: float = 0.0,
        stall_start_cost: float | None = None,
    ) -> None:
        n_clients = whole_number("n_clients", n_clients, 1, limits.MAX_CLIENTS)
        most_slots = min(limits.MAX_SLOTS_PER_EPOCH, limits.MAX_EPISODE_SLOTS // n_clients)
        n_slots = whole_number("slots_per_epoch", slots_per_epoch, 1, most_slots)
        epoch_s = real_number("epoch_s", epoch_s, 1e-6, _MOST_EPOCH_S, positive=True)
        if not isinstance(action, str) or action not in _ACTIONS:
            raise unknown_name("action", action, _ACTIONS)
        if not isinstance(radio, bool):
            raise InputError(f"A station's radio must be True or False, not {radio!r:.60}.")
        ladders = _ladders(bitrates_bps, n_clients)
        settings = StationSettings(
            n_clients=n_clients,
            slots_per_epoch=n_slots,
            slot_s=epoch_s / n_slots,
            causal=True,
            imperfect=True,
            adaptive=bitrates_bps is not None,
            radio=radio,
            client_weights=_weights(client_weights, n_clients),
            worst_client_weight=real_number("worst_client_weight", worst_client_weight),
        )
        price = float(not settings.adaptive) if stall_start_cost is None else stall_start_cost
        self._players = Players(
            real_number("max_buffer_s", max_buffer_s, positive=True),
            real_number("stall_start_cost", price),
            ladders,
        )
        self.cells = Stations(settings, 1, _ACTIONS[action])
        self.columns = self.cells.columns
        self.observation_space, self.action_space = self.cells.spaces()
        details, known = self.cells.station.details[0], np.isfinite(ladders)
        details["n_qualities"] = np.maximum(known.sum(axis=1), 1)
        details["top_bits"] = ladders.max(axis=1, where=known, initial=0) * settings.slot_s
        self._check = Checker(settings, details["n_qualities"])
        self._slot = 0  # of the next report, in its epoch

    @property
    def unwrapped(self) -> "Station":
        return self

    def report(self, /, **measured: ArrayLike | None) -> Floats32:
        """Take a slot's measurements, before it is given, and return the observation.

        Each field has one entry for each client. A report that is refused changes nothing.

        Args:
            **measured: `rate_bps`, `lead_s`, `stalled`, `video_bps`, and `delivered_bits` since
                the last report. `docs/station.md` lists the optional ones.
        """
        cells, n_slots = self.cells, self.cells.settings.slots_per_epoch
        report, out = self._check(measured, n_slots - self._slot), cells.new_observations()
        _FEED[None](cells.station, self._players, report, bool(cells.waiting), out)
        cells.waiting.clear()
        self._slot = (self._slot + 1) % n_slots
        return out[0]  # type: ignore[no-any-return]

    def reset(self) -> None:
        """Forget everything. The next report is an epoch's first."""
        self.cells.waiting, self._slot = {0}, 0

    def clients(self) -> Clients:
        """What a scheduler can read of the clients, as arrays in the field's units."""
        return self.cells.clients(single=True)

    def action_masks(self) -> Bools:
        """Who has room and a positive rate; everybody, if nobody has."""
        usable = self.clients().usable
        return usable | (not usable.any())

    def problem(self) -> Problem:
        """The epoch's remaining slots, for a solver. Each video has equal frames, 25 a second."""
        return self.cells.problem()


def _weights(given: ArrayLike | None, n_clients: int) -> tuple[float, ...] | None:
    if given is None:
        return None
    weights = real_array("client_weights", given, ndim=1)
    if len(weights) != n_clients or not weights.any():
        raise InputError(f"client_weights needs {n_clients} entries, which aren't all zero.")
    return tuple(weights.tolist())


def _ladders(given: Any, n_clients: int) -> Floats:
    """(clients, qualities), with infinity past a shorter ladder's top."""
    if given is None:
        return np.zeros((n_clients, 0))
    listed = isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0
    nested = listed and len(given) > 0 and not np.isscalar(given[0])
    rows = [real_array("bitrates_bps", row, ndim=1) for row in (given if nested else [given])]
    if nested and len(rows) != n_clients:
        raise InputError(f"bitrates_bps has {len(rows)} ladders, but n_clients is {n_clients}.")
    ladders = np.full((len(rows), max(map(len, rows))), np.inf)
    for ladder, row in zip(ladders, rows, strict=True):
        if not len(row) or (np.diff(row, prepend=0) <= 0).any():
            raise InputError(f"bitrates_bps must be positive and rise, not {row.tolist()!r:.80}.")
        ladder[: len(row)] = row
    return np.broadcast_to(ladders, (n_clients, ladders.shape[1])).copy()
