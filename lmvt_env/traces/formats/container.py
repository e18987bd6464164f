"""Real video files, read through PyAV as packet sizes, without decoding."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from lmvt_env.support import Floats, InputError
from lmvt_env.support.limits import MAX_FILE_LINES
from lmvt_env.traces.document import Document, Found, Videos
from lmvt_env.traces.files.archives import open_file
from lmvt_env.traces.formats.frames import make_video, shown_only, usual_rate
from lmvt_env.traces.tables.stored import extra

# How each begins, by FFmpeg's name for it.
_BEGINNINGS = {
    "mp4": rb"[\0-\x08]...(ftyp|moov|mdat|styp|free|wide)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "flv": rb"FLV\x01",
    # Packets of 188 bytes, or 192 with a time, each with a G. Text has no such control bytes.
    "mpegts": rb"(?=.{0,187}[\0-\x08\xff])(?!.\0.\0.\0)((G.{187}){3}|(....G.{187}){3})",
    "h264": rb"\0\0\0?\x01[\x06\x09\x27\x47\x67]",
    "hevc": rb"\0\0\0?\x01[\x40\x46]\x01",
}
_RAW = ("h264", "hevc")
_UNSTATED_FPS = 9973  # given to FFmpeg, which would else take 25 for a raw stream that states none


def demuxer(path: Path) -> str | None:
    """FFmpeg's name for the container that a file begins like, if any."""
    try:
        if path.exists() and not path.is_file():  # a pipe can be read only once
            return None
        with open_file(path) as stream:
            head = stream.read(1024)
    except OSError:
        return None  # reading it as text reports why
    return next((name for name, mark in _BEGINNINGS.items() if re.match(mark, head, re.S)), None)


def read_container(document: Document) -> Videos:
    """The first video track's packets, in decode order. Sound and cover art are left out."""
    if document.path is None or (name := demuxer(document.path)) is None:
        raise InputError("It is not an MP4, MOV, MKV, WebM, AVI, FLV, TS, H.264 or HEVC file.")
    av = extra("av", "video", "video files")
    try:
        # Given an open file and its format, FFmpeg never takes the name for a URL or a playlist.
        with open_file(document.path) as stream, _open(av, stream, name) as container:
            track = _first_video(container)
            sizes, times_s, hidden = _packets(container, track)
            if len(sizes) < track.frames and _ends_early(stream, name):
                document.note(f"It is cut short: only {len(sizes):,} of its frames are there.")
            # An AVI's average is that of its ticks, and a raw stream's the one it was given.
            stated = None if name == "avi" else track.average_rate
            stated = track.codec_context.framerate if name in _RAW else stated
            stated_fps = float(stated or track.guessed_rate or 0)
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"The video file is damaged: {error.strerror}.") from None
    if name in _RAW:
        fps = stated_fps if 0 < stated_fps < _UNSTATED_FPS / 2 else None
    else:
        fps = _mean_rate(times_s[hidden == 0], stated_fps or None, spliced=name == "mpegts")
    bits = shown_only(document, 8 * sizes, hidden > 0)
    return [Found(make_video(document, bits, fps=fps), "bytes")]


def _open(av: Any, stream: io.BufferedReader, name: str) -> Any:
    """Open a container whatever the encoding of its tags."""
    options = {"framerate": str(_UNSTATED_FPS)} if name in _RAW else {}
    try:
        return av.open(stream, "r", format=name, options=options, metadata_errors="ignore")
    except TypeError:  # PyAV 19.1 has no such option, and needs none
        return av.open(stream, "r", format=name, options=options)


def _first_video(container: Any) -> Any:
    attached_picture = 0x400
    for track in container.streams.video:
        if not getattr(getattr(track, "disposition", 0), "value", 0) & attached_picture:
            return track
    raise InputError("It has no video track.")


def _packets(container: Any, track: Any) -> Floats:
    """Three rows: each packet's bytes, its time, and whether an edit list hides it."""
    packets = []
    for packet in container.demux(track):
        if not packet.size:  # the empty packet that ends a stream, or an AVI's dropped frame
            continue
        time_s = np.nan if packet.pts is None else float(packet.pts * track.time_base)
        packets.append((packet.size, time_s, getattr(packet, "is_discard", time_s < 0)))
        if len(packets) > MAX_FILE_LINES:
            raise InputError(f"It has more frames than the limit of {MAX_FILE_LINES:,}.")
    return np.array(packets, np.float64).reshape(-1, 3).T


def _ends_early(stream: io.BufferedReader, name: str) -> bool:
    """Whether the file ends inside one of its outer boxes.

    A count of frames can't tell: an AVI's counts empty ticks, and an MP4's what was edited out.
    """
    size, place = stream.seek(0, io.SEEK_END), 0
    while place + 8 <= size:
        stream.seek(place)
        head = stream.read(16)
        if name == "avi":
            length = 8 + int.from_bytes(head[4:8], "little") if head[:4] == b"RIFF" else 0
        else:
            length = int.from_bytes(head[8:16] if head[:4] == b"\0\0\0\1" else head[:4])
        if length < 8:
            return False
        place += length
    return place > size


def _mean_rate(times_s: Floats, stated_fps: float | None, spliced: bool) -> float | None:
    """The stated rate, unless the packets' times show another, as with a variable rate."""
    if len(times_s) < 2 or not np.ptp(times_s) > 0:
        return stated_fps
    # Where transport streams were joined, their clock jumps.
    parts = np.split(times_s, 1 + np.flatnonzero(spliced & (np.abs(np.diff(times_s)) > 1.5)))
    if not (span_s := sum(float(np.ptp(part)) for part in parts)):
        parts, span_s = [times_s], float(np.ptp(times_s))
    mean_fps = (len(times_s) - len(parts)) / span_s
    if stated_fps and abs(mean_fps / stated_fps - 1) < 0.01 + 2 / len(times_s):
        return usual_rate(stated_fps, within=1e-4)
    return mean_fps
