"""`capacity`: the most that each scheduler carries within a limit on stalling."""

import itertools
import warnings
from os import PathLike
from typing import Any

from lmvt_agents.benchmarking.entrants.base import env_config
from lmvt_agents.benchmarking.entrants.lineup import (
    NEWEST_AGENT,
    NS3_POLICIES,
    Method,
    Policies,
    load_methods,
)
from lmvt_agents.benchmarking.entrants.radios import NS3_EPISODES
from lmvt_agents.benchmarking.results.cautions import about_policies
from lmvt_agents.benchmarking.results.curves import GRIDS, StallCurve
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.benchmarking.running.plan import Plan, make_plan
from lmvt_agents.benchmarking.running.points import SweepPoint, benchmark_seeds, count_episodes
from lmvt_agents.benchmarking.running.run import Workers, completed
from lmvt_agents.compare import gathered_warnings
from lmvt_agents.report.capacity import CapacityResult
from lmvt_agents.support.nested import make_nested
from lmvt_agents.support.workers import count_jobs
from lmvt_env.envs import ScenarioLike
from lmvt_env.scenario import Scenario
from lmvt_env.support import InputError, LmvtWarning, real_number, unknown_name, user_path

_POLICIES = ("proportional-fair-tuned", "lead-weighted", "utility", NEWEST_AGENT)
_EPISODES = 200  # near a low limit, a few episodes hold most of the stalling


def capacity(
    policies: Policies | None = None,
    *,
    extra: Policies = (),
    stall_share: float = 0.01,
    vary: str = "load",
    rival: str | None = None,
    env: str = "LMVT-v0",
    scenario: ScenarioLike = None,
    max_episode_steps: int | None = None,
    episodes: int | None = None,
    seed: int = 0,
    validation: bool = False,
    jobs: int = 1,
    cluster: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
    **fields: Any,
) -> CapacityResult:
    """Find the most that each policy carries with its mean stall share at or below a limit.

    Keywords that aren't listed here are as in `benchmark`.

    Args:
        policies: by default `proportional-fair-tuned`, `lead-weighted`, `utility` and `agent`.
        stall_share: the limit on stall time ÷ the time that viewers took part. 0.01 is 1%.
        vary: `"load"`, or `"n_clients"`, where the videos keep their own rates. The search
            starts at the scenario's value.
        episodes: how many are played at each value that is tried: 200, or 10 in ns-3.
        out: a folder for the summary, the tables and the figure.
    """
    if not 0 < (limit := real_number("stall_share", stall_share, -float("inf"))) < 1:
        raise InputError(f"stall_share must lie between 0 and 1, as 0.01 for 1%, not {limit:g}.")
    if not isinstance(vary, str) or vary not in GRIDS:
        raise unknown_name("field to vary", vary, GRIDS)
    env = str(env).removeprefix("lmvt_env:")
    workers = Workers(count_jobs(jobs, cluster), cluster, progress)
    first, cautions = _first_scenario(env, scenario, fields, vary)
    first_config = env_config(env, first, max_episode_steps)
    in_ns3 = first_config.ns3_version
    usual = NS3_EPISODES if in_ns3 else _EPISODES
    count = count_episodes(usual if episodes is None else episodes)
    seeds = benchmark_seeds(seed, count, validation)

    def planned(value: float, methods: list[Method], rival: str | None = None) -> Plan:
        config = env_config(env, make_nested(env, first, {vary: value}), max_episode_steps)
        point = SweepPoint({vary: value}, config, int(seed), seeds)
        return make_plan([point], methods, rival, validation)

    start = min(GRIDS[vary], key=lambda value: abs(value - (getattr(first, vary) or 1)))
    methods = load_methods(policies, extra, first_config, NS3_POLICIES if in_ns3 else _POLICIES)
    plan = planned(start, methods, rival)
    if out is not None:  # a folder that can't be made shows before anything is played
        user_path(out).mkdir(parents=True, exist_ok=True)
    curves = {method.name: StallCurve(vary, limit) for method in plan.methods}
    plans, played = [plan], list[Results]()
    for turn in itertools.count(1):
        named = {str(k): each for k, each in enumerate(plans)}
        with completed(named, None, workers._replace(title=f"Capacity, round {turn}")) as runs:
            for run in runs:
                played.append(Results(*run))
                for name, row in played[-1].rows[0].items():
                    value = run.settings["points"][0]["values"][vary]
                    curves[name].add(value, row.runs["stall_share"])
        wanted: dict[float, list[Method]] = {}
        for method in plan.methods:
            if (value := curves[method.name].wanted()) is not None:
                wanted.setdefault(value, []).append(method._replace(asked_for=True))
        if not (plans := [planned(value, some) for value, some in wanted.items()]):
            break

    cautions += [text for results in played for text in about_policies(results.rows[0], "")]
    result = CapacityResult(played[0], curves, cautions)
    if out is not None:
        result.write_report(out)
    for text in result.warnings():
        warnings.warn(text, LmvtWarning, stacklevel=2)
    return result


def _first_scenario(
    env: str, given: ScenarioLike, fields: dict[str, Any], vary: str
) -> tuple[Scenario, list[str]]:
    """Where the search starts, and the warnings that hold for it."""
    with gathered_warnings() as told:
        scenario = make_nested(env, given, fields)
    cautions = [text for text in told if not text.startswith("The default load")]
    if vary == "load" and cautions != told:  # what that load cancels, so does every other
        cautions.append(
            "A load scales the videos to the channels, which cancels the settings that make the "
            "cell faster or slower. To see what those do to the capacity, vary n_clients."
        )
    if vary == "load" and scenario.adaptive:
        raise InputError("Adaptive clients choose their own rates, so vary n_clients, not load.")
    if vary == "n_clients" and scenario.states_load and scenario.load:
        raise InputError(
            f"A load of {scenario.load:g} would shrink the videos as clients are added. To vary "
            'n_clients, leave the load out, or give load=None ("none" in a flag).'
        )
    if vary == "n_clients" and scenario.client_weights is not None:
        raise InputError("client_weights has one for each client, so n_clients can't be varied.")
    return scenario.replace(load=scenario.load if vary == "load" else None), cautions
