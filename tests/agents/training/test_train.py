import csv
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
import torch

from lmvt_agents import Agent, load_agent, train
from lmvt_agents.agent.design import Design, rule_network
from lmvt_agents.cli import main
from lmvt_agents.training import Settings, es, pathwise, ppo
from lmvt_agents.training.checkpoint import load_checkpoint
from lmvt_agents.training.experiment import Experiment
from lmvt_agents.training.rollout import episode_cost
from lmvt_env import InputError, LmvtWarning, Scenario, episode_seeds
from lmvt_env.sim.cells import Cells

SHORT = Scenario(n_epochs=2, initial_buffer_s=0.3)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def final_state(folder):
    progress, arrays = load_checkpoint(folder)
    return [(point.steps, point.cost) for point in progress.curve], arrays


@pytest.mark.parametrize(
    ("algo", "trainer"),
    [("ppo", ppo.PpoTrainer), ("es", es.EsTrainer), ("pathwise", pathwise.PathwiseTrainer)],
)
def test_an_interrupted_run_ends_exactly_like_an_unbroken_one(algo, trainer, tmp_path, monkeypatch):
    options = {"scenario": SHORT, "algo": algo, "steps": 30_000}
    train(tmp_path / "whole", **options)
    other = train(tmp_path / "other", seed=1, **options)
    assert other.fingerprint != load_agent(tmp_path / "whole").fingerprint
    train_round = trainer.train_round

    def interrupted(self, steps_done):
        steps = train_round(self, steps_done)
        if steps_done:
            raise KeyboardInterrupt
        return steps

    with monkeypatch.context() as patch:
        patch.setattr(trainer, "train_round", interrupted)
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path / "broken", **options)
    assert 0 < (done := load_checkpoint(tmp_path / "broken")[0].steps) < 30_000
    assert load_agent(tmp_path / "broken").unfinished == f"{done:,} of 30,000 steps"
    assert train(tmp_path / "broken", resume=True, **options).unfinished is None
    np.testing.assert_equal(final_state(tmp_path / "broken"), final_state(tmp_path / "whole"))


@pytest.mark.parametrize(
    ("keep", "curve", "unfinished"),
    [
        ("best", "steps,cost\n0,2\n12000,3\n", "12,000 of 50,000 steps"),
        ("best", "steps,cost\n0,2\n50000,3\n", None),
        ("best", "", None),
        ("last", "", "4,000 of 50,000 steps"),
    ],
)
def test_an_older_folder_tells_by_its_curve_if_it_is_unfinished(keep, curve, unfinished, tmp_path):
    agent = load_agent("default-v1")
    assert agent.unfinished is None
    agent.training = {"keep": keep, "steps": 4000, "total_steps": 50_000}
    agent.save(tmp_path)
    (tmp_path / "curve.csv").write_text(curve)
    assert load_agent(tmp_path).unfinished == unfinished


def test_trainings_in_threads_give_the_agents_that_their_seeds_give_alone(tmp_path):
    runs = [("ppo", 0), ("ppo", 1), ("pathwise", 0)]

    def trained(run, place="together"):
        options = {"algo": run[0], "seed": run[1], "steps": 1200, "groups": 1, "keep": "last"}
        return train(tmp_path / f"{place}-{runs.index(run)}", scenario=SHORT, **options).fingerprint

    alone = [trained(run, "alone") for run in runs]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(trained, runs)) == alone


def test_the_command_resumes_after_a_kill_with_the_runs_own_settings(tmp_path):
    flags = ["--algo=es", "--steps=600000", "--seed=3", "--env=LMVT-Small-v0", "--load=1.5"]
    out, whole = tmp_path / "killed", tmp_path / "whole"
    command = [sys.executable, "-m", "lmvt_agents", "train", "--out", out, *flags]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (out / "checkpoint.npz").exists():
            time.sleep(0.01)
        with pytest.raises(InputError, match="Another process is training"):
            train(out, overwrite=True)
        process.kill()
    assert load_checkpoint(out)[0].steps < 600_000
    assert main(["train", "--out", str(out), "--resume"]) == 0
    assert main(["train", "--out", str(whole), *flags]) == 0
    np.testing.assert_equal(final_state(out), final_state(whole))


