"""`LteDownlink`: a batch of cells, which are loaded from Python and played in compiled code."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_env.radio.background import FRAME_MS, background_masks
from lmvt_env.radio.carrier import Carrier
from lmvt_env.radio.downlink import BEARER, Draw, RadioChannel
from lmvt_env.radio.fading import WAVES_PER_TAP, draw_waves, tap_responses
from lmvt_env.radio.lte.link import link_tables
from lmvt_env.radio.lte.span import begin_cell, transmit_cells
from lmvt_env.radio.lte.state import BLOCK, CELL, CLIENT, FIRST_MEAN_BITS, HARQ_RING, State
from lmvt_env.support.arrays import Bools
from lmvt_env.support.compiling import specialised
from lmvt_env.support.threads import run_split

_MOST_SNR_DB = 200.0  # within a float32


class LteDownlink:
    """A `Downlink`. It can be copied and pickled at any time."""

    def __init__(
        self, radio: Carrier, n_cells: int, n_clients: int, slot_ms: int, fading: bool
    ) -> None:
        self._radio, self._fading = radio, fading
        self._state = _empty_state(radio, n_cells, n_clients, slot_ms, fading)
        self.bearers = self._state.bearers

    def begin(self, e: int, channel: RadioChannel) -> None:
        n_clients, n_slots = channel.snr_db.shape
        n_frames = (
            n_slots * self._state.slot_ms // FRAME_MS + 1 if self._radio.background_share else 1
        )
        state = self._state = self._state._replace(
            snrs=_lengthened(self._state.snrs, n_slots),
            background=_lengthened(self._state.background, n_frames),
        )
        state.snrs[e, :n_slots] = np.exp(
            np.minimum(channel.snr_db.T, _MOST_SNR_DB) * (np.log(10) / 10)
        )
        state.background[e, :n_frames] = background_masks(
            self._radio, channel.seed, np.arange(n_frames)
        )
        if self._fading:
            waves = np.array(draw_waves(self._radio, channel.seed, n_clients))
            waves = np.pad(waves, ((0, 0), (0, 0), (0, 9 - waves.shape[2]), (0, 0)))
            state.waves[e] = waves.transpose(0, 3, 2, 1).reshape(2, -1)
        state.cells[e] = state.clients[e] = state.n_retries[e] = 0
        state.cells[e].key = Draw.BLOCK_ERRORS.stream(channel.seed).integers(2**63)
        state.cells[e].growth, state.clients["mean_bits"][e] = 1, FIRST_MEAN_BITS
        begin_cell(state, e)

    def transmit(self, n_ms: int, active: Bools, n_threads: int = 1) -> None:
        run_split(_transmit_cells(), (self._state, n_ms, active), len(self.bearers), n_threads)

    def close(self) -> None:
        """Nothing is held outside this process."""


@functools.cache
def _transmit_cells() -> Callable[..., None]:
    state = _empty_state(Carrier(), 1, 1, 1, True)
    return specialised(transmit_cells, state, 1, np.ones(1, np.bool_), 0, 1)


def _empty_state(radio: Carrier, n_cells: int, n: int, slot_ms: int, fading: bool) -> State:
    def zeros(dtype: Any, *shape: int) -> NDArray[Any]:
        return np.zeros((n_cells, *shape), dtype)

    n_groups, n_blocks = radio.n_groups, radio.n_groups * radio.group_size
    responses = tap_responses(radio.delay_profile, n_blocks)
    responses = np.pad(responses, ((0, 9 - len(responses)), (0, 0)))[: None if fading else 0]
    n_taps = len(responses)
    bearers = zeros(BEARER, n)
    bearers["weight"] = 1
    return State(
        bearers=bearers,
        cells=zeros(CELL),
        clients=zeros(CLIENT, n),
        grants=zeros(BLOCK, n_groups + 1),
        retries=zeros(BLOCK, HARQ_RING, min(n, n_groups)),
        n_retries=zeros(np.int64, HARQ_RING),
        priorities=zeros(np.float64, n),
        snrs=zeros(np.float32, 1, n),
        background=zeros(np.int32, 1),
        waves=zeros(np.float64, 2, WAVES_PER_TAP * n_taps * n),
        phasors=zeros(np.float32, 4, WAVES_PER_TAP * n_taps * n),
        taps=zeros(np.float32, 2, n_taps * n),
        gains=zeros(np.float32, n, n_blocks) + 1,
        words=zeros(np.int64, n, n_groups),
        cqis=zeros(np.uint8, 2, n_groups, n),
        responses=np.array([responses.real, responses.imag]),
        link=link_tables(radio.group_size),
        slot_ms=int(slot_ms),
        group_size=radio.group_size,
        free_share=1 - radio.background_share,
    )


def _lengthened(array: NDArray[Any], length: int) -> NDArray[Any]:
    """`array`, or a copy whose second axis has grown to `length`."""
    missing = length - array.shape[1]
    return (
        array
        if missing <= 0
        else np.pad(array, [(0, 0), (0, missing), *[(0, 0)] * (array.ndim - 2)])
    )
