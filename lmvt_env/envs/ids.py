"""The environment ids, ours and those that users register, and the scenario of each."""

import importlib
from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym

from lmvt_env.recordings.video import Video
from lmvt_env.scenario import MarkovChannel, Scenario, SoftDefault, build_scenario
from lmvt_env.sim.cells import Cells
from lmvt_env.station import WEIGHT_STEPS, Step
from lmvt_env.support.errors import InputError, unknown_name

ScenarioLike: TypeAlias = Scenario | Mapping[str, Any] | str | PathLike[str] | None

ENTRY_POINT, VECTOR_ENTRY_POINT = "lmvt_env.env:LmvtEnv", "lmvt_env.vector:LmvtVectorEnv"
# Keywords that change how an environment is shown or run, but not what it plays.
_RUNNING_KEYWORDS = ("render_mode", "step_info", "vector_reward", "autoreset_mode", "n_threads")


class Variant(NamedTuple):
    fields: dict[str, Any]  # the scenario's defaults
    step: Step = "slot"
    scenario: ScenarioLike = None  # these two come only from users' registrations
    max_episode_steps: int | None = None

    @property
    def by_epoch(self) -> bool:
        return self.step == "epoch"

    def cells(self, scenario: Scenario, n_cells: int = 1, max_steps: int | None = None) -> Cells:
        max_steps = max_steps or self.max_episode_steps
        return Cells(scenario, n_cells, step=self.step, max_steps=max_steps)


_USUAL = {"n_clients": 4, "slots_per_epoch": 20}
_TINY = {
    "n_clients": 2,
    "slots_per_epoch": 1,
    "n_epochs": 300,
    "epoch_s": 0.2,
    "max_buffer_s": 4.0,
    "videos": Video([200_000] * 5, fps=5, name="equal frames"),
    "channels": MarkovChannel(
        rates_bps=[0, 1e6, 3e6, 6e6],
        transitions=[
            [0.9, 0.1, 0, 0],
            [0.05, 0.85, 0.1, 0],
            [0, 0.08, 0.85, 0.07],
            [0, 0, 0.1, 0.9],
        ],
    ),
}
_LTE = _USUAL | {
    "n_clients": 8,
    "radio": "lte",
    "load": SoftDefault(1.8),
    "warmup_s": SoftDefault(10.0),
}
VARIANTS = {
    "LMVT-v0": Variant(_USUAL),
    "LMVT-Small-v0": Variant({"n_clients": 2, "slots_per_epoch": 8}),
    "LMVT-Large-v0": Variant({"n_clients": 16, "slots_per_epoch": 100}),
    "LMVT-Epoch-v0": Variant(_USUAL, step="epoch"),
    "LMVT-Tiny-v0": Variant(_TINY),
    "LMVT-ABR-v0": Variant(_USUAL | {"n_clients": 8, "n_epochs": 120, "abr": "bola"}),
    "LMVT-Weights-v0": Variant(_USUAL, step="weights"),
    "LMVT-LTE-v0": Variant(_LTE, step="slot-weights"),
}


def register() -> None:
    for env_id in VARIANTS:
        kwargs = {"env_id": env_id}
        gym.register(env_id, ENTRY_POINT, vector_entry_point=VECTOR_ENTRY_POINT, kwargs=kwargs)


def variant(env_id: str) -> Variant:
    """What an id plays. `module:id` imports the module first, as `gym.make` does."""
    module, _, name = str(env_id).rpartition(":")
    if module:
        try:
            importlib.import_module(module)
        except (ImportError, TypeError) as error:
            raise InputError(f"Can't import the module of {env_id!r}: {error}.") from None
    if name in VARIANTS:
        return VARIANTS[name]
    spec = gym.registry.get(name)
    if spec is None or str(spec.entry_point).startswith("gymnasium."):
        known = [key for key, spec in gym.registry.items() if _is_ours(spec.entry_point)]
        raise unknown_name("environment", env_id, known)
    if not _is_ours(spec.entry_point) or spec.additional_wrappers:
        raise InputError(
            f"The environment {env_id!r} is registered with wrappers or a class of its own, which "
            f"can't be played in a batch. Register it with entry_point={ENTRY_POINT!r} alone."
        )
    fields = {key: value for key, value in spec.kwargs.items() if key not in _RUNNING_KEYWORDS}
    base_id, scenario = fields.pop("env_id", "LMVT-v0"), fields.pop("scenario", None)
    base = VARIANTS["LMVT-v0"] if base_id == name else variant(base_id)
    if scenario is not None:
        scenario = build_scenario(scenario, base.fields, fields)
    return Variant(base.fields | fields, base.step, scenario, spec.max_episode_steps)


def _is_ours(entry_point: Any) -> bool:
    if isinstance(entry_point, type):
        entry_point = f"{entry_point.__module__}:{entry_point.__name__}"
    return entry_point in (ENTRY_POINT, "lmvt_env.envs:LmvtEnv", "lmvt_env.envs.single:LmvtEnv")


def make_scenario(
    env_id: str = "LMVT-v0", scenario: ScenarioLike = None, **fields: Any
) -> Scenario:
    """`fields`, over what `scenario` states, over the id's own settings."""
    own = variant(env_id)
    made = build_scenario(own.scenario if scenario is None else scenario, own.fields, fields)
    if "abr" in own.fields and not made.adaptive:
        raise InputError(f"{env_id} needs an abr rule. For clients that don't adapt, use LMVT-v0.")
    if made.adaptive and "abr" not in own.fields and own.step not in WEIGHT_STEPS:
        raise InputError(
            f"The clients of {env_id} don't adapt their bit rate, so abr, latency_s, qoe, "
            "stall_weight and ladders mean nothing to it. Use LMVT-ABR-v0."
        )
    return made
