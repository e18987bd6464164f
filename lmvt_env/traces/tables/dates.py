"""Dates and times of day, in their common spellings, as seconds."""

import datetime
import functools
import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from lmvt_env.support import Floats

DAY_S = 86_400.0

_CLOCK = re.compile(
    r"(?:(?<![\d:.+-])(?P<h>\d{1,3}):(?P<m>\d\d)(?::(?P<s>\d\d))?"
    r"|(?<=\d[_ T])(?P<h2>\d\d?)[.-]?(?P<m2>\d\d)[.-]?(?P<s2>\d\d)(?![\d/]))"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?:(?P<half>[ap])\.?m\b\.?)?"
    r"\s*(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{1,4})\.?|(\d{4})(\d\d)(\d\d)")
_LONGEST = 64


def is_date(cell: str) -> bool:
    """Whether a cell that is no number is a date, a time of day, or both."""
    return not (math.isnan(_seconds(cell, True)) and math.isnan(_seconds(cell, False)))


def date_seconds(cells: Sequence[str], day_first: bool) -> Floats:
    """Seconds since 1970, or since midnight for a bare time of day. NaN for anything else."""
    return np.fromiter((_seconds(cell, day_first) for cell in cells), np.float64, len(cells))


def order_matters(cell: str) -> bool:
    """Whether the date is spelled like 01/02/2024, where day and month could be either way."""
    return re.search(r"(?<![\d./:_-])\d\d?([-./]) ?\d\d?\1 ?\d{2,4}", cell[:12]) is not None


def _seconds(cell: str, day_first: bool) -> float:
    cell = cell.strip().strip("'\"")
    if not 0 < len(cell) <= _LONGEST:
        return math.nan
    clock = _CLOCK.search(cell)
    if clock is None:
        return _midnight(cell, day_first)
    date = f"{cell[: clock.start()].rstrip('T')} {cell[clock.end() :]}".strip(" _,")
    return (_midnight(date, day_first) if date else 0.0) + _time_of_day(clock)


def _time_of_day(clock: re.Match[str]) -> float:
    hour, minute, second = (int(clock[part] or clock[part + "2"] or 0) for part in "hms")
    if minute > 59 or second > 60:
        return math.nan
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    if clock["fraction"] and clock["h"] and not clock["s"]:  # a stopwatch's 01:02.5
        hour, minute, second = 0, hour, minute
    zone_s = 3600 * int(clock["zone_h"] or 0) + 60 * int(clock["zone_m"] or 0)
    whole_s = 3600 * hour + 60 * minute + second + (zone_s if clock["sign"] == "-" else -zone_s)
    return whole_s + float(f"0.{clock['fraction'] or 0}")


@functools.lru_cache(maxsize=4096)
def _midnight(date: str, day_first: bool) -> float:
    try:
        day = _day(date, day_first)
    except (ValueError, ArithmeticError):
        return math.nan
    # Spreadsheets and pandas put a bare time of day on a date of 1899 or 1900.
    return 0.0 if day.year in (1899, 1900) else (day - datetime.date(1970, 1, 1)).days * DAY_S


def _day(date: str, day_first: bool) -> datetime.date:
    if match := _NUMERIC_DATE.match(date):
        a, b, c = (int(part) for part in match.groups() if part and part.isdigit())
        if not re.fullmatch(r"\s*[A-Z]{0,5}", date[match.end() :]):  # a zone's name may follow
            raise ValueError(date)
        if a > 31:
            return datetime.date(a, b, c)
        year = c + 2000 * (c < 100)
        return datetime.date(year, b, a) if day_first else datetime.date(year, a, b)
    if not (re.search(r"[A-Za-z]{3}", date) and len(re.findall(r"\d+", date)) == 2):
        raise ValueError(date)
    from dateutil import parser  # only dates with a month's name need it

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # A part that the text lacks would be taken from the default, and so differ between these.
        days = {
            parser.parse(date, default=datetime.datetime(2000 + i, i, i), ignoretz=True)
            for i in (1, 3)
        }
    if len(days) > 1:
        raise ValueError(date)
    return days.pop().date()
