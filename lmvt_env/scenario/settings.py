"""A scenario: the settings of a cell, checked once and then frozen, and the episodes they give."""

import dataclasses
import functools
import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from lmvt_env.recordings import Ladder
from lmvt_env.scenario import cautions, conflicts, description
from lmvt_env.scenario.episode import Episode
from lmvt_env.scenario.fields import Fields, check_field_names
from lmvt_env.scenario.files import read_scenario_file
from lmvt_env.scenario.generator import EpisodeGenerator
from lmvt_env.scenario.models.choice import BUILT_IN
from lmvt_env.scenario.recipe import Recipe, recipe_of
from lmvt_env.support import InputError, LmvtWarning, whole_number


class Scenario(Fields):
    """A cell and its episodes. Give any of the fields as keywords; `docs/scenarios.md` has them.

    `channels` and `videos` take a model, or paths, folders, traces or videos, which are read at
    once. `load` defaults to 1.2 with built-in videos and to None with others. `fading` defaults
    to on with the cellular channel or a `radio`, and otherwise to off. Ladders as `videos`, or any
    of `abr`, `latency_s`, `qoe` and `stall_weight`, make the clients adaptive.
    """

    def __init__(self, /, **fields: Any) -> None:
        super().__init__(**fields)
        conflicts.check_settings(self)
        self._warn(cautions.of_settings(self, fields.get("channels")))

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in (told := vars(self).get("_told", ())):
                vars(self).update(_told=(*told, message))
                warnings.warn(message, LmvtWarning, stacklevel=1)  # one place: Python shows it once

    def _followed_by(self, fields: dict[str, Any]) -> "Scenario":
        """A scenario that doesn't repeat this one's warnings."""
        new = Scenario.__new__(Scenario)
        vars(new).update(_told=vars(self).get("_told", ()))
        Scenario.__init__(new, **fields)
        return new

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> "Scenario":
        """Read a scenario file. Its paths are relative to the file."""
        return build_scenario(path)

    def replace(self, /, **changes: Any) -> "Scenario":
        """A copy with some fields changed. Defaults that depend on them are settled anew."""
        return self._followed_by(self._given() | changes)

    def episode(self, seed: int) -> Episode:
        """The episode that `env.reset(seed=seed)` plays."""
        episode = self._generator.episode(whole_number("seed", seed))
        if self.radio is not None:
            self._warn(cautions.of_drawn_rates(self, episode.slot_bits))
        return episode

    def with_flaws(self, episode: Episode, seed: int) -> Episode:
        """Your own episode, with the impairments and radio that `seed` draws, if it lacks them."""
        self.check_episode(episode)
        if self.radio is not None and episode.radio is None:
            self._warn(cautions.of_rates(self, episode.slot_bits))
            episode = self._generator.on_radio(episode, whole_number("seed", seed))
        if self.imperfect and episode.flaws is None:
            episode = self._generator.impaired(episode, whole_number("seed", seed))
        return episode

    def whole_ladder(self, episode: Episode, viewer: int, turn: int) -> Ladder:
        """The uncut ladder of `episode.flaws.viewers[viewer]`, who follows `turn` in its place."""
        return self._generator.whole_ladder(episode, viewer, turn)

    def check_episode(self, episode: Episode) -> None:
        """Refuse an episode that can't be played in this scenario."""
        conflicts.check_episode(self, episode)
        if self.adaptive:
            self._warn(cautions.of_ladders(self, episode.videos))

    def describe(self) -> dict[str, Any]:
        """The fields as JSON values, with a digest for each recording and each user's object.

        A field that is off by default appears only if it is on.
        """
        return description.describe(self)

    def differences(self, described: Mapping[str, Any]) -> list[str]:
        """The fields that differ from what `describe()` gave earlier, in any release."""
        return description.differences(described, self.describe())

    @functools.cached_property
    def recipe(self) -> Recipe | None:
        """What `fill_episode` needs to draw this scenario's episodes, if it can draw them whole."""
        return recipe_of(self)

    @functools.cached_property
    def _generator(self) -> EpisodeGenerator:
        return EpisodeGenerator(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_generator"}

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self  # it is immutable, so copies of an environment can share its traces

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(
            f"A Scenario can't be changed: use scenario.replace({name}=...)."
        )

    def __repr__(self) -> str:
        fields = (f"{name}={_brief(value)}" for name, value in self.stated().items())
        return f"Scenario({', '.join(fields)})"


def _brief(value: Any) -> str:
    if isinstance(value, tuple) and len(value) > 1 and len(repr(value)) > 100:
        return f"({_brief(value[0])}, and {len(value) - 1} more)"
    if type(value) in BUILT_IN:
        settings = ((f.name, getattr(value, f.name), f.default) for f in dataclasses.fields(value))
        changed = (f"{name}={_brief(now)}" for name, now, default in settings if now != default)
        return f"{type(value).__name__}({', '.join(changed)})"
    return text if len(text := repr(value)) <= 200 else f"{text[:197]}..."


def build_scenario(
    scenario: Scenario | Mapping[str, Any] | str | PathLike[str] | None = None,
    defaults: dict[str, Any] | None = None,
    overrides: dict[str, Any] | None = None,
) -> Scenario:
    """`overrides`, over the fields that `scenario` or its file states, over `defaults`."""
    defaults, overrides = defaults or {}, overrides or {}
    if isinstance(scenario, Scenario):
        return scenario._followed_by(defaults | scenario._given() | overrides)
    if isinstance(scenario, str | PathLike):
        stated = read_scenario_file(scenario, defaults, overrides)
    elif isinstance(scenario, Mapping | None):
        stated = dict(scenario or {})
        check_field_names(stated)
    else:
        raise InputError(
            "scenario must be a Scenario, a mapping of its fields or a TOML file's path, "
            f"not {scenario!r:.80}."
        )
    return Scenario(**defaults | stated | overrides)
