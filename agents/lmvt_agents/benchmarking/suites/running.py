"""A suite is a benchmark for each of its scenarios, in which the rival is that one's reference."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.entrants.base import env_config
from lmvt_agents.benchmarking.entrants.built_in import built_in
from lmvt_agents.benchmarking.entrants.lineup import (
    NEWEST_AGENT,
    NS3_POLICIES,
    Method,
    Policies,
    load_methods,
)
from lmvt_agents.benchmarking.entrants.radios import carrier
from lmvt_agents.benchmarking.results.batch import FORMAT_VERSION
from lmvt_agents.benchmarking.results.result import Settings
from lmvt_agents.benchmarking.results.scores import REFERENCE
from lmvt_agents.benchmarking.running.plan import Plan, as_call, make_plan
from lmvt_agents.benchmarking.running.points import SweepPoint, benchmark_seeds, count_episodes
from lmvt_agents.benchmarking.suites.definitions import SUITES, Case, Source, chosen, versioned
from lmvt_agents.support.nested import make_nested
from lmvt_env.radio import radio_named
from lmvt_env.scenario import Scenario
from lmvt_env.support import InputError, MissingFileError

SUITE_POLICIES = (
    "max-rate",
    "proportional-fair",
    "proportional-fair-tuned",
    "m-lwdf",
    "exp-rule",
    "log-rule",
    "exp-pf",
    "max-weight",
    "largest-deficit",
    "hdr",
    "nova",
    "lead-weighted",
    "stall-risk",
    "greedy",
    "utility",
    NEWEST_AGENT,
)


class SuitePlan(NamedTuple):
    settings: Settings
    plans: dict[str, Plan]  # by scenario


def references(suite: str) -> dict[str, Any]:
    """Each scenario's `policy` and its `options`."""
    text = Path(__file__).with_name("references.json").read_text(encoding="utf-8")
    return dict(json.loads(text)[suite])


def plan_suite(
    suite: str,
    policies: Policies | None,
    extra: Policies,
    episodes: Any,
    validation: bool,
    radio: Mapping[str, Any],
    command: str | None,
    saved: Mapping[str, str],
) -> SuitePlan:
    name, cases = chosen(suite)
    cited = versioned(name) + "".join(str(suite).partition("/")[1:])
    episodes = None if episodes is None else count_episodes(episodes)
    scenarios, skipped = _scenarios(cases, validation)
    own = dict(scenarios)
    scenarios = {title: _on_radio(cases[title].env, one, radio) for title, one in own.items()}
    moved = any(scenarios[title].radio != own[title].radio for title in own)
    configs = {
        title: env_config(cases[title].env, scenario)._replace(in_suite=True)
        for title, scenario in scenarios.items()
    }
    first = next(iter(configs.values()))
    default = NS3_POLICIES if first.ns3_version else SUITE_POLICIES
    methods = load_methods(policies, extra, first, default, saved)
    if any(method.name == REFERENCE for method in methods):
        raise InputError(f"In a suite, no policy can be called {REFERENCE!r}.")
    stated = {key: v for key, v in {"episodes": episodes, "validation": validation}.items() if v}
    command = command or as_call(methods, suite=cited, **stated, **radio)
    plans, best = {}, references(name)
    for title, config in configs.items():
        case = cases[title]
        seeds = benchmark_seeds(case.seed, episodes or case.episodes, validation)
        policy, options = best[title]["policy"], best[title]["options"]
        reference = Method(f"{policy} ({REFERENCE})", [built_in(policy, **options)])
        point = SweepPoint({}, config, case.seed, seeds)
        plan = make_plan([point], [*methods, reference], reference.name, validation)
        plans[title] = plan._replace(command=command)
    for method in methods:
        reasons = [plan.left_out.get(method.name) for plan in plans.values()]
        if method.asked_for and all(reasons):
            raise InputError(f"The policy {method.name!r} can play none of {name}: {reasons[0]}.")
    settings = {
        "format_version": FORMAT_VERSION,
        "suite": cited,
        "newer": f"{name}-v2" if f"{name}-v2" in SUITES else None,
        "comparable": not (stated or skipped or moved),
        "skipped": skipped,
        "policies": [method.name for method in methods],
        "references": {
            title: {k: best[title][k] for k in ("policy", "options")} for title in plans
        },
        "files": {
            title: len(own[title].channels)  # type: ignore[arg-type]
            for title in plans
            if any(isinstance(one, Source) for one in cases[title].recordings.get("channels", ()))
        },
        "command": command,
        "versions": next(iter(plans.values())).versions(),
    }
    return SuitePlan(settings, plans)


def _on_radio(env: str, scenario: Scenario, fields: Mapping[str, Any]) -> Scenario:
    """The user may choose the simulator and the transport. The radio's settings are the suite's."""
    if fields.get("radio") is not None:
        if stated := carrier(radio := radio_named(fields["radio"])):
            raise InputError(f"A suite fixes its scenarios, so it takes no radio.{min(stated)}.")
        fields = {**fields, "radio": dataclasses.replace(radio, **carrier(scenario.radio))}
    return make_nested(env, scenario, fields) if fields else scenario


def _scenarios(
    cases: dict[str, Case], validation: bool
) -> tuple[dict[str, Scenario], dict[str, str]]:
    """Those that can be played here, and why each of the others can't."""
    scenarios, skipped = {}, {}
    for title, case in cases.items():
        try:
            scenarios[title] = case.scenario(validation)
        except MissingFileError as error:
            if all(other.recordings for other in cases.values()):
                raise
            skipped[title] = str(error)
    return scenarios, skipped
