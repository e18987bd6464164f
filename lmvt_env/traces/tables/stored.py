"""Workbooks, Parquet files and DataFrames, written out as CSV so that one reader serves all."""

import csv
import datetime
import importlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lmvt_env.support import InputError, unknown_name
from lmvt_env.support.limits import MAX_FILE_BYTES, MAX_FILE_LINES, MAX_TABLE_CELLS
from lmvt_env.traces.options import option
from lmvt_env.traces.tables.layout import Layout

_LONGEST_CELL = 200
_SHEET_ROWS = 2**20  # Excel's own limit
_BATCH_CELLS = 2**18


class Cells(NamedTuple):
    text: str
    known: Layout | str  # its layout, or where the header is still to be found, its separator
    note: str = ""


def extra(module: str, name: str, purpose: str) -> Any:
    """A library that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {purpose} needs {module.partition('.')[0]}, of the extra lmvt-env[{name}]. "
            f"In the project's folder, run: pip install '.[{name}]'"
        ) from None


def headed(names: Iterable[object], rows: Iterable[Sequence[object]]) -> Cells:
    header = [" ".join(str(name).split()) for name in names]
    if not header:
        raise InputError("It has no column of numbers.")
    return Cells(as_csv([header]) + as_csv(rows), Layout(",", header, 2, 0, len(header)))


def as_csv(rows: Iterable[Sequence[object]], most_rows: int = MAX_FILE_LINES) -> str:
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for count, row in enumerate(rows):
        writer.writerow([cell if type(cell) in (int, float) else _spelled(cell) for cell in row])
        cells += len(row)
        if count > most_rows or cells > MAX_TABLE_CELLS or text.tell() > MAX_FILE_BYTES:
            raise _too_large(most_rows)
    return text.getvalue()


def _spelled(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):  # a workbook's 0:01:02.5
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell)[:_LONGEST_CELL].split())


def _too_large(most_rows: int = MAX_FILE_LINES) -> InputError:
    return InputError(
        f"It is above the limit of {most_rows:,} rows, {MAX_TABLE_CELLS:,} cells or "
        f"{MAX_FILE_BYTES >> 20} MiB, after decompression."
    )


def frame_cells(frame: Any) -> Cells:
    """A pandas DataFrame. Its index is a column too, if it has a name or holds times."""
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    kept = [level for level in levels if level.name is not None or level.dtype.kind in "mM"]
    names, values = [], []
    for column in [*(level.to_series() for level in kept), *columns]:
        name = "time" if column.name is None else column.name
        name = " ".join(map(str, name)) if isinstance(name, tuple) else name
        if column.dtype.kind == "m":
            name, column = f"{name} (s)", column.dt.total_seconds()
        names.append(name)
        values.append(column.tolist())
    return headed(names, zip(*values, strict=True))


def workbook_cells(data: bytes, sheet: str | None) -> Cells:
    """A sheet of an .xlsx file, by default the first visible one with numbers, as last saved."""
    extra("defusedxml", "excel", "workbooks")  # which openpyxl then parses with
    openpyxl = extra("openpyxl", "excel", "workbooks")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            title, text = "", ""
            shown = [name for name, page in pages.items() if page.sheet_state == "visible"]
            for title in shown[:10] if sheet is None else [_sheet_title(list(pages), sheet)]:
                pages[title].reset_dimensions()  # which writers often state wrongly
                text = as_csv(pages[title].iter_rows(values_only=True), _SHEET_ROWS)
                if len(re.findall(r"(?m)(?:^|,)\"?-?\d.*", text[: 2**16])) > 1:
                    break  # and else it is a cover
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for damage
        raise InputError(f"The workbook is damaged: {str(error)[:200]}") from None
    note = f"Read the sheet {title!r}, one of {len(pages)}. {option('sheet')} picks another."
    return Cells(text, ",", note if sheet is None and len(pages) > 1 else "")


def _sheet_title(titles: list[str], wanted: str) -> str:
    for title in titles:
        if title.casefold() == wanted.casefold():
            return title
    if wanted in [str(place) for place in range(len(titles))]:
        return titles[int(wanted)]
    raise unknown_name("sheet", wanted, titles[:100])


def parquet_cells(data: bytes) -> Cells:
    """The flat columns of a Parquet file."""
    parquet = extra("pyarrow.parquet", "parquet", "Parquet")
    import pyarrow as arrow

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        fields = {_parquet_name(arrow, field): field.name for field in file.schema_arrow}
        fields.pop("", None)
        if size > MAX_FILE_BYTES or file.metadata.num_rows * len(fields) > MAX_TABLE_CELLS:
            raise _too_large()
        # As a dictionary, a long text that repeats takes its memory once.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=list(fields.values()))
        rows = _parquet_rows(arrow, file, list(fields.values()))
        # pandas stores an evenly spaced index in the metadata, and not as a column.
        for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []):
            if isinstance(index, dict) and index["name"] is not None:
                steps = range(index["start"], index["stop"], index["step"])
                if len(steps) == file.metadata.num_rows:  # and else rows were cut since
                    indexed = ((step, *row) for step, row in zip(steps, rows, strict=True))
                    return headed([index["name"], *fields], indexed)
        return headed(fields, rows)
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The Parquet file is damaged: {str(error)[:200]}") from None


def _parquet_name(arrow: Any, field: Any) -> str:
    """A column's name in the header, or none if it is to be left out."""
    index = field.name.startswith("__index_level_")  # of pandas, where it had no name
    if arrow.types.is_nested(field.type) or (index and not arrow.types.is_temporal(field.type)):
        return ""
    name = "time" if index else str(field.name)
    return f"{name} (s)" if arrow.types.is_duration(field.type) else name


def _parquet_rows(arrow: Any, file: Any, names: list[str]) -> Iterator[Sequence[object]]:
    def values(column: Any) -> list[object]:
        if arrow.types.is_dictionary(column.type):
            texts = [*map(_spelled, column.dictionary.to_pylist())]
            return [None if i is None else texts[i] for i in column.indices.to_pylist()]
        if arrow.types.is_duration(column.type):
            scale = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
            return [None if t is None else t / scale for t in column.cast("int64").to_pylist()]
        spelled = arrow.types.is_temporal(column.type)  # Python's times have no nanoseconds
        return list((column.cast("string") if spelled else column).to_pylist())

    for batch in file.iter_batches(_BATCH_CELLS // len(names) + 1, columns=names):
        yield from zip(*map(values, batch.columns), strict=True)
