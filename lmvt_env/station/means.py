"""A base station's clock and running means, as it hears of slots, deliveries and rates."""

from lmvt_env.station.observation import squash
from lmvt_env.station.state import StationState
from lmvt_env.support import Record, uncounted


@uncounted
def begin_episode(station: StationState, e: int) -> None:
    cell = station.cells[e]
    cell.episode += 1
    cell.time = cell.slot = 0
    for slot in range(station.given.shape[1]):
        station.given[e, slot] = 0
    for i in range(station.clients.shape[1]):
        station.clients[e, i].taken_bits = 0


@uncounted
def forget_viewer(client: Record) -> None:
    """The place is emptied, or somebody new takes it."""
    client.rate_bits = client.recent_bits = client.usual_bits = client.served_bits = 0.0
    client.mean_weight = client.need_short = client.need_long = 0.0
    client.reports = 0


@uncounted
def note_slot(station: StationState, e: int, holder: int) -> None:
    """A slot has passed, given wholly or mostly to `holder`. Its deliveries are noted next."""
    cell = station.cells[e]
    station.given[e, cell.slot] = holder
    cell.time += 1
    cell.slot = cell.slot + 1 if cell.slot + 1 < station.given.shape[1] else 0
    for i in range(station.clients.shape[1]):
        station.clients[e, i].served_bits *= cell.mean_memory


@uncounted
def note_delivery(cell: Record, client: Record, bits: int) -> None:
    client.served_bits += (1.0 - cell.mean_memory) * bits
    client.taken_bits += bits


@uncounted
def note_rate(cell: Record, client: Record, bits: float) -> None:
    """The rate of the slot that is about to be given."""
    add_rate(client, bits, *next_counts(cell, client))


@uncounted
def next_counts(cell: Record, client: Record) -> tuple[int, float]:
    """The client's `reports` and `mean_weight` with one more rate."""
    return client.reports + 1, client.mean_weight * cell.mean_memory + 1.0


@uncounted
def add_rate(client: Record, bits: float, reports: int, mean_weight: float) -> None:
    client.reports, client.mean_weight, client.rate_bits = reports, mean_weight, bits
    client.recent_bits += (bits - client.recent_bits) * (1.0 / mean_weight)
    client.usual_bits += (bits - client.usual_bits) * (1.0 / reports)


@uncounted
def note_need(client: Record, short: tuple[float, float], long: tuple[float, float]) -> None:
    """For the next second and the next four: the bits that it lacks, and their mean for so long."""
    client.need_short, client.need_long = squash(*short), squash(*long)
