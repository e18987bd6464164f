"""A measured channel, and its resampling to slots."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.support.arrays import Floats, Ints
from lmvt_env.support.checks import real_array, real_number, whole_number
from lmvt_env.support.compiling import compiled, inlined
from lmvt_env.support.errors import InputError
from lmvt_env.support.limits import MAX_EPISODE_SLOTS, MAX_RATE_BPS, MAX_TOTAL_BITS, MAX_TRACE_S
from lmvt_env.support.values import Value, read_only

_SHORTEST_S = 1e-9


class ChannelTrace(Value):
    """The rate that a client gets while it holds the slot, as a step function of time.

    `rates_bps[k]` holds for `period_s` seconds: one number, or one for each rate.

        ChannelTrace([4e6, 0, 9e6], period_s=0.5)

    `name` says where it came from, and takes no part in comparisons.
    """

    __slots__ = ("_curve", "_fingerprint", "_name", "_period_s")

    name: str = read_only("_name")
    rates_bps: Floats = read_only("_curve.rates_bps")
    period_s: float | Floats = read_only("_period_s")
    edges_s: Floats = read_only("_curve.edges_s")
    """When each rate begins, and last of all when the trace ends."""

    def __init__(self, rates_bps: ArrayLike, period_s: ArrayLike = 1.0, name: str = "") -> None:
        rates = real_array("rates_bps", rates_bps, ndim=1)
        if not rates.any():
            raise InputError("A channel trace needs at least one rate above zero.")
        if rates.max() > MAX_RATE_BPS:
            raise InputError(
                f"A rate of {rates.max():.3g} bit/s is above the limit of {MAX_RATE_BPS:g}. "
                "Check the unit."
            )
        self._period_s = _periods(period_s, len(rates))
        self._curve = _curve(rates, self._period_s)
        self._name = name
        self._fingerprint = ""

    @property
    def seconds(self) -> float:
        return float(self._curve.edges_s[-1])

    @property
    def mean_bps(self) -> float:
        return float(self._curve.bits[-1]) / self.seconds

    @property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the rates and their times, the same on every machine."""
        if not self._fingerprint:
            digest = hashlib.sha256()
            for values in (self.edges_s, self.rates_bps):
                digest.update((values + 0.0).astype("<f8").tobytes())  # + 0.0 makes −0.0 plain
            self._fingerprint = digest.hexdigest()
        return self._fingerprint

    def slot_bits(self, slot_s: float, n_slots: int, start_s: float = 0.0) -> Ints:
        """The whole bits of `n_slots` slots from `start_s` on, wrapping round the trace's end.

        They are differences of the rounded cumulative curve, so any run of slots sums to within
        one bit of what the trace carries in that time.
        """
        # Every reset comes here for every client, so plain valid numbers skip the slow checks.
        plain = isinstance(slot_s, float) and isinstance(start_s, float) and type(n_slots) is int
        if not (plain and slot_s > 0 and start_s >= 0 and 0 <= n_slots <= MAX_EPISODE_SLOTS):
            slot_s = real_number("slot_s", slot_s, positive=True)
            n_slots = whole_number("n_slots", n_slots, 0, MAX_EPISODE_SLOTS)
            start_s = real_number("start_s", start_s)
        bits = np.empty(n_slots, np.int64)
        if not _resample(*self._curve, slot_s, start_s, bits):
            raise InputError(
                f"{n_slots} slots of {slot_s:g} s from {start_s:g} s would overflow 64 bits."
            )
        return bits

    def _key(self) -> str:
        return self.fingerprint

    def __reduce__(self) -> tuple[object, ...]:
        return ChannelTrace, (self.rates_bps, self._period_s, self.name)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"ChannelTrace({name}{self.seconds:g} s, {self.mean_bps:.0f} bit/s)"


class _Curve(NamedTuple):
    """Bits carried since the start, against time. A step is a stretch of constant rate."""

    edges_s: Floats  # (steps + 1,)
    bits: Floats  # (steps + 1,) carried before each edge
    rates_bps: Floats  # (steps,)
    # (steps + 2,) Time is cut into as many equal buckets as there are steps, and this is the last
    # step to begin in an earlier bucket. Finding a time's step then costs the same in any trace.
    # It is empty where the steps are equal, and so are the buckets.
    step_before: Ints


