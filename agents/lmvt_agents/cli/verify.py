"""`lmvt verify`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lmvt_agents.cli.flags import Jobs, Json, mistake
from lmvt_agents.cli.output import as_json, prints_aside
from lmvt_agents.cli.policy_flags import NO_POLICIES, PolicyFlags
from lmvt_agents.cli.scenario_flags import USUAL_SCENARIO, ScenarioFlags


def verify(
    folder: Path,
    *,
    added: PolicyFlags = NO_POLICIES,
    episodes: Annotated[int | None, Parameter(name=["--episodes", "--sample"])] = None,
    json: Json = False,
    jobs: Jobs = 1,
    flags: ScenarioFlags = USUAL_SCENARIO,
) -> int:
    """Play a saved benchmark again, and say what differs.

    The exit status is 1 if anything differs, and otherwise 2 if something can't be rebuilt.
    The folder holds no code and no traces. Give your own policies again, under their rows' names.
    Give agents, --channels and --videos only if they have moved. It takes no other settings.

    Examples:

        lmvt verify results
        lmvt verify results --episodes 5 --policy mine=rules:my_rule

    Parameters
    ----------
    folder
        What lmvt benchmark --out wrote. It is left as it is.
    episodes
        Play only the first so many of each row.
    """
    from lmvt_agents.studies import verify as checking

    fields = flags.fields()
    others = [name for name in fields if name not in ("channels", "videos", "abr")]
    if others := others + ["env"] * (flags.env != ScenarioFlags.env):
        raise mistake(f"The folder says what is played, so verify takes no {others[0]}.")
    with prints_aside():
        policies = added.build()
        found = checking.verify(
            folder, policies, episodes=episodes, scenario=flags.scenario, jobs=jobs, **fields
        )
    print(as_json({"verified": bool(found)} | vars(found)) if json else found)
    return 1 if found.differences else 2 if found.unchecked else 0
