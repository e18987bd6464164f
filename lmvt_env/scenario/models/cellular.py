"""The built-in channel: a mean SNR, shadowing and Rayleigh fading, through the CQI table."""

import copy
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from lmvt_env.recordings import MAX_CQI, Link
from lmvt_env.scenario.models.noise import Noise, draw_noise, drift, normal
from lmvt_env.scenario.models.protocols import ChannelDraw
from lmvt_env.support.arrays import Floats
from lmvt_env.support.checks import number_range, real_number
from lmvt_env.support.compiling import compiled, inlined, inner, uncounted
from lmvt_env.support.errors import InputError

_NEPERS_PER_DB = math.log(10) / 10
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class CellularTerms(NamedTuple):
    """The model's settings, as compiled code takes them."""

    least_db: Floats  # (clients,) of the mean SNR
    spread_db: float
    shadowing_db: float
    shadow_memory: float
    fading_memory: float
    fading: bool
    slot_s: float
    symbols_per_s: float
    steps: Floats  # (3, 15) for CQI 1 to 15: the least SNR, the same in dB, and bits a symbol


@dataclass(frozen=True)
class CellularChannel:
    """Each client draws a mean SNR from the range `snr_db`, or has its own in `client_snr_db`.

    Log-normal shadowing with a deviation of `shadowing_db`, and Rayleigh fading, lose their
    correlation with the time constants `shadowing_s` and `fading_s`. A slot's rate is its CQI's
    bits a symbol in `cqi_table` ("64qam" or "256qam") × `bandwidth_hz` × (1 − `overhead`).
    """

    snr_db: tuple[float, float] = (5.0, 20.0)
    shadowing_db: float = 6.0
    shadowing_s: float = 5.0
    fading_s: float = 0.1
    bandwidth_hz: float = Link.bandwidth_hz
    client_snr_db: Sequence[float] | None = field(default=None, kw_only=True)
    overhead: float = field(default=Link.overhead, kw_only=True)
    cqi_table: str = field(default=Link.cqi_table, kw_only=True)
    _fading: ClassVar[bool] = True  # see `without_fading`

    def __post_init__(self) -> None:
        vars(self).update(
            vars(Link(self.bandwidth_hz, self.overhead, self.cqi_table)),
            snr_db=number_range("snr_db", self.snr_db, -30, 100),
            shadowing_db=real_number("shadowing_db", self.shadowing_db, high=15),
            shadowing_s=real_number("shadowing_s", self.shadowing_s, positive=True),
            fading_s=real_number("fading_s", self.fading_s, positive=True),
        )
        if self.client_snr_db is not None:
            vars(self).update(client_snr_db=self._checked_client_snrs())

    def _checked_client_snrs(self) -> tuple[float, ...]:
        if self.snr_db != CellularChannel.snr_db:
            raise InputError("client_snr_db fixes every mean SNR, so snr_db would be ignored.")
        given = np.asarray(self.client_snr_db, dtype=object)
        if given.ndim != 1:
            raise InputError("client_snr_db must be a list with a number for each client.")
        return tuple(real_number("client_snr_db", snr_db, -30, 100) for snr_db in given)

    def without_fading(self) -> Self:
        """A copy whose `draw` leaves fading out, even when a subclass's `draw` calls it."""
        model = copy.copy(self)
        vars(model).update(_fading=False)
        return model

    def _terms(self, n_clients: int, slot_s: float, fading: bool) -> CellularTerms:
        (low, high), fixed = self.snr_db, self.client_snr_db
        if fixed is not None and len(fixed) != n_clients:
            raise InputError(f"client_snr_db has {len(fixed)} entries, for {n_clients} clients.")
        symbols_per_s, steps = _link_terms(self.bandwidth_hz, self.overhead, self.cqi_table)
        return CellularTerms(
            least_db=np.array([low] * n_clients if fixed is None else fixed, float),
            spread_db=float(high - low) if fixed is None else 0.0,
            shadowing_db=self.shadowing_db,
            shadow_memory=math.exp(-slot_s / self.shadowing_s),
            fading_memory=math.exp(-slot_s / self.fading_s),
            fading=bool(fading and self._fading),
            slot_s=float(slot_s),
            symbols_per_s=symbols_per_s,
            steps=steps,
        )

    def draw(
        self,
        rng: np.random.Generator,
        n_clients: int,
        n_slots: int,
        slot_s: float,
        fading: bool = True,
    ) -> ChannelDraw:
        slot_bits, mean_bps = np.empty((n_clients, n_slots)), np.empty(n_clients)
        uniform, noise = rng.random(n_clients), draw_noise(rng, n_clients, n_slots + 1, 3)
        _fill_channels(self._terms(n_clients, slot_s, fading), uniform, noise, slot_bits, mean_bps)
        return ChannelDraw(slot_bits, mean_bps)

    def draw_snr_db(
        self, rng: np.random.Generator, n_clients: int, n_slots: int, slot_s: float
    ) -> tuple[Floats, Floats]:
        """By `draw`'s random numbers: each slot's SNR before fading, and each client's mean."""
        terms, snr_db = self._terms(n_clients, slot_s, False), np.empty((n_clients, n_slots))
        uniform, noise = rng.random(n_clients), draw_noise(rng, n_clients, n_slots + 1, 3)
        mean_db = terms.least_db + terms.spread_db * uniform
        _fill_shadowed(terms, mean_db, noise, snr_db)
        return snr_db, mean_db


