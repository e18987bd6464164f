"""φ and its inverse, in a form that compiled code can use.

A *level* is a lead as an integer that sorts as the lead does: the lead itself where leads are
whole bits, and otherwise the bit pattern of the float. Solvers compare only levels, so one code
is exact both for 62-bit counts and for seconds, and "the next higher lead" is `level + 1`.
"""

import math
from itertools import accumulate
from struct import pack, unpack
from typing import NamedTuple

import numpy as np

from lmvt_env.station import Problem
from lmvt_env.support import Floats, InputError, Ints, compiled, uncounted

# Leads in seconds that are equal on paper can differ in their last bits: 0.7 + 0.1 < 0.8.
TIE_LEVELS = 16


class Curves(NamedTuple):
    """Each client's lead as a function of the units that it gains: frames, or bits if `linear`."""

    start: Ints  # (n,) the level before the epoch
    units_per_lead: Floats  # (n,) fps, or 1
    first_frame: Ints  # (n + 1,) where each client's frames begin in `frame_ends`, unless `linear`
    frame_ends: Ints  # the bits that a client needs to hold each of its frames
    linear: bool
    whole: bool  # levels are the leads themselves


def curves_of(problem: Problem) -> Curves:
    if not isinstance(problem, Problem):
        raise InputError(f"A solver takes a Problem, not {type(problem).__name__}.")
    frames = problem.frame_bits or ()
    units_per_lead = np.empty(problem.n_clients)
    units_per_lead[:] = 1.0 if problem.fps is None else problem.fps
    first_frame = np.array([0, *accumulate(map(len, frames))])
    frame_ends = np.concatenate(frames) if frames else np.empty(0, np.int64)
    _sum_frames(first_frame, frame_ends)
    return Curves(
        start=problem.leads.view(np.int64),
        units_per_lead=units_per_lead,
        first_frame=first_frame,
        frame_ends=frame_ends,
        linear=not frames,
        whole=problem.leads.dtype.kind == "i",
    )


@compiled
def _sum_frames(first_frame: Ints, frames: Ints) -> None:
    for client in range(len(first_frame) - 1):
        for frame in range(first_frame[client] + 1, first_frame[client + 1]):
            frames[frame] += frames[frame - 1]


def lead_of(curves: Curves, level: int) -> float:
    return level if curves.whole else float(unpack("d", pack("q", level))[0])


def level_of(curves: Curves, lead: float) -> int:
    """The lowest level whose lead is at least `lead`, which is not negative."""
    return math.ceil(lead) if curves.whole else int(unpack("q", pack("d", lead))[0])


@uncounted
def _level_with(curves: Curves, client: int, units: int) -> int:
    if curves.whole:
        return int(curves.start[client] + units)
    start = np.int64(curves.start[client]).view(np.float64)
    return int(np.float64(start + units / curves.units_per_lead[client]).view(np.int64))


@uncounted
def level_after(curves: Curves, client: int, bits: int) -> int:
    """The level of l + φ(bits)."""
    if curves.linear:
        return _level_with(curves, client, bits)
    low, high = curves.first_frame[client], curves.first_frame[client + 1]
    while low < high:
        middle = (low + high) // 2
        if curves.frame_ends[middle] <= bits:
            low = middle + 1
        else:
            high = middle
    return _level_with(curves, client, low - curves.first_frame[client])


@uncounted
def has_room(curves: Curves, client: int, bits: int) -> bool:
    """Whether a client that has received `bits` can use more."""
    if curves.linear:
        return True
    end = curves.first_frame[client + 1]
    return bool(end > curves.first_frame[client] and bits < curves.frame_ends[end - 1])


@uncounted
def least_level(curves: Curves, bits: Ints) -> int:
    """The value of an allocation that gives the clients `bits`."""
    least = level_after(curves, 0, bits[0])
    for client in range(1, len(bits)):
        least = min(least, level_after(curves, client, bits[client]))
    return least


@compiled
def greatest_level(curves: Curves, bits: Ints) -> int:
    """The highest level among the clients whose `bits` are not negative."""
    greatest = 0
    for client in range(len(bits)):
        if bits[client] >= 0:
            greatest = max(greatest, level_after(curves, client, bits[client]))
    return greatest


def demands_for(curves: Curves, level: int) -> Ints:
    """(n,) the fewest bits that bring each client to `level`, which each must be able to reach."""
    demands = np.empty(len(curves.start), np.int64)
    _find_demands(curves, level, demands)
    return demands


@compiled
def _find_demands(curves: Curves, level: int, demands: Ints) -> None:
    for client in range(len(demands)):
        first = 0 if curves.linear else curves.first_frame[client]
        low, high = 0, 2**62 if curves.linear else curves.first_frame[client + 1] - first
        while low < high:
            middle = low + (high - low) // 2
            if _level_with(curves, client, middle) < level:
                low = middle + 1
            else:
                high = middle
        demands[client] = low if curves.linear or low == 0 else curves.frame_ends[first + low - 1]
