"""`lmvt train`."""

import dataclasses
import shlex
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from lmvt_agents.cli.flags import Cluster, Switch, mistake
from lmvt_agents.cli.output import say
from lmvt_agents.cli.scenario_flags import _SCENARIO, ScenarioFlags
from lmvt_agents.training import Settings

_SETTINGS = Parameter(name="*", group=Group("Settings", sort_key=0), negative=())


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Flags(ScenarioFlags):
    """With no default id, so that any that is stated overrides a config's or a saved run's."""

    env: Annotated[str | None, _SCENARIO] = None  # type: ignore[assignment]


_NO_FLAGS, _NO_SETTINGS = _Flags(), Settings()


def train(
    *,
    out: Path,
    config: str | None = None,
    resume: Switch = False,
    overwrite: Switch = False,
    tensorboard: Switch = False,
    jobs: int = 1,
    cluster: Cluster = None,
    settings: Annotated[Settings, _SETTINGS] = _NO_SETTINGS,
    flags: _Flags = _NO_FLAGS,
) -> None:
    """Train a scheduler, and save the agent that did best on validation episodes.

    Example: `lmvt train --out runs/ppo`, then `lmvt benchmark --agent runs/ppo`

    Parameters
    ----------
    out
        The folder for the agent, its checkpoint and its learning curve.
    config
        A TOML file of settings and scenario fields, or a shipped agent's name. Flags override it.
    resume
        Go on from the folder's checkpoint. Settings that aren't given are the run's own.
    overwrite
        Replace the run in the folder.
    tensorboard
        Also write the learning curve as TensorBoard logs.
    jobs
        Processes that train --seeds side by side; -1 is one a core.
    """
    from lmvt_agents.training import train as training
    from lmvt_agents.training.config import USUAL_ID, locate_config, read_config, split_keywords
    from lmvt_agents.training.folder import earlier_run
    from lmvt_env.envs import make_scenario

    # The checkpoint has the settings. What makes the scenarios is kept beside them, as typed.
    earlier = earlier_run(out) if resume else None
    typed = dict((earlier and earlier.flags) or {})
    typed_config, typed_mix = typed.pop("config", None), typed.pop("mix", None)
    if earlier and typed.get("env") != earlier.settings.get("env_id"):
        typed.pop("env", None)  # up to release 0.2.0, the default was saved as if it were typed
    flags, mix = _laid_over(typed, flags), list(settings.mix or typed_mix or ())
    path = str(locate_config(config).resolve()) if config is not None else typed_config
    typed = dataclasses.asdict(flags) | {"config": path, "mix": mix}

    filed = read_config(path, flags.env) if path else {}
    env = filed.pop("env", USUAL_ID if flags.env is None else flags.env)
    file = filed.pop("scenario", None)
    file = flags.scenario or file
    given, fields = split_keywords(filed)
    if not config:  # the run's flags may have overridden these
        given = {name: value for name, value in given.items() if name == "mix"}
    given |= settings.given() | ({"mix": [*map(_mix_part, mix)]} if mix else {})
    base: Any = make_scenario(env, file, **fields) if fields else file
    try:
        trained = training.train(
            out,
            env,
            dataclasses.replace(flags, env=env, scenario=base).build(),
            resume=resume,
            overwrite=overwrite,
            tensorboard=tensorboard,
            jobs=jobs,
            cluster=cluster,
            flags=typed,
            **given,
        )
    except KeyboardInterrupt:
        say(f"To go on: lmvt train --out {shlex.quote(str(out))} --resume")
        raise
    _print_costs(out, trained)


def _laid_over(saved: dict[str, Any], flags: _Flags) -> _Flags:
    """A run's saved flags, with those that are given now in their place."""
    now = dataclasses.asdict(flags)
    given = {name: value for name, value in now.items() if value != getattr(_NO_FLAGS, name)}
    given["set"] = [*saved.get("set", []), *flags.set]
    return _Flags(**saved | given)


def _mix_part(text: str) -> Any:
    """An id or a file as it is, or the inside of a TOML table."""
    from lmvt_env.scenario import parse_toml
    from lmvt_env.support import InputError

    if "=" not in text:
        return text
    try:
        return parse_toml(f"part = {text if text.startswith('{') else '{' + text + '}'}")["part"]
    except InputError as error:
        raise mistake(
            f"--mix takes fields as in TOML, such as 'forecast=\"causal\", share=2', "
            f"not {text!r:.80}: {error}"
        ) from None


def _print_costs(out: Path, trained: Any) -> None:
    several = isinstance(trained, list)
    runs = [agent.training for agent in (trained if several else [trained])]
    rows = {"agent": [run["validation_cost"] for run in runs]}
    rows |= {n: [run["baseline_costs"][n] for run in runs] for n in runs[0]["baseline_costs"]}
    what = "an agent for each seed" if several else f"the agent of step {runs[0]['steps']:,}"
    print(f"Saved {what} in {out}. Mean validation cost:")
    if several:
        print(f"  {'seed':<18}", *(f"{run['seed']:8}" for run in runs))
    for name, costs in rows.items():
        print(f"  {name:<18}", *(f"{cost:8.2f}" for cost in costs))
