"""What the simulator asks of a radio, be it ours or ns-3."""

import enum
from typing import NamedTuple, Protocol

import numpy as np

from lmvt_env.support.arrays import Bools, Floats, Records, record_type


class RadioChannel(NamedTuple):
    """An episode's channel."""

    snr_db: Floats  # (clients, slots) before fading; -inf is an outage or an empty place
    seed: int  # fixes the fading and the other traffic


class Draw(enum.IntEnum):
    """What is drawn from a channel's seed. Results depend on the numbers."""

    FADING = 101
    BACKGROUND = 102
    BLOCK_ERRORS = 103

    def stream(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.value,)))


# One client's traffic over a span of whole milliseconds.
BEARER = record_type(
    [
        # Set by the caller:
        ("weight", np.float64),
        ("wanted_bits", np.int64),  # all that the player can still take, those in flight included
        ("ready_ms", np.int64),  # none of them is sent before this time in the span
        ("new_viewer", np.bool_),  # drop what is in flight, and the mean; the downlink clears it
        # Set by the downlink:
        ("delivered_bits", np.int64),  # the player's, so without headers; at most `wanted_bits`
        ("last_ms", np.int64),  # by when the last of them had arrived; 0 if none did
        ("rate_bps", np.float64),  # on all groups by their last CQIs, less other traffic's share
        ("group_share", np.float64),  # of the span's groups × ms, retransmissions included
        ("blocks", np.int64),  # transmissions
        ("lost_blocks", np.int64),  # those that failed
    ]
)


class Downlink(Protocol):
    """A batch of cells, each with a bearer for every client."""

    bearers: Records  # (cells, clients) of BEARER, always the same array

    def begin(self, e: int, channel: RadioChannel) -> None:
        """Start an episode in cell `e`, and set its bearers' `rate_bps`."""

    def transmit(self, n_ms: int, active: Bools, n_threads: int = 1) -> None:
        """Play the next `n_ms`, which lie inside one slot, in the active cells."""

    def close(self) -> None:
        """Free what is held outside this process. A later `begin` works again."""
