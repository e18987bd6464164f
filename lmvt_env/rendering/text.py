"""A frame as plain ASCII, which any terminal or log can show."""

import math

from lmvt_env.rendering.snapshot import Snapshot, describe_rate, describe_stalls

_BAR = 10
_MAX_SLOTS = 100  # a longer epoch is shown a hundred slots at a time


def draw_text(snapshot: Snapshot) -> str:
    """A rate is a digit from 0 to 9, and a slot given is starred in the line under it."""
    n_slots, played = snapshot.shades.shape[1], len(snapshot.given)
    first = min(played, n_slots - 1) // _MAX_SLOTS * _MAX_SLOTS
    slots = range(first, min(first + _MAX_SLOTS, n_slots))
    lines = [f"{snapshot.heading}   {snapshot.totals}"]
    for i, shades in enumerate(snapshot.shades):
        bar = ("#" * math.ceil(_BAR * snapshot.fill[i])).ljust(_BAR, ".")
        state = "STALLED" if snapshot.stalled[i] else "playing"
        left = f"{i:>2} [{bar}] {snapshot.lead_s[i]:5.1f} s {state}  "
        rates = "".join(str(math.ceil(9 * shades[k])) for k in slots)
        marks = "".join("*" if k < played and snapshot.given[k] == i else " " for k in slots)
        stalls = describe_stalls(snapshot.stall_count[i], snapshot.stall_s[i])
        lines += [f"{left}{rates}  {stalls}", f"{' ' * len(left)}{marks}".rstrip()]
    part = f" of slots {first + 1} to {slots.stop}" if n_slots > _MAX_SLOTS else ""
    lines.append(
        f"A full bar is {snapshot.full_s:g} s. Rates{part}: 0 is none, 9 is "
        f"{describe_rate(snapshot.top_bps)}. * marks a slot given."
    )
    return "\n".join(lines) + "\n"
