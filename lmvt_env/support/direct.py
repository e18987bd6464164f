"""Call compiled code without working out its arguments' types each time."""

from collections.abc import Callable, Hashable
from typing import Any

from lmvt_env.support.compiling import specialised


class Direct(dict[Hashable, Callable[..., Any]]):
    """`direct[kind]` is a compiled function, `specialised`. The kind must settle every type."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __missing__(self, kind: Hashable) -> Callable[..., Any]:
        def first_call(*arguments: Any) -> Any:
            self[kind] = specialised(self._function, *arguments)
            return self[kind](*arguments)

        return first_call
