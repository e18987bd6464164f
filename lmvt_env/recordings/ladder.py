"""A video that is stored at several qualities, as the sizes of its segments."""

import hashlib
import warnings

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.support.arrays import Floats, Ints
from lmvt_env.support.checks import bit_counts, real_array, real_number
from lmvt_env.support.errors import InputError, LmvtWarning
from lmvt_env.support.limits import MAX_RATE_BPS, MAX_TRACE_S
from lmvt_env.support.values import Value, read_only


class Ladder(Value):
    """`segment_bits[q][k]` is the size of segment `k` at quality `q`, lowest quality first.

    Every segment plays for `segment_s` seconds. `bitrates_bps[q]` is the stated rate of quality
    `q`. `name` says where it came from, and takes no part in comparisons.
    """

    __slots__ = ("_bitrates_bps", "_name", "_segment_bits", "_segment_s")

    segment_bits: Ints = read_only("_segment_bits")
    """(qualities, segments)"""
    segment_s: float = read_only("_segment_s")
    bitrates_bps: Floats = read_only("_bitrates_bps")
    name: str = read_only("_name")

    def __init__(
        self, segment_bits: ArrayLike, segment_s: float, bitrates_bps: ArrayLike, name: str = ""
    ) -> None:
        self._segment_bits = bits = bit_counts("segment_bits", segment_bits, ndim=2)
        self._segment_s = segment_length(segment_s)
        self._bitrates_bps = rising_bitrates(bitrates_bps)
        self._name = name
        if len(bits) != len(self._bitrates_bps):
            raise InputError(
                f"segment_bits has {len(bits)} rows, but bitrates_bps has "
                f"{len(self._bitrates_bps)} qualities. Give segment_bits[quality][segment]."
            )
        if not bits.size:
            raise InputError("segment_bits is empty: a ladder needs at least one segment.")
        if not bits.all():
            raise InputError(
                f"Every segment needs bits, but segment_bits{np.argwhere(bits == 0)[0].tolist()} "
                "is 0."
            )
        if bits[-1].sum() < bits[0].sum():
            raise InputError(
                "segment_bits is out of order: its last quality is smaller than its first. "
                "Give the lowest first, as in bitrates_bps."
            )
        self._warn_of_odd_sizes()

    def _warn_of_odd_sizes(self) -> None:
        mean_bps = self._segment_bits.mean(axis=1) / self._segment_s
        if len(falls := np.flatnonzero(np.diff(mean_bps) < 0)):
            doubt = f"quality {falls[0] + 1} is smaller than quality {falls[0]}. Check their order"
        elif not 0.2 < (ratio := np.median(mean_bps / self._bitrates_bps)) < 5:
            doubt = f"the segments carry {ratio:.3g} × the stated rates. Give bits and bit/s"
        else:
            return
        warnings.warn(f"In {self!r}, {doubt}.", LmvtWarning, stacklevel=3)

    @classmethod
    def _unchecked(
        cls, segment_bits: Ints, segment_s: float, bitrates_bps: Floats, name: str
    ) -> "Ladder":
        """Adopt values known to be sound. Checking them would cost as much as drawing them."""
        ladder = cls.__new__(cls)
        segment_bits.flags.writeable = bitrates_bps.flags.writeable = False
        ladder._segment_bits, ladder._segment_s = segment_bits, segment_s
        ladder._bitrates_bps, ladder._name = bitrates_bps, name
        return ladder

    @property
    def seconds(self) -> float:
        return float(self._segment_bits.shape[1] * self._segment_s)

    @property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the segments, their length and the stated rates."""
        stated = repr((self.segment_s, self.bitrates_bps.tolist()))
        return hashlib.sha256(stated.encode() + self.segment_bits.tobytes()).hexdigest()

    def _key(self) -> str:
        return self.fingerprint

    def __reduce__(self) -> tuple[object, ...]:
        return Ladder._unchecked, (self.segment_bits, self.segment_s, self.bitrates_bps, self.name)

    def __repr__(self) -> str:
        name, rates = f"{self.name!r}, " if self.name else "", self.bitrates_bps
        return (
            f"Ladder({name}{self.segment_bits.shape[1]} segments of {self.segment_s:g} s, "
            f"{len(rates)} qualities, {rates[0]:.0f} to {rates[-1]:.0f} bit/s)"
        )


def segment_length(segment_s: object) -> float:
    return real_number("segment_s", segment_s, 1e-3, MAX_TRACE_S, positive=True)


def rising_bitrates(bitrates_bps: ArrayLike) -> Floats:
    """A read-only copy of a ladder's stated rates, which must rise with the quality."""
    rates = real_array("bitrates_bps", bitrates_bps, ndim=1)
    if not len(rates):
        raise InputError("bitrates_bps is empty: a ladder needs at least one quality.")
    if len(falls := np.flatnonzero(np.diff(rates) <= 0)):
        raise InputError(
            f"bitrates_bps must be in increasing order, but {rates[falls[0] + 1]:g} "
            f"follows {rates[falls[0]]:g}."
        )
    for end in (rates[0], rates[-1]):
        real_number("bitrates_bps", end, 1, MAX_RATE_BPS)
    return rates
