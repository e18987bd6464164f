"""`lmvt inspect`: show how files are read."""

from typing import TYPE_CHECKING, Any, Literal

from lmvt_agents.cli.flags import Switch, mistake
from lmvt_agents.cli.output import as_json
from lmvt_agents.cli.reader_flags import ReaderFlags

if TYPE_CHECKING:
    from lmvt_env.traces import Reading

_WORDS = ("file", "user", "column", "kind", "format", "unit")
_NUMBERS = {
    "seconds": ",.2f",
    "mean_bps": ",.0f",
    "bitrate_bps": ",.0f",
    "fps": ".5g",
    "segment_s": ".5g",
    "rows_skipped": ",",
}


def inspect(
    *files: str,
    json: Switch = False,
    kind: Literal["channel", "video", "ladder"] | None = None,
    flags: ReaderFlags | None = None,
) -> None:
    """Show how traces, videos and ladders are read: format, unit, length and mean rate.

    Example: `lmvt inspect drive.csv --unit mbps --period-s 0.5`

    Parameters
    ----------
    files
        Files, folders, archives, patterns, or names of fetched sets.
    json
        Print a JSON list, with an entry for each trace, and for each quality of a ladder.
    kind
        What the files hold, where their content leaves that open.
    """
    from lmvt_env.support import InputError
    from lmvt_env.traces import inspect_files, warn_of

    if not files:
        raise mistake("Name at least one file or folder to inspect.")
    faults: list[InputError] = []
    readings = inspect_files(files, kind, faults.append, **(flags or ReaderFlags()).given())
    warn_of(readings)
    entries = [entry for reading in readings for entry in _entries(reading)]
    if entries:
        print(as_json(entries) if json else _table(entries))
    if faults:
        raise mistake("\n".join(dict.fromkeys(map(str, faults))))


def _entries(reading: "Reading") -> list[dict[str, Any]]:
    return [
        {
            "file": reading.file,
            "kind": reading.kind,
            "format": reading.format,
            "column": found.column,
            "user": found.user,
            "unit": found.unit,
            "seconds": found.trace.seconds,
            **dict.fromkeys(["mean_bps", "fps", "frames"]),
            **figures,
            "rows_skipped": reading.rows_skipped,
            "warnings": list(reading.notes),
        }
        for found in reading.found
        for figures in _figures(found.trace)
    ]


def _figures(trace: Any) -> list[dict[str, Any]]:
    from lmvt_env.recordings import Ladder, Video

    if isinstance(trace, Ladder):
        return [
            {
                "mean_bps": int(bits.sum()) / trace.seconds,
                "bitrate_bps": float(stated_bps),
                "segment_s": trace.segment_s,
                "segments": len(bits),
            }
            for bits, stated_bps in zip(trace.segment_bits, trace.bitrates_bps, strict=True)
        ]
    if isinstance(trace, Video):
        return [{"mean_bps": trace.mean_bps, "fps": trace.fps, "frames": len(trace.frame_bits)}]
    return [{"mean_bps": trace.mean_bps}]


def _table(entries: list[dict[str, Any]]) -> str:
    """Plain aligned text, so that no name is cut short or wrapped."""
    from tabulate import tabulate

    from lmvt_env.support import printable

    def cell(entry: dict[str, Any], key: str) -> str:
        return (
            "" if entry.get(key) is None else printable(format(entry[key], _NUMBERS.get(key, "")))
        )

    keys = [key for key in (*_WORDS, *_NUMBERS) if any(cell(entry, key) for entry in entries)]
    rows = [keys, *([cell(entry, key) for key in keys] for entry in entries)]
    sides = ["left" if key in _WORDS else "right" for key in keys]
    return tabulate(rows, tablefmt="plain", colalign=sides, disable_numparse=True)
