"""What a base station knows. It is given measurements, and can't see the simulator.

`Station` takes them from a user's own system. The simulator writes the same `StationState`, through
the same compiled functions. Policies and agents read either as `Stations`.
"""

from lmvt_env.station import forecast, means, observation
from lmvt_env.station.batch import Stations, stations_of
from lmvt_env.station.clients import Clients
from lmvt_env.station.observation import COST_SCALE, LEAD_SCALE_S, N_COLUMNS, Column, behind_worst
from lmvt_env.station.problem import Problem
from lmvt_env.station.settings import (
    WEIGHT_BASE,
    WEIGHT_STEPS,
    StationSettings,
    Step,
    naming_weights,
)
from lmvt_env.station.state import Request, StationState
from lmvt_env.station.station import Station

__all__ = [
    "COST_SCALE",
    "LEAD_SCALE_S",
    "N_COLUMNS",
    "WEIGHT_BASE",
    "WEIGHT_STEPS",
    "Clients",
    "Column",
    "Problem",
    "Request",
    "Station",
    "StationSettings",
    "StationState",
    "Stations",
    "Step",
    "behind_worst",
    "forecast",
    "means",
    "naming_weights",
    "observation",
    "stations_of",
]
