"""What a column's name says that it holds, and finding a column by name."""

import re
from collections.abc import Callable, Sequence

from lmvt_env.support import InputError, unknown_name
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.table import TextTable
from lmvt_env.traces.units import header_unit, words


class Words:
    """A test for names that have any of some words, each a regular expression."""

    def __init__(self, listed: str) -> None:
        self._pattern = re.compile("|".join(listed.split()))

    def __call__(self, name: str) -> bool:
        return any(map(self._pattern.fullmatch, words(name)))


_DATA = r"(thr|tput|thp|bit|b?rate|cqi|si?nr|bw|speed|bytes|[kmg]bps)\w*"

rate = Words(
    r"(dl|ul|tx|rx)?(b?rates?|bitrate|datarate|throughput|tput|thr|thpt?|goodput|bandwidth|bw) "
    "uethp capacity"
)
not_bits = Words(r"frame code coding symbol sampl\w* drop refresh success hit usage utili\w*")
size = Words(r"\w*sizes? length len")
uplink = Words(rf"ul up uplink upload upstream pusch pucch ul{_DATA} \w*(thp|rate|put)ul")
downlink = Words(rf"dl down downlink download downstream dl{_DATA}")
# Where in the stack a rate was taken, or at which end, which only the user can choose between.
layer = Words(r"[tr]x\w* phy mac rlc pdcp pdsch app application sent send\w* rec(v|eive)\w*")
# Amounts of data that are not on their way, or rates that somebody chose.
not_data = Words(
    r"buf\w* \w*buffer\w* queue\w* backlog bsr \w?mem memory cwnd rwnd window offset pos "
    "target chosen selected requested offered demand"
)
# What stands beside the main column, and is read only if that is missing.
side = Words(
    r"min max peak std stdev var total sum aggregate cumulative predict\w* pred estimate\w* est "
    r"gbr mbr ambr limit video encod\w* neigh\w* subband retx retrans\w* dropped lost"
)
# What loggers write beside a rate or a size, and no unit can turn into one.
other_quantity = Words(
    r"(dl|ul|ss|nr|lte)?(mcs|rsrp|rsrq|rssi|si?nr|bler|ber|prbs?|rbs?) dbm db phr ri pmi rank ta "
    r"cfo pl pathloss power e?arfcn pci cellid cell imsi rnti ues lat\w* lon longitude altitude "
    "distance loss errors? delay jitter rtt ping pkts packets samples cpu load psnr ssim vmaf qp "
    "width height key keyframe type id"
)
COUNTERS = {"index", "idx", "id", "no", "nr", "num", "number", "seq", "row", "slot", "frame", "n"}
COUNTERS |= {"sample", "picture", "coded", "display", "poc", "segment", "seg", "chunk", "tti"}
COUNTERS |= {"subframe", "sfn"}

frame = Words(r"frames? framesize pict picture")
segment = Words(r"segments? seg chunks? chunksize")
radio = Words("imsi rnti cqi si?nr rsrp mcs dl downlink uplink throughput")
_stall = Words(r"rebuf\w* stall\w*")
_buffer = Words(r"buf\w*")
_of_fetching = Words("download delay arr arrival")
_of_cell = Words("imsi rnti mcs")


def is_player_log(names: Sequence[str]) -> bool:
    """Whether a row is something that a video player downloaded."""
    chosen = any("bitrate" in plain(name) and not downlink(name) for name in names)
    # A player's buffer holds seconds, and a base station's bytes.
    played = any(_stall(name) or (_buffer(name) and not header_unit(name)) for name in names)
    fetched = any(map(segment, names)) and (played or any(map(_of_fetching, names)))
    return fetched or (chosen and played and not any(map(_of_cell, names)))


def numbered_segments(names: Sequence[str]) -> list[int]:
    """The columns named like "segment_3", or by a time like "8s", if there are several."""
    pattern = re.compile(r"(size)?(segment|seg|chunk|fragment|frag|t)\d+(size|bytes|bits)*|\d+s")
    columns = [column for column, name in enumerate(names) if pattern.fullmatch(plain(name))]
    return columns if len(columns) > 1 else []


def direction(name: str) -> bool:
    return re.fullmatch(r"(link|traffic)?(direction|dir)|dlul|uldl|link", plain(name)) is not None


def counts_rows(name: str) -> bool:
    return set(words(name)) <= COUNTERS


def names_of(table: TextTable) -> list[str]:
    """The header's names, or for a bare table the columns' positions."""
    return table.header or [str(column) for column in range(table.width)]


def plain(name: str) -> str:
    """A name without its case, spaces and marks."""
    return "".join(words(name))


def find_column(names: Sequence[str], wanted: str, by_option: str = "column") -> int:
    """The column that has a name, spelled exactly or loosely, or else a position."""
    key = words(wanted)
    tests: tuple[Callable[[str], object], ...] = (
        lambda name: name == wanted,
        lambda name: key and plain(name) == "".join(key),
        lambda name: key and not wanted.isdigit() and words(name)[: len(key)] == key,
    )
    for test in tests:
        matches = [column for column, name in enumerate(names) if test(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{wanted!r} could be any of the columns at {matches}. "
                f"Give the full name or the position with {option(by_option)}."
            )
    if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(names):
        return int(wanted)
    raise unknown_name("column", wanted, names[:100])
