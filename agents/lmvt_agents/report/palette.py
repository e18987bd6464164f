"""A colour and a marker for each policy, the same in every picture of every run.

The colours are from the palettes of Okabe and Ito and of Paul Tol, made for colour-blind readers.
The default policies have Okabe and Ito's. Markers differ too, so that no picture rests on colour.
"""

import zlib
from collections.abc import Iterable
from typing import NamedTuple


class Look(NamedTuple):
    colour: str
    marker: str


_KNOWN = {
    "round-robin": Look("#999999", "s"),
    "proportional-fair": Look("#E69F00", "D"),
    "greedy": Look("#CC79A7", "^"),
    "dp": Look("#0072B2", "v"),
    "fptas": Look("#56B4E9", "P"),
    "lead-weighted": Look("#009E73", "o"),
    "agent": Look("#D55E00", "*"),
    "random": Look("#BBBBBB", "X"),
    "weighted-split": Look("#DDCC77", "p"),
    "max-rate": Look("#CC6677", "<"),
    "milp": Look("#004488", ">"),
    "lead-weighted-tuned": Look("#117733", "h"),
    "clairvoyant": Look("#555555", "d"),
    "lower-bound": Look("#000000", "_"),
}
_SPARE_COLOURS = ("#332288", "#882255", "#999933", "#AA4499", "#44AA99", "#663333")
_SPARE_MARKERS = ("o", "s", "D", "^", "v", "X", "p")


def looks(names: Iterable[str]) -> dict[str, Look]:
    """Any other name picks its own look, and moves on only if another in this run has taken it."""
    chosen, free = {}, set[int]()
    for name in sorted(names):
        if name in _KNOWN:
            chosen[name] = _KNOWN[name]
            continue
        free = free or set(range(len(_SPARE_COLOURS)))
        place = zlib.crc32(ascii(name).encode())
        while place % len(_SPARE_COLOURS) not in free:
            place += 1
        free.remove(colour := place % len(_SPARE_COLOURS))
        chosen[name] = Look(_SPARE_COLOURS[colour], _SPARE_MARKERS[place % len(_SPARE_MARKERS)])
    return chosen
