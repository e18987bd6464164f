"""A frame as plain ASCII, which any terminal or log can show."""

import math

from lmvt_env.rendering.snapshot import Snapshot, describe_rate, describe_stalls

_BAR = 10
_MAX_SLOTS = 100  # a longer epoch is shown a hundred slots at a time


def draw_text(snapshot: Snapshot) -> str:
    """A rate is a digit from 0 to 9, and a slot given is marked in the line under it."""
    n_slots, played = snapshot.shades.shape[1], len(snapshot.given)
    first = min(played, n_slots - 1) // _MAX_SLOTS * _MAX_SLOTS
    slots = range(first, min(first + _MAX_SLOTS, n_slots))
    lines = [f"{snapshot.heading}   {snapshot.totals}"]
    for i, shades in enumerate(snapshot.shades):
        bar = ("#" * math.ceil(_BAR * snapshot.fill[i])).ljust(_BAR, ".")
        state = snapshot.states[i].replace("stalled", "STALLED")
        left = f"{i:>2} [{bar}] {snapshot.lead_s[i]:5.1f} s {state:9}"
        rates = "".join(str(math.ceil(9 * shades[k])) for k in slots)
        marks = "".join(_mark(snapshot, i, k) for k in slots)
        stalls = describe_stalls(snapshot.stall_count[i], snapshot.stall_s[i])
        lines.append(f"{left}{rates}  {stalls}")
        lines.append(f"{' ' * len(left)}{marks}  {_qualities(snapshot, i)}".rstrip())
    part = f" of slots {first + 1} to {slots.stop}" if n_slots > _MAX_SLOTS else ""
    key = "* marks a slot given" + ("" if snapshot.lost is None else ", and x one given and lost")
    if snapshot.groups is not None:
        key = "Share of a slot's groups: . up to 1/3, + up to 2/3, * more"
    lines.append(
        f"A full bar is {snapshot.full_s:g} s. Rates{part}: 0 is none, 9 is "
        f"{describe_rate(snapshot.top_bps)}. {key}."
    )
    return "\n".join(lines) + "\n"


def _mark(snapshot: Snapshot, i: int, slot: int) -> str:
    if slot < len(snapshot.given) and snapshot.groups is not None:
        return " .+*"[math.ceil(round(3 * float(snapshot.groups[i, slot]), 4))]
    if slot >= len(snapshot.given) or snapshot.given[slot] != i:
        return " "
    return "x" if snapshot.lost is not None and snapshot.lost[slot] else "*"


def _qualities(snapshot: Snapshot, i: int) -> str:
    if snapshot.qualities is None or snapshot.states[i] == "empty":
        return ""
    received = " ".join(map(str, snapshot.qualities.segments[i][-8:])) or "none yet"
    return f"qualities {received}; asked for {describe_rate(snapshot.qualities.request_bps[i])}"