@functools.lru_cache
def _link_terms(bandwidth_hz: float, overhead: float, cqi_table: str) -> tuple[float, Floats]:
    link = Link(bandwidth_hz, overhead, cqi_table)
    least = np.exp(_NEPERS_PER_DB * link.thresholds_db)
    return link.symbols_per_s, np.array([least, link.thresholds_db, link.efficiencies[1:]])


_FADING_ALONE = CellularChannel(snr_db=(10.0, 10.0), shadowing_db=0.0)


def fading_gains(rng: np.random.Generator, n_clients: int, n_slots: int, slot_s: float) -> Floats:
    """Factors whose long-run mean is 1: what Rayleigh fading does to the rate of a 10 dB link."""
    slot_bits, mean_bps = _FADING_ALONE.draw(rng, n_clients, n_slots, slot_s)
    return np.asarray(slot_bits) / (np.asarray(mean_bps)[:, None] * slot_s)  # type: ignore[no-any-return]


@inner
def fill_channels(
    terms: CellularTerms, uniform: Floats, noise: Noise, slot_bits: Floats, mean_bps: Floats
) -> None:
    """`noise` has three samples for each client and slot, and then three to start from."""
    n_clients, n_slots = slot_bits.shape
    gain, symbols = np.empty(n_slots), terms.symbols_per_s * terms.slot_s
    for i in range(n_clients):
        snr_db, row = terms.least_db[i] + terms.spread_db * uniform[i], slot_bits[i]
        start = noise[i, n_slots]
        shadow, real, imaginary = normal(start[0]), normal(start[1]), normal(start[2])
        for t in range(n_slots):
            shadow = drift(shadow, terms.shadow_memory, noise[i, t, 0])
            real = drift(real, terms.fading_memory, noise[i, t, 1])
            imaginary = drift(imaginary, terms.fading_memory, noise[i, t, 2])
            row[t] = shadow
            gain[t] = (real * real + imaginary * imaginary) / 2 if terms.fading else 1.0
        # Each slot follows from the last above. Below none does, so these loops vectorise.
        for t in range(n_slots):
            gain[t] *= _power(snr_db + terms.shadowing_db * row[t])
        for t in range(n_slots):
            row[t] = _efficiency(terms.steps, gain[t]) * symbols
        mean_bps[i] = _mean_efficiency(terms, snr_db) * terms.symbols_per_s


_fill_channels = compiled(fill_channels)


@compiled
def _fill_shadowed(terms: CellularTerms, mean_db: Floats, noise: Noise, snr_db: Floats) -> None:
    n_clients, n_slots = snr_db.shape
    for i in range(n_clients):
        shadow = normal(noise[i, n_slots, 0])
        for t in range(n_slots):
            shadow = drift(shadow, terms.shadow_memory, noise[i, t, 0])
            snr_db[i, t] = mean_db[i] + terms.shadowing_db * shadow


@inlined
def _power(db: float) -> float:
    """10^(db / 10), to 2 parts in 10^6 within ±60 dB.

    Unlike a call of `exp`, this vectorises, and gives the same bits on every platform.
    """
    x = db * (_NEPERS_PER_DB / 256)
    power = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    for _ in range(8):
        power *= power
    return power


@uncounted
def _efficiency(steps: Floats, snr: float) -> float:
    efficiency = 0.0
    for k in range(MAX_CQI):
        least, higher = steps[0, k], steps[2, k]
        efficiency = higher if snr >= least else efficiency
    return efficiency


@inner
def _mean_efficiency(terms: CellularTerms, snr_db: float) -> float:
    """Each step up the CQI table, weighted by the probability that the SNR reaches it."""
    steps, shadowing_db = terms.steps, terms.shadowing_db
    if not terms.fading and shadowing_db == 0:
        return _efficiency(steps, _power(snr_db))
    shadowed = np.empty(len(_NODES))
    for node in range(len(_NODES)):
        shadowed[node] = _power(snr_db + shadowing_db * _NODES[node])
    mean = below = 0.0
    for k in range(MAX_CQI):
        if terms.fading:
            probability = 0.0
            for node in range(len(_NODES)):
                probability += _WEIGHTS[node] * math.exp(-steps[0, k] / shadowed[node])
        else:
            probability = math.erfc((steps[1, k] - snr_db) / (shadowing_db * math.sqrt(2))) / 2
        mean += (steps[2, k] - below) * probability
        below = steps[2, k]
    return mean
