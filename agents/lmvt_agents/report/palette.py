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
    "proportional-fair-tuned": Look("#996600", "d"),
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
    "utility": Look("#222255", "X"),
    "m-lwdf": Look("#88CCEE", "s"),
    "exp-rule": Look("#EE8866", "D"),
    "log-rule": Look("#BBCC33", "^"),
    "exp-pf": Look("#EE3377", "v"),
    "max-weight": Look("#997700", "P"),
    "lead-weights": Look("#225555", "p"),
    "largest-deficit": Look("#994455", "<"),
    "hdr": Look("#6699CC", ">"),
    "nova": Look("#666633", "d"),
    "stall-risk": Look("#0077BB", "h"),
    "ns3-pf": Look("#CC3311", "s"),
    "optimal": Look("#333333", "H"),
    "clairvoyant": Look("#555555", "d"),
    "lower-bound": Look("#000000", "_"),
}
_SPARE_COLOURS = ("#332288", "#882255", "#999933", "#AA4499", "#44AA99", "#663333")
_SPARE_MARKERS = ("X", "h", "p", ">", "<", "d")


def looks(names: Iterable[str]) -> dict[str, Look]:
    """Any other name picks its own look, and moves on only if another in this run has taken it."""
    chosen, free, rounds = {}, set[int](), -1
    for name in sorted(names):
        if name in _KNOWN:
            chosen[name] = _KNOWN[name]
            continue
        if not free:  # the colours go round again, with other markers
            free, rounds = set(range(len(_SPARE_COLOURS))), rounds + 1
        place = zlib.crc32(ascii(name).encode()) % len(_SPARE_COLOURS)
        while place not in free:
            place = (place + 1) % len(_SPARE_COLOURS)
        free.remove(place)
        marker = _SPARE_MARKERS[(place + rounds) % len(_SPARE_MARKERS)]
        chosen[name] = Look(_SPARE_COLOURS[place], marker)
    return chosen
