"""`lmvt tune`."""

from typing import Annotated

from cyclopts import Parameter

from lmvt_agents.cli.flags import Jobs, Json
from lmvt_agents.cli.output import as_json, prints_aside
from lmvt_agents.cli.scenario_flags import USUAL_SCENARIO, ScenarioFlags, parse_lists


def tune(
    policy: str,
    *,
    ranges: Annotated[list[str] | None, Parameter(name="--range", negative=())] = None,
    episodes: int | None = None,
    rounds: int | None = None,
    seed: int = 0,
    json: Json = False,
    jobs: Jobs = 1,
    flags: ScenarioFlags = USUAL_SCENARIO,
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
    """
    from lmvt_agents import tuning

    with prints_aside():
        best = tuning.tune(
            policy,
            parse_lists(ranges or [], "--range", "NAME=LOW,HIGH, such as tau=0.1,30", 2) or None,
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
        print(as_json(vars(best) | {"policy": spec}))
        return
    for name, value in best.options.items():
        print(f"{name} = {value}")
    print(f"Validation cost {best.cost:.4g}, after {best.episodes:,} episodes in all.")
    if spec:
        print(f"To benchmark it: --policy {spec}")
