"""`lmvt verify`."""

import json as json_format
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lmvt_agents.cli.output import Switch
from lmvt_agents.cli.policy_flags import PolicyFlags
from lmvt_agents.cli.scenario_flags import ScenarioFlags


def verify(
    folder: Path,
    *,
    added: PolicyFlags | None = None,
    episodes: Annotated[int | None, Parameter(name=["--episodes", "--sample"])] = None,
    json: Switch = False,
    jobs: int = 1,
    flags: ScenarioFlags | None = None,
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
    json
        Print the findings as JSON.
    jobs
        How many processes to use; -1 for one a core.
    """
    from lmvt_agents.studies import verify as checking
    from lmvt_env.support import InputError

    flags = flags or ScenarioFlags()
    fields = flags.fields()
    others = [name for name in fields if name not in ("channels", "videos", "abr")]
    if others := others + ["env"] * (flags.env != ScenarioFlags.env):
        raise InputError(f"The folder says what is played, so verify takes no {others[0]}.")
    with redirect_stdout(sys.stderr):  # whatever a user's policy prints
        policies = (added or PolicyFlags()).build()
        found = checking.verify(
            folder, policies, episodes=episodes, scenario=flags.scenario, jobs=jobs, **fields
        )
    print(json_format.dumps({"verified": bool(found)} | vars(found), indent=2) if json else found)
    return 1 if found.differences else 2 if found.unchecked else 0
