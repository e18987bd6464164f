"""`lmvt train`."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from lmvt_agents.cli.scenario_flags import ScenarioFlags

_Switch = Annotated[bool, Parameter(negative=())]
_NO_FLAGS = ScenarioFlags()


def train(
    *,
    out: Path,
    algo: Literal["ppo", "es"] | None = None,
    steps: int | None = None,
    seed: int | None = None,
    varied: _Switch = False,
    resume: _Switch = False,
    overwrite: _Switch = False,
    tensorboard: _Switch = False,
    flags: ScenarioFlags = _NO_FLAGS,
) -> None:
    """Train a scheduler, and save the agent that did best on validation episodes.

    Example: `lmvt train --out runs/ppo`, then `lmvt benchmark --agent runs/ppo`

    Parameters
    ----------
    out
        The folder for the agent, its checkpoint and its learning curve.
    algo
        Stable-Baselines3's PPO (the default), or evolution strategies.
    steps
        Steps of the environment in the whole run. The default takes a few minutes.
    seed
        The same seed gives the same agent on the same machine: 0 unless given.
    varied
        Train over a spread of sizes, loads and models around the scenario.
    resume
        Go on from the folder's checkpoint. Settings that aren't given are the run's own.
    overwrite
        Replace the run in the folder.
    tensorboard
        Also write the learning curve as TensorBoard logs.
    """
    from lmvt_agents.training import run
    from lmvt_agents.training.checkpoint import CHECKPOINT_FILE, load_checkpoint

    options: dict[str, Any] = {}
    if resume and (out / CHECKPOINT_FILE).exists():
        earlier, _ = load_checkpoint(out)
        options = {name: earlier.settings[name] for name in ("algo", "seed", "varied")}
        flags = _laid_over(earlier.flags or {}, flags)
    given = {"algo": algo, "seed": seed, "varied": varied or None}
    options |= {name: value for name, value in given.items() if value is not None}
    try:
        agent = run.train(
            out,
            flags.env,
            flags.build(),
            steps=steps,
            resume=resume,
            overwrite=overwrite,
            tensorboard=tensorboard,
            flags=dataclasses.asdict(flags),
            **options,
        )
    except KeyboardInterrupt:
        print(f"To go on: lmvt train --out {out} --resume", file=sys.stderr)
        raise
    costs = {"agent": agent.training["validation_cost"], **agent.training["baseline_costs"]}
    print(f"Saved the agent of step {agent.training['steps']:,} in {out}. Mean validation cost:")
    for name, cost in costs.items():
        print(f"  {name:<18} {cost:8.2f}")


def _laid_over(saved: dict[str, Any], flags: ScenarioFlags) -> ScenarioFlags:
    """A run's saved flags, with those that are given now in their place."""
    now = dataclasses.asdict(flags)
    given = {name: value for name, value in now.items() if value != getattr(_NO_FLAGS, name)}
    given["set"] = [*saved.get("set", []), *flags.set]
    return ScenarioFlags(**saved | given)
