"""What the benchmark does differently in ns-3, where an episode takes half a minute."""

import dataclasses
from typing import Any

from lmvt_env.radio import LteRadio, Ns3Radio
from lmvt_env.scenario import Scenario

NS3_PF = "ns3-pf"  # the row of ns-3's own scheduler
NS3_EPISODES = 10  # unless the user says


def in_ns3(scenario: Scenario) -> bool:
    return isinstance(scenario.radio, Ns3Radio)


def carrier(radio: LteRadio | None) -> dict[str, Any]:
    """The settings that every radio has, less those that are at their defaults."""
    fields = dataclasses.fields(LteRadio) if radio else ()
    return {f.name: getattr(radio, f.name) for f in fields if getattr(radio, f.name) != f.default}


def outside_ns3(scenario: Scenario) -> Scenario:
    """The same episodes on the fast radio, for trials that no result comes from."""
    fast = LteRadio(**carrier(scenario.radio))
    return scenario.replace(radio=fast) if in_ns3(scenario) else scenario


def under_ns3_pf(scenario: Scenario) -> Scenario:
    assert isinstance(scenario.radio, Ns3Radio)
    return scenario.replace(radio=dataclasses.replace(scenario.radio, scheduler="ns-3"))
