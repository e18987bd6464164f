"""A batch of cells, each played by a child process. `cpp/main.cc` describes the messages."""

from typing import Any

import numpy as np

from lmvt_env.radio.background import background_groups
from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import BEARER, RadioChannel
from lmvt_env.radio.fading import fading_gains
from lmvt_env.radio.ns3.child import Child
from lmvt_env.radio.ns3.program import program
from lmvt_env.support.arrays import Bools, Floats32, Records
from lmvt_env.support.errors import InputError, ResetNeededError

_REQUEST = np.dtype(
    [("weight", "f8"), ("wanted_bits", "i8"), ("ready_ms", "i8"), ("new_viewer", "i8")]
)
_REPORT = np.dtype(
    [(name, "i8") for name in ("delivered_bits", "last_ms", "blocks", "lost_blocks")]
    + [("rate_bps", "f8"), ("group_share", "f8")]
)
_SETTLING_MS = 10  # for the CQIs of an episode's first channel to reach the station
_MAX_SNR_DB = 100.0  # far above the best CQI, and far below an overflow


class _Cell:
    """One episode, and the child that plays it."""

    def __init__(self, child: Child, channel: RadioChannel) -> None:
        self.child, self.seed = child, channel.seed
        self.snrs = (10 ** (np.minimum(channel.snr_db, _MAX_SNR_DB) / 10)).astype(np.float32)
        self.now_ms = 0

    def send(self, requests: Records, snrs: Floats32, background: Bools) -> None:
        words = background @ (1 << np.arange(background.shape[1], dtype=np.int64))
        parts = np.int64(len(snrs)), requests, words, snrs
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
        child = Child([str(program()), *self._flags, f"--RngRun={run}"])
        try:
            cell = _Cell(child, channel)
            held_still = [np.repeat(part, _SETTLING_MS, axis=0) for part in self._span(cell, 1)]
            cell.send(np.zeros(self.bearers.shape[1], _REQUEST), *held_still)
            self._receive(cell, self.bearers[e])
        except BaseException:
            child.close()
            raise
        self._cells[e] = cell

    def transmit(self, n_ms: int, active: Bools, n_threads: int = 1) -> None:
        playing = np.flatnonzero(active).tolist()
        if any(e not in self._cells for e in playing):
            raise ResetNeededError("The radio 'ns-3' has no episode under way. Call reset().")
        try:
            for e in playing:
                requests = self.bearers[e][list(_REQUEST.names or ())].astype(_REQUEST)
                self._cells[e].send(requests, *self._span(self._cells[e], n_ms))
                self._cells[e].now_ms += n_ms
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
        if any(cell.now_ms < cell.snrs.shape[1] * self._slot_ms for cell in self._cells.values()):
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

    def _span(self, cell: _Cell, n_ms: int) -> tuple[Any, Any]:
        """The next SNRs, (ms, clients, blocks), and other traffic's groups, (ms, groups)."""
        radio, n_clients = self._radio, len(cell.snrs)
        if self._fading:
            gains = fading_gains(radio, cell.seed, n_clients, cell.now_ms, n_ms)
        else:
            gains = np.ones((n_ms, n_clients, radio.resource_blocks), np.float32)
        snrs = gains * cell.snrs[:, cell.now_ms // self._slot_ms, None]
        return snrs, background_groups(radio, cell.seed, cell.now_ms, n_ms)
