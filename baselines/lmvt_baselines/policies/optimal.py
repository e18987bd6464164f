"""The best scheduler of a small Markov cell, as a policy."""

from typing import Any

from lmvt_baselines.bound import mdp_refusal, solve_mdp
from lmvt_baselines.policies.base import CellPolicy
from lmvt_env.scenario import Scenario
from lmvt_env.station import Step
from lmvt_env.support import Ints


class Optimal(CellPolicy):
    """Looks each action up in the table of `solve_mdp`."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._solved = {
            cells: (core.scenario, solve_mdp(core.scenario))
            for core, cells in zip(self._cores, self._cells, strict=True)
        }

    @classmethod
    def refusal(cls, scenario: Scenario | None, step: Step) -> str | None:
        if scenario is None:
            return "it needs the model of the channel and the videos, which a Station doesn't know"
        reason = super().refusal(scenario, step) or mdp_refusal(scenario)
        return reason and reason.removesuffix(".")

    def _choose(self, cells: Any) -> Ints:
        if self._solved[cells][0] is not cells.scenario:  # the environment was assigned another
            self._solved[cells] = cells.scenario, solve_mdp(cells.scenario)
        return self._solved[cells][1].choose(cells.clients())[:, None]
