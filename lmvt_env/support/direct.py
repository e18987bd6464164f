"""Call compiled code without working out its arguments' types each time."""

from collections.abc import Callable, Hashable
from typing import Any

from lmvt_env.support.compiling import specialised


class Direct(dict[Hashable, Callable[..., Any]]):
    """A compiled function, `specialised` once for each `kind`, which must settle every type."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, kind: Hashable, *arguments: Any) -> Any:
        if kind not in self:
            self[kind] = specialised(self._function, *arguments)
        return self[kind](*arguments)
