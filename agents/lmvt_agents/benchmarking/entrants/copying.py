"""Copy a user's scheduler, with its state but not its code.

`copy.deepcopy` refuses a torch network that has run with gradients, and shares closures. A plain
round trip through cloudpickle would rewrite the methods of a class defined in a notebook.
"""

import io
import pickle
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]


def fresh_copy(thing: object) -> tuple[Any, list[object]]:
    """The copy, and every object that went into it."""
    data = io.BytesIO()
    writer = _Writer(data)
    writer.dump(thing)
    data.seek(0)
    return _Reader(data, writer.code).load(), writer.met


class _Writer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.code: list[object] = []
        self.met: list[object] = []

    def persistent_id(self, thing: object) -> bytes | None:
        self.met.append(thing)
        stateless = isinstance(thing, FunctionType) and not thing.__closure__
        if not (stateless or isinstance(thing, type | ModuleType)):
            return None
        self.code.append(thing)
        return b"%d" % (len(self.code) - 1)


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, code: list[object]) -> None:
        super().__init__(file)
        self._code = code

    def persistent_load(self, place: bytes) -> object:
        return self._code[int(place)]
