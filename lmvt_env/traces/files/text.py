"""The one place where a user's text file is opened, decompressed, limited and decoded."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path
from typing import IO

from lmvt_env.support import InputError, MissingFileError, user_path
from lmvt_env.support.limits import MAX_FILE_BYTES
from lmvt_env.traces.files.archives import open_file

# UTF-32's marks come first, as one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a ZIP archive or a workbook, not text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as .xlsx or CSV",
    b"Rar!\x1a": "a RAR archive. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\x93NUMPY": "a NumPy file, not text",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    **dict.fromkeys(
        [b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"],
        "a pickle, which is never loaded. Save it as CSV, Parquet or .npy",
    ),
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, gzipped or not, with plain newlines and no byte-order mark."""
    file = user_path(path)
    return as_text(read_bytes(file), file)


def read_bytes(file: Path) -> bytes:
    try:
        with open_file(file) as stream:
            if stream.peek(2)[:2] != b"\x1f\x8b":
                _check_size(file.stat().st_size if file.is_file() else 0, file)
                return _drain(stream, file)
            with gzip.GzipFile(fileobj=stream) as unpacked:
                return _drain(unpacked, file)
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError(f"No such file: {file}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{file} is a damaged gzip file: {error}.") from None
    except OSError as error:
        reason = "it is a folder" if os.path.isdir(file) else error.strerror  # noqa: PTH112
        raise InputError(f"Can't read {file}: {reason}.") from None


def as_text(data: bytes, file: Path) -> str:
    """The encoding is UTF-8, UTF-16 or UTF-32, and failing those Windows-1252.

    Other code pages agree with that one on digits, separators and units, so only names can come
    out wrong.
    """
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"{file} is {what}.")
    # Old editors end a file with Ctrl-Z, and a logger that lost power with zeros.
    text = _decode(data, file).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{file} is not a text file: line {line} holds a zero byte.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:  # a console's colours
        text = re.sub(r"\x1b\[[\d;]*[mK]", "", text)
    return _unfenced(text)


def _unfenced(text: str) -> str:
    """Text that was copied with its Markdown fence, without it. Lines keep their numbers."""
    if opening := re.match(r"(\s*)```\w* *(?=\n)", text[:200]):
        return opening[1] + text[opening.end() :].rstrip().removesuffix("```")
    return text


def _drain(stream: IO[bytes] | gzip.GzipFile, file: Path) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**20):
        size += len(piece)
        _check_size(size, file)
        pieces.append(piece)
    return b"".join(pieces)


def _check_size(size: int, file: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{file} is too large: the limit is {MAX_FILE_BYTES >> 20} MiB, after decompression."
        )


def _decode(data: bytes, file: Path) -> str:
    wide = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if wide := wide or _unmarked_utf16(data[:4096]):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(f"{file} is damaged {wide.upper()} at byte {error.start}.") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _unmarked_utf16(head: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd, pairs = head[::2].count(0), head[1::2].count(0), len(head) // 2
    if max(even, odd) > pairs / 2 and min(even, odd) <= pairs / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