@pytest.mark.parametrize("algo", ["ppo", "es"])
def test_a_checkpoint_in_format_1_still_resumes(algo, tmp_path):
    shutil.copy(FIXTURES / f"checkpoint-v1-{algo}.npz", tmp_path / "checkpoint.npz")
    before, _ = load_checkpoint(tmp_path)
    assert main(["train", "--out", str(tmp_path), "--resume", f"--steps={before.steps + 500}"]) == 0
    after, _ = load_checkpoint(tmp_path)
    assert after.curve[: len(before.curve)] == before.curve
    assert after.curve[-1].steps == after.steps >= before.steps + 500


def test_es_improves_on_its_starting_rule(tmp_path):
    agent = train(tmp_path, n_epochs=15, load=1.6, algo="es", steps=1_500_000, pairs=32)
    first = load_checkpoint(tmp_path)[0].curve[0].cost
    assert first == pytest.approx(agent.training["baseline_costs"]["lead-weighted"], rel=0.03)
    assert agent.training["validation_cost"] < 0.93 * first


def test_pathwise_improves_on_its_starting_rule(tmp_path):
    options = {"steps": 300_000, "groups": 4, "learning_rate": 0.01}
    train(tmp_path, n_epochs=15, load=1.6, algo="pathwise", **options)
    first, *_, last = (point.cost for point in load_checkpoint(tmp_path)[0].curve)
    assert last < 0.93 * first


def test_pathwise_gives_a_costly_part_of_the_mix_no_more_say():
    experiment = Experiment("LMVT-v0", SHORT, Settings(algo="pathwise", mix=[{}, {"load": 2}]))
    scaled = pathwise.PathwiseTrainer(experiment)._scaled
    sizes = [
        scaled(SimpleNamespace(part=part, gradient=np.array([size])))[0]
        for part, size in [(0, 0), (0, 1), (1, 500), (1, 250), (0, 1e6)]
    ]
    assert sizes == pytest.approx([0, 1, 1, 0.5, 2.5])


def test_ppo_improves_and_has_neither_cause_of_decay(tmp_path, monkeypatch):
    """A decay takes millions of steps to show, but its causes show in the first episodes."""
    rewards, futures, costs = [], [], []

    class Watched(ppo.PPO):
        def train(self):
            if not costs:
                buffer = self.rollout_buffer
                steps = self.num_timesteps // self.n_envs - self.n_steps + np.arange(self.n_steps)
                rewards.append(self.gamma**steps @ buffer.rewards)
                futures.append(buffer.observations[..., 34:].std(axis=(0, 1, 2)))
                costs.extend(-episode["r"] for episode in self.ep_info_buffer)
            super().train()

    monkeypatch.setattr(ppo, "PPO", Watched)
    train(tmp_path, n_epochs=15, load=1.6, steps=200_000, groups=16)
    first, *_, last = (point.cost for point in load_checkpoint(tmp_path)[0].curve)
    assert last < 0.95 * first

    # What PPO maximises differs between the plays of one episode just as their true costs do.
    returns, true = np.sum(rewards, axis=0).reshape(-1, 4), -np.reshape(costs, (-1, 4))
    assert np.diff(true).any()
    np.testing.assert_allclose(np.diff(returns), np.diff(true), atol=1e-3)
    assert np.size(futures), "the critic sees the future"
    assert np.min(futures) > 0


