"""The public sets of traces that can be fetched by name, and where they are kept."""

import hashlib
import os
import tomllib
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import platformdirs

from lmvt_env.support import InputError, MissingFileError, user_path


class TraceSet(NamedTuple):
    """Files in their authors' repository at one commit."""

    name: str
    credit: str
    licence: str
    repository: str
    commit: str
    files: dict[str, str]  # path in the repository, perhaps as archive.zip!inner/path: SHA-256
    source: str = ""  # sets of one origin are split together
    reading: str = ""  # what it holds, and how that is read
    parts: dict[str, str] = {}  # noqa: RUF012  # path: training, validation or test

    @property
    def folder(self) -> Path:
        """Where it is kept: under $LMVT_CACHE_DIR, or else in the user's cache."""
        cache = os.environ.get("LMVT_CACHE_DIR") or platformdirs.user_cache_dir("lmvt-env")
        return user_path(cache) / "traces" / self.name

    def local(self, source_path: str) -> Path:
        return self.folder / PurePosixPath(source_path).name

    def has(self, source_path: str) -> bool:
        """Whether a file is downloaded, and as its authors published it."""
        try:
            with self.local(source_path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == self.files[source_path]
        except FileNotFoundError:
            return False
        except OSError as error:
            raise InputError(f"Can't read {self.local(source_path)}: {error.strerror}.") from None

    def fetched_files(self) -> list[Path]:
        """All its files, since a part of the set would give other results under the same name."""
        files = sorted(map(self.local, self.files), key=lambda file: file.name)
        if not all(file.is_file() for file in files):
            raise MissingFileError(
                f"The {self.name} traces are not downloaded, and no such file or folder exists. "
                f"Run: lmvt fetch {self.name}"
            )
        for source_path in self.files:
            if not self.has(source_path):
                raise InputError(
                    f"{self.local(source_path)} has changed since it was downloaded. "
                    f"Run: lmvt fetch {self.name}"
                )
        return files


def _listed(name: str, files: list[list[str]], **described: str) -> TraceSet:
    digests = {path: digest for _, path, digest in files}
    return TraceSet(name, files=digests, parts={path: part for part, path, _ in files}, **described)


_CATALOG = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
TRACE_SETS = {name: _listed(name, **entry) for name, entry in _CATALOG.items()}
