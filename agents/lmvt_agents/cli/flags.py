"""Flags that several commands share, and the error for one that is mistaken."""

from typing import Annotated

from cyclopts import Parameter

Switch = Annotated[bool, Parameter(negative=(), show_default=False)]
Json = Annotated[Switch, Parameter(help="Print JSON in place of text.")]
Jobs = Annotated[int, Parameter(help="How many processes to use; -1 for one a core.")]
Cluster = Annotated[
    str | None,
    Parameter(help="A Dask scheduler's address, such as tcp://127.0.0.1:8786, in place of --jobs."),
]
Validation = Annotated[
    Switch, Parameter(help="Play validation episodes, to choose by, not those to report on.")
]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def mistake(message: str) -> Exception:
    """An `InputError`, imported late: its package is too slow to load for --help."""
    from lmvt_env.support import InputError

    return InputError(message)
