"""A child process that is written to and read from, and that can't hang or outlive its owner."""

import os
import selectors
import signal
import subprocess
import tempfile
import weakref
from typing import IO, NoReturn

from lmvt_env.support.errors import InputError

_TIMEOUT_S = "120"
_LAST_BYTES = 2000
# Through these, a shell could change ns-3's defaults, and so the episode of a seed.
_WITHHELD = ("NS_ATTRIBUTE_DEFAULT", "NS_GLOBAL_VALUE")


class Ns3Error(RuntimeError):
    """The ns-3 program didn't compile, died or hung."""


def last_words(output: bytes) -> str:
    words = output[-_LAST_BYTES:].decode(errors="replace").strip()
    return f"Its last words:\n{words}" if words else "It printed nothing."


class Child:
    def __init__(self, command: list[str]) -> None:
        timeout_s = os.environ.get("LMVT_NS3_TIMEOUT_S") or _TIMEOUT_S
        if not timeout_s.isdecimal() or int(timeout_s) == 0:
            raise InputError(f"LMVT_NS3_TIMEOUT_S must be whole seconds, but is {timeout_s!r}.")
        self._timeout_s = int(timeout_s)
        self._owner = os.getpid()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
        try:
            self._process = process = subprocess.Popen(
                [*command, f"--parent={self._owner}"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env={name: value for name, value in os.environ.items() if name not in _WITHHELD},
            )
        except OSError as error:
            self._log.close()
            raise Ns3Error(f"The ns-3 program can't be started: {error}.") from None
        assert process.stdin
        assert process.stdout
        self._input, self._output = process.stdin.fileno(), process.stdout.fileno()
        os.set_blocking(self._input, False)
        self.close = weakref.finalize(self, _end, process, self._log, self._owner)

    def write(self, data: bytes) -> None:
        if os.getpid() != self._owner:
            raise InputError(
                "An episode on the radio 'ns-3' can't go on in a forked process. Reset it there."
            )
        rest = memoryview(data)
        while rest:
            self._wait(self._input, selectors.EVENT_WRITE)
            try:
                rest = rest[os.write(self._input, rest) :]
            except BrokenPipeError:
                self._died()

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            self._wait(self._output, selectors.EVENT_READ)
            data += os.read(self._output, size - len(data)) or self._died()
        return data

    def _wait(self, pipe: int, event: int) -> None:
        with selectors.PollSelector() as selector:
            selector.register(pipe, event)
            # A second at a time, so that a job that was suspended isn't taken for hung.
            if not any(selector.select(1) for _ in range(self._timeout_s)):
                self._fail(f"hung: it was silent for {self._timeout_s} s (LMVT_NS3_TIMEOUT_S)")

    def _died(self) -> NoReturn:
        code = self._process.wait()
        self._fail(f"died: {signal.strsignal(-code)}" if code < 0 else f"exited with code {code}")

    def _fail(self, how: str) -> NoReturn:
        size = os.fstat(self._log.fileno()).st_size
        output = os.pread(self._log.fileno(), _LAST_BYTES, max(size - _LAST_BYTES, 0))
        raise Ns3Error(f"The ns-3 program {how}. {last_words(output)}") from None


def _end(process: subprocess.Popen[bytes], log: IO[bytes], owner: int) -> None:
    with log, process:  # which closes the pipes, and waits
        if os.getpid() == owner:  # a fork has a copy of this finalizer, but not of the child
            process.kill()
