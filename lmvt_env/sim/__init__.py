"""The world of a cell. `slot` plays a slot in three stages: `deliver`, `tick` and `tell`.

Others read it through `Cells`. Compiled code elsewhere may pass `cells.state` to `advance`,
`observe` and `has_ended`, and a planner may play a `Start` by the rules of `player`.
"""

from lmvt_env.sim import player
from lmvt_env.sim.actions import checked_slot_weights
from lmvt_env.sim.cells import Cells
from lmvt_env.sim.hindsight import Hindsight, Start, start_of
from lmvt_env.sim.loading import column_names
from lmvt_env.sim.measure import observe
from lmvt_env.sim.objective import Objective
from lmvt_env.sim.outcome import Downloads
from lmvt_env.sim.own_rules import AbrRequest
from lmvt_env.sim.slot import advance, has_ended
from lmvt_env.sim.state import State
from lmvt_env.station import (  # released programs import these from here
    COST_SCALE,
    LEAD_SCALE_S,
    N_COLUMNS,
    WEIGHT_BASE,
    Clients,
    Column,
    Problem,
    Step,
)

__all__ = [
    "COST_SCALE",
    "LEAD_SCALE_S",
    "N_COLUMNS",
    "WEIGHT_BASE",
    "AbrRequest",
    "Cells",
    "Clients",
    "Column",
    "Downloads",
    "Hindsight",
    "Objective",
    "Problem",
    "Start",
    "State",
    "Step",
    "advance",
    "checked_slot_weights",
    "column_names",
    "has_ended",
    "observe",
    "player",
    "start_of",
]
