"""What the command prints: no name, whoever prints it, can act on the terminal."""

import io
import json
import math
import re
import shutil
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast


class _Plain:
    """A stream that spells out control characters, but for line breaks and tabs."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        self.unfiltered = stream or io.StringIO()  # progress bars draw on this
        self._name = name

    def write(self, text: str) -> int:
        with self._named():
            self.unfiltered.write(_spelled_out(text))
        return len(text)

    def writelines(self, lines: list[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        with self._named():
            self.unfiltered.flush()

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._name
            raise

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


def _spelled_out(text: str) -> str:
    if text.replace("\n", "").isprintable():
        return text
    from lmvt_env.support import printable  # slow to import, for a mistyped flag

    return printable(text, keep="\n\t")


@contextmanager
def plain_output() -> Iterator[None]:
    """Filter both streams, and show each warning once, without the line that raised it."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}")

    with (
        redirect_stdout(cast("TextIO", _Plain(sys.stdout, "standard output"))),
        redirect_stderr(cast("TextIO", _Plain(sys.stderr, "standard error"))),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield
        sys.stdout.flush()


def prints_aside() -> AbstractContextManager[object]:
    """Keep whatever a user's policy prints out of the results."""
    return redirect_stdout(sys.stderr)


def as_json(value: object) -> str:
    return json.dumps(value, indent=2)


def print_result(result: Any, in_json: bool) -> None:
    """Its summary, or its tables at the terminal's width."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    print(as_json(result.summary()) if in_json else result.as_text(width))


def say(message: str) -> None:
    """Print to standard error. A number or word that would fill the screen loses its middle."""
    message = re.sub(r"(\d{12})\d{30,}(\d{4})", r"\1…\2", message)
    message = re.sub(r"(?<!\S)(\S{60})\S{500,}(\S{60})", r"\1…\2", message)
    print(_spelled_out(message), file=sys.stderr)


def show_traceback(kind: type[BaseException], error: BaseException, trace: Any) -> None:
    """For `sys.excepthook`, since a fault's message can hold a name too."""
    say("".join(traceback.format_exception(kind, error, trace)).rstrip())
