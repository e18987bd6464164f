"""Users' files, read as channel traces, videos, ladders and tables of rates.

`reading` has the functions that users call. A file passes through `files` (paths to bytes and
text), `opening` (what its first bytes show), `tables` (text to columns), `columns` (what each
means) and one of the `formats`.
"""

from lmvt_env.traces.document import Reading
from lmvt_env.traces.files.download import fetch_traces, trace_set
from lmvt_env.traces.files.folders import trace_files
from lmvt_env.traces.files.text import read_text
from lmvt_env.traces.files.trees import unquoted
from lmvt_env.traces.rates import read_problem_file, read_rates
from lmvt_env.traces.reading import (
    inspect_file,
    inspect_files,
    read_channel,
    read_channels,
    read_ladder,
    read_ladders,
    read_video,
    read_videos,
    warn_of,
)
from lmvt_env.traces.sources import load_channels, load_videos
from lmvt_env.traces.splits import fixed_split, split_files

__all__ = [
    "Reading",
    "fetch_traces",
    "fixed_split",
    "inspect_file",
    "inspect_files",
    "load_channels",
    "load_videos",
    "read_channel",
    "read_channels",
    "read_ladder",
    "read_ladders",
    "read_problem_file",
    "read_rates",
    "read_text",
    "read_video",
    "read_videos",
    "split_files",
    "trace_files",
    "trace_set",
    "unquoted",
    "warn_of",
]
