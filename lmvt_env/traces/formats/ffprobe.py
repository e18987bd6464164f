"""What ffprobe lists of a video's frames or packets, in any of its output formats."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.traces.document import Document, Found, Videos
from lmvt_env.traces.files.trees import json_object
from lmvt_env.traces.formats.frames import frame_rate, make_video, shown_only
from lmvt_env.traces.tables.numerals import float_or_nan
from lmvt_env.traces.units import BYTES

Entry = dict[str, Any]  # a frame or a packet, by ffprobe's keys

_TIMES = ("pts_time", "pkt_pts_time", "best_effort_timestamp_time", "dts_time", "pkt_dts_time")
_LENGTHS = ("duration_time", "pkt_duration_time")
_KEYS = (*_TIMES, *_LENGTHS, "stream_index", "size", "pkt_size", "pkt_pos", "flags", "pict_type")
_KEYED = re.compile(rf'\b({"|".join(_KEYS)}|codec_type|media_type)="?([^"|,\s]*)')
_KEYED_MARK = re.compile(r"\b(pkt_size|pict_type|[pd]ts_time)=|^(\[PACKET]|packet[|,]size=)", re.M)
_OTHER_SECTIONS = re.compile(
    r"^(\[(STREAM|FORMAT)]|(streams?|format)[|,.]|\s*<(streams|format))", re.M
)
_PICTURE_TYPES = {"I", "P", "B"}
_SECONDS = re.compile(r"-?\d+\.\d{6}")
_FLAGS = r"[K_][D_][C_]?|[K_]"
# A row of the CSV, with the section's name, or else with cells that only ffprobe writes.
_ROW = re.compile(
    rf"(frame|packet),(video|audio|subtitle|data|-?\d|N/A|[IPB]\b).*|(video|audio),\d.*"
    rf"|{_SECONDS.pattern},(.*,)?[IPBS](,.*)?|(.*,)?\d+,(N/A,)?({_FLAGS})(,.*)?"
)


def is_ffprobe_json(document: Document) -> bool:
    keys = {*_KEYS, "media_type", "codec_type", "key_frame", "pts", "dts"} - {"size", "flags"}
    entries = _json_entries(document)
    listed = json_object(document.json).keys() & {"packets", "streams", "format"}
    return bool(listed or any(entry.keys() & keys for entry in entries[:10]))


def is_ffprobe(document: Document) -> bool:
    if _KEYED_MARK.search(document.head):
        return True
    lines = [line for line in map(_plain_row, document.head.split("\n", 60)[:60]) if line]
    if lines and not (_ROW.fullmatch(lines[0]) or lines[-1].startswith(("frame,", "packet,"))):
        return False  # a header, which says better what the rows hold
    return 2 * sum(_ROW.fullmatch(line) is not None for line in lines) > max(len(lines), 2)


def _plain_row(line: str) -> str:
    """A row with commas between its cells, whatever it was saved with, and without side data."""
    line = line[:1000].partition("side_data")[0].replace('"', "").strip()
    return re.sub(r" *[,;|\t] *", ",", line.replace(",", ".") if ";" in line else line)


def read_ffprobe(document: Document) -> Videos:
    if document.medium == "json":
        entries = _json_entries(document)
    else:
        keyed = _KEYED_MARK.search(document.head)
        entries = list(_keyed_entries(document.text) if keyed else _csv_entries(document))
    entries = _of_first_video(entries)
    packets = [entry for entry in entries if "size" in entry]
    entries = packets or [entry for entry in entries if "pkt_size" in entry]
    sizes = _values(entries, "size", "pkt_size")
    if sizes is None or (sizes < 0).any():
        raise InputError(
            "It is ffprobe output without the sizes of a video's frames. Ask ffprobe for them: "
            "-select_streams v:0 -show_entries frame=pts_time,pkt_size, or packet=pts_time,size."
        )
    fps = _frame_rate(document, entries)
    if (places := _values(entries, "pkt_pos")) is not None:  # frames are listed as they are shown
        sizes = sizes[np.argsort(places, kind="stable")]
    hidden = np.array(["D" in str(entry.get("flags", "")) for entry in entries])
    unit = document.unit(BYTES)
    bits = shown_only(document, np.round(sizes * unit.scale), hidden)
    return [Found(make_video(document, bits, fps=fps), unit.name)]


def _values(entries: list[Entry], *keys: str) -> Floats | None:
    """The values of the first key that every entry has a number for."""
    for key in keys:
        values = np.array([float_or_nan(entry.get(key)) for entry in entries])
        if len(values) and np.isfinite(values).all():
            return values
    return None


def _frame_rate(document: Document, entries: list[Entry]) -> float | None:
    for key in (*_TIMES, *_LENGTHS):
        times_s = np.array([float_or_nan(entry.get(key)) for entry in entries])
        if 2 * len(times_s := times_s[np.isfinite(times_s)]) <= len(entries):
            continue
        steps_s = times_s if key in _LENGTHS else np.diff(np.sort(times_s))
        if len(steps_s) and np.mean(abs(steps_s / np.median(steps_s) - 1) < 0.25) < 0.7:
            _suspect_sound(document, entries)
        if fps := frame_rate(np.append(0, np.cumsum(steps_s))):
            return fps
    rate = re.search(r"avg_frame_rate\W+([1-9]\d{0,9})/([1-9]\d{0,9})", document.text)
    return int(rate[1]) / int(rate[2]) if rate else None


def _suspect_sound(document: Document, entries: list[Entry]) -> None:
    """Uneven times are those of a variable frame rate, or of two streams."""
    if entries[0].keys() & {"codec_type", "media_type", "pict_type"}:
        return
    advice = "Run ffprobe with -select_streams v:0."
    if 0.3 < np.mean(["K" in str(entry.get("flags")) for entry in entries]) < 1:
        raise InputError(f"Its times and key frames show packets of sound among the rest. {advice}")
    document.note(f"Its frames are unevenly spaced, as if sound were among them. {advice}")


def _of_first_video(entries: list[Entry]) -> list[Entry]:
    def kind(entry: Entry) -> str:
        return str(entry.get("codec_type") or entry.get("media_type") or "").strip().lower()

    if any(map(kind, entries)):
        entries = [entry for entry in entries if kind(entry) == "video"]
    elif any("pict_type" in entry for entry in entries):
        entries = [entry for entry in entries if "pict_type" in entry]
    elif len({str(entry.get("stream_index")) for entry in entries}) > 1:
        raise InputError(
            "It mixes streams of unstated kinds. Run ffprobe with -select_streams v:0."
        )
    streams = [str(entry.get("stream_index")) for entry in entries]
    # A cover picture is a stream of one frame.
    films = [s for s in dict.fromkeys(streams[:10_000]) if streams.count(s) > 1][:1] or streams[:1]
    return [entry for entry, stream in zip(entries, streams, strict=True) if stream in films]


def _json_entries(document: Document) -> list[Entry]:
    report = json_object(document.json)
    lists = (report.get(key) for key in ("packets", "frames", "packets_and_frames"))
    return [*map(json_object, next((one for one in lists if one and isinstance(one, list)), []))]


def _keyed_entries(text: str) -> Iterator[Entry]:
    """The default, compact, flat and XML formats. An entry ends where a key comes again."""
    entry: Entry = {}
    end = _OTHER_SECTIONS.search(text)
    for match in _KEYED.finditer(text, 0, end.start() if end else len(text)):
        key = match[1].replace("media_type", "codec_type")
        if key in entry:
            yield entry
            entry = {}
        entry[key] = match[2]
    yield entry


def _csv_entries(document: Document) -> Iterator[Entry]:
    """CSV has no names, and its columns vary with the version and -show_entries."""
    rows, unreadable = [], []
    for number, line in enumerate(map(_plain_row, document.text.split("\n")), 1):
        if _ROW.fullmatch(line):
            rows.append(line.split(","))
        elif line.strip(",") and not line.startswith(("stream,", "format,", "program,", "#")):
            unreadable.append(number)
    document.skip(np.array(unreadable, np.int64))
    rows = [row for row in rows if row[0] == "packet"] or rows
    rows = [row[row[0] in ("frame", "packet") :] for row in rows]
    if typed := any(row[0] in ("video", "audio") for row in rows):
        rows = [row[1:] for row in rows if row[0].lower() == "video"]
    pictures = [row for row in rows if _PICTURE_TYPES & set(row)]
    width = min(map(len, pictures), default=0)  # a frame of sound has no type, and so is shorter
    rows = rows if typed else [row for row in rows if len(row) >= width]
    if not rows:
        raise InputError("It lists no frames or packets of a video.")
    columns = [*zip(*rows, strict=False)]  # less the side data that some rows end with
    named = _column_keys(columns, typed)
    kind = {"codec_type": "video"} if typed or pictures else {}
    for row in rows:
        yield {key: row[column] for key, column in named.items()} | kind


def _column_keys(columns: list[tuple[str, ...]], typed: bool) -> dict[str, int]:
    """ffprobe keeps one order: the stream, times, then size and place, then type or flags."""
    named: dict[str, int] = {}
    numbers: dict[int, Floats] = {}
    for position, cells in enumerate(columns):
        usual = [cell for cell in cells[:100] if cell != "N/A"] or ["N/A"]
        if all(map(_SECONDS.fullmatch, usual)):
            is_length = len(cells) > 2 and 2 * len(set(cells)) < len(cells)
            named.setdefault(_LENGTHS[0] if is_length else _TIMES[0], position)
            numbers.clear()  # those were ticks
        elif all(re.fullmatch(r"-?\d{1,18}", cell) for cell in usual):
            values = np.array([*map(float_or_nan, cells)])
            if position == 0 and typed and set(cells) != {"0", "1"} and np.nanmax(values) < 10:
                named["stream_index"] = position
            numbers[position] = values
        elif usual != ["N/A"]:
            named |= {"flags": position} if re.fullmatch(_FLAGS, usual[0]) else {}
            break
    sizes = [position for position, values in numbers.items() if _may_be_sizes(values)]
    if len(sizes) > 1:
        raise InputError("Its columns don't show which holds the sizes. Run ffprobe with -of json.")
    if sizes:
        named["pkt_size"] = sizes[0]
        if sizes[0] - 1 in numbers and "flags" not in named and _climbs(numbers[sizes[0] - 1]):
            named["pkt_pos"] = sizes[0] - 1
    return named


def _may_be_sizes(values: Floats) -> bool:
    """Unlike flags, widths, counters, ticks and places in the file."""
    return bool(values.min() > 1 and np.ptp(values) > 1) and not _climbs(values)


def _climbs(values: Floats) -> bool:
    """Whether values all differ and rise, but for the few places that frames are reordered by."""
    ranks = np.argsort(np.argsort(values))
    near = np.abs(ranks - np.arange(len(values))).max() <= min(17, len(values) / 3)
    return bool(near and len(np.unique(values)) == len(values))
