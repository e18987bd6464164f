"""`train`: from what a user asks for to a run, or to one a seed."""

from os import PathLike
from pathlib import Path
from typing import Any, overload

from lmvt_agents.agent import Agent, load_agents
from lmvt_agents.agent.loading import SEEDS_FILE
from lmvt_agents.support.workers import count_jobs
from lmvt_agents.training import curve
from lmvt_agents.training.checkpoint import STARTING_FILE, has_checkpoint
from lmvt_agents.training.config import USUAL_ID, read_config, split_keywords
from lmvt_agents.training.folder import Request, begin_run, locked, require_free
from lmvt_agents.training.run import Run
from lmvt_agents.training.seeds import begin_seeds, finish_seeds
from lmvt_agents.training.settings import Settings
from lmvt_env.envs import ScenarioLike, make_scenario
from lmvt_env.support import InputError, user_path


class _Unstated(str):
    """A default, which unlike the same id from a user gives way to a config."""


_USUAL_ID = _Unstated(USUAL_ID)


@overload
def train(
    out: str | PathLike[str],
    env_id: str = ...,
    scenario: ScenarioLike = ...,
    *,
    seeds: int,
    **keywords: Any,
) -> list[Agent]: ...
@overload
def train(
    out: str | PathLike[str], env_id: str = ..., scenario: ScenarioLike = ..., **keywords: Any
) -> Agent: ...
def train(
    out: str | PathLike[str],
    env_id: str = _USUAL_ID,
    scenario: ScenarioLike = None,
    *,
    config: str | PathLike[str] | None = None,
    features: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    tensorboard: bool = False,
    jobs: int = 1,
    cluster: Any = None,
    flags: dict[str, Any] | None = None,
    **keywords: Any,
) -> Agent | list[Agent]:
    """Train an agent into the folder `out`, and return it. With `seeds`, return one a seed.

    `keywords` are the fields of `lmvt_agents.training.Settings`, such as `algo`, `steps` and
    `seed`, and those of the scenario, such as `load`. They override the TOML file `config`.
    For PPO, `network` may be a torch module of your own, and `features` the function that it reads.
    `resume` goes on from the folder's checkpoint, to the agent that an unbroken run would give.
    Seeds train side by side in `jobs` processes, or on a Dask `cluster`.
    `flags` is kept in the checkpoint for the command's own use.
    """
    folder, stated_id = user_path(out), None if isinstance(env_id, _Unstated) else env_id
    filed = {} if config is None else read_config(config, stated_id)
    env_id, filed_scenario = filed.pop("env", str(env_id)), filed.pop("scenario", None)
    given, fields = split_keywords(filed | keywords)
    made = make_scenario(env_id, filed_scenario if scenario is None else scenario, **fields)
    request = Request(env_id, made, Settings(**given).checked(), features, tensorboard, flags)
    if resume and overwrite:
        raise InputError("Ask to resume a run or to overwrite it, not both.")
    if tensorboard:
        curve.require_tensorboard()

    had_seeds = (folder / SEEDS_FILE).exists() and not (folder / STARTING_FILE).exists()
    resuming = resume and (had_seeds or has_checkpoint(folder))
    several = request.settings.seeds is not None or (resuming and had_seeds)
    if resuming and several and not had_seeds:
        raise InputError(f"The run in {folder} has one seed, so it can't resume with seeds.")
    jobs = count_jobs(jobs, cluster)
    if not several and (jobs > 1 or cluster is not None):
        raise InputError("jobs and cluster train several seeds side by side, so they need seeds.")
    if not resuming:
        request.experiment()  # bad settings are refused before the folder is touched

    with locked(folder):
        if not (resuming or overwrite):
            require_free(folder, resume)
        if not several:
            return _train_one(folder, request, resuming)
        if not resuming:
            begin_seeds(folder, request, overwrite)
        finish_seeds(folder, request, jobs, cluster)
        own = request.settings.network
        code: Any = {} if isinstance(own, str | None) else {"network": own, "features": features}
        return load_agents(folder, **code)


def _train_one(folder: Path, request: Request, resuming: bool) -> Agent:
    if not resuming:
        begin_run(folder, request)
    try:
        run = Run(folder, request)
    except Exception:  # it can't start, so any run that it was to replace stays the folder's
        if not resuming:
            (folder / STARTING_FILE).unlink(missing_ok=True)
        raise
    return run.finish()
