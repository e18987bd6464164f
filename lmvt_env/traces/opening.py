"""From a path, an array or a DataFrame to a `Document`, by what its first bytes show."""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmvt_env.support import InputError
from lmvt_env.support.limits import MAX_TABLE_CELLS
from lmvt_env.traces.columns.times import names_time
from lmvt_env.traces.document import Document, Medium, listing
from lmvt_env.traces.files.archives import ZIP_MARKS, Archive, place_in_archive
from lmvt_env.traces.files.text import as_text, read_bytes
from lmvt_env.traces.files.trees import check_xml, looks_like_json
from lmvt_env.traces.formats.container import demuxer
from lmvt_env.traces.options import Options, option
from lmvt_env.traces.tables.stored import Cells, frame_cells, headed, parquet_cells, workbook_cells
from lmvt_env.traces.units import natural_order

_NPY = b"\x93NUMPY"
_PARQUET = b"PAR1\x15"


def is_frame(source: object) -> bool:
    """Whether it is a pandas DataFrame or Series, found without importing pandas."""
    return hasattr(source, "iloc") and hasattr(source, "index")


def open_document(item: Any, options: Options) -> Document:
    """`item` is a path, a tuple of the paths that make one ladder, an array or a DataFrame."""
    path, data = item if isinstance(item, Path) else None, b""
    if path and not demuxer(path):
        data = read_bytes(path)
        if not data.startswith((*ZIP_MARKS, _NPY, _PARQUET)):
            text = as_text(data, path)
            return _checked(Document(path, options, _medium(text), text), len(data))
    try:
        if data.startswith(ZIP_MARKS):
            return _zipped(path, data, options)
        if data.startswith(_PARQUET):
            document = _of_cells(path, options, parquet_cells(data))
            return _checked(document, len(document.text))
        if data:
            return _checked(_of_arrays(path, options, {"": _load_array(data)}), len(data))
        return _checked(_unread(item, options), 0)
    except InputError as error:
        raise InputError(f"{title(item)}: {error}") from None


def title(item: Any) -> str:
    """What messages call it."""
    if isinstance(item, Qualities):
        return str(item[0].parent if len(item) > 1 else item[0])
    return str(item) if isinstance(item, Path) else "The table" if is_frame(item) else "The array"


class Qualities(tuple[Path, ...]):
    """The files of one ladder, a quality each."""


def _medium(text: str) -> Medium:
    if re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?MPD\b)", text[:4000], re.IGNORECASE):
        return "xml"
    return "json" if looks_like_json(text) else "table"


def _checked(document: Document, size: int, workbook: bool = False) -> Document:
    if document.options.sheet is not None and not workbook:
        raise InputError(f"{option('sheet')} applies only to a workbook, not to {document.name}.")
    if size and (path := document.path) and not path.exists() and (place := place_in_archive(path)):
        place[0].unpacks_to(place[1], size)
    return document


def _unread(item: Any, options: Options) -> Document:
    if isinstance(item, Path):
        return Document(item, options, "container")
    if isinstance(item, Qualities):
        document = Document(item[0].absolute().parent, options, "files")
        document.parts = [open_document(file, options) for file in item]
        return document
    if is_frame(item):
        frame = item.to_frame() if item.ndim == 1 else item
        bare = list(frame.columns) == list(range(frame.shape[1]))
        if not bare or any(frame.index.names) or frame.index.dtype.kind in "mM":
            return _of_cells(None, options, frame_cells(frame))
    return _of_arrays(None, options, {"": item})


def _zipped(path: Path | None, data: bytes, options: Options) -> Document:
    archive = Archive(io.BytesIO(data))
    if archive.kind == "workbook":
        for part in archive.entries:
            if part.suffix in (".xml", ".rels"):
                check_xml(archive.read(part))
        document = _of_cells(path, options, workbook_cells(data, options.sheet))
        return _checked(document, max(archive.size, len(document.text)), workbook=True)
    if archive.kind == "document":
        raise InputError("It is an office document. Save its table as .xlsx or CSV.")
    if archive.kind == "folder":
        raise InputError("It is an archive in an archive, past the limit on nesting. Unpack it.")
    arrays = {name.stem: _load_array(archive.read(name)) for name in archive.entries}
    ordered = {name: arrays[name] for name in sorted(arrays, key=natural_order)}
    return _checked(_of_arrays(path, options, ordered), archive.size)


def _of_cells(path: Path | None, options: Options, cells: Cells) -> Document:
    document = Document(path, options, "table", cells.text, cells.known)
    if cells.note:
        document.note(cells.note)
    return document


def _of_arrays(path: Path | None, options: Options, arrays: dict[str, Any]) -> Document:
    """Named fields, and arrays of one length beside their times, are a table's columns."""
    lone = [name for name, array in arrays.items() if name and array.ndim == 0]
    arrays = {name: array for name, array in arrays.items() if name not in lone}
    first: Any = next(iter(arrays.values()), None)
    if fields := len(arrays) == 1 and getattr(getattr(first, "dtype", None), "names", None):
        document = _of_cells(path, options, headed(fields, np.ravel(first).tolist()))
    elif 0 < len(clocks := list(filter(names_time, arrays))) < len(arrays):
        document = _of_cells(path, options, _beside_times(arrays, clocks[0]))
    else:
        document = Document(path, options, "arrays")
        document.arrays = arrays
    if lone:
        document.note(f"Passed over {listing(lone)}: a single value is no trace.")
    return document


def _beside_times(arrays: dict[str, NDArray[Any]], clock: str) -> Cells:
    columns: dict[str, NDArray[Any]] = {}
    for name, array in arrays.items():
        if array.ndim > 2 or len(array) != len(arrays[clock]):
            raise InputError(f"The array {name!r} needs a row for each time in {clock!r}.")
        parts = {f"{name} {c}": part for c, part in enumerate(array.T)} if array.ndim > 1 else {}
        columns |= parts or {name: array}
    values = [(c.astype(str) if c.dtype.kind == "M" else c).tolist() for c in columns.values()]
    return headed(columns, zip(*values, strict=True))


def _load_array(data: bytes) -> NDArray[Any]:
    """Its header is checked first, since NumPy would make room for any shape that it states."""
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise InputError(
                "It holds pickled objects, which are never loaded. Save plain numbers."
            )
        if math.prod(shape) > MAX_TABLE_CELLS:
            raise InputError(f"It has more cells than the limit of {MAX_TABLE_CELLS:,}.")
        if math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError("it is cut short")
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
    except InputError:
        raise
    except Exception as error:  # its header is parsed as Python, which can fail in many ways
        raise InputError(f"The NumPy file is damaged: {str(error)[:200]}.") from None
