import json
import subprocess
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from lmvt_agents import benchmark, load_agent
from lmvt_agents.cli import main
from lmvt_agents.report.tables import radio_notes
from lmvt_baselines import make_policy, rule, weight_rule
from lmvt_env import InputError, Ns3Radio
from lmvt_env.sim import Cells

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")

SHORT = {"n_clients": 3, "n_epochs": 3, "warmup_s": 1, "initial_buffer_s": 0.3, "load": 2.5}
LTE = {"env": "LMVT-LTE-v0", "episodes": 3, **SHORT}
NS3 = LTE | {"radio": "ns-3", "n_epochs": 2, "episodes": 2}
SETTERS = {
    "lead-weighted": lambda env: make_policy("lead-weighted", env),
    "worth": weight_rule(lambda c: np.exp(-c.lead_s), batched=True),
    "zeros": lambda env: SimpleNamespace(predict=lambda seen: np.zeros(len(seen))),
    "agent": lambda env: load_agent("lte-v1").for_env(env),
}
NAMERS = {
    "utility": lambda env: make_policy("utility", env),
    "default-v3": lambda env: load_agent("default-v3").for_env(env),
    "least": rule(lambda c: -c.lead_s),
    "first": lambda env: SimpleNamespace(predict=lambda seen: int(seen[:, 0].argmin())),
}


def cost_by_hand(make, seed, **fields):
    with gym.make("LMVT-LTE-v0", **fields) as env:
        policy, (seen, _), cost, ended = make(env), env.reset(seed=seed), 0.0, False
        while not ended:
            action = policy.predict(seen)
            seen, reward, _, ended, _ = env.step(action[0] if type(action) is tuple else action)
            cost -= reward
    return cost


def test_every_kind_of_scheduler_costs_what_it_does_in_the_environment():
    makers = SETTERS | NAMERS
    named = {name: name for name in ("lead-weighted", "utility", "agent", "default-v3")}
    result = benchmark(makers | named | {"made": makers["default-v3"]}, **LTE)
    seeds, described = result.settings["points"][0]["seeds"], result.settings["policies"]
    for name, make in makers.items():
        costs = [cost_by_hand(make, seed, **SHORT) for seed in seeds]
        assert min(costs) > 0
        assert result.episodes(name)["cost"] == pytest.approx(costs)
        assert [one.cost for one in result.rows[0][name].timelines] == pytest.approx(costs)
    steps = {name: policy["step"] for name, policy in described.items() if "step" in policy}
    assert steps == dict.fromkeys(SETTERS, "slot-weights")
    [note] = radio_notes(result.settings)
    assert note.startswith("These set weights in each slot: lead-weighted, worth, zeros, agent. ")


def test_weights_for_an_epoch_replay_on_a_radio():
    result = benchmark("lead-weighted", **LTE | {"env": "LMVT-Weights-v0", "radio": "lte"})
    row = result.rows[0]["lead-weighted"]
    assert result.settings["policies"]["lead-weighted"]["step"] == "weights"
    assert [one.cost for one in row.timelines] == pytest.approx(row.metrics["cost"])


def test_a_step_limit_counts_slots_for_those_that_name_a_client_too():
    cut = benchmark("round-robin,max-rate", **LTE, max_episode_steps=30)
    assert {row.decisions for row in cut.rows[0].values()} == {3 * 30}


@pytest.mark.parametrize(
    ("policy", "fields", "cause"),
    [
        ("ns3-pf", {"radio": "lte"}, "needs the radio 'ns-3'"),
        ("greedy", {"radio": "lte", "bound": True}, "can't take radio"),
        ("greedy", {"warmup_s": 1, "bound": True}, "can't take warmup_s"),
        ("optimal", {"env": "LMVT-Tiny-v0", "warmup_s": 1}, "warmup_s"),
        ("optimal", {"env": "LMVT-Tiny-v0", "radio": "lte"}, "radio"),
        ("greedy", {"radio": Ns3Radio(scheduler="ns-3")}, "the policy ns3-pf"),
        ("greedy", {"suite": "standard", "radio": {"doppler_hz": 30}}, "no radio.doppler_hz"),
    ],
)
def test_what_cannot_be_played_is_refused_by_name(policy, fields, cause):
    with pytest.raises(InputError, match=cause):
        benchmark(policy, **fields)


def test_a_missing_ns3_is_told_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setenv("LMVT_NS3_DIR", str(tmp_path))
    with pytest.raises(InputError, match="LMVT_NS3_DIR"):
        benchmark("greedy", **LTE, sweep={"radio": ["lte", "ns-3"]}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.ns3
def test_the_flag_keeps_a_files_radio_settings_and_marks_the_results(tmp_path, capsys):
    file = tmp_path / "cell.toml"
    file.write_text("n_clients = 2\nn_epochs = 1\n[radio]\ndoppler_hz = 30\n")
    words = f"benchmark --radio ns-3 --set radio.transport=tcp --episodes 1 --scenario {file}"
    assert main([*words.split(), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    radio = summary["scenario"]["radio"]
    assert (radio["doppler_hz"], radio["transport"]) == (30, "tcp")
    assert summary["versions"]["ns-3"] == Ns3Radio.version()
    assert list(summary["policies"]) == [
        "ns3-pf",
        "proportional-fair-tuned",
        "lead-weighted",
        "agent",
    ]


@pytest.mark.ns3
def test_ns3_plays_each_episode_once_and_resumes_under_its_own_version(tmp_path, monkeypatch):
    policies = {"ns3-pf": "ns3-pf", "worth": SETTERS["worth"]}
    steps, step = [], Cells.step

    def counted(cells, *arguments):
        steps.append(isinstance(cells.scenario.radio, Ns3Radio))
        return step(cells, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Cells, "step", counted)
        result = benchmark(policies, **NS3, out=tmp_path)
    assert next(radio_notes(result.settings)) == f"Played in ns-3 {Ns3Radio.version()}."
    assert sum(steps) == 2 * 2 * 40
    assert len((tmp_path / "journal.jsonl").read_text().splitlines()) == 4
    fields = SHORT | {"n_epochs": 2, "radio": Ns3Radio(scheduler="ns-3")}
    own = cost_by_hand(SETTERS["zeros"], result.settings["points"][0]["seeds"][0], **fields)
    assert result.episodes("ns3-pf")["cost"][0] == pytest.approx(own)
    monkeypatch.setattr(Ns3Radio, "version", staticmethod(lambda: "3.99"))
    with pytest.raises(InputError, match="the version of ns-3 was"):
        benchmark(policies, **NS3, out=tmp_path)


@pytest.mark.ns3
@pytest.mark.filterwarnings("ignore:The policy 'interrupt' can't be copied")
def test_no_process_of_ns3_outlives_ctrl_c(monkeypatch):
    processes, start = [], subprocess.Popen

    def started(*arguments, **keywords):
        processes.append(start(*arguments, **keywords))
        return processes[-1]

    def living():
        return [process for process in processes if process.poll() is None]

    monkeypatch.setattr(subprocess, "Popen", started)

    def interrupt(*_, **__):
        if living():
            raise KeyboardInterrupt
        return np.zeros(3)

    monkeypatch.setattr("lmvt_baselines.policies.blind.RoundRobin._choose", interrupt)
    for policy in ("round-robin", rule(interrupt)):
        with pytest.raises(KeyboardInterrupt) as caught:
            benchmark([policy], **NS3)
        assert caught.traceback  # which still holds the cells
        assert not living()
