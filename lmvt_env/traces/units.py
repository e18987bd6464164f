"""Units of rate, size and time, as options and headers spell them."""

import functools
import math
import re
import unicodedata
from typing import Literal, NamedTuple

from lmvt_env.support import InputError


class Unit(NamedTuple):
    """`scale` turns a value into bit/s for a rate, and into bits for a size."""

    name: str
    kind: Literal["rate", "size", "cqi", "sinr"]
    scale: float
    # The letter case leaves open whether bits or bytes are meant, as in a header "RATE (MB/S)".
    doubtful: bool = False


BITS = Unit("bits", "size", 1.0)
BYTES = Unit("bytes", "size", 8.0)
KBPS = Unit("kbit/s", "rate", 1e3)
MBPS = Unit("Mbit/s", "rate", 1e6)
CQI = Unit("CQI", "cqi", 1.0)
SINR_DB = Unit("SINR in dB", "sinr", 1.0)
SINR_RATIO = Unit("SINR as a ratio", "sinr", 1.0)

_NAMED = {"cqi": CQI, "db": SINR_DB, "ratio": SINR_RATIO, "linear": SINR_RATIO}
_SINR = re.compile(r"\b(?:dl|ul|ss|rs|nr|csi)?(?:si?nr|cinr)(?=\b|db|linear)")

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30}
_AMOUNT = r"(?P<prefix>(?:kilo|mega|giga)[ _-]?|[kmg]i?)?(?P<base>bits?|bytes?|octets?|b)"
_PER_SECOND = r"(?P<per>ps|(?: ?/ ?|[ _-]?per[ _-]?|[ _])(?:seconds?|secs?|s)|[ ·.]s\^?-1)"
_UNIT = re.compile(rf"(?<![a-z]){_AMOUNT}{_PER_SECOND}?(?![a-z])", re.IGNORECASE)
# After a unit, these make it another quantity: bits a millisecond, bit/s/Hz.
_DIVIDED = re.compile(
    r" ?/|[ _]hz|[ _]per[ _](?!frame|slot|segment|chunk|user|client|ue)", re.IGNORECASE
)
_PER_ROW = re.compile(r" ?/ ?(frame|slot|segment|chunk)", re.IGNORECASE)
# Before or after a unit, these scale it in ways too loose to trust: "(1000 bps)", "M bit/s".
_SCALED = re.compile(
    r"([(\[] ?x? ?10+|10\^\d+|1e\d+|thousands?|millions?|(?<![^\W_])[kmg])[ _-]?(of )?$",
    re.IGNORECASE,
)
_TIMES = re.compile(r" ?[x×*] ?10", re.IGNORECASE)
_NO_AMOUNT = re.compile(r"[ _-]?(rate|error|depth|offset|pos)", re.IGNORECASE)  # after "bit"

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["day", "days"], 86_400.0),
}


def words(header: str) -> list[str]:
    """A header's words in lower case: "dlRate_2 (Mbps)" has dl, rate, 2 and mbps."""
    return re.findall(r"[^\W\d_]+|\d+", _spaced(header).lower())


def natural_order(name: str) -> list[tuple[float, str]]:
    """A key that sorts ue2 before ue10."""
    if re.fullmatch(r"0x[\da-fA-F]{1,16}", name):
        name = str(int(name, 16))
    parts = re.findall(r"(\d{1,30})|(\D+)", name.casefold())
    return [(int(digits), "") if digits else (math.inf, text) for digits, text in parts]


def _spaced(header: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", header[:200]).split())
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain)


@functools.lru_cache(maxsize=1024)
def exact_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`, such as "Mbits/sec", "kB" or "cqi"."""
    text = text.strip()
    if named := _NAMED.get(text.lower()):
        return named
    match = _UNIT.fullmatch(text)
    return _unit(match) if match else None


def unit_option(text: object) -> Unit:
    """The unit that a user named in `unit=`."""
    unit = exact_unit(text) if isinstance(text, str) else None
    if unit is None:
        raise InputError(
            f"Unknown unit {text!r}. Rates are in bps, kbps, mbps, gbps, bytes/s, kB/s or MB/s, "
            "a channel's quality in cqi, db or ratio, and sizes in bits or bytes."
        )
    return unit._replace(doubtful=False)


def names_sinr(header: str) -> bool:
    return _SINR.search(" ".join(words(header))) is not None


@functools.lru_cache(maxsize=4096)
def header_unit(header: str) -> Unit | None:
    """The unit that a column's name states, such as "dl_mbps" or "Size [Bit]"."""
    text = _spaced(header)
    found = []
    for match in _UNIT.finditer(text):
        unit = _unit(match)
        bracketed = text[: match.start()].endswith(("(", "["))
        # A lone "b" is more often a label, as in "client_b", than a unit.
        if (match[0] in "bB" and not bracketed) or (
            unit.kind == "size" and _NO_AMOUNT.match(text, match.end())
        ):
            continue
        if _DIVIDED.match(text, match.end()) and not _PER_ROW.match(text, match.end()):
            return None
        if _SCALED.search(text[: match.start()]) or _TIMES.match(text, match.end()):
            return None
        found.append(unit)
    if found:
        return found[-1]
    name = " ".join(words(header))
    if names_sinr(header) and (scale := re.search(r"(?:\b|(?<=nr))(db|linear|ratio)$", name)):
        return _NAMED[scale[1]]
    if name == "pkt size":  # as ffprobe calls a frame's bytes
        return BYTES
    return CQI if re.search(r"\b(dl|ul|wb)?cqi\b", name) else None


def unit_kind(header: str) -> str | None:
    return unit.kind if (unit := header_unit(header)) else None


def _unit(match: re.Match[str]) -> Unit:
    given, base, per = match["prefix"] or "", match["base"], match["per"] or ""
    prefix = given.capitalize() if len(given) == 2 else given[:1].upper().replace("K", "k")
    in_bytes, doubtful = not base.lower().startswith("bit"), False
    if base == "b":
        # People write "kb" for kilobytes as often as for kilobits, but "kbps" only for bits.
        in_bytes, doubtful = False, not per
    elif base == "B" and per == "PS":
        in_bytes = False
    elif base == "B":
        doubtful = per.isupper() or (per == "ps" and not given)
    scale = _PREFIXES.get(prefix, 1.0) * (8 if in_bytes else 1)
    name = prefix + ("byte" if in_bytes else "bit")
    if per:
        return Unit(f"{name}/s", "rate", scale, doubtful)
    return Unit(f"{name}s", "size", scale, doubtful)


def time_scale(word: str) -> float | None:
    """The seconds in the unit of time that `word` names."""
    return _SECONDS.get(unicodedata.normalize("NFKC", word).strip().lower())
