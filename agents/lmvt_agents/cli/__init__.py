"""The `lmvt` command. Each subcommand is a module that imports its work only when it runs."""

import functools
import importlib
import io
import math
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import metadata
from typing import Any, get_args

from cyclopts import App, CycloptsError, UnknownOptionError

from lmvt_agents.cli.output import plain_output, say, show_traceback
from lmvt_agents.cli.scenario_flags import refuse_field_as_flag

_COMMANDS = (
    "benchmark",
    "train",
    "tune",
    "capacity",
    "verify",
    "play",
    "control",
    "solve",
    "inspect",
    "fetch",
)
_HELP = """Schedule video streams in a cell: train an agent, and compare it with the baselines.

Example: `lmvt benchmark --policies greedy,dp,lead-weighted --episodes 20`
"""
_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        command = parse(sys.argv[1:] if argv is None else argv)
        is_ours = command.func.__module__.startswith(__name__)
        with plain_output() if is_ours else nullcontext():  # help keeps its colours
            status = command()
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        say(f"Interrupted. {interrupt}".strip())
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return _PIPE_CLOSED
    except Exception as error:
        if (message := _mistake(error)) is None:
            sys.excepthook = show_traceback
            raise
        if getattr(error, "filename", None) == "standard output":
            _drop_output()
        say(f"Error: {message}")
        return _MISTAKE
    return int(status or 0)


def application() -> App:
    app = App(
        name="lmvt",
        help=_HELP,
        version=lambda: metadata.version("lmvt-env"),
        help_on_error=False,
    )
    for place, name in enumerate(_COMMANDS):
        module = importlib.import_module(f"{__name__}.{name}")
        app.command(getattr(module, name), sort_key=place)
    return app


def parse(words: Sequence[str]) -> "functools.partial[Any]":
    """The subcommand that `words` name, bound to its arguments and ready to call."""
    app, words = application(), [_from_home(word) for word in words]
    if words and words[0] in _COMMANDS:
        _require_whole_numbers(app[words[0]], words)
    try:
        command, bound, _ = app.parse_args(words, print_error=False, exit_on_error=False)
    except UnknownOptionError as error:
        if any("--set" in argument.names for argument in error.argument_collection):
            refuse_field_as_flag(error.token.keyword or error.token.value)
        raise
    return functools.partial(command, *bound.args, **bound.kwargs)


def _from_home(word: str) -> str:
    """A shell expands the tilde of `--flag ~/x`, but not of `--flag=~/x`."""
    flag, path = re.split(r"(?=~)|\Z", word, maxsplit=1)
    is_path = re.fullmatch(r"(--[\w-]+=)?", flag) and "\0" not in path
    return flag + os.path.expanduser(path) if is_path else word  # noqa: PTH111  # never raises


def _require_whole_numbers(command: App, words: list[str]) -> None:
    """The parser would round 2.5 in silence, and can't convert 1e999."""
    whole = {
        name
        for argument in command.assemble_argument_collection()
        if {argument.hint, *get_args(argument.hint)} & {int, float, str} == {int}
        for name in argument.names
    }
    for word, following in zip(words, [*words[1:], ""], strict=True):
        flag, _, value = word.partition("=")
        flag, value = flag.replace("_", "-"), value or following
        with suppress(ValueError):  # 0x10, or no number at all: the parser knows what to say
            if flag in whole and not float(value).is_integer():
                fault = "is far too large:" if math.isinf(float(value)) else "must be whole, not"
                raise CycloptsError(msg=f"{flag} {fault} {value}.")


def _mistake(error: Exception) -> str | None:
    """The message for a user's mistake. A fault of the program's keeps its traceback."""
    if isinstance(error, CycloptsError):
        error.verbose = False
        return str(error)
    from lmvt_env.support import InputError, printable

    if isinstance(error, OSError) and error.strerror:
        place = f"{printable(error.filename)}: " if error.filename else ""
        return f"{place}{error.strerror.rstrip('.')}."
    if isinstance(error, MemoryError):
        return "Out of memory. Try a smaller scenario, or fewer episodes or jobs."
    return str(error) if isinstance(error, InputError | OSError) else None


def _drop_output() -> None:
    """Python flushes again as it exits, and would complain of the same pipe or disk."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
