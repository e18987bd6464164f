import dataclasses
import json

import numpy as np
import pytest

from lmvt_agents import load_agent, train
from lmvt_agents.cli import main
from lmvt_agents.training import Settings
from lmvt_agents.training.checkpoint import load_checkpoint, save_checkpoint
from lmvt_env import InputError

BRIEF = {"n_epochs": 2, "initial_buffer_s": 0.1, "load": 2.5, "steps": 640, "keep": "last"}
OTHER_VALUES = {
    "es": {"learning_rate": 0.1, "weight_decay": 0.5, "pairs": 2, "noise": 1.0}
    | {"hidden": 8, "depth": 3, "network": "planner", "start": "scratch", "varied": True}
    | {"seed": 1, "extended": True, "mix": [{"n_clients": 3}]},
    "ppo": {"learning_rate": 0.1, "weight_decay": 0.5, "gamma": 0.5, "trace_s": 0.1}
    | {"clip_range": 1e-4, "entropy": 1, "groups": 1, "group_size": 2, "minibatches": 2}
    | {"passes": 2},
}


@pytest.mark.parametrize("algo", OTHER_VALUES)
def test_every_setting_changes_the_agent_and_is_saved_with_it(algo, tmp_path):
    usual = train(tmp_path / "usual", algo=algo, **BRIEF)
    for name, value in OTHER_VALUES[algo].items():
        train(tmp_path / name, algo=algo, **BRIEF, **{name: value})
        other = load_agent(tmp_path / name)
        assert other.fingerprint != usual.fingerprint, name
        assert name == "mix" or other.training[name] == value
    untried = {field.name for field in dataclasses.fields(Settings)}.difference(
        *OTHER_VALUES.values()
    )
    assert untried == {"algo", "steps", "seeds", "keep"}


def test_keywords_flags_and_a_config_are_the_same_settings(tmp_path):
    settings = {"algo": "es", "steps": 500, "hidden": 8, "learning_rate": 0.1, "keep": "last"}
    mix = [{"n_clients": 3, "share": 2}, {"load": 2}]
    expected = train(tmp_path / "a", "LMVT-Small-v0", n_epochs=5, mix=mix, **settings)

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    flags += [
        "--env=LMVT-Small-v0",
        "--set=n_epochs=5",
        "--mix=n_clients=3, share=2",
        "--mix=load=2",
    ]
    config = tmp_path / "configs" / "train.toml"
    config.parent.mkdir()
    (config.parent / "cell.toml").write_text("n_epochs = 5")
    lines = [f"{name} = {json.dumps(value)}" for name, value in (settings | {"hidden": 4}).items()]
    lines += ['env = "LMVT-Small-v0"', 'scenario = "cell.toml"']
    config.write_text("\n".join([*lines, "mix = [{n_clients = 3, share = 2}, {load = 2}]"]))
    assert train(tmp_path / "b", config=config, hidden=8).training == expected.training
    for name, words in {"c": flags, "d": ["--config", str(config), "--hidden=8"]}.items():
        command = ["train", "--out", str(tmp_path / name)]
        assert main([*command, *words]) == 0
        assert load_agent(tmp_path / name).training == expected.training
        assert main([*command, "--resume", "--steps=900"]) == 0
        assert load_agent(tmp_path / name).training["steps"] >= 900


