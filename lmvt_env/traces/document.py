"""One file or array on its way through a reader, and the account of how it was read."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lmvt_env.recordings import ChannelTrace, Ladder, Video
from lmvt_env.support import Bools, Floats, InputError, Ints
from lmvt_env.traces.files.trees import parse_json
from lmvt_env.traces.options import Options, option
from lmvt_env.traces.tables.layout import Layout
from lmvt_env.traces.tables.table import Rows, TextTable, quote_line
from lmvt_env.traces.units import Unit

Kind = Literal["channel", "video", "ladder"]
Medium = Literal["table", "json", "xml", "arrays", "container", "files"]
Recording = ChannelTrace | Video | Ladder
Trace = TypeVar("Trace", bound=Recording, covariant=True)


@dataclass(frozen=True)
class Found(Generic[Trace]):
    """A trace that a reader found, with its unit, and where a file has several, which it is."""

    trace: Trace
    unit: str
    column: str | None = None
    user: str | None = None


Channels = list[Found[ChannelTrace]]
Videos = list[Found[Video]]
Ladders = list[Found[Ladder]]


@dataclass(frozen=True)
class Reading:
    """How one file was read."""

    file: str
    kind: Kind
    format: str
    found: tuple[Found[Recording], ...]
    rows_skipped: int
    notes: tuple[str, ...]  # what was assumed or skipped, each worth a warning


class Document:
    """A reader's input, and the notes that it takes on the way."""

    def __init__(
        self,
        path: Path | None,
        options: Options,
        medium: Medium,
        text: str = "",
        known: Layout | str | None = None,
    ) -> None:
        self.path, self.options, self.medium, self.text = path, options, medium, text
        self.name = path.name if path else "array" if medium == "arrays" else "table"
        self.arrays: dict[str, ArrayLike] = {}  # by name, where the medium is arrays
        self.parts: list[Document] = []  # where it is several files
        self.notes: list[str] = []
        self._known = known
        self._skipped = [np.empty(0, np.int64)]

    @cached_property
    def table(self) -> TextTable:
        table = TextTable(self.text, self.options.decimal, self._known)
        if not table.sample:
            raise InputError("It has no rows of data: it is empty.")
        return table

    @cached_property
    def json(self) -> Any:
        return parse_json(self.text)

    @cached_property
    def head(self) -> str:
        """Enough of the text to know a tool's log by."""
        return self.text[: 2**16]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, lines: Ints) -> None:
        self._skipped.append(lines)

    @property
    def skipped(self) -> Ints:
        """The lines that couldn't be read, in order."""
        return np.unique(np.concatenate(self._skipped))

    def quote(self, line: int) -> str:
        return quote_line(self.text, line) if self.text else f"index {line}"

    def unit(self, stated: Unit, *kinds: str) -> Unit:
        """The user's unit, which must be of one of `kinds`, or else the file's."""
        unit = self.options.unit or stated
        if unit.kind not in (kinds or [stated.kind]):
            raise InputError(f"Its values can't be in {unit.name}. Check {option('unit')}.")
        return unit

    def readable(self, rows: Rows) -> Rows:
        """The rows that have all their values. The others count as skipped."""
        good = np.asarray(~np.isnan(rows.values).any(axis=0))
        if not len(good):
            raise InputError("It has no rows of data: it is empty.")
        if good.all():
            return rows
        if 2 * good.sum() < len(good):
            raise InputError(
                f"{len(good) - good.sum():,} of its {len(good):,} rows can't be read, "
                f"the first at {self.quote(int(rows.lines[good.argmin()]))}."
            )
        self.skip(rows.lines[~good])
        return rows.only(good)

    def refuse(self, rows: Rows, wrong: Bools, fault: str, advice: str = "") -> None:
        """Raise an error for the first row that is `wrong`, in one column or in any of several."""
        if wrong.any():
            line = int(rows.lines[np.atleast_2d(wrong).any(axis=0).argmax()])
            raise InputError(f"{fault} at {self.quote(line)}. {advice}".strip())

    def refuse_negative(self, rows: Rows, values: Floats, what: str) -> None:
        self.refuse(rows, values < 0, f"A {what} is negative")

    def trace_name(self, *labels: str | None) -> str:
        return ":".join([self.name, *(label for label in labels if label is not None)])


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, quoted, and not too many."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:80]) for name in names[:most]) + more
