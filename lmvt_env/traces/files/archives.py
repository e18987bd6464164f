"""ZIP archives as folders: `traces.zip/bus.csv` is a path, and nothing is unpacked to disk."""

import functools
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from lmvt_env.support import InputError
from lmvt_env.support.limits import MAX_ARCHIVE_FILES, MAX_FILE_BYTES

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# What `zipfile` raises for damage, and for what it doesn't implement.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


class Archive:
    """An archive whose stated sizes, which `zipfile` never reads past, are within the limits."""

    def __init__(self, source: Path | IO[bytes]) -> None:
        try:
            self._zip = zipfile.ZipFile(source)
        except (*ZIP_FAULTS, OSError) as error:
            raise InputError(f"It is a damaged ZIP archive or workbook: {error}.") from None
        entries = [entry for entry in self._zip.infolist() if not _is_folder(entry)]
        if len(entries) > MAX_ARCHIVE_FILES:
            raise InputError(f"It holds more files than the limit of {MAX_ARCHIVE_FILES:,}.")
        self.entries = {_inner_path(entry.filename): entry for entry in entries}
        self._sizes = {name: entry.file_size for name, entry in self.entries.items()}
        self.size = 0
        self._grow(sum(self._sizes.values()))
        for entry in entries:
            # The other methods can't be unpacked a piece at a time, and so not within a limit.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("It is packed by another method than deflate. Unpack it.")
            if entry.flag_bits & 1:
                raise InputError("It is encrypted. Unpack it.")

    @property
    def kind(self) -> Literal["workbook", "arrays", "document", "folder"]:
        names = {str(name) for name in self.entries}
        if "xl/workbook.xml" in names:
            return "workbook"
        if names & {"[Content_Types].xml", "META-INF/manifest.xml"}:
            return "document"
        flat = all(name.endswith(".npy") and "/" not in name for name in names)
        return "arrays" if names and flat else "folder"

    def read(self, name: PurePosixPath) -> bytes:
        try:
            with self._zip.open(self.entries[name]) as member:
                return member.read(self.entries[name].file_size + 1)
        except (*ZIP_FAULTS, OSError) as error:
            raise InputError(f"The archive is damaged: {error}.") from None

    def unpacks_to(self, name: PurePosixPath, size: int) -> None:
        """Count a file that is itself compressed at its full size."""
        more = size - self._sizes[name]
        self._sizes[name] = size
        self._grow(more)

    def _grow(self, size: int) -> None:
        self.size += size
        if self.size > MAX_FILE_BYTES:
            raise InputError(
                f"The archive is too large: the limit is {MAX_FILE_BYTES >> 20} MiB in all, "
                "after decompression. Unpack it."
            )


def _is_folder(entry: zipfile.ZipInfo) -> bool:
    """Windows tools may end its name in a backslash, or only set the attribute of MS-DOS."""
    marked = entry.filename.endswith(("/", "\\")) or entry.external_attr & 0x10
    return bool(marked) and not entry.file_size


def _inner_path(name: str) -> PurePosixPath:
    """A name that can't lead out of its archive."""
    parts = name.replace("\\", "/").split("/")
    return PurePosixPath(*(part for part in parts if part not in ("", ".", "..")))


def archive_at(path: Path) -> Archive | None:
    """The archive that a file is, unless it is a workbook, a set of arrays or anything else."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            if not stream.read(4).startswith(ZIP_MARKS):
                return None
        status = path.stat()
        return _folder(path.absolute(), status.st_mtime_ns, status.st_size)
    except (OSError, InputError):
        return None  # reading the file reports why


@functools.lru_cache(maxsize=1)  # or each of its files would read the whole index again
def _folder(path: Path, *_version: int) -> Archive | None:
    archive = Archive(path)
    return archive if archive.kind == "folder" else None


@contextmanager
def closing_archives() -> Iterator[None]:
    try:
        yield
    finally:
        _folder.cache_clear()


def place_in_archive(path: Path) -> tuple[Archive, PurePosixPath] | None:
    """The archive that a path leads into, and the rest of the path."""
    for outer in path.parents:
        if archive := archive_at(outer):
            return archive, PurePosixPath(*path.relative_to(outer).parts)
    return None


def open_file(path: Path) -> io.BufferedReader:
    """A file's bytes, whether it lies in an archive or not."""
    try:
        return path.open("rb")
    except (NotADirectoryError, FileNotFoundError):
        place = place_in_archive(path)
        if place is None or place[1] not in place[0].entries:
            raise
    try:
        return io.BufferedReader(io.BytesIO(place[0].read(place[1])))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
