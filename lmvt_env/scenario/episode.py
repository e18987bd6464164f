"""Everything in an episode that the scheduler can't change: channels, videos and impairments."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.radio import RadioChannel
from lmvt_env.recordings import Ladder, Video
from lmvt_env.support import Bools, InputError, Ints, bit_counts, read_only


class Viewer(NamedTuple):
    """Someone who holds the place `place` in slots `first` to `stop - 1`.

    Both arrays start at slot `first`. They go on for an epoch past `stop`, or to the episode's end,
    so that a forecast betrays no departure. A later viewer's video is cut to what it can reach.
    """

    place: int
    first: int
    stop: int  # above the episode's slots, if the viewer never leaves
    video: Video | Ladder
    told_bits: Ints  # its channel before block errors, as reported: late, and 0 until the first
    forecast_bits: Ints  # the same, with the forecast's error


class Flaws(NamedTuple):
    """The impairments that an imperfect cell adds to an episode."""

    viewers: tuple[Viewer, ...]  # by place, then by time
    lost: Bools | None  # (clients, slots); None without block errors
    # The scenario's fields that they were drawn under; with later viewers, the seed too.
    settings: dict[str, Any]


class Episode:
    """`slot_bits[i, t]` is what client `i` would get in slot `t`; it watches `videos[i]`.

    The videos are all `Video`s, or all `Ladder`s for adaptive clients. An episode that an imperfect
    cell drew also has `flaws`, and its `videos` are those of each place's first viewer.
    Under a radio it has `radio`, and `slot_bits` is what a lone client gets on average at each SNR.
    """

    __slots__ = ("_flaws", "_radio", "_slot_bits", "_videos")

    slot_bits: Ints = read_only("_slot_bits")
    videos: tuple[Video | Ladder, ...] = read_only("_videos")
    flaws: Flaws | None = read_only("_flaws")
    radio: RadioChannel | None = read_only("_radio")

    def __init__(self, slot_bits: ArrayLike, videos: Iterable[Video | Ladder]) -> None:
        self._slot_bits = bit_counts("slot_bits", slot_bits, ndim=2)
        self._videos = tuple(videos) if isinstance(videos, Iterable) else ()
        self._flaws: Flaws | None = None
        self._radio: RadioChannel | None = None
        alike = (all(isinstance(v, kind) for v in self._videos) for kind in (Video, Ladder))
        if not self._videos or not any(alike):
            raise InputError(
                "videos must be a list with a Video for each client, or with a Ladder for each."
            )
        if len(self._videos) != len(self._slot_bits):
            raise InputError(
                f"slot_bits has rows for {len(self._slot_bits)} clients, "
                f"but there are {len(self._videos)} videos."
            )

    @classmethod
    def _unchecked(
        cls,
        slot_bits: Ints,
        videos: tuple[Video | Ladder, ...],
        flaws: Flaws | None = None,
        radio: RadioChannel | None = None,
    ) -> "Episode":
        """Adopt values known to be sound. Checking them would cost as much as drawing them."""
        episode = cls.__new__(cls)
        slot_bits.flags.writeable = False
        episode._slot_bits, episode._videos, episode._flaws = slot_bits, videos, flaws
        episode._radio = radio
        if radio is not None:
            radio.snr_db.flags.writeable = False
        return episode

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Episode):
            return NotImplemented
        return _same(self.__reduce__()[1], other.__reduce__()[1])

    def __reduce__(self) -> tuple[object, ...]:
        radio = () if self.radio is None else (self.radio,)
        return Episode._unchecked, (self.slot_bits, self.videos, self.flaws, *radio)

    def __repr__(self) -> str:
        viewers = f", {len(self.flaws.viewers)} viewers, with flaws" if self.flaws else ""
        return "Episode({} clients, {} slots{})".format(*self.slot_bits.shape, viewers)


def _same(one: object, other: object) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return type(one) is type(other) and one == other
