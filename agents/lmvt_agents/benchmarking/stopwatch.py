"""Time decisions without the compiling, or loading of compiled code, that the first ones cause."""

import time

from numba.core import event

_COMPILING = "numba:compiler_lock"


class Stopwatch:
    """`seconds` adds up the time spent inside `with` blocks."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._compiling = event.TimingListener()
        event.register(_COMPILING, self._compiling)
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        elapsed = time.perf_counter() - self._started
        event.unregister(_COMPILING, self._compiling)
        self.seconds += max(elapsed - (self._compiling.duration if self._compiling.done else 0), 0)
