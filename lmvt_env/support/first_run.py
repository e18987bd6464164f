"""Shorten the wait for code that isn't in the cache yet, and tell the user what it is for."""

import contextlib
import functools
import gc
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from numba.core import event

from lmvt_env.support.threads import usable_cores

WarmUp = Callable[[], None]

_SILENT_S = 2.0
_LONGEST_WAIT_S = 120.0
# Objects between two garbage collections. At Python's 700, those take a seventh of a compilation.
_COLLECT_EVERY = 200_000
# A helper is short-lived, so it neither collects its garbage nor tidies up at its exit.
_HELPER = """import gc, os, pkgutil, sys
gc.disable()
for name in sys.argv[1:]:
    pkgutil.resolve_name(name)()
os._exit(0)"""


@functools.cache
def _announce() -> None:
    logging.getLogger("lmvt_env").warning(
        "Compiling for this machine, which can take half a minute. Later runs reuse the result."
    )


def on_roomy_stack(function: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
    """Call `function` with half a megabyte of Python's frame stack to spare.

    CPython maps that stack in chunks of 16 kB, and unmaps one as soon as it is left. Where Numba's
    recursion hovers at an edge, that takes a third of its time. A large frame gets a large chunk.
    """
    return function(*arguments, **named)


on_roomy_stack.__code__ = on_roomy_stack.__code__.replace(co_stacksize=2**16)


class CompileWatch(event.Listener):  # type: ignore[misc]
    """Hears of every function that Numba compiles, callees too, and minds only our own."""

    _outermost: Any = None
    _spent_s = 0.0

    def on_start(self, heard: Any) -> None:
        function = heard.data["dispatcher"]
        if self._outermost is None and str(function.__module__).startswith("lmvt_"):
            self._outermost, self._started = function, time.monotonic()
            self._thresholds = gc.get_threshold()
            gc.set_threshold(self._thresholds[0] and max(self._thresholds[0], _COLLECT_EVERY))
        if self._outermost and self._spent_s + time.monotonic() - self._started > _SILENT_S:
            _announce()

    def on_end(self, heard: Any) -> None:
        if heard.data["dispatcher"] is self._outermost:
            self._outermost = None
            self._spent_s += time.monotonic() - self._started
            gc.set_threshold(*self._thresholds)


class _Helper:
    """A process that compiles into the cache, for the modules that define its `warm_ups`."""

    def __init__(self, warm_ups: list[WarmUp]) -> None:
        self.modules = tuple(f"{call.__module__}." for call in warm_ups)
        self._names = [f"{call.__module__}:{call.__name__}" for call in warm_ups]
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        streams: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        command = [sys.executable, "-P", "-c", _HELPER, *self._names]
        self.process = subprocess.Popen(command, env=variables, **streams)

    def wait_for(self, file: Path) -> None:
        started = time.monotonic()
        while self.process and self.process.poll() is None and not file.exists():
            if (waited_s := time.monotonic() - started) > _SILENT_S:
                _announce()
            if waited_s > _LONGEST_WAIT_S:
                self.process.kill()
            time.sleep(0.02)


_HELPERS: list[_Helper] = []


@contextlib.contextmanager
def compiling_ahead(warm_ups: Iterable[WarmUp]) -> Iterator[None]:
    """If anything inside has to be compiled, run `warm_ups` in other processes meanwhile.

    Each is a function of a module or a folder, and calls the compiled code there. Those of one
    package share a process, and each process needs a spare core. The rest is compiled here.
    """
    packages: dict[str, list[WarmUp]] = {}
    for call in dict.fromkeys(warm_ups):
        packages.setdefault(call.__module__.partition(".")[0], []).append(call)
    spare = usable_cores() - 1 if sys.executable and not hasattr(sys, "frozen") else 0
    helpers = [_Helper(calls) for calls in packages.values()][:spare]
    _HELPERS.extend(helpers)
    try:
        yield
    finally:
        for helper in helpers:
            _HELPERS.remove(helper)
            if helper.process:
                helper.process.kill()
                helper.process.wait()


def wait_for_helpers(module: str, file: Path) -> None:
    """The cache lacks `file`, for a function of `module`. Return once no helper will write it."""
    for helper in list(_HELPERS):
        if helper.process is None:
            file.parent.mkdir(parents=True, exist_ok=True)
            if os.access(file.parent, os.W_OK):
                helper.start()
    for helper in list(_HELPERS):
        if f"{module}.".startswith(helper.modules):
            helper.wait_for(file)