def test_a_run_starts_from_the_agent_that_it_is_given(tmp_path):
    first = train(tmp_path / "a", algo="es", hidden=8, **BRIEF)
    brief = BRIEF | {"algo": "es", "learning_rate": 1e-9}
    second = train(tmp_path / "b", start=tmp_path / "a", **brief)
    np.testing.assert_allclose(second.network.vector, first.network.vector, atol=1e-6)
    wider = train(tmp_path / "wider", start=tmp_path / "a", hidden=12, depth=3, **brief).network
    assert (wider.design.hidden, wider.design.depth) == (12, 3)
    np.testing.assert_allclose(wider.arrays["own"][:8, :8], first.network.arrays["own"], atol=1e-6)
    (tmp_path / "a").rename(tmp_path / "gone")
    assert train(tmp_path / "b", resume=True, **brief | {"steps": 900}).training["steps"] >= 900

    scratch = train(tmp_path / "c", start="scratch", **brief)
    assert np.abs(scratch.network.arrays["direct"]).max() < 1e-6
    assert load_checkpoint(tmp_path / "c")[0].curve[0].cost > second.training["validation_cost"]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"learning_rat": 0.1}, "learning_rate"),
        ({"algo": "es", "gamma": 0.9}, "gamma is a setting of ppo"),
        ({"pairs": 8}, "pairs is a setting of es"),
        ({"steps": 10**400}, "steps"),
        ({"seeds": 10**9}, "seeds"),
        ({"hidden": 10**9}, "hidden"),
        ({"depth": 0}, "depth"),
        ({"learning_rate": float("nan")}, "learning_rate"),
        ({"algo": "es", "pairs": 4096, "hidden": 512}, "too many"),
        ({"varied": "no"}, "varied"),
        ({"network": "deep"}, "planner"),
        ({"start": 3}, "start"),
        ({"start": "default-v1", "hidden": 8}, "hidden is 8.*has 16"),
        ({"start": "default-v2", "network": "plain"}, "network is plain.*has planner"),
        ({"algo": "pathwise", "env_id": "LMVT-ABR-v0"}, "adaptive clients"),
        ({"algo": "pathwise", "env_id": "LMVT-Epoch-v0"}, "whole epochs"),
        ({"algo": "pathwise", "radio": "lte"}, "a radio shares"),
        ({"algo": "pathwise", "mix": [{"n_clients": 64, "n_epochs": 1000}]}, "Lower n_epochs"),
        ({"env_id": "LMVT-Weights-v0", "algo": "pathwise"}, "or weights"),
        ({"env_id": "LMVT-Weights-v0", "network": "planner"}, "plain and extended"),
        ({"env_id": "LMVT-Weights-v0", "start": "default-v1"}, "picks clients"),
        ({"extended": "yes"}, "true or false"),
        ({"jobs": 2}, "need seeds"),
        ({"mix": []}, "mix must be a list"),
        ({"mix": [{}, {"share": 0}]}, "Part 2 of the mix: share"),
        ({"mix": ["LMVT-Epoch-v0"]}, "another kind of action"),
        ({"mix": [{"worst_client_weight": 1}]}, "behind_worst"),
        ({"features": len}, "network of your own"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(keywords, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        train(tmp_path / "run", **keywords)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("hidden = ", "valid TOML"),
        ("hiden = 8", "hidden"),
        ("format_version = 2", "format_version"),
        ("a" + ".a" * 5000 + " = 1", "deep"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_config_is_refused_by_its_name(text, cause, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{cause}"):
        train(tmp_path / "run", config=tmp_path / "mine.toml")


def test_a_stated_id_overrides_a_config_or_a_run_even_if_it_is_the_default(tmp_path, capsys):
    config = tmp_path / "run.toml"
    config.write_text('env = "LMVT-Small-v0"\nalgo = "es"\nsteps = 200\npairs = 2\nn_epochs = 2')
    assert train(tmp_path / "a", "LMVT-v0", config=config).training["env_id"] == "LMVT-v0"
    for env_id, flags in {"LMVT-v0": ["--env=LMVT-v0"], "LMVT-Small-v0": []}.items():
        command = ["train", "--out", str(tmp_path / env_id)]
        assert main([*command, "--config", str(config), *flags]) == 0
        assert main([*command, "--resume", "--steps=400"]) == 0
        assert load_agent(tmp_path / env_id).training["env_id"] == env_id
    assert main([*command, "--resume", "--env=LMVT-v0"]) == 2
    assert "other settings: env_id" in capsys.readouterr().err

    progress, arrays = load_checkpoint(tmp_path / "LMVT-Small-v0")
    progress.flags["env"] = "LMVT-v0"  # as release 0.2.0 saved it, though it wasn't typed
    save_checkpoint(tmp_path / "LMVT-Small-v0", progress, arrays)
    assert main([*command, "--resume"]) == 0
