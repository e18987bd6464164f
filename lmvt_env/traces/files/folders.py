"""Which files a path stands for, and their split into training and test files."""

import glob
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from lmvt_env.support import InputError, MissingFileError, real_number, user_path, whole_number
from lmvt_env.traces.files.archives import Archive, archive_at, closing_archives, place_in_archive
from lmvt_env.traces.files.catalog import TRACE_SETS

PathLike: TypeAlias = str | os.PathLike[str]

_NOT_TRACES = re.compile(
    r"""
    [.~].* | .*~ | \#.*\# | __\w+__ | __macosx | (eh)?thumbs\.db | desktop\.ini | icon\r | @eadir
    | \$recycle\.bin | system\ volume\ information | lost\+found | .*zone\.identifier
    # The markers of Spark, Hadoop, Arrow and the like
    | _(success | failure | done | temporary | delta_log | (common_ | spark_)? metadata)
    | _(started | committed) (_\w+)? | .*_\$folder\$
    | (.*[-_. ])? (read[-_ ]?me | licen[cs]es?) ([-_. ].*)?
    | (copying | copyright | notice | authors | citation | changelog | makefile | (sha|md)\d+sums)
      ([-.].*)?
    | .*\.(md | rst | pdf | html? | png | jpe?g | svg | py | ipynb | sh | toml | ya?ml | bib
      | mbtree | cutree | crc | md5 | sha\d+ | lock | done)
    """,
    re.IGNORECASE | re.VERBOSE,
)


@closing_archives()
def trace_files(paths: PathLike | Iterable[PathLike], base: Path | None = None) -> list[Path]:
    """The files that paths, folders, patterns and names of fetched sets stand for, in order.

    A folder or a ZIP archive gives the files in and below it, sorted, less documents and hidden
    files. Relative paths start from `base`.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [file for path in listed for file in _files(path, base)]


def _files(given: PathLike, base: Path | None) -> list[Path]:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given).strip():
        raise InputError(f"Expected the path of a file or folder, not {given!r:.80}.")
    text = os.fspath(given)
    # A scenario file may come from Windows, or from a system that composes accents differently.
    spellings = [text, text.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    places = [Path(base or "", user_path(spelling)) for spelling in spellings]
    if path := next((place for place in places if os.path.exists(place)), None):  # noqa: PTH110
        if files := list(_walk(path, set())):
            return files
        kind = "folder" if path.is_dir() else "archive"
        raise InputError(f"The {kind} {path} holds no trace files.")
    if text in TRACE_SETS:
        return TRACE_SETS[text].fetched_files()
    if files := _inside_archive(places[1]) or _matching(user_path(spellings[1]), Path(base or "")):
        return files
    if re.search(r"[*?]", text):
        raise MissingFileError(f"No trace file matches the pattern {places[0]}")
    raise MissingFileError(f"No such file or folder: {places[0]}")


def _matching(pattern: Path, base: Path) -> list[Path]:
    """The files that a pattern such as `runs/**/Dl*.txt` matches."""
    names = glob.glob(str(pattern), root_dir=base, recursive=True)  # noqa: PTH207
    matches = sorted((base / name for name in names), key=_order)
    seen: set[Path] = set()
    files = (file for path in matches if _may_be_trace(path) for file in _walk(path, seen))
    return list(dict.fromkeys(files))


def _inside_archive(path: Path) -> list[Path]:
    """The files that a path or pattern such as `traces.zip/bus/*.csv` stands for."""
    if (place := place_in_archive(path)) is None:
        return []
    archive, inner = place
    if inner in archive.entries:
        return [path]
    outer, pattern = path.parents[len(inner.parts) - 1], PurePosixPath("/", inner)
    return [
        outer / name
        for name in _members(archive)
        if any(("/" / part).match(str(pattern)) for part in (name, *name.parents))
    ]


def _members(archive: Archive) -> list[PurePosixPath]:
    names = [name for name in archive.entries if not any(map(_NOT_TRACES.fullmatch, name.parts))]
    return sorted(filter(lambda name: name.parts, names), key=_order)


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    if not path.is_dir():
        archive = archive_at(path)
        yield from [path / name for name in _members(archive)] if archive else [path]
        return
    if (real := path.resolve()) in seen:  # links can form a loop
        return
    seen.add(real)
    try:
        entries = sorted(path.iterdir(), key=_name)
    except OSError as error:
        raise InputError(f"Can't read the folder {path}: {error.strerror}.") from None
    for entry in filter(_may_be_trace, entries):
        yield from _walk(entry, seen)


def _may_be_trace(path: Path) -> bool:
    """A broken link is kept, to be reported, and a pipe is passed over."""
    special = path.exists() and not (path.is_dir() or path.is_file())
    return not (special or _NOT_TRACES.fullmatch(path.name))


def _order(path: Path | PurePosixPath) -> list[str]:
    return [unicodedata.normalize("NFC", part) for part in path.parts]


def _name(path: Path) -> str:
    return unicodedata.normalize("NFC", path.name)


def draw_split(
    paths: PathLike | Iterable[PathLike], test_fraction: float, seed: int
) -> tuple[list[Path], list[Path]]:
    """The training files and the test files, by the seed and the files' names alone."""
    test_fraction = real_number("test_fraction", test_fraction, 0, 1, positive=True)
    if test_fraction == 1:
        raise InputError("test_fraction must be below 1, to leave files for training.")
    seed = whole_number("split_seed", seed)
    # A file listed twice must not land on both sides.
    files = list({file.resolve(): file for file in trace_files(paths)}.values())
    if len(files) < 2:
        raise InputError(f"A split by file needs at least two files, but there is {len(files)}.")

    def lot(file: Path) -> tuple[bytes, tuple[str, ...]]:
        name = f"{seed}:{_name(file).removesuffix('.gz')}".encode(errors="surrogateescape")
        return hashlib.sha256(name).digest(), file.absolute().parts[::-1]

    n_test = min(max(round(test_fraction * len(files)), 1), len(files) - 1)
    test = set(sorted(files, key=lot)[:n_test])
    return [file for file in files if file not in test], [file for file in files if file in test]
