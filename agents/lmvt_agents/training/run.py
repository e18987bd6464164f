"""A training run: train in rounds, validate, keep an agent, and be safe to interrupt."""

import time
from pathlib import Path
from typing import Any

from lmvt_agents.agent import Agent
from lmvt_agents.support.progress import progress_bar
from lmvt_agents.support.versions import library_versions
from lmvt_agents.training import curve
from lmvt_agents.training.checkpoint import CurvePoint, save_checkpoint
from lmvt_agents.training.experiment import Arrays, Experiment, Trainer
from lmvt_agents.training.folder import Request, remove_seeds, reopen_run
from lmvt_agents.training.validation import Validation
from lmvt_env.support import InputError

_CURVE_POINTS = 25
_CHECKPOINT_EVERY_S = 2.0
_KEPT = "best"  # the name, in a checkpoint, of the kept agent's weights


def _make_trainer(experiment: Experiment) -> Trainer:
    if experiment.settings.algo == "ppo":
        from lmvt_agents.training.ppo import PpoTrainer  # loads torch, which es does without

        return PpoTrainer(experiment)
    if experiment.settings.algo == "pathwise":
        from lmvt_agents.training.pathwise import PathwiseTrainer

        return PathwiseTrainer(experiment)
    from lmvt_agents.training.es import EsTrainer

    return EsTrainer(experiment)


class Run:
    """The run that has begun in `folder`. Its other files can be made again from its checkpoint."""

    def __init__(self, folder: Path, request: Request) -> None:
        self._folder, self._tensorboard = folder, request.tensorboard
        self._experiment, self._progress, arrays = reopen_run(folder, request)
        self._trainer = _make_trainer(self._experiment)
        self._validation = Validation(self._experiment, self._progress.validation_episodes)
        self._kept = self._trainer.agent()
        if arrays:
            self._restore(arrays)
        else:
            self._begin()

    def _begin(self) -> None:
        self._progress.validation_episodes = self._validation.n_episodes
        self._progress.baselines = self._validation.baseline_costs()
        curve.clear_tensorboard(self._folder)
        remove_seeds(self._folder, but=[])
        self._validate()

    def _restore(self, arrays: Arrays) -> None:
        experiment = self._experiment
        try:
            self._trainer.restore(arrays)
            if experiment.own is None:
                self._kept = experiment.agent(arrays[_KEPT])
            else:
                own = {name: arrays[f"{_KEPT}:{name}"] for name in experiment.own.arrays}
                self._kept = experiment.own.with_arrays(own)
        except KeyError as error:
            raise InputError(f"The checkpoint in {self._folder} lacks {error}.") from None
        self._publish()

    def finish(self, show_progress: bool = True) -> Agent:
        progress, total = self._progress, self._experiment.steps
        saved = time.monotonic()
        started = saved - progress.seconds
        with progress_bar("Training", total, progress.steps, show=show_progress) as bar:
            while progress.steps < total:
                steps = self._trainer.train_round(progress.steps)
                progress.steps += steps
                progress.seconds = time.monotonic() - started
                last_stage = progress.curve[-1].steps * _CURVE_POINTS // total
                if progress.steps * _CURVE_POINTS // total > last_stage:
                    self._validate()
                elif time.monotonic() - saved > _CHECKPOINT_EVERY_S:
                    self._save()
                    saved = time.monotonic()
                bar.advance(steps, f"validation cost {progress.curve[-1].cost:.2f}")
        if progress.curve[-1].steps < progress.steps:  # it was cut short at a checkpoint
            self._validate()
        return self._kept

    def _validate(self) -> None:
        progress, agent = self._progress, self._trainer.agent()
        point = CurvePoint(progress.steps, progress.seconds, self._validation.cost(agent))
        progress.curve.append(point)
        if progress.kept is point:
            self._kept = agent
        self._save()
        self._publish()
        if self._tensorboard:
            curve.log_to_tensorboard(self._folder, progress)

    def _save(self) -> None:
        kept: Any = self._kept
        if isinstance(kept, Agent):
            arrays = {_KEPT: kept.network.vector}
        else:
            arrays = {f"{_KEPT}:{name}": array for name, array in kept.arrays.items()}
        save_checkpoint(self._folder, self._progress, arrays | self._trainer.state())

    def _publish(self) -> None:
        progress = self._progress
        self._kept.training = progress.settings | {
            "steps": progress.kept.steps,
            "steps_done": progress.steps,
            "total_steps": progress.total_steps,
            "validation_cost": progress.kept.cost,
            "baseline_costs": progress.baselines,
            "versions": library_versions("stable-baselines3", "torch"),
        }
        self._kept.save(self._folder)
        curve.write_table(self._folder, [progress])
        curve.write_picture(self._folder, [progress])
