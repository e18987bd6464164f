"""Training, saved agents, the benchmark and the `lmvt` command.

Each name loads its module when it is first used, so torch loads only for those that need it.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lmvt_agents.agent import Agent, load_agent, load_agents
    from lmvt_agents.compare import BenchmarkResult, SuiteResult, benchmark, load_benchmark
    from lmvt_agents.report.capacity import CapacityResult
    from lmvt_agents.report.playback import Playback, play
    from lmvt_agents.sb3 import GroupedBuffer, GroupedPolicy, LmvtVecEnv, SharedClientPolicy
    from lmvt_agents.studies.capacity import capacity
    from lmvt_agents.studies.verify import Verification, verify
    from lmvt_agents.training.train import train
    from lmvt_agents.tuning import tune

__all__ = [
    "Agent",
    "BenchmarkResult",
    "CapacityResult",
    "GroupedBuffer",
    "GroupedPolicy",
    "LmvtVecEnv",
    "Playback",
    "SharedClientPolicy",
    "SuiteResult",
    "Verification",
    "benchmark",
    "capacity",
    "load_agent",
    "load_agents",
    "load_benchmark",
    "play",
    "train",
    "tune",
    "verify",
]

_MODULES = {
    "Agent": "agent",
    "BenchmarkResult": "compare",
    "CapacityResult": "report.capacity",
    "GroupedBuffer": "sb3",
    "GroupedPolicy": "sb3",
    "LmvtVecEnv": "sb3",
    "Playback": "report.playback",
    "SharedClientPolicy": "sb3",
    "SuiteResult": "compare",
    "Verification": "studies.verify",
    "benchmark": "compare",
    "capacity": "studies.capacity",
    "load_agent": "agent",
    "load_agents": "agent",
    "load_benchmark": "compare",
    "play": "report.playback",
    "train": "training.train",
    "tune": "tuning",
    "verify": "studies.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
