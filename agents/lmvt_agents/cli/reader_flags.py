"""The flags that say how to read a file, shared by the commands that read one."""

from dataclasses import asdict, dataclass, field, fields, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from cyclopts import Group, Parameter

READING = Group("Reading files", sort_key=2)


class _Flags:
    def given(self: Any) -> dict[str, Any]:
        """The flags that were given, as the readers' options."""
        stated = {name: value for name, value in asdict(self).items() if value is not None}
        return {name.removeprefix("video_"): value for name, value in stated.items()}


@Parameter(name="*", group=READING)
@dataclass(frozen=True, kw_only=True)
class ReaderFlags(_Flags):
    """Each overrides a file, or supplies what it doesn't say.

    Parameters
    ----------
    format
        Such as mahimahi, iperf, ffprobe or table. Recognised from the content if not given.
    unit
        Of the rates (mbps, kbps, MB/s, cqi, db, ...) or sizes (bits, bytes).
    column
        The one column to read, by name or by position from 0.
    by
        The column that tells users apart, for a trace each, or none.
    time_column
        The column of times, where there are several.
    sheet
        The sheet of a workbook, by name or by position from 0.
    period_s
        How many seconds a row lasts.
    fps
        Frames a second of a video.
    time_unit
        Of the time column: s, ms, us, ...
    decimal
        The decimal mark, "." or ",", where a number like 1,234 could be either.
    bitrates_bps
        The stated rates of a ladder's qualities, such as 300e3,750e3.
    qualities
        rows or columns: which of the two are a ladder's qualities.
    bandwidth_hz
        For CQI and SINR: 10e6 unless given.
    overhead
        For CQI and SINR, the share of the bandwidth that carries no data: 0 unless given.
    cqi_table
        For CQI and SINR: 64qam (LTE's, the default) or 256qam (5G's).
    """

    CHANNEL_ONLY: ClassVar = ("bandwidth_hz", "overhead", "cqi_table")

    format: str | None = None
    unit: str | None = None
    column: str | None = None
    by: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    period_s: float | None = None
    fps: float | None = None
    time_unit: str | None = None
    decimal: str | None = None
    bitrates_bps: str | None = None
    qualities: str | None = None
    bandwidth_hz: float | None = None
    overhead: float | None = None
    cqi_table: str | None = None


def _for_videos(name: str, kind: Any) -> tuple[str, Any, Any]:
    text = Parameter(help=f"--{name.replace('_', '-')} for --videos.")
    return f"video_{name}", Annotated[kind, text], field(default=None)


if TYPE_CHECKING:

    class VideoFlags(_Flags): ...

else:
    # The same flags as --video-unit and so on, for commands that read channels too.
    VideoFlags = Parameter(name="*", group=READING)(
        make_dataclass(
            "VideoFlags",
            [
                _for_videos(flag.name, flag.type)
                for flag in fields(ReaderFlags)
                if flag.name not in ("fps", *ReaderFlags.CHANNEL_ONLY)
            ],
            bases=(_Flags,),
            namespace={"__module__": __name__},
            frozen=True,
            kw_only=True,
        )
    )
