"""The scenarios of a run, with their episodes: one, or every combination of some fields' values."""

import dataclasses
import itertools
import math
import numbers
import operator
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from lmvt_agents.benchmarking.entrants.base import EnvConfig, env_config
from lmvt_agents.benchmarking.entrants.radios import carrier
from lmvt_agents.benchmarking.entrants.seeding import seeded_episode, seeded_globals
from lmvt_agents.benchmarking.results.cautions import listed
from lmvt_agents.support.nested import make_nested
from lmvt_env.envs import ScenarioLike
from lmvt_env.radio import RADIOS
from lmvt_env.scenario import Episode, Scenario, digest, episode_seeds
from lmvt_env.support import InputError, LmvtWarning, unknown_name, whole_number

# Fields that only say how to draw an episode, and so do nothing to the user's own.
_DRAWING_FIELDS = ("channels", "videos", "load", "fading", "assignment")
_LOAD_FIELDS = ("n_clients", "channels", "videos", "fading", "radio")  # it is reckoned from these
_MAX_POINTS, _MAX_EPISODES, _MAX_IN_ALL = 1000, 1_000_000, 10_000_000
_LOAD_EPISODES = 25

Sweep = Mapping[str, Iterable[Any]]


class SweepPoint(NamedTuple):
    values: dict[str, Any]  # of the swept fields: numbers, words, booleans or None
    config: EnvConfig
    seed: int
    seeds: list[int]  # one an episode
    given: tuple[Episode, ...] = ()  # the user's own episodes, in place of drawn ones

    def episode(self, k: int) -> Episode:
        scenario, seed = self.config.scenario, self.seeds[k]
        if not self.given:
            return seeded_episode(scenario, seed)
        with seeded_globals(seed):
            return scenario.with_flaws(self.given[k], seed)

    def describe(self) -> dict[str, Any]:
        return {
            "values": self.values,
            "scenario": self.config.scenario.describe(),
            "seed": self.seed,
            "seeds": self.seeds,
            **({"own_episodes": digest(self.given)} if self.given else {}),
        }

    def load(self) -> float | None:
        """The scenario's; if it sets none, the median of what its first episodes come to."""
        scenario = self.config.scenario
        if scenario.adaptive or (scenario.load is not None and not self.given):
            return scenario.load
        loads = []
        for k in range(min(len(self.seeds), _LOAD_EPISODES)):
            episode: Any = self.episode(k)
            channel_bps = episode.slot_bits.mean(axis=1) / scenario.slot_s
            with np.errstate(divide="ignore"):
                loads.append(np.sum([video.mean_bps for video in episode.videos] / channel_bps))
        median = float(np.median(loads))
        return median if math.isfinite(median) else None


def count_episodes(episodes: object) -> int:
    return whole_number("episodes", episodes, 1, _MAX_EPISODES)


def benchmark_seeds(seed: int, count: int, validation: bool) -> list[int]:
    return episode_seeds("validation" if validation else "benchmark", seed, count)


def sweep_axes(sweep: Sweep | None) -> dict[str, list[Any]]:
    """The values of each swept field."""
    if not isinstance(sweep, Mapping | None):
        raise InputError("sweep must map fields to values, such as {'load': [1.0, 1.2]}.")
    axes, known = {}, [*(field.name for field in dataclasses.fields(Scenario)), "seed"]
    for field, given in (sweep or {}).items():
        if field not in known and _outer(str(field)) not in known[:-1]:
            raise unknown_name("field to sweep", field, known)
        several = np.iterable(given) and not isinstance(given, str | Mapping)
        axes[field] = list(itertools.islice(given, _MAX_POINTS + 1)) if several else [given]
        if not axes[field]:
            raise InputError(f"The sweep of {field} needs a list of values, but has none.")
        plain = [value for value in axes[field] if isinstance(value, numbers.Real | str | None)]
        if len(set(plain)) < len(plain):
            raise InputError(f"The sweep of {field} has a value twice.")
    if (n_points := math.prod(map(len, axes.values()))) > _MAX_POINTS:
        raise InputError(f"The sweep has {n_points:,} points, above the limit of {_MAX_POINTS:,}.")
    return axes


