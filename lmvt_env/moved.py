"""Where released modules are now, so that imports and pickles that name them work."""

import importlib
import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODELS = ("cellular", "choice", "gop", "markov", "noise", "protocols", "replay")
_NOW_IN = {
    "recordings": ("channel_trace", "cqi", "video"),
    "scenario": ("episode", "generator", "seeds", "models", *(f"models.{m}" for m in _MODELS)),
    "sim": ("cells", "clock", "player"),
    "station": ("observation", "problem"),
    "support": ("arrays", "checks", "errors", "limits"),
}
MOVED = {
    f"lmvt_env.{name}": f"lmvt_env.{folder}.{name}"
    for folder, names in _NOW_IN.items()
    for name in names
} | {
    "lmvt_env.scenario.flaws": "lmvt_env.scenario.impairments",
    "lmvt_env.sim.clients": "lmvt_env.station.clients",
    "lmvt_env.sim.observation": "lmvt_env.station.observation",
    "lmvt_env.sim.problem": "lmvt_env.station.problem",
    "lmvt_env.compiled": "lmvt_env.support.compiling",
    "lmvt_env.registration": "lmvt_env.envs.ids",
    "lmvt_agents.benchmarking.result": "lmvt_agents.compare",
    "lmvt_agents.benchmarking.run": "lmvt_agents.compare",
    "lmvt_agents.agent.lanes": "lmvt_agents.agent.simd",
    "lmvt_agents.training.course": "lmvt_agents.training.experiment",
    "lmvt_agents.training.worth": "lmvt_agents.training.slot_values",
    "lmvt_agents.features": "lmvt_agents.agent.features",
    "lmvt_agents.sb3_vec_env": "lmvt_agents.sb3.vec_env",
    "lmvt_agents.network": "lmvt_agents.agent.released",
}


class _Redirect(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def redirect_old_imports() -> None:
    sys.meta_path.insert(0, _Redirect())
