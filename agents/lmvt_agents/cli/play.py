"""`lmvt play`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lmvt_agents.cli.output import prints_aside
from lmvt_agents.cli.policy_flags import NO_POLICIES, POLICIES, PolicyFlags
from lmvt_agents.cli.scenario_flags import USUAL_SCENARIO, ScenarioFlags


def play(
    *,
    out: Path,
    policies: Annotated[list[str] | None, POLICIES] = None,
    added: PolicyFlags = NO_POLICIES,
    seed: int = 0,
    start: float | None = None,
    seconds: float | None = None,
    frames: Annotated[int | None, Parameter(show_default="200")] = None,
    flags: ScenarioFlags = USUAL_SCENARIO,
) -> None:
    """Draw one episode, under one policy or several, as a GIF or as a timeline PNG.

    Examples:

        lmvt play --policy dp --out dp.gif --start 20 --seconds 8
        lmvt play --policy greedy,lead-weighted,agent --out timeline.png

    Parameters
    ----------
    out
        A .gif for the episode as it is played, or a .png for a timeline of leads, stalls and
        qualities.
    policies
        Names between commas, as for lmvt benchmark.
    seed
        The episode that env.reset(seed=SEED) plays. A benchmark's episodes.csv has its seeds.
    start
        Begin so many seconds into the episode.
    seconds
        Show only so many seconds.
    frames
        The most frames in a GIF. A longer stretch is sped up.
    """

    from lmvt_agents.report import playback
    from lmvt_env.support import printable, user_path, whole_number

    with prints_aside():
        extra, scenario, seed = added.build(), flags.build(), whole_number("--seed", seed)
        playback.Part(start, seconds, frames, dashes="--").prepare(user_path(out), scenario)
        named = ",".join(policies or [])
        played = playback.play(named, extra=extra, env=flags.env, scenario=scenario, seed=seed)
        played.save(out, start, seconds, frames)
    for name, cost in played.costs.items():
        print(f"{printable(name)}: cost {cost:.2f}")