def sweep_points(
    env: str,
    scenario: ScenarioLike,
    fields: dict[str, Any],
    axes: dict[str, list[Any]],
    episodes: int | Iterable[Episode],
    seed: int,
    validation: bool,
    max_steps: int | None,
) -> tuple[list[SweepPoint], int]:
    """The points, and which of them the report details: the first most like the unswept one."""
    starts = {field: values[0] for field, values in axes.items() if field != "seed"}
    first, seed = make_nested(env, scenario, fields | starts), whole_number("seed", seed)
    base = _unswept(env, scenario, fields, first, starts)
    given = _own_episodes(episodes, validation, fields, axes)
    count = count_episodes(episodes if given is None else len(given))
    n_points = math.prod(map(len, axes.values()))
    whole_number("The number of episodes over the whole sweep", count * n_points, 1, _MAX_IN_ALL)
    points, alike = list[SweepPoint](), list[int]()
    labels = {field: dict[int, Any]() for field in axes}
    inner = {name: value for name, value in fields.items() if "." in name}
    for places in itertools.product(*(range(len(values)) for values in axes.values())):
        changes = {field: axes[field][k] for field, k in zip(axes, places, strict=True)}
        own_seed = whole_number("seed", changes.pop("seed"), high=2**63) if "seed" in axes else seed
        here = make_nested(env, first, inner | changes) if changes and points else first
        for k, episode in enumerate(given or ()):
            try:
                here.check_episode(episode)
            except InputError as error:
                raise InputError(f"episodes[{k}] doesn't fit the scenario. {error}") from None
        values = {}
        for field, k in zip(axes, places, strict=True):
            if k not in labels[field]:
                label = _label(here, field, own_seed)
                taken = label in labels[field].values()  # as by two files of one name
                labels[field][k] = f"{label} #{k + 1}" if taken else label
            values[field] = labels[field][k]
        seeds = benchmark_seeds(own_seed, count, validation)
        config = env_config(env, here, max_steps)
        points.append(SweepPoint(values, config, own_seed, seeds, given or ()))
        alike.append(sum(value == _label(base, field, seed) for field, value in values.items()))
    return points, alike.index(max(alike))


def _unswept(
    env: str,
    scenario: ScenarioLike,
    fields: dict[str, Any],
    first: Scenario,
    swept: Collection[str],
) -> Scenario:
    """With no swept field, unless another field needs one. It isn't played, so it is silent."""
    sources = {name: getattr(first, name) for name in ("channels", "videos") if name not in swept}
    read = {name: source for name, source in sources.items() if isinstance(source, tuple)}
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        return make_nested(env, scenario, fields | read) if swept else first
    return first


def _own_episodes(
    episodes: Any, validation: bool, fields: Iterable[str], swept: Iterable[str]
) -> tuple[Episode, ...] | None:
    episodes = [episodes] if isinstance(episodes, Episode) else episodes
    if isinstance(episodes, str) or not np.iterable(episodes):
        return None
    if validation:
        raise InputError("validation draws other episodes, so it can't go with those you give.")
    if idle := [field for field in swept if _outer(field) in _DRAWING_FIELDS]:
        raise InputError(f"A sweep of {idle[0]} would do nothing to episodes that you give.")
    if idle := [field for field in fields if _outer(field) in _DRAWING_FIELDS]:
        message = f"Your own episodes are played as they are, so {idle[0]} does nothing to them."
        warnings.warn(message, LmvtWarning, stacklevel=2)
    return tuple(itertools.islice(episodes, _MAX_EPISODES + 1))


def undone_by_load(points: list[SweepPoint], told: Iterable[str]) -> list[str]:
    """A warning if the default load cancels the sweep, unless a scenario has `told` of that."""
    scenarios = [point.config.scenario for point in points if not point.given]
    loads = [each.load for each in scenarios if each.load and "load" not in each.stated()]
    varied = (f for f in points[0].values if len({point.values[f] for point in points}) > 1)
    swept = [field for field in varied if _outer(field) in _LOAD_FIELDS]
    if len({each.radio and str(carrier(each.radio)) for each in scenarios}) == 1:
        swept = [field for field in swept if _outer(field) != "radio"]  # the videos are the same
    if not (swept and loads) or any("default load" in text for text in told):
        return []
    return [
        f"The default load of {loads[0]:g} rescales the videos at each value of {swept[0]}, which "
        "cancels any change in how busy the cell is. Set load to none to keep the videos' own "
        "rates, or state a load if you mean this."
    ]


def _outer(field: str) -> str:
    return field.partition(".")[0]


def _label(scenario: Scenario, field: str, seed: int) -> Any:
    """A field's value as tables and JSON show it. The same call gives the same, in any process."""
    try:
        return seed if field == "seed" else _brief(operator.attrgetter(field)(scenario))
    except AttributeError:  # the unswept scenario has another model
        return ...


def _brief(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, int | float | str | None):
        return value
    if isinstance(value, tuple | list):
        return listed([str(_brief(item)) for item in value], most=8)
    if isinstance(name := getattr(value, "name", getattr(value, "__name__", None)), str):
        return name or "unnamed"
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    own = ((f.name, _brief(getattr(value, f.name, None)), _brief(f.default)) for f in fields)
    changed = ", ".join(f"{name}={now}" for name, now, default in own if now != default)
    names = {kind: name for name, kind in RADIOS.items()}
    return names.get(type(value), type(value).__name__) + f"({changed})" * bool(changed)
