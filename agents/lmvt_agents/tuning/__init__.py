"""Find a scheduler's best constants: where to look (`space`), how (`search`), and `run`."""

from lmvt_agents.tuning.run import TuneResult, tune

__all__ = ["TuneResult", "tune"]
