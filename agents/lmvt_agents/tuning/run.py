"""`tune`, and what it returns."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrants.base import env_config
from lmvt_agents.benchmarking.entrants.lineup import NAMES
from lmvt_agents.benchmarking.entrants.loading import import_object
from lmvt_agents.benchmarking.entrants.options import check_option, has_options, parse_options
from lmvt_agents.support.blame import blamed_on
from lmvt_agents.support.nested import make_nested
from lmvt_agents.support.progress import progress_bar
from lmvt_agents.support.workers import count_jobs
from lmvt_agents.tuning.search import search, usual_rounds
from lmvt_agents.tuning.space import Options, Space
from lmvt_agents.tuning.trials import Trials
from lmvt_baselines.policies import POLICIES, Rule, policy_options, policy_ranges
from lmvt_env.envs import ScenarioLike
from lmvt_env.support import InputError, LmvtWarning, unknown_name, whole_number

Ranges = Mapping[str, Any]

_FINAL_TIMES = 3  # the finalists play this many rounds' episodes
_EXAMPLE = 'tune(lambda tau: rule(...), {"tau": (0.1, 30)})'


@dataclass(frozen=True)
class TuneResult:
    """The best constants that a search found.

    Attributes:
        options: the constants, by name.
        policy: the policy that has them, as `benchmark` takes it.
        cost: its mean on the last validation episodes. It was chosen on those, so don't report it.
        episodes: how many were played, by all the candidates together.
    """

    options: Options
    policy: Any
    cost: float
    episodes: int


def tune(
    policy: str | Callable[..., Any],
    ranges: Ranges | None = None,
    *,
    start: Mapping[str, Any] | None = None,
    env: str = "LMVT-v0",
    scenario: ScenarioLike = None,
    max_episode_steps: int | None = None,
    episodes: int | None = None,
    rounds: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: bool = True,
    **fields: Any,
) -> TuneResult:
    """Search for the constants that cost least, on validation episodes.

    Args:
        policy: a built-in one's name, with any options to hold fixed, as in `"utility:trust=1"`. Or
            a function, or its `"module:name"`, that takes the constants as keywords and returns a
            `rule(...)` or anything else that `benchmark` takes.
        ranges: for each constant to search, `(low, high)` or a list of choices. A positive range is
            searched on a log scale. A built-in policy has its own, which these replace.
        start: constants to try first, and to keep if none beat them: a built-in policy's defaults.
        env: the environment's id.
        scenario: a `Scenario` or its file. Other keywords override its fields, as in `benchmark`.
        max_episode_steps: cut each episode short, as in `gym.make`.
        episodes: how many each candidate plays in a round. They are new in each round, and all its
            candidates share them. By default, fewer if they are large or played one at a time.
        rounds: by default from 5, for one constant, to 16.
        seed: which episodes and steps. The same seed gives the same result, with any `jobs`.
        jobs: how many processes to use; -1 for one a core.
        progress: show a bar, if standard error is a terminal.
    """
    if not isinstance(ranges, Mapping | None) or not isinstance(start, Mapping | None):
        raise InputError(f"ranges and start must be mappings from names, as in {_EXAMPLE}.")
    if isinstance(policy, str) and (":" not in policy or has_options(policy, NAMES)):
        name, fixed, ranges = _built_in(policy, ranges)
        defaults = {option: policy_options(name)[option] for option in ranges}
        make = functools.partial(_spec, name)
    else:
        policy = import_object(policy) if isinstance(policy, str) else policy
        ranges, fixed, defaults = ranges or {}, {}, {}
        name = _checked_function(policy, ranges)
        make = functools.partial(_called, policy)
    space, seed, jobs = Space(ranges), whole_number("seed", seed), count_jobs(jobs, None)
    rounds = usual_rounds(space) if rounds is None else whole_number("rounds", rounds, 1, 10_000)
    first = _checked_start(space, defaults, start)

    env = str(env).removeprefix("lmvt_env:")
    config = env_config(env, make_nested(env, scenario, fields), max_episode_steps)
    trials = Trials(name, lambda options: make(fixed | options), policy, config, seed, jobs)
    if isinstance(policy, str):  # a range that leaves the option's limits shows before any play
        for place in np.linspace(0, 1, 9):
            trials.entrants(space.options(np.full(len(space), place)))
    if episodes is None:
        episodes = trials.usual_episodes(space.options(np.full(len(space), 0.5)))
    episodes = whole_number("episodes", episodes, 1, 100_000)

    with progress_bar(f"Tuning {name}", rounds + 1, show=progress) as bar:
        rng, play = np.random.default_rng(seed), functools.partial(trials.costs, episodes)
        finalists = search(space, play, first, rounds, rng, lambda at: bar.advance(note=_shown(at)))
        costs = trials.costs(_FINAL_TIMES * episodes, finalists)
    if not trials.any_differed:
        message = (
            f"All the candidates of each round cost the same, {costs[0]:.3g} in the last, so these "
            "constants are no better than others. Does anybody stall, and do they change a choice?"
        )
        warnings.warn(message, LmvtWarning, stacklevel=2)
    options = fixed | finalists[costs.argmin()]
    return TuneResult(options, make(options), float(costs.min()), trials.played)


def _built_in(spec: str, ranges: Ranges | None) -> tuple[str, Options, Ranges]:
    """Its name, the options held fixed, and the ranges of the others."""
    name, fixed = parse_options(spec)
    if name in NAMES and name not in POLICIES:
        raise _nothing_to_tune(spec)
    if ranges is None:
        ranges = {key: span for key, span in policy_ranges(name).items() if key not in fixed}
    for option in ranges:
        check_option(name, option)
        if option in fixed:
            raise InputError(f"{option} has both a fixed value and a range. Give one of them.")
    if not ranges:
        raise _nothing_to_tune(spec, "Leave an option free" * bool(policy_ranges(name)))
    return name, fixed, ranges


def _nothing_to_tune(spec: str, hint: str = "") -> InputError:
    hint = hint or f"These have constants: {', '.join(filter(policy_ranges, POLICIES))}"
    return InputError(f"There is nothing to tune in {spec}. {hint}.")


def _checked_function(function: Any, ranges: Ranges) -> str:
    """Its name."""
    if not callable(function) or isinstance(function, Rule):
        raise InputError(
            "tune takes a built-in policy's name, or a function from constants to a policy, as in "
            f"{_EXAMPLE}, not a {type(function).__name__}."
        )
    if not ranges:
        raise InputError(
            f"Give the range of each constant, as in {_EXAMPLE}, or --range tau=0.1,30."
        )
    signature = inspect.signature(function)
    try:
        signature.bind_partial(**ranges)  # an unknown name is a better clue than a missing one
        signature.bind(**ranges)
    except TypeError as error:
        raise InputError(
            f"The ranges don't fit the function's parameters, {signature}: {error}."
        ) from None
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "yours"


def _checked_start(
    space: Space, defaults: Options, start: Mapping[str, Any] | None
) -> Options | None:
    for name, value in (start or {}).items():
        if name not in space.sides:
            raise unknown_name("constant to start from", name, space.sides)
        if space.sides[name].place(value) is None:
            raise InputError(f"The start of {name}, {value!r}, is outside its range.")
    first = defaults | dict(start or {})
    if first and (missing := [name for name in space.sides if name not in first]):
        raise InputError(f"start needs a value for every constant, and lacks {missing[0]}.")
    return first or None


def _spec(name: str, options: Options) -> str:
    return ":".join([name, *(f"{option}={value}" for option, value in options.items())])


def _called(function: Any, options: Options) -> Any:
    with blamed_on(f"The function to tune failed with {_shown(options)}"):
        return function(**options)


def _shown(options: Options) -> str:
    return ", ".join(f"{name}={value}" for name, value in options.items())
