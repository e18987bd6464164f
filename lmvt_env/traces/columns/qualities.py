"""A ladder's qualities: whether they are a table's rows or columns, and their stated rates."""

import math
import re
from collections.abc import Sequence

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.document import Document
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.numerals import readings

_NUMBER = r"(?<![\d.])(\d+(?:[.,]\d+|['’_\s]\d{3}(?!\d))*)"
NAMED_RATE = re.compile(rf"{_NUMBER}[\s_]?(?:([km])(?![a-z]|b\b)|([km]?)b(?:ps|it.s|/s))")
_BARE_RATE = re.compile(rf"{_NUMBER}(?![\d.px])")
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6}


def rows_are_qualities(document: Document, sizes: Floats) -> bool:
    """Of sizes as the file lays them out. Qualities come in order of size, and segments don't."""
    if document.options.qualities or min(sizes.shape) < 2:
        return document.options.qualities == "rows"
    n_rows, n_columns = sizes.shape
    down, across = (np.diff(np.log1p(sizes), axis=axis) for axis in (0, 1))
    if _in_order(across) and not _in_order(down):
        return False
    rows_differ_more = np.median(abs(down)) > np.median(abs(across))
    # Any two rows may happen to be in order.
    ordered_rows = _in_order(down) and (n_rows > 2 or rows_differ_more)
    if ordered_rows and not _in_order(across) and n_columns > n_rows:
        return True
    if rows_differ_more or n_columns > max(n_rows, 8):
        raise InputError(
            f"Its {n_rows:,} × {n_columns:,} sizes may have a row for each quality, or a column. "
            f"Give {option('qualities')}: rows or columns."
        )
    return False


def _in_order(steps: Floats) -> bool:
    return bool(abs(np.sign(steps).sum()) > 0.8 * np.count_nonzero(steps))


def named_rates(labels: Sequence[str], means_bps: Sequence[float]) -> list[float] | None:
    """The rates in names like "750kbps", if each has one."""
    found = [NAMED_RATE.findall(label[:200].lower()) for label in labels]
    if not all(found):
        return None
    rates = [
        _nearest(number, _SCALES[short or prefix], mean_bps)
        for (*_, (number, short, prefix)), mean_bps in zip(found, means_bps, strict=True)
    ]
    return rates if all(rate > 1e4 for rate in rates) else None  # 4k is a picture's size


def stated_rates(labels: Sequence[str], means_bps: Sequence[float]) -> list[float] | None:
    """Like `named_rates`, and a bare "750" counts too if the sizes bear it out."""
    if rates := named_rates(labels, means_bps):
        return rates if len(set(rates)) == len(rates) else None
    found = [_BARE_RATE.findall(label[:200]) for label in labels]
    for scale in (1.0, 1e3) if all(len(numbers) == 1 for numbers in found) else ():
        rates = [_nearest(n[0], scale, mean) for n, mean in zip(found, means_bps, strict=True)]
        if all(0.5 * r < mean < 2 * r for r, mean in zip(rates, means_bps, strict=True)):
            return rates
    return None


def _nearest(number: str, scale: float, mean_bps: float) -> float:
    """The real mean tells 1,200 from 1,2 and the one number in 1 250 from the two in 420_250."""
    spellings = (number.replace("_", " "), re.split(r"[_\s]", number)[-1])
    rates = [value * scale for text in spellings for value in readings(text) if value > 0]
    return min(rates, key=lambda rate: abs(math.log(rate / max(mean_bps, 1))), default=0.0)
