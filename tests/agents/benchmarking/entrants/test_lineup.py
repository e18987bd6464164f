import json

import numpy as np
import pytest

from lmvt_agents import Agent, load_agent
from lmvt_agents.benchmarking.entrants.base import batch_size, env_config
from lmvt_agents.benchmarking.entrants.lineup import DEFAULT_POLICIES, load_methods, select_methods
from lmvt_agents.cli import main
from lmvt_baselines import make_policy, rule
from lmvt_env import InputError, LmvtWarning, Scenario

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")


def test_the_epoch_env_leaves_out_what_cannot_play_it_and_scores_the_same(quick):
    with pytest.warns(LmvtWarning, match="Left out") as caught:
        by_epoch = quick(env="LMVT-Epoch-v0").summary()
    by_slots = ["proportional-fair", "proportional-fair-tuned", "lead-weighted", "agent"]
    assert list(by_epoch["left_out"]) == by_slots
    assert sum("Left out" in str(warning.message) for warning in caught) == 4
    del by_epoch["policies"]["utility"]  # which plans again in each slot, where it may
    assert by_epoch["policies"] == quick(list(by_epoch["policies"])).summary()["policies"]
    for name in ("lead-weighted", "agent"):
        with pytest.raises(InputError, match=f"{name}' can't take part.*LMVT-Epoch-v0"):
            quick([name], env="LMVT-Epoch-v0")


def test_an_agent_for_epochs_plays_only_epochs(quick):
    planner = Agent(load_agent("default-v1").network, by_epoch=True)
    assert quick({"mine": planner}, env="LMVT-Epoch-v0").episodes("mine")["cost"].shape == (4,)
    with pytest.raises(InputError, match="epoch"):
        quick({"mine": planner})


def test_the_default_leaves_out_a_solver_that_is_too_slow_unless_it_is_named():
    def lineup(extra, *scenarios):
        configs = [env_config("LMVT-v0", scenario) for scenario in scenarios]
        methods = load_methods(None, extra, configs[0], DEFAULT_POLICIES)
        methods, left_out = select_methods(methods, configs)
        return [method.name for method in methods], left_out

    large, middling = Scenario(n_clients=16, slots_per_epoch=100), Scenario(n_clients=6)
    names, left_out = lineup((), middling, large)
    assert "16 clients × 100 slots" in left_out["dp"]
    assert set(names) == set(DEFAULT_POLICIES) - set(left_out)
    assert lineup((), middling)[1] == {}
    names, left_out = lineup(["dp", "greedy"], large.replace(n_clients=400))
    assert ("dp" in names, list(left_out)) == (True, ["fptas"])


def test_agents_in_folders_of_one_name_are_told_apart(quick, tmp_path):
    folders = [tmp_path / parent / "ppo" for parent in "ab"]
    for folder in folders:
        load_agent().save(folder)
    policies = quick(["agent", *folders]).summary()["policies"]
    assert list(policies) == ["agent", "a/ppo", "b/ppo"]
    assert policies["a/ppo"] == policies["agent"]


def test_a_shipped_agent_is_recorded_by_its_lasting_name(quick):
    summary = quick(["agent", "default-v1", ("mine", load_agent())], episodes=1).summary()
    newest = load_agent().name
    assert summary["shipped_agents"] == {
        "agent": newest,
        "default-v1": "default-v1",
        "mine": newest,
    }


class Zeros:
    def predict(self, observation):
        return np.zeros(len(observation))


class First:
    def predict(self, observation):
        return 0


def test_weights_and_per_slot_schedulers_meet_in_the_same_episodes(quick):
    per_slot = {
        "lead-weighted": "lead-weighted",
        "agent": "agent",
        "first": First(),
        "factory": lambda env: make_policy("greedy", env),
        "scoring": lambda env: make_policy("max-rate", env),
        "rule": rule(lambda c: -c.lead_s),
    }
    result = quick({"zeros": Zeros(), **per_slot}, env="LMVT-Weights-v0")
    expected = quick({"zeros": "proportional-fair", **per_slot}).summary()
    assert result.summary()["policies"] == expected["policies"]
    assert result.summary()["cost_ratios"] == expected["cost_ratios"]
    assert "These set weights once an epoch: zeros. The others pick" in str(result)


def save_runs(folder, count):
    """Agents that differ, as `lmvt train --seeds` lays them out."""
    network, rng = load_agent("default-v1").network, np.random.default_rng(0)
    for seed in range(count):
        vector = network.vector + rng.normal(0, 0.3, network.vector.shape).astype(np.float32)
        Agent(type(network)(network.design, vector)).save(folder / f"seed-{seed}")
    seeds = {"format_version": 1, "seeds": list(range(count)), "finished": True}
    (folder / "seeds.json").write_text(json.dumps(seeds))
    return [folder / f"seed-{seed}" for seed in range(count)]


def test_several_runs_under_one_name_are_a_method(quick, tmp_path, capsys):
    runs = save_runs(tmp_path / "ppo", 3)
    result = quick(["lead-weighted", tmp_path / "ppo", ("listed", runs), *runs])
    summary = result.summary()
    each = np.array([result.episodes(f"seed-{k}")["cost"] for k in range(3)])
    assert len(set(each.mean(axis=1))) == 3
    assert summary["policies"]["ppo"] == summary["policies"]["listed"]
    assert summary["policies"]["ppo"]["cost"]["mean"] == pytest.approx(each.mean())
    assert result.episodes("ppo", run=2)["cost"].tolist() == each[2].tolist()
    method, rival = summary["methods"]["ppo"], summary["policies"]["lead-weighted"]["cost"]["mean"]
    probabilities = method["probability_of_improvement"]
    assert probabilities["lead-weighted"]["mean"] == pytest.approx(
        (each.mean(axis=1) < rival).mean()
    )
    assert (method["runs"], probabilities["listed"]["mean"]) == (3, 0.5)
    assert "IQM of cost" in str(result)
    words = ["benchmark", "--policies=lead-weighted", "--episodes=4", "--json"]
    words += ["--set=n_epochs=6", "--set=initial_buffer_s=0.5"]
    assert main([*words, *(f"--agent=ppo={run}" for run in runs)]) == 0
    assert json.loads(capsys.readouterr().out)["policies"]["ppo"] == summary["policies"]["ppo"]


def test_only_a_name_that_was_given_joins_runs(quick):
    with pytest.raises(InputError, match="Two policies are called 'First'"):
        quick([First(), First()])
    with pytest.raises(InputError, match="Two policies are called 'a'"):
        quick("a=greedy,a=max-rate")
    with pytest.warns(LmvtWarning, match="Some runs of 'a' are the same"):
        quick("a=agent,a=agent", episodes=1)


def test_a_batch_of_long_episodes_fits_into_memory():
    hour = Scenario(n_epochs=3600, slots_per_epoch=1, n_clients=16, session_s=30, idle_s=10)
    assert batch_size(hour) * hour.episode_bytes <= max(2**27, hour.episode_bytes)
    assert batch_size(Scenario()) == 100


def test_the_table_says_that_a_training_was_unfinished(quick):
    network = load_agent("default-v1").network
    cut = Agent(network, training={"steps_done": 1200, "total_steps": 5000})
    text = str(quick({"cut": cut, "whole": Agent(network), "both": ["agent", cut]}, episodes=1))
    assert "The training of cut was unfinished, at 1,200 of 5,000 steps." in text
    assert "a run of both was unfinished" in text
    assert text.count("unfinished") == 2
