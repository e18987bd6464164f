"""Downloading a public set of traces. Nothing calls this unless the user asks."""

import hashlib
import logging
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from lmvt_env.support import InputError, unknown_name
from lmvt_env.support.limits import MAX_FILE_BYTES
from lmvt_env.traces.files.archives import ZIP_FAULTS
from lmvt_env.traces.files.catalog import TRACE_SETS, TraceSet

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_S = 30


def trace_set(name: str) -> TraceSet:
    if name not in TRACE_SETS:
        raise unknown_name("set of traces", name, TRACE_SETS)
    return TRACE_SETS[name]


def fetch_traces(
    name: str, mirror: str | None = None, on_file: Callable[[Path], object] | None = None
) -> Path:
    """Download the files of a set that are missing or damaged, and return its folder.

    Files come from `HOST/OWNER/REPOSITORY/COMMIT/PATH`, where `mirror`, or else $LMVT_MIRROR,
    replaces the host. A file takes its name only once it is whole and its SHA-256 is right.
    """
    wanted = trace_set(name)
    host = (mirror or os.environ.get("LMVT_MIRROR") or HOST).rstrip("/")
    if not host.startswith(("https://", "http://")):
        raise InputError(f"A mirror must be an http:// or https:// address, not {host!r}.")
    try:
        wanted.folder.mkdir(parents=True, exist_ok=True)
        missing = [source_path for source_path in wanted.files if not wanted.has(source_path)]
        # Downloads wait beside the set until they are checked. A whole set may be read-only.
        with tempfile.TemporaryDirectory(dir=wanted.folder.parent if missing else None) as scratch:
            for source_path in wanted.files:
                if source_path in missing:
                    _fetch(wanted, source_path, host, Path(scratch))
                if on_file:
                    on_file(wanted.local(source_path))
    except OSError as error:
        raise InputError(
            f"Can't make {wanted.folder}: {error.strerror}. Set LMVT_CACHE_DIR to another folder."
        ) from None
    return wanted.folder


def _fetch(wanted: TraceSet, source_path: str, host: str, scratch: Path) -> None:
    outer, _, inner = source_path.partition("!")
    url = f"{host}/{wanted.repository}/{wanted.commit}/{quote(outer)}"
    file = _download(url, scratch)
    try:
        with zipfile.ZipFile(file).open(inner) if inner else file.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES)
    except (*ZIP_FAULTS, KeyError) as error:
        raise InputError(f"Couldn't take {inner} from {url}: {error}") from None
    if hashlib.sha256(data).hexdigest() != wanted.files[source_path]:
        what = f"{inner} in {url}" if inner else url
        raise InputError(f"{what} doesn't have the expected SHA-256, so it was not kept.")
    (scratch / "checked").write_bytes(data)
    (scratch / "checked").replace(wanted.local(source_path))


def _download(url: str, folder: Path) -> Path:
    """Once for each address, however many files an archive holds."""
    import pooch

    log = pooch.get_logger()
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=2**16)
        return Path(pooch.retrieve(url, None, path=folder, downloader=downloader))
    except OSError as error:  # which includes every error of requests
        raise InputError(f"Couldn't download {url}: {error}") from None
    finally:
        log.setLevel(level)
