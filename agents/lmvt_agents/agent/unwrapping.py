"""`torch.compile` and `DataParallel` put a module inside another, and rename all its weights."""

from collections.abc import Mapping
from typing import Any

WRAPPERS = ("OptimizedModule", "DataParallel", "RecursiveScriptModule")  # the last renames nothing
_INSIDE = ("_orig_mod", "module")


def uncompiled(module: Any) -> Any:
    return getattr(module, "_orig_mod", module)


def plain_name(name: str) -> str:
    return ".".join(part for part in name.split(".") if part not in _INSIDE)


def named_for(module: Any, state: Mapping[str, Any]) -> Mapping[str, Any]:
    """A `state_dict` under the names that `module` has, whichever of the two was wrapped."""
    own = module.state_dict()
    if own.keys() == state.keys():
        return state
    names = {plain_name(name): name for name in own}
    return {names.get(plain_name(name), name): value for name, value in state.items()}
