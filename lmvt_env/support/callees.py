"""Spare Numba its work on functions that only compiled code calls.

It optimises each and makes machine code of it, and then does both again in every caller, which
links its own copy. Here a callee only hands on its LLVM code. That takes private parts of Numba,
so if a release changes them, callees are compiled in the usual, slower way.
"""

from typing import Any

import llvmlite.binding as llvm

_HOOKS = ("_optimize_final_module", "_get_module_for_linking")


def callee_options() -> dict[str, Any]:
    """Those to add to a callee's."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class Library(JITCodeLibrary):  # type: ignore[misc]
        _final_module: Any

        def _optimize_final_module(self) -> None:
            # All that Numba needs to load is the variable for the function's environment.
            own = (v for v in self._final_module.global_variables if v.linkage.name == "common")
            stub = "\n".join(map(str, [self.create_ir_module(self.name), *own]))
            self._finalized = True
            self._get_module_for_linking()  # which it keeps for the callers
            self._final_module = llvm.parse_assembly(stub)

    class Pipeline(Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
            super().__init__(typing, target, library or Library(target.codegen(), "callee"), *rest)

    known = all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS)
    return {"pipeline_class": Pipeline} if known else {}
