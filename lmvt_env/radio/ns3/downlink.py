"""A batch of cells, each played by a child process. `cpp/main.cc` describes the messages."""

from typing import Any, NamedTuple

import numpy as np

from lmvt_env.radio.background import background_groups
from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import BEARER, RadioChannel
from lmvt_env.radio.fading import fading_gains
from lmvt_env.radio.ns3.child import Child
from lmvt_env.radio.ns3.program import program
from lmvt_env.support.arrays import Bools, Floats32, Ints, Records
from lmvt_env.support.errors import InputError, ResetNeededError

_REQUEST = np.dtype(
    [("weight", "f8"), ("wanted_bits", "i8"), ("ready_ms", "i8"), ("new_viewer", "i8")]
)
_REQUESTED = list(_REQUEST.names or ())
_REPORT = np.dtype(
    [(name, "i8") for name in ("delivered_bits", "last_ms", "blocks", "lost_blocks")]
    + [("rate_bps", "f8"), ("group_share", "f8")]
)
_SETTLING_MS = 10  # for the CQIs of an episode's first channel to reach the station
_MAX_SNR_DB = 100.0  # far above the best CQI, and far below an overflow
# In clients × ms. Fading is drawn a batch ahead, in pieces that fit the processor's cache.
_BATCH, _PIECE = 4000, 200


class _Air:
    """An episode's SNRs and other traffic, by the millisecond."""

    def __init__(self, radio: Carrier, channel: RadioChannel, slot_ms: int, fading: bool) -> None:
        self._radio, self._seed, self._slot_ms, self._fading = radio, channel.seed, slot_ms, fading
        self._snrs = (10 ** (np.minimum(channel.snr_db, _MAX_SNR_DB) / 10)).astype(np.float32)
        self._batch_ms = slot_ms * max(_BATCH // (len(self._snrs) * slot_ms), 1)
        self.now_ms, self.end_ms = 0, slot_ms * self._snrs.shape[1]
        self._draw(0)

    def ahead(self, n_ms: int) -> tuple[Ints, Floats32]:
        """Other traffic's groups, as a word a millisecond, and the SNRs: (ms, clients, blocks)."""
        start = self.now_ms % self._batch_ms
        if self.now_ms - start != self._first_ms:
            self._draw(self.now_ms - start)
        span = slice(start, start + n_ms)
        snrs = self._snrs[:, self.now_ms // self._slot_ms, None]
        return self._background[span], self._gains[span] * snrs

    def _draw(self, first_ms: int) -> None:
        radio, n_clients, n_ms = self._radio, len(self._snrs), self._batch_ms
        self._first_ms = first_ms
        taken = background_groups(radio, self._seed, first_ms, n_ms)
        self._background = taken @ (1 << np.arange(radio.n_groups, dtype=np.int64))
        self._gains = np.ones((n_ms, n_clients, radio.resource_blocks), np.float32)
        if self._fading:
            piece_ms = max(_PIECE // n_clients, 1)
            for ms in range(0, n_ms, piece_ms):
                piece = self._gains[ms : ms + piece_ms]
                piece[:] = fading_gains(radio, self._seed, n_clients, first_ms + ms, len(piece))


class _Cell(NamedTuple):
    child: Child
    air: _Air

    def send(self, requests: Records, background: Ints, snrs: Floats32) -> None:
        parts = np.int64(len(snrs)), requests, background, snrs
        self.child.write(b"".join(part.tobytes() for part in parts))


class Ns3Downlink:
    """A `Downlink`. Its children always run side by side, whatever `n_threads`."""

    def __init__(
        self,
        radio: Carrier,
        flags: list[str],
        n_cells: int,
        n_clients: int,
        slot_ms: int,
        fading: bool,
    ) -> None:
        self.bearers: Records = np.zeros((n_cells, n_clients), BEARER)
        self.bearers["weight"] = 1
        self._radio, self._flags, self._slot_ms, self._fading = radio, flags, slot_ms, fading
        self._cells: dict[int, _Cell] = {}

    def begin(self, e: int, channel: RadioChannel) -> None:
        self._end(e)
        run = np.random.SeedSequence(channel.seed).generate_state(1)[0]
        air = _Air(self._radio, channel, self._slot_ms, self._fading)
        background, snrs = air.ahead(1)
        held_still = background.repeat(_SETTLING_MS), snrs.repeat(_SETTLING_MS, axis=0)
        cell = _Cell(Child([str(program()), *self._flags, f"--RngRun={run}"]), air)
        try:
            cell.send(np.zeros(self.bearers.shape[1], _REQUEST), *held_still)
            self._receive(cell, self.bearers[e])
        except BaseException:
            cell.child.close()
            raise
        self._cells[e] = cell

    def transmit(self, n_ms: int, active: Bools, n_threads: int = 1) -> None:
        playing = np.flatnonzero(active).tolist()
        if any(e not in self._cells for e in playing):
            raise ResetNeededError("The radio 'ns-3' has no episode under way. Call reset().")
        try:
            for e in playing:
                requests = self.bearers[e][_REQUESTED].astype(_REQUEST)
                cell = self._cells[e]
                cell.send(requests, *cell.air.ahead(n_ms))
                cell.air.now_ms += n_ms
            for e in playing:
                self._receive(self._cells[e], self.bearers[e])
                self.bearers[e]["new_viewer"] = False
        except BaseException:  # Ctrl-C too: a message may be half sent
            self.close()
            raise

    def close(self) -> None:
        for e in list(self._cells):
            self._end(e)

    def __getstate__(self) -> dict[str, Any]:
        if any(cell.air.now_ms < cell.air.end_ms for cell in self._cells.values()):
            raise InputError(
                "An environment on the radio 'ns-3' can't be deep-copied or pickled mid-episode, "
                "as its state is in another process. Copy it before reset() or after close(), "
                "or use the radio 'lte'."
            )
        return {**vars(self), "_cells": {}}

    def _end(self, e: int) -> None:
        if cell := self._cells.pop(e, None):
            cell.child.close()

    def _receive(self, cell: _Cell, bearers: Records) -> None:
        reports = np.frombuffer(cell.child.read(len(bearers) * _REPORT.itemsize), _REPORT)
        for name in _REPORT.names or ():
            bearers[name] = reports[name]
        bearers["rate_bps"] *= 1 - self._radio.background_share
