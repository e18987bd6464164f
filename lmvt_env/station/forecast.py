"""The rates that a base station expects in the epoch's remaining slots."""

import numpy as np

from lmvt_env.station.means import add_rate, next_counts, note_rate
from lmvt_env.station.observation import squash
from lmvt_env.station.state import StationState
from lmvt_env.support import Ints, uncounted


@uncounted
def take_report(station: StationState, e: int, i: int, bits: int, foreseen: Ints) -> None:
    """Note this slot's rate, and forecast the epoch's later ones.

    They are `foreseen[1:]`; with none foreseen, the forecast is causal. `bits` < 0 is no report.
    """
    cell, client = station.cells[e], station.clients[e, i]
    forecast, total = station.forecast_bits[e, i, cell.slot :], 0.0
    if bits >= 0:
        note_rate(cell, client, float(bits))
    if len(foreseen):
        for ahead in range(np.uint64(len(forecast))):
            forecast[ahead] = foreseen[ahead]
    else:  # from this slot's rate back to the recent mean
        excess = client.rate_bits - client.recent_bits
        for ahead in range(len(forecast)):
            forecast[ahead] = int(client.recent_bits + excess + 0.5)
            excess *= cell.forecast_memory
    if bits >= 0:
        forecast[0] = bits
    for ahead in range(len(forecast)):
        total += forecast[ahead]
    client.ahead_bits = total
    show(station, e, i)


@uncounted
def follow(station: StationState, e: int) -> None:
    """This slot has the rates that were foreseen, for clients who have all been there as long."""
    slot, counts = station.cells[e].slot, next_counts(station.cells[e], station.clients[e, 0])
    for i in range(station.clients.shape[1]):
        client = station.clients[e, i]
        client.ahead_bits -= client.rate_bits
        add_rate(client, float(station.forecast_bits[e, i, slot]), *counts)


@uncounted
def show(station: StationState, e: int, i: int) -> None:
    """Scale the forecast for the observation. The scale follows the client's video rate."""
    slot = station.cells[e].slot
    forecast, shown = station.forecast_bits[e, i, slot:], station.forecast_shown[e, i, slot:]
    par_bits = station.clients.shape[1] * station.clients[e, i].video_bits
    for ahead in range(np.uint64(len(forecast))):
        shown[ahead] = squash(forecast[ahead], par_bits)