def test_a_run_writes_its_curve_and_picture_and_keeps_the_best_agent(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    agent = train(tmp_path, scenario=SHORT, algo="es", steps=20_000, tensorboard=True)
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    assert {"steps", "cost", "greedy", "lead-weighted"} <= set(rows[0])
    seeds = episode_seeds("validation", 0, load_checkpoint(tmp_path)[0].validation_episodes)
    cost = np.mean([episode_cost(agent, Cells(SHORT), SHORT.episode(s)) for s in seeds])
    assert cost == pytest.approx(min(float(row["cost"]) for row in rows), rel=1e-5)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    steps = sorted(event.step for event in logged.Scalars("validation_cost/agent"))
    assert steps == [int(row["steps"]) for row in rows]


@pytest.mark.parametrize("algo", ["ppo", "es"])
@pytest.mark.parametrize("env_id", ["LMVT-v0", "LMVT-Epoch-v0"])
def test_training_scores_an_agent_as_the_environment_does(algo, env_id, tmp_path):
    agent, env = (
        train(tmp_path, env_id, SHORT, algo=algo, steps=50),
        gym.make(env_id, scenario=SHORT),
    )
    observation, _ = env.reset(seed=0)
    cost, truncated = 0.0, False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(agent.predict(observation)[0])
        cost -= reward
    cells = Cells(SHORT, 1, agent.by_epoch)
    assert episode_cost(agent, cells, SHORT.episode(0)) == pytest.approx(cost)
    assert cost > 0


@pytest.mark.parametrize(("algo", "module"), [("es", es), ("pathwise", pathwise)])
def test_the_agent_is_the_same_on_any_number_of_cores(algo, module, tmp_path, monkeypatch):
    for cores in (1, 3):
        monkeypatch.setattr(module, "usable_cores", lambda cores=cores: cores)
        train(tmp_path / str(cores), scenario=SHORT, algo=algo, steps=15_000, varied=True)
    np.testing.assert_equal(final_state(tmp_path / "1"), final_state(tmp_path / "3"))


@pytest.mark.parametrize("algo", ["ppo", "pathwise"])
def test_training_leaves_global_state_as_it_was(algo, tmp_path):
    def state():
        numpy_state = np.random.get_state()  # noqa: NPY002
        return numpy_state, torch.get_rng_state().numpy(), torch.get_num_threads()

    before = state()
    train(tmp_path, scenario=SHORT, algo=algo, steps=200)
    np.testing.assert_equal(state(), before)


def test_an_existing_run_is_never_overwritten_unasked(tmp_path):
    options = {"scenario": SHORT, "algo": "es", "steps": 100}
    train(tmp_path, **options)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for changes, cause in (
        ({}, "already holds a run.*--resume"),
        ({"resume": True, "seed": 1}, "other settings: seed"),
        ({"resume": True, "scenario": SHORT.replace(load=2)}, "other settings: load"),
        ({"resume": True, "overwrite": True}, "not both"),
        ({"overwrite": True, "steps": 0}, "steps must be at least 1"),
        ({"overwrite": True, "algo": "dqn"}, "Unknown algorithm"),
    ):
        with pytest.raises(InputError, match=cause):
            train(tmp_path, **options | changes)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files
    assert train(tmp_path, overwrite=True, seed=1, **options).training["seed"] == 1


def test_resume_takes_any_of_the_runs_own_flags_and_never_goes_back(tmp_path, capsys):
    command = ["train", "--out", str(tmp_path)]
    assert main([*command, "--algo=es", "--steps=400", "--set=n_epochs=2", "--load=2"]) == 0
    for flags in (["--load=2"], ["--set=n_clients=4"], ["--steps=100"]):
        assert main([*command, "--resume", *flags]) == 0
    assert "already at step 400" in capsys.readouterr().err
    assert load_agent(tmp_path).training["total_steps"] == 400
    assert main([*command, "--resume", "--set=n_epochs=3"]) == 2
    assert "other settings: n_epochs." in capsys.readouterr().err


def test_resume_refuses_a_damaged_or_missing_checkpoint(tmp_path):
    options = {"scenario": SHORT, "algo": "es", "steps": 100, "resume": True}
    with pytest.warns(LmvtWarning, match="no run to resume"):
        train(tmp_path, **options)
    path = tmp_path / "checkpoint.npz"
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"checkpoint\.npz is damaged"):
        train(tmp_path, **options)
    path.unlink()
    with pytest.raises(InputError, match="no checkpoint to resume from"):
        train(tmp_path, **options)


