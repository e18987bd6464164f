"""What a policy keeps of each viewer's past, beyond the means that the station keeps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_baselines.policies.scoring import ScoringPolicy
from lmvt_env.station import Clients, Stations
from lmvt_env.support import Floats, Records, compiled, record_type

_PAST = record_type(
    [
        ("served_bits", np.float64),  # a slot's, as an exponential average
        ("waited_s", np.float64),  # this viewer's stalls and start-up
        # As they were last seen:
        ("episode", np.int64),
        ("viewers", np.int64),
        ("slot", np.int64),
        ("taken_bits", np.int64),
        ("stall_s", np.float64),
        ("stalled", np.bool_),
    ]
)


class RememberingPolicy(ScoringPolicy):
    """While it scores a batch, `_past` holds that batch's `served_bits` and `waited_s`.

    It may be asked twice in a slot, or only once an epoch. A reset or a new viewer wipes the past.
    """

    def __init__(self, env: Any, average_s: float = 3.0) -> None:
        super().__init__(env)
        self._average_s = average_s
        self._pasts: dict[Stations, Records] = {}

    def _choose(self, cells: Stations) -> NDArray[Any]:
        clients, slot_s = cells.clients(), cells.settings.slot_s
        if cells not in self._pasts or self._pasts[cells].shape != clients.records.shape:
            self._pasts[cells] = np.zeros(clients.records.shape, _PAST)
        self._past = self._pasts[cells]
        _catch_up(self._past, clients.records, clients.cell_records, slot_s, self._average_s)
        return self._action(clients, cells.step_kind)


@compiled
def _catch_up(
    pasts: Records, clients: Records, cells: Records, slot_s: float, average_s: float
) -> None:
    for e in range(len(cells)):
        cell = cells[e]
        for i in range(clients.shape[1]):
            past, now = pasts[e, i], clients[e, i]
            if past.episode != cell.episode or past.viewers != now.viewers:
                past.served_bits = now.served_bits
                past.waited_s = now.stall_s if now.viewers == 1 else 0.0
            elif cell.slot > past.slot:
                slots = cell.slot - past.slot
                kept, taken = np.exp(-slots * slot_s / average_s), now.taken_bits - past.taken_bits
                past.served_bits = kept * past.served_bits + (1 - kept) * taken / slots
                # `stall_s` is exact, but leaves out a warm-up and an adaptive client's start-up.
                seen_s = slots * slot_s if past.stalled and now.stalled else 0.0
                past.waited_s += (
                    now.stall_s - past.stall_s if now.stall_s > past.stall_s else seen_s
                )
            past.episode, past.viewers, past.slot = cell.episode, now.viewers, cell.slot
            past.taken_bits, past.stall_s, past.stalled = now.taken_bits, now.stall_s, now.stalled


def received_lead_s(clients: Clients) -> Floats:
    """The lead, with the part of an adaptive client's segment that has arrived."""
    lead_s: Floats = clients.lead_s + (clients.request_bits > 0) * (
        clients.partial_bits / clients.video_bps
    )
    return lead_s
