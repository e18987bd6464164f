"""From a file's rates and times to a ChannelTrace, with a warning of what looks wrong."""

from collections.abc import Mapping

import numpy as np

from lmvt_env.recordings import MAX_CQI, ChannelTrace
from lmvt_env.support import Floats, InputError
from lmvt_env.traces.document import Channels, Document, Found, listing
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import Rows
from lmvt_env.traces.units import SINR_RATIO, Unit

Steps = tuple[Floats, float | Floats]  # rates in bit/s, and how long each holds

_MOST_DB = 200  # beyond it lie the numbers that loggers write for "unknown"


def rates_bps(document: Document, rows: Rows, values: Floats, unit: Unit) -> Floats:
    """A column's values in bit/s, or in bits for a unit of size."""
    link = document.options.link
    if unit == SINR_RATIO:
        document.refuse(rows, values < 0, "An SINR is negative", "If it is in dB, give unit=db.")
        return link.sinr_bps(10 * np.log10(values))
    if unit.kind == "sinr":
        if (absurd := np.abs(values) > _MOST_DB).any():
            document.note(
                f"{absurd.sum():,} SINR value(s) lie beyond ±{_MOST_DB} dB, the first at "
                f"{document.quote(int(rows.lines[absurd.argmax()]))}. Are they in dB?"
            )
        return link.sinr_bps(values)
    document.refuse_negative(rows, values, "rate")
    if unit.kind != "cqi":
        return values * unit.scale
    document.refuse(rows, values > MAX_CQI, f"A CQI is above {MAX_CQI}")
    return link.cqi_bps(values)


def in_order(document: Document, rows: Rows, times_s: Floats) -> None:
    """Refuse times that run backwards."""
    advice = (
        f"Sort the rows. If they are several users' or runs', name the column that tells them "
        f"apart with {option('by')}."
    )
    document.refuse(rows, np.diff(times_s, prepend=times_s[0]) < 0, "Time runs backwards", advice)


def averaged(times_s: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The gaps between the distinct times, and the mean rate at each of those times."""
    # A float holds a time since 1970 to a fraction of a microsecond. Finer digits are noise.
    digits = 6 if abs(times_s[0]) > 1e6 else 9
    distinct, group = np.unique(np.round(times_s - times_s.min(), digits), return_inverse=True)
    if len(distinct) < 2:
        raise InputError(f"It has only one time, and so no length. Give {option('period_s')}.")
    gaps_s = np.asarray(np.diff(distinct).round(digits))
    return gaps_s, np.bincount(group, rates) / np.bincount(group)


def usual_step(gaps_s: Floats) -> float:
    return float(np.partition(gaps_s, (len(gaps_s) - 1) // 2)[(len(gaps_s) - 1) // 2])


def held(times_s: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """A rate holds from its time until the next, and the last for the usual step."""
    gaps_s, means = averaged(times_s, rates)
    return means, np.append(gaps_s, usual_step(gaps_s))


def pause_s(steps_s: float | Floats) -> float:
    """The longest step, if it is far longer than the others and long enough to matter, or 0."""
    if not isinstance(steps_s, np.ndarray):
        return 0.0
    longest_s = float(steps_s.max())
    matters = longest_s > min(30, steps_s.sum() / 10)
    return longest_s if matters and longest_s > 20 * usual_step(steps_s) else 0.0


def spikes(rates: Floats) -> Floats:
    """The few rates that lie far above all the others."""
    rates = np.sort(rates[rates > 0])
    few = min(max(3, len(rates) // 20), len(rates) // 4)
    if not few:
        return rates[:0]
    top = rates[-few - 1 :]
    far = (top[1:] >= 20 * top[:-1]) | (top[1:] >= 1000 * top[0])
    return top[1 + far.argmax() :] if far.any() else rates[:0]


def traces_of(
    document: Document,
    unit: str,
    users: Mapping[str | None, Steps | None],
    column: str | None = None,
    *,
    alone: bool = True,
    sampled: bool = True,
    counted: bool = False,
) -> Channels:
    """A trace for each user that has one, by its label. That is None where a file has one user.

    A column that isn't `alone` is part of its traces' names. Long steps are pauses in a log that
    is `sampled`, but not where the file states each length. Bursts are natural where bytes are
    `counted` in single subframes.
    """
    found, idle = [], []
    for label, steps in users.items():
        if steps is None or (label is not None and not steps[0].any()):
            idle.append(str(label))
            continue
        name = document.trace_name(label, None if alone else column)
        found.append((Found(ChannelTrace(*steps, name), unit, column, label), steps))
    if not found:
        raise InputError("No user in it has two times and a rate above zero.")
    if idle:
        document.note(f"Passed over the user(s) {listing(idle)}: one row, or every rate zero.")
    if sampled and (longest_s := max(pause_s(steps[1]) for _, steps in found)):
        document.note(f"Logging pauses for {longest_s:g} s, and one rate holds for all that time.")
    if not counted and len(high := np.concatenate([spikes(steps[0]) for _, steps in found])):
        document.note(
            f"{len(high):,} rate(s) lie far above all the others, up to {high.max() / 1e6:,.6g} "
            "Mbit/s. They are kept, and raise the mean: remove them if they are faults."
        )
    return [one for one, _ in found]


def one_trace(
    document: Document, unit: str, rates: Floats, period_s: float | Floats, sampled: bool = False
) -> Channels:
    return traces_of(document, unit, {None: (rates, period_s)}, sampled=sampled)