class Steady:
    def __init__(self):
        self.link = SimpleNamespace(bps=4e6)

    def draw(self, rng, n_clients, n_slots, slot_s):
        return np.full((n_clients, n_slots), self.link.bps * slot_s), [self.link.bps] * n_clients


@pytest.mark.parametrize("in_mix", [False, True])
def test_resume_notices_a_change_deep_in_a_users_model(in_mix, tmp_path):
    own = {"channels": Steady()}
    options = {"scenario": SHORT, "algo": "es", "steps": 100} | ({"mix": [own]} if in_mix else own)
    train(tmp_path, **options)
    train(tmp_path, resume=True, **options)
    own["channels"].link.bps = 1e9
    with pytest.raises(InputError, match=f"other settings: {'mix' if in_mix else 'channels'}"):
        train(tmp_path, resume=True, **options)


@pytest.mark.parametrize(("fault", "resumed"), [(KeyboardInterrupt, 2), (ZeroDivisionError, 1)])
def test_an_overwrite_that_is_interrupted_resumes_and_one_that_fails_loses_nothing(
    fault, resumed, tmp_path, monkeypatch
):
    old = train(tmp_path, scenario=SHORT, algo="es", steps=160, seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(es.EsTrainer, "agent", mock.Mock(side_effect=fault))
        with pytest.raises(fault):
            train(tmp_path, scenario=SHORT, algo="es", steps=160, seed=2, overwrite=True)
    assert load_agent(tmp_path).fingerprint == old.fingerprint
    train(tmp_path, scenario=SHORT, resume=True)
    assert load_agent(tmp_path).training["seed"] == resumed


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "a.toml").write_text('algo = "es"\nsteps = 80\nn_epochs = 2')
    train("~/first", config="~/a.toml")
    train("~/second", config="~/a.toml", start="~/first")
    assert (tmp_path / "second" / "agent.json").exists()


def lowest_quality(request):
    return 0


@pytest.mark.parametrize("algo", ["ppo", "es"])
@pytest.mark.parametrize(
    ("env_id", "fields"),
    [
        ("LMVT-ABR-v0", {"abr": ["bola", lowest_quality], "n_clients": 2}),
        ("LMVT-ABR-v0", {"varied": True, "network": "planner"}),
        ("LMVT-Tiny-v0", {"client_weights": [1, 3], "worst_client_weight": 1, "varied": True}),
        ("LMVT-v0", {"session_s": 1, "block_error_rate": 0.1, "mix": [{}, {"n_clients": 2}]}),
    ],
)
def test_both_algorithms_take_the_new_ids_and_settings(algo, env_id, fields, tmp_path):
    agent = train(tmp_path, env_id, algo=algo, steps=300, n_epochs=3, keep="last", **fields)
    cell = {k: v for k, v in fields.items() if k not in ("varied", "network", "mix")}
    env = gym.make(env_id, **cell)
    assert agent.for_env(env) is agent, "it reads every column"
    assert env.action_space.contains(agent.predict(env.reset(seed=0)[0])[0])
    assert agent.training["steps"] >= 300


def test_an_episode_of_training_is_played_on_the_scenarios_radio():
    env = gym.make("LMVT-v0", n_epochs=2, initial_buffer_s=0.1, radio="lte")
    design = Design.for_columns(env.unwrapped.columns)
    agent, scenario = Agent(rule_network(design, np.random.default_rng(0))), env.unwrapped.scenario
    observation, cost = env.reset(seed=0)[0], 0.0
    for _ in range(40):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        cost -= reward
    assert 0 < cost == pytest.approx(episode_cost(agent, Cells(scenario), scenario.episode(0)))
