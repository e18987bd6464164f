"""The cell as Gymnasium has it: the ids, and the single and vector environments."""

from lmvt_env.envs.ids import VARIANTS, ScenarioLike, Variant, make_scenario, variant
from lmvt_env.envs.single import LmvtEnv
from lmvt_env.envs.vector import LmvtVectorEnv

__all__ = [
    "VARIANTS",
    "LmvtEnv",
    "LmvtVectorEnv",
    "ScenarioLike",
    "Variant",
    "make_scenario",
    "variant",
]
