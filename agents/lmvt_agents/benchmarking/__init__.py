"""The benchmark: several schedulers on the same episodes.

A run goes `lineup` and `sweep` → `run` → `workers` → `playing` → `journal` → `result`.
"""

from lmvt_agents.benchmarking.result import BenchmarkResult, load_benchmark
from lmvt_agents.benchmarking.run import benchmark

__all__ = ["BenchmarkResult", "benchmark", "load_benchmark"]
