"""`lmvt benchmark`."""

import dataclasses
import shlex
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from lmvt_agents.cli.flags import Cluster, Jobs, Json, Validation, flag, mistake
from lmvt_agents.cli.output import print_result, prints_aside, say
from lmvt_agents.cli.policy_flags import NO_POLICIES, POLICIES, PolicyFlags
from lmvt_agents.cli.scenario_flags import USUAL_SCENARIO, ScenarioFlags, parse_lists

_SWEEP_FORM = "a field and values, such as load=1.0,1.2,1.4"


def benchmark(
    *,
    policies: Annotated[list[str] | None, POLICIES] = None,
    added: PolicyFlags = NO_POLICIES,
    rival: Annotated[str | None, POLICIES] = None,
    bound: Annotated[bool, POLICIES] = False,
    suite: str | None = None,
    validation: Validation = False,
    episodes: Annotated[int | None, Parameter(show_default="100, or 10 in ns-3")] = None,
    seed: int = 0,
    sweep: Annotated[list[str] | None, Parameter(negative=())] = None,
    out: Path | None = None,
    json: Json = False,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    flags: ScenarioFlags = USUAL_SCENARIO,
) -> None:
    """Compare policies on the same episodes.

    Examples:

        lmvt benchmark --policies greedy,dp,lead-weighted --episodes 20
        lmvt benchmark --agent runs/ppo --sweep load=1.0,1.2,1.4 --out results
        lmvt benchmark --suite standard --agent runs/ppo --jobs 2

    Parameters
    ----------
    policies
        Names between commas, of: random, round-robin, weighted-split, max-rate,
        proportional-fair, proportional-fair-tuned, m-lwdf, exp-rule, log-rule, exp-pf, max-weight,
        largest-deficit, hdr, nova, greedy, dp, fptas, milp, lead-weighted, lead-weighted-tuned,
        lead-weights, stall-risk, utility, optimal, ns3-pf, agent.
        Options follow a name, as in utility:lead_scale_s=2:trust=0.5.
        By default round-robin, proportional-fair and its tuned form, greedy, dp, fptas,
        lead-weighted, utility and agent, less those that don't suit the scenario. In ns-3: ns3-pf,
        which is its own scheduler, proportional-fair-tuned, lead-weighted and agent.
    rival
        The policy that the others are paired with: lead-weighted, or else the first.
    bound
        Add two rows that bracket the least possible stall time. Takes seconds an episode.
    suite
        Score the policies on a frozen list of scenarios: lte-v1, standard-v2, traces-v2, abr-v1 or
        robust-v1. A bare name means version 1, and standard-v2/tight plays one scenario alone.
    episodes
        How many each policy plays. A suite has its own numbers; with others, it isn't comparable.
    seed
        Which episodes. None of them is one that training draws.
    sweep
        FIELD=A,B,C for any field of the scenario, as load, forecast or channels.overhead, or for
        seed. Can be repeated.
    out
        A folder for the report. Results are saved as they come, and the same command resumes.
    """
    from lmvt_agents import compare
    from lmvt_env.support import user_path

    if suite is not None and (fixed := [k for k in _stated(flags) if k not in ("radio", "set")]):
        hint = " To play one alone, write --suite SUITE/SCENARIO." * (fixed[0] == "scenario")
        raise mistake(f"A suite fixes its scenarios, so it takes no {flag(fixed[0])}.{hint}")
    deciding: dict[str, Any] = {"suite": suite, "validation": validation, "episodes": episodes}
    fields = flags.fields()
    if suite is None or seed:
        deciding["seed"] = seed
    deciding |= {"rival": rival, "bound": bound}
    words = {"policies": policies, **_stated(added), **_stated(flags), "sweep": sweep, **deciding}
    try:
        with prints_aside():
            result = compare.benchmark(
                None if policies is None else ",".join(policies),
                extra=added.build(),
                env=flags.env,
                sweep=parse_lists(sweep or [], "--sweep", _SWEEP_FORM),
                scenario=flags.scenario,
                jobs=jobs,
                cluster=cluster,
                out=out,
                command=_command(words),
                **{name: value for name, value in deciding.items() if value is not None},
                **fields,
            )
    except KeyboardInterrupt:
        advice = "The same command resumes." if out else "With --out, a run can be resumed."
        raise KeyboardInterrupt(advice) from None
    print_result(result, json)
    if out is not None:
        say(f"The report is {str(user_path(out) / 'report.html')!r}.")


def _stated(flags: Any) -> dict[str, Any]:
    values = ((field, getattr(flags, field.name)) for field in dataclasses.fields(flags))
    return {field.name: value for field, value in values if value not in (field.default, [])}


def _command(values: dict[str, Any]) -> str:
    """The command with every flag that decides a result, and none that only places the work."""
    words = ["lmvt", "benchmark"]
    for name, value in values.items():
        word = flag(name)
        for item in value if isinstance(value, list) else [value]:
            if item is True:
                words.append(word)
            elif item is not None and item is not False:
                words += [f"{word}={item}"] if str(item).startswith("-") else [word, str(item)]
    return shlex.join(words)