def _periods(period_s: ArrayLike, n_rates: int) -> float | Floats:
    if np.isscalar(period_s) or period_s is None:
        return real_number("period_s", period_s, _SHORTEST_S, positive=True)
    periods = real_array("period_s", period_s, ndim=1)
    if len(periods) != n_rates:
        raise InputError(f"period_s has {len(periods)} entries, for {n_rates} rates.")
    if periods.min() < _SHORTEST_S:
        raise InputError(f"Every period_s must be at least {_SHORTEST_S:g}, not {periods.min():g}.")
    return float(periods[0]) if (periods == periods[0]).all() else periods


def _curve(rates_bps: Floats, period_s: float | Floats) -> _Curve:
    steps = len(rates_bps)
    with np.errstate(over="ignore"):
        if isinstance(period_s, float):
            edges_s = np.arange(steps + 1, dtype=np.float64) * period_s
        else:
            edges_s = np.concatenate([[0.0], np.cumsum(period_s)])
    if edges_s[-1] > MAX_TRACE_S:
        raise InputError(
            f"The trace lasts {edges_s[-1]:.4g} s, above the limit of "
            f"{MAX_TRACE_S / 86_400:g} days. Check its times and their unit."
        )
    bits = np.zeros(steps + 1)
    np.cumsum(rates_bps * period_s, out=bits[1:])
    if not 0 < bits[-1] < MAX_TOTAL_BITS:
        raise InputError(f"The trace carries {bits[-1]:.3g} bits: none, or enough to overflow.")
    step_before = np.empty(0, np.int64)
    if not isinstance(period_s, float):
        buckets = (edges_s[1:-1] * (steps / edges_s[-1])).astype(np.int64)
        step_before = np.cumsum(np.bincount(buckets + 1, minlength=steps + 2))
    curve = _Curve(edges_s, bits, rates_bps, step_before)
    for array in curve:
        array.flags.writeable = False
    return curve


@inlined
def _step_at(edges_s: Floats, step_before: Ints, time_s: float, buckets_per_s: float) -> int:
    bucket = np.uint64(time_s * buckets_per_s)
    low, high = step_before[bucket], step_before[bucket + np.uint64(1)]
    while low < high:
        middle = (low + high + 1) >> 1
        begun = edges_s[np.uint64(middle)] <= time_s
        low = middle if begun else low
        high = high if begun else middle - 1
    return int(low)


@compiled
def _resample(
    edges_s: Floats,
    bits: Floats,
    rates_bps: Floats,
    step_before: Ints,
    slot_s: float,
    start_s: float,
    out: Ints,
) -> bool:
    """Fill `out`, or return False if its sum might overflow."""
    seconds, lap_bits = edges_s[-1], bits[-1]
    if not ((start_s + slot_s * len(out)) / seconds + 1) * lap_bits < MAX_TOTAL_BITS:
        return False
    buckets_per_s, period_s = len(rates_bps) / seconds, edges_s[1]
    laps, before = 0.0, 0
    for edge in range(len(out) + 1):
        clock_s = start_s + edge * slot_s
        time_s = clock_s - laps * seconds
        if not 0 <= time_s < seconds:
            laps = np.floor(clock_s / seconds)
            time_s = min(max(clock_s - laps * seconds, 0.0), seconds)
        if len(step_before):
            step = _step_at(edges_s, step_before, time_s, buckets_per_s)
            begun_s = edges_s[step]
        else:
            step = min(int(time_s * buckets_per_s), len(rates_bps) - 1)
            begun_s = step * period_s
        carried = laps * lap_bits + bits[step] + rates_bps[step] * (time_s - begun_s)
        # Rounding error must not make the curve fall.
        rounded = max(int(carried + 0.5), before)
        if edge:
            out[edge - 1] = rounded - before
        before = rounded
    return True
