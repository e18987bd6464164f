"""`lmvt tune`."""

import json as json_format
import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated, Any

from cyclopts import Parameter

from lmvt_agents.cli.output import Switch
from lmvt_agents.cli.scenario_flags import ScenarioFlags


def tune(
    policy: str,
    *,
    ranges: Annotated[list[str] | None, Parameter(name="--range", negative=())] = None,
    episodes: int | None = None,
    rounds: int | None = None,
    seed: int = 0,
    json: Switch = False,
    jobs: int = 1,
    flags: ScenarioFlags | None = None,
) -> None:
    """Find a policy's best constants, on validation episodes.

    Examples:

        lmvt tune lead-weighted --load 1.4
        lmvt tune mine.py:make_rule --range tau=0.1,30 --env LMVT-LTE-v0

    Parameters
    ----------
    policy
        A built-in one's name, with any options to hold fixed, as in utility:trust=1. Or your own
        function from constants to a rule, as MODULE:FUNCTION or FILE.py:FUNCTION.
    ranges
        NAME=LOW,HIGH for a constant to search, or NAME=A,B,C for its choices. Can be repeated.
        A built-in policy has its own ranges, which these replace.
    episodes
        How many each candidate plays in a round. By default, fewer the slower they are.
    rounds
        By default from 5, for one constant, to 16.
    seed
        Which episodes and steps. The same seed gives the same result.
    json
        Print the result as JSON.
    jobs
        How many processes to use; -1 for one a core.
    """
    from lmvt_agents import tuning

    flags = flags or ScenarioFlags()
    with redirect_stdout(sys.stderr):  # whatever a user's policy prints
        best = tuning.tune(
            policy,
            _parse_ranges(ranges) if ranges else None,
            env=flags.env,
            scenario=flags.scenario,
            episodes=episodes,
            rounds=rounds,
            seed=seed,
            jobs=jobs,
            **flags.fields(),
        )
    spec = best.policy if isinstance(best.policy, str) else None
    if json:
        print(json_format.dumps(vars(best) | {"policy": spec}, indent=2))
        return
    for name, value in best.options.items():
        print(f"{name} = {value}")
    print(f"Validation cost {best.cost:.4g}, after {best.episodes:,} episodes in all.")
    if spec:
        print(f"To benchmark it: --policy {spec}")


def _parse_ranges(texts: list[str]) -> dict[str, list[Any]]:
    from lmvt_env.support import InputError

    ranges: dict[str, list[Any]] = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.partition("="))
        words = [word.strip() for word in listed.split(",")]
        if not (name and all(words) and words[1:]):
            raise InputError(f"--range takes NAME=LOW,HIGH, such as tau=0.1,30, not {text!r}.")
        if (name := name.replace("-", "_")) in ranges:
            raise InputError(f"--range names {name} twice.")
        ranges[name] = [_value(word) for word in words]
    return ranges


def _value(word: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word)
