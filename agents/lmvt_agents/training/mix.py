"""The scenarios that a run trains on, so that one agent serves many."""

import dataclasses
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from lmvt_agents.agent.columns import extra_columns
from lmvt_env.envs import make_scenario, variant
from lmvt_env.scenario import ABR_RULES, CellularChannel, GopVideo, Scenario
from lmvt_env.sim import column_names
from lmvt_env.support import InputError, real_number

_UNCHANGED_SHARE = 0.4
_CLIENTS = {2: 0.15, 3: 0.1, 4: 0.35, 6: 0.1, 8: 0.15, 16: 0.15}
_SLOTS = {8: 0.1, 20: 0.8, 50: 0.1}
_LOADS = (0.9, 2.4)  # a real trace can stay far below its mean for a whole episode
_RADIO_LOADS = (0.8, 1.2)


class Part(NamedTuple):
    """A scenario of a mix. It gives `share` of the episodes, as it is or `varied`."""

    scenario: Scenario
    share: float
    varied: bool

    def draw(self, rng: np.random.Generator) -> Scenario:
        return vary(self.scenario, rng) if self.varied else self.scenario


def read_mix(mix: Any, env_id: str, base: Scenario, varied: Any) -> list[Part]:
    """The parts that the setting `mix` describes, with shares that add up to 1."""
    if mix is None:
        return [Part(base, 1.0, _switch(varied))]
    if isinstance(mix, str) or not isinstance(mix, Sequence) or not mix:
        raise InputError("mix must be a list of ids, scenarios, their files, or tables of fields.")
    parts = []
    for number, entry in enumerate(mix, 1):
        try:
            parts.append(_part(entry, env_id, base, varied))
        except InputError as error:
            error.args = (f"Part {number} of the mix: {error}",)
            raise
    total = sum(part.share for part in parts)
    return [part._replace(share=part.share / total) for part in parts]


def _part(entry: Any, env_id: str, base: Scenario, varied: bool) -> Part:
    if isinstance(entry, str | PathLike | Scenario):
        entry = {"env" if isinstance(entry, str) and entry in gym.registry else "scenario": entry}
    if not isinstance(entry, Mapping):
        raise InputError(f"it must be an id, a scenario, its file or a table, not {entry!r:.80}.")
    fields = dict(entry)
    share = real_number("share", fields.pop("share", 1), 1e-9, 1e9)
    varied = _switch(fields.pop("varied", varied))
    if "env" not in fields:
        fields.setdefault("scenario", base)
    own_id = fields.pop("env", env_id)
    scenario = make_scenario(own_id, **fields)
    if variant(own_id).step != variant(env_id).step:
        raise InputError(f"{own_id} takes another kind of action than {env_id}.")
    ours, theirs = (extra_columns(column_names(each)) for each in (base, scenario))
    if ours != theirs:
        raise InputError(
            "its observation and that of the run's scenario differ in the columns "
            f"{', '.join(sorted(set(ours) ^ set(theirs)))}. Give both the settings that add them."
        )
    return Part(scenario, share, varied)


def _switch(varied: object) -> bool:
    if not isinstance(varied, int | np.bool_) or varied not in (0, 1):
        raise InputError(f"varied must be true or false, not {varied!r:.80}.")
    return bool(varied)


def draw_part(parts: list[Part], rng: np.random.Generator) -> int:
    return int(rng.choice(len(parts), p=[each.share for each in parts])) if parts[1:] else 0


def draw_scenario(parts: list[Part], rng: np.random.Generator) -> Scenario:
    return parts[draw_part(parts, rng)].draw(rng)


def vary(base: Scenario, rng: np.random.Generator) -> Scenario:
    """`base`, or a relative with another size, load, forecast and settings of built-in models."""
    if rng.random() < _UNCHANGED_SHARE:
        return base
    changes: dict[str, object] = {
        "n_clients": rng.choice(list(_CLIENTS), p=list(_CLIENTS.values())),
        "slots_per_epoch": rng.choice(list(_SLOTS), p=list(_SLOTS.values())),
        "load": np.exp(rng.uniform(*np.log(_LOADS))),
        "forecast": "causal" if rng.random() < 0.2 else "perfect",
    }
    if base.radio is not None and base.load is not None:  # whose loads have a scale of their own
        changes["load"] = base.load * rng.uniform(*_RADIO_LOADS)
    if isinstance(base.channels, CellularChannel) and rng.random() < 0.6:
        changes["fading"] = rng.random() < 0.5
        snr_db = (rng.uniform(-2, 8), rng.uniform(12, 22))
        changes["channels"] = dataclasses.replace(
            base.channels,
            snr_db=snr_db if base.channels.client_snr_db is None else base.channels.snr_db,
            shadowing_db=rng.uniform(3, 10),
            shadowing_s=2 ** rng.uniform(0, 5),
            fading_s=2 ** rng.uniform(-5, 0),
        )
    if isinstance(base.videos, GopVideo) and rng.random() < 0.5:
        changes["videos"] = dataclasses.replace(
            base.videos, variation=rng.uniform(0.3, 0.8), scene_s=rng.uniform(2, 10)
        )
    if base.abr in ABR_RULES:
        changes["abr"] = str(rng.choice(ABR_RULES))
    fixed = _fixed_fields(base)
    return base.replace(**{name: value for name, value in changes.items() if name not in fixed})


def _fixed_fields(base: Scenario) -> set[str]:
    """Those that another of the scenario's settings depends on."""
    one_a_client = (
        base.client_weights is not None
        or isinstance(base.abr, tuple)
        or base.assignment == "in-order"
        or getattr(base.channels, "client_snr_db", None) is not None
    )
    radio = base.radio is not None
    reasons = {
        "n_clients": one_a_client,
        "slots_per_epoch": radio or (base.session_s is not None and base.session_s < base.epoch_s),
        "load": base.adaptive,
        "forecast": radio or base.forecast_error_db or base.report_delay_s,
        "fading": radio,
        "channels": radio or type(base.channels) is not CellularChannel,  # a subclass is a user's
        "videos": type(base.videos) is not GopVideo,
    }
    return {name for name, reason in reasons.items() if reason}
