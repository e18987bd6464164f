"""The table of formats, and the choice among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lmvt_env.support import InputError, unknown_name
from lmvt_env.traces.document import Document, Found, Kind, Medium, Recording
from lmvt_env.traces.formats import (
    container,
    dash,
    drive_tests,
    emulators,
    ffprobe,
    frame_lists,
    general,
    hls,
    iperf,
    ladder_tables,
    ladders,
    measured,
    ns3,
    srsran,
)
from lmvt_env.traces.options import LINK_OPTIONS, option
from lmvt_env.traces.units import unit_kind, words

Test = Callable[[Document], bool]
Kinds = tuple[Kind, ...]  # those that the caller can use, the likeliest first


class Format(NamedTuple):
    name: str
    kind: Kind
    read: Callable[[Document], Sequence[Found[Recording]]]
    takes: str  # the options that apply to it, besides those in `_ALWAYS`
    marked: Test | None = None  # the file says that it is this
    shaped: Test | None = None  # the file only looks like this,
    assumes: str = ""  # and is then taken to hold this
    medium: Medium = "table"
    log: bool = False  # a tool's output, which no choice of a column makes a table


_ALWAYS = "format decimal sheet"
_TIMED = "unit period_s time_unit"
_FRAMES = "unit period_s fps"
_LINK = " ".join(LINK_OPTIONS)
_RADIO = f"column by {_LINK}"
_LADDER = "unit period_s bitrates_bps"

# fmt: off
FORMATS = (
    Format("iperf", "channel", iperf.read_iperf, "", iperf.is_iperf_json, medium="json"),
    Format("iperf", "channel", iperf.read_iperf, "", iperf.is_iperf, log=True),
    Format("iperf", "channel", iperf.read_iperf, "", iperf.is_iperf_csv),
    Format("srsran", "channel", srsran.read_srsran, f"period_s column {_LINK}", srsran.is_srsran),
    Format("hls-master", "ladder", hls.read_master, "period_s bitrates_bps", hls.is_master,
           log=True),
    Format("hls", "video", hls.read_hls, "period_s fps", hls.is_hls, log=True),
    Format("two-pass", "video", frame_lists.read_two_pass, "fps", frame_lists.is_two_pass,
           log=True),
    Format("ffprobe", "video", ffprobe.read_ffprobe, _FRAMES, ffprobe.is_ffprobe, log=True),
    Format("ffprobe", "video", ffprobe.read_ffprobe, _FRAMES, ffprobe.is_ffprobe, medium="xml"),
    Format("ffprobe", "video", ffprobe.read_ffprobe, _FRAMES, ffprobe.is_ffprobe_json,
           medium="json"),

    Format("nyu-mets", "channel", measured.read_nyu_mets, "unit period_s", measured.is_nyu_mets),
    Format("nyu-mets-multivariate", "channel", measured.read_multivariate, "unit period_s",
           measured.is_named_multivariate, measured.is_like_multivariate,
           "Mbit/s in column 1, a row a second"),
    Format("ucc", "channel", drive_tests.read_ucc, f"{_TIMED} {_RADIO}", drive_tests.is_ucc),
    Format("g-nettrack", "channel", drive_tests.read_g_nettrack, f"{_TIMED} {_RADIO}",
           drive_tests.is_g_nettrack),
    Format("ns-3", "channel", ns3.read_ns3, f"unit time_unit {_RADIO}", ns3.is_ns3),
    Format("mmwave-sinr", "channel", ns3.read_sinr_time, f"unit {_LINK}", ns3.is_sinr_time,
           ns3.is_like_sinr_time, "seconds, IMSI, cell and SINR in dB"),
    Format("mahimahi", "channel", measured.read_mahimahi, "", measured.is_named_mahimahi,
           measured.is_like_mahimahi, "the times of 1500-byte packets, in milliseconds"),
    Format("commute-log", "channel", measured.read_commute_log, "unit period_s", None,
           measured.is_like_commute_log, "bytes in column 5, milliseconds in column 6"),
    Format("pensieve", "channel", measured.read_pensieve, _TIMED, None,
           measured.is_like_pensieve, "seconds, then Mbit/s (Mbps)"),
    Format("sabre-network", "channel", emulators.read_sabre_network, "unit period_s",
           emulators.is_sabre_network, medium="json"),
    Format("alphartc", "channel", emulators.read_alphartc, "unit period_s", emulators.is_alphartc,
           medium="json"),
    Format("genet", "channel", emulators.read_genet, _TIMED, emulators.is_genet, medium="json"),
    Format("table", "channel", general.read_channel_table, f"{_TIMED} time_column {_RADIO}"),

    Format("syncodecs", "video", frame_lists.read_syncodecs, _FRAMES, frame_lists.is_syncodecs,
           frame_lists.is_like_syncodecs, "bytes in column 5"),
    Format("asu-verbose", "video", frame_lists.read_asu_verbose, f"{_TIMED} fps",
           frame_lists.is_asu_verbose, frame_lists.is_like_asu_verbose,
           "milliseconds in column 2, bits in column 4"),
    Format("live-2019", "video", frame_lists.read_live_2019, _FRAMES, None,
           frame_lists.is_like_live_2019, "bits in column 2, at 25 frames a second"),
    Format("lte-sim", "video", frame_lists.read_lte_sim, f"{_TIMED} fps", None,
           frame_lists.is_like_lte_sim, "milliseconds in column 3, bytes in column 4"),
    Format("evalvid", "video", frame_lists.read_evalvid, f"{_TIMED} fps", None,
           frame_lists.is_like_evalvid, "bytes in column 3, seconds in column 5"),
    Format("sabre-movie", "video", ladders.read_sabre_videos, f"{_FRAMES} column",
           ladders.is_sabre_movie, medium="json"),
    Format("table", "video", general.read_video_table, f"{_TIMED} fps column by time_column"),
    Format("container", "video", container.read_container, "fps", bool, medium="container"),

    Format("sabre-movie", "ladder", ladders.read_sabre_ladder, _LADDER, ladders.is_sabre_movie,
           medium="json"),
    Format("pensieve-sizes", "ladder", ladders.read_pensieve_sizes, _LADDER,
           ladders.is_pensieve_sizes, medium="files"),
    Format("size-files", "ladder", ladder_tables.read_size_files, f"{_LADDER} column", bool,
           medium="files"),
    Format("dash", "ladder", dash.read_dash, "period_s bitrates_bps", dash.is_dash, medium="xml"),
    Format("table", "ladder", ladder_tables.read_ladder_table,
           f"{_LADDER} qualities column by time_column time_unit"),
)
# fmt: on

_ALIASES = {
    **dict.fromkeys(["tables", "csv", "tsv", "xlsx", "parquet", "npy", "npz"], "table"),
    **dict.fromkeys(["mp4", "mov", "mkv", "webm", "avi", "ts", "h264"], "container"),
    **dict.fromkeys(["x264", "x265"], "two-pass"),
    "iperf2": "iperf",
    "iperf3": "iperf",
    "ns3": "ns-3",
    "mpd": "dash",
    "m3u8": "hls",
}
_MEDIA = {"json": "JSON", "xml": "XML", "arrays": "an array", "container": "a video file"}


def named_formats(name: str, kinds: Kinds) -> list[Format]:
    """The formats that go by `name`, of the likeliest kind first."""
    allowed = [entry for kind in kinds for entry in FORMATS if entry.kind == kind]
    if named := [entry for entry in allowed if entry.name == _ALIASES.get(name, name)]:
        return named
    what = "format" if len(kinds) == 3 else f"{kinds[0]} format"
    raise unknown_name(what, name, dict.fromkeys(entry.name for entry in allowed))


def choose_format(document: Document, kinds: Kinds) -> Format:
    """The format that the user named, that the file states, or that it is shaped like."""
    options, medium = document.options, document.medium
    if options.format:
        return _named(document, named_formats(options.format, kinds), kinds)
    if medium == "arrays":
        return _general(document, kinds)
    possible = [entry for entry in FORMATS if entry.medium == medium]
    if options.column is not None and medium == "table":
        # Someone who picks a column knows the file as a table.
        possible = [entry for entry in possible if "column" in entry.takes.split() or entry.log]
    if marked := next((e for e in possible if e.marked and e.marked(document)), None):
        twins = [entry for kind in kinds for entry in possible if entry[:2] == (marked.name, kind)]
        return _of_kind(twins[0] if twins else marked, kinds)
    if medium != "table":
        known = ", ".join(dict.fromkeys(entry.name for entry in possible))
        raise InputError(f"It is {_MEDIA[medium]} of no known format. Those known are: {known}.")
    likely = kinds[0] if len(kinds) < 3 else "video" if options.fps else None
    for entry in sorted(possible, key=lambda entry: entry.kind != likely):
        foreign = likely not in (None, entry.kind)
        # One or two columns of numbers could be anything, so they prove no mix-up.
        if foreign and (options.unit or document.table.width <= 2):
            continue
        if entry.shaped and entry.shaped(document):
            _of_kind(entry, kinds, advise=True)
            if options.unit is None:
                document.note(
                    f"Taken for {entry.name} by shape alone: {entry.assumes}. "
                    f"Confirm that with {option('format')}, or correct it with {option('unit')}."
                )
            return entry
    return _general(document, kinds)


def check_options(entry: Format, document: Document) -> None:
    for name in document.options.given():
        if name not in f"{_ALWAYS} {entry.takes}".split():
            raise InputError(f"{option(name)} doesn't apply to a {entry.name} {entry.kind} trace.")
        if name in ("by", "time_column", "time_unit") and document.medium == "arrays":
            raise InputError(f"{option(name)} doesn't apply to an array.")


def _named(document: Document, named: list[Format], kinds: Kinds) -> Format:
    medium, name = document.medium, named[0].name
    if name == "table" and medium not in ("container", "files"):
        return _general(document, kinds)
    if fitting := [entry for entry in named if entry.medium == medium]:
        return fitting[0]
    if medium in ("arrays", "container"):
        raise InputError(f"It is {_MEDIA[medium]}, not a {name} trace.")
    return named[0]


def _of_kind(entry: Format, kinds: Kinds, advise: bool = False) -> Format:
    if entry.kind in kinds:
        return entry
    if entry.medium == "container":
        raise InputError(f"It is a video file, not a {kinds[0]}.")
    what = {"channel": "channel log", "video": "video trace", "ladder": "ladder"}[entry.kind]
    advice = f" If it is a {kinds[0]}, give {option('format')}." * advise
    if entry.kind == "ladder":
        advice = " Read it with read_ladder, or give it as the videos of LMVT-ABR-v0."
    raise InputError(
        f"It {'looks like' if advise else 'is'} a {what} ({entry.name}), not a {kinds[0]}.{advice}"
    )


def _general(document: Document, kinds: Kinds) -> Format:
    return named_formats("table", kinds if len(kinds) < 3 else (_table_kind(document),))[0]


def _table_kind(document: Document) -> Kind:
    options = document.options
    if options.bitrates_bps or options.qualities:
        return "ladder"
    if options.fps or options.unit:
        return "channel" if options.unit and options.unit.kind != "size" else "video"
    header = list(document.arrays) if document.medium == "arrays" else document.table.header or []
    kinds = set(map(unit_kind, header)) - {None}
    of_frames = any({"size", "frame"} & set(words(name)) for name in header)
    return "video" if kinds == {"size"} or (of_frames and not kinds) else "channel"
