"""`lmvt capacity`."""

from pathlib import Path
from typing import Annotated, Literal

from lmvt_agents.cli.flags import Cluster, Jobs, Json, Validation
from lmvt_agents.cli.output import print_result, prints_aside, say
from lmvt_agents.cli.policy_flags import NO_POLICIES, POLICIES, PolicyFlags
from lmvt_agents.cli.scenario_flags import USUAL_SCENARIO, ScenarioFlags


def capacity(
    *,
    policies: Annotated[list[str] | None, POLICIES] = None,
    added: PolicyFlags = NO_POLICIES,
    rival: Annotated[str | None, POLICIES] = None,
    stall_share: float = 0.01,
    vary: Literal["load", "n_clients"] = "load",
    episodes: int | None = None,
    seed: int = 0,
    validation: Validation = False,
    out: Path | None = None,
    json: Json = False,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    flags: ScenarioFlags = USUAL_SCENARIO,
) -> None:
    """Find the most load, or clients, that each policy carries within a limit on stalling.

    Examples:

        lmvt capacity --policies proportional-fair-tuned,utility --stall-share 0.01
        lmvt capacity --env LMVT-LTE-v0 --vary n_clients --out results

    Parameters
    ----------
    policies
        Names between commas, as for lmvt benchmark. By default proportional-fair-tuned,
        lead-weighted, utility and agent.
    rival
        The policy that the others are compared with: lead-weighted, or else the first.
    stall_share
        The limit on the mean share of their time that viewers spend stalled. 0.01 is 1%.
    vary
        What grows, from the scenario's own value. With n_clients, videos keep their own rates.
    episodes
        How many are played at each value that is tried: 200, or 10 in ns-3.
    seed
        Which episodes. They are those of lmvt benchmark.
    out
        A folder for the summary, the tables and the figure.
    """
    from lmvt_agents.studies import capacity as search

    with prints_aside():
        result = search.capacity(
            None if policies is None else ",".join(policies),
            extra=added.build(),
            stall_share=stall_share,
            vary=vary,
            rival=rival,
            env=flags.env,
            scenario=flags.scenario,
            episodes=episodes,
            seed=seed,
            validation=validation,
            jobs=jobs,
            cluster=cluster,
            out=out,
            **flags.fields(),
        )
    print_result(result, json)
    if out is not None:
        say(f"The figure is {str(out / 'capacity.png')!r}.")
