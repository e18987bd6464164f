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
from lmvt_env.radio.lte.channel import MAX_BLOCKS, N_TAPS, REPORT_AGE_MS, report_lag
from lmvt_env.radio.lte.span import transmit_cells
from lmvt_env.radio.lte.state import BLOCK, CELL, CLIENT, LEAST_MEAN_BITS, NOW, State
from lmvt_env.support.arrays import Bools
from lmvt_env.support.compiling import specialised
from lmvt_env.support.threads import run_split

_MOST_SNR_DB = 200.0  # far above the best CQI, and far below a float32's overflow


class LteDownlink:
    """A `Downlink`. It can be copied and pickled at any time."""

    def __init__(
        self, radio: Carrier, n_cells: int, n_clients: int, slot_ms: int, fading: bool
    ) -> None:
        self._radio, self._fading = radio, fading
        self._state = _empty_state(radio, n_cells, n_clients, slot_ms, fading)
        self.bearers = self._state.bearers

    def begin(self, e: int, channel: RadioChannel) -> None:
        radio, state, (n_clients, n_slots) = self._radio, self._state, channel.snr_db.shape
        n_frames = n_slots * state.slot_ms // FRAME_MS + 1 if radio.background_share else 1
        state = self._state = state._replace(
            snrs=_lengthened(state.snrs, n_slots),
            background=_lengthened(state.background, n_frames),
        )
        snr_db = np.minimum(channel.snr_db, _MOST_SNR_DB)
        state.snrs[e, :n_slots] = np.exp(snr_db * (np.log(10) / 10)).T
        state.background[e, :n_frames] = background_masks(radio, channel.seed, np.arange(n_frames))
        if self._fading:
            waves = np.transpose(draw_waves(radio, channel.seed, n_clients), (0, 3, 1, 2))
            state.waves[e].reshape(2, WAVES_PER_TAP, n_clients, N_TAPS)[..., : waves.shape[3]] = (
                waves
            )
        state.cells[e] = state.clients[e] = state.blocks[e] = state.cqis[e] = 0
        state.cells["key"][e] = Draw.BLOCK_ERRORS.stream(channel.seed).integers(2**63)
        state.clients["mean_bits"][e] = LEAST_MEAN_BITS
        # The steps before the start bring the first reports. Without any, they send nothing.
        before_ms = int((state.lag - 1) * state.step_ms) + 1
        state.cells["ms"][e], state.cells["step"][e] = -before_ms, -state.lag - 1
        _transmit_cells()(state, before_ms, np.ones(len(self.bearers), np.bool_), e, e + 1)

    def transmit(self, n_ms: int, active: Bools, n_threads: int = 1) -> None:
        arguments = self._state, n_ms, np.ascontiguousarray(active, np.bool_)
        run_split(_transmit_cells(), arguments, len(self.bearers), n_threads)

    def close(self) -> None:
        """Nothing is held outside this process."""


@functools.cache
def _transmit_cells() -> Callable[..., None]:
    state = _empty_state(Carrier(), 1, 1, 1, True)
    return specialised(transmit_cells, state, 1, np.ones(1, np.bool_), 0, 1)


def _empty_state(radio: Carrier, n_cells: int, n: int, slot_ms: int, fading: bool) -> State:
    def zeros(dtype: Any, *shape: int) -> NDArray[Any]:
        return np.zeros((n_cells, *shape), dtype)

    n_blocks = radio.n_groups * radio.group_size
    paths = tap_responses(radio.delay_profile, n_blocks) if fading else np.ones((1, n_blocks))
    responses = np.zeros((2, N_TAPS, MAX_BLOCKS), np.float32)
    responses[:, : len(paths), :n_blocks] = paths.real, paths.imag
    n_waves = WAVES_PER_TAP * n * N_TAPS if fading else 0
    lag = report_lag(radio.doppler_hz) if fading else 1
    bearers, taps = zeros(BEARER, n), zeros(np.float32, 2, n * N_TAPS)
    bearers["weight"] = taps[:, 0] = 1
    return State(
        bearers=bearers,
        cells=zeros(CELL),
        clients=zeros(CLIENT, n),
        blocks=zeros(BLOCK, NOW + 1, n),
        snrs=zeros(np.float32, 1, n),
        background=zeros(np.int32, 1),
        waves=zeros(np.float64, 2, n_waves),
        phasors=zeros(np.float32, 4, n_waves),
        taps=taps,
        bins=zeros(np.uint32, n * n_blocks),
        words=zeros(np.int64, n * radio.n_groups),
        cqis=zeros(np.uint8, lag + 1, n * radio.n_groups),
        responses=responses.reshape(2, -1),
        slot_ms=int(slot_ms),
        step_ms=REPORT_AGE_MS / lag,
        lag=lag,
        n_groups=radio.n_groups,
        group_size=radio.group_size,
        free_share=1 - radio.background_share,
    )


def _lengthened(array: NDArray[Any], length: int) -> NDArray[Any]:
    """`array`, or a copy whose second axis has grown to `length`."""
    if array.shape[1] >= length:
        return array
    longer = np.zeros((len(array), length, *array.shape[2:]), array.dtype)
    longer[:, : array.shape[1]] = array
    return longer
