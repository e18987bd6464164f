"""Which rows of a table are of the downlink, so that two directions are never mixed."""

import re
from collections.abc import Sequence

import numpy as np

from lmvt_env.support import Bools, InputError
from lmvt_env.traces.columns.names import direction, find_column, plain
from lmvt_env.traces.columns.users import read_ids
from lmvt_env.traces.document import Document, listing
from lmvt_env.traces.options import option
from lmvt_env.traces.units import words

_UPLINK = re.compile(r"\b(ul|up ?(link|load|stream)|pusch|pucch)\b")
_DOWNLINK = re.compile(r"\b(dl|down ?(link|load|stream)|pdsch)\b")
# Either of a pair may be the downlink, by which end wrote the log. Or they may be no directions.
_PAIRS = r"rx tx|rec(v|eive[dr]?) sen(t|d|der)|in(bound)? out(bound)?|egress ingress|down up"
_PAIR, _EITHER = re.compile(_PAIRS), re.compile(_PAIRS.replace(" ", "|"))
_FLAG = re.compile(r"is(ul|dl|uplink|downlink)")


def downlink_rows(document: Document, names: Sequence[str], n_rows: int) -> Bools:
    """The rows that no column marks as uplink, whatever that column is called."""
    table, by = document.table, document.options.by
    chosen = None if by is None or by.lower() == "none" else find_column(names, by, "by")
    kept = np.ones(n_rows, bool)
    for column, name in enumerate(names[:256]):
        flags = direction(name) or _FLAG.fullmatch(plain(name))
        if column == chosen or not (flags or any(map(_is_way, set(table.cells(column))))):
            continue
        (ids,) = read_ids(table, [column])
        labels = {label.lower() for label in ids.names}
        up = {label.lower() for label in ids.names if _is_uplink(label)}
        up |= labels & {"up", "u"} if direction(name) else set()
        kept &= ~ids.among(up)
        pair = " ".join(sorted(labels - up))
        mixed = _PAIR.fullmatch(pair) or (flags and pair in ("0 1", "false true"))
        if mixed and not {"state", "status"} & set(words(name)):
            doubt = f"Column {name!r} holds {listing(ids.names)}, as if of two directions or ends."
            if by is None:
                raise InputError(
                    f"{doubt} Give it as {option('by')} for a trace each, or by=none to mix them."
                )
            if chosen is not None:
                document.note(f"{doubt} Their rows are mixed.")
    if n_rows and not kept.any():
        raise InputError(
            "All its rows are of the uplink, and a channel here is a downlink. To read them all "
            f"the same, give the column that says so as {option('by')}."
        )
    return kept


def _is_uplink(cell: str) -> bool:
    spaced = " ".join(words(cell))
    return bool(_UPLINK.search(spaced)) and not _DOWNLINK.search(spaced)


def _is_way(cell: str) -> bool:
    spaced = " ".join(words(cell)) if cell[:1].isalpha() else ""
    return bool(_UPLINK.search(spaced) or _DOWNLINK.search(spaced) or _EITHER.fullmatch(spaced))
