import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from lmvt_agents import benchmark, verify
from lmvt_agents.agent.loading import SHIPPED_FOLDER
from lmvt_agents.cli import main
from lmvt_agents.report.shown import BenchmarkResult
from lmvt_baselines import rule
from lmvt_env import CellularChannel, Episode, InputError, LmvtWarning, Scenario, Video

pytestmark = pytest.mark.filterwarnings("ignore::lmvt_env.support.LmvtWarning")
SHORT = {"n_epochs": 6, "initial_buffer_s": 0.5, "episodes": 3, "load": 2, "out": "run"}


@pytest.fixture(autouse=True)
def _without_the_slow_page(user_folder, monkeypatch):
    monkeypatch.setattr(BenchmarkResult, "_page", lambda _: "")


def edit(path, change):
    """Of the first line of the journal, or of a whole JSON file."""
    text = Path(path).read_text()
    first, *rest = text.splitlines(keepends=True) if path.endswith("l") else [text]
    change(content := json.loads(first))
    Path(path).write_text("".join([json.dumps(content), "\n", *rest]))


def write_trace(path, mbps):
    Path(path).parent.mkdir(exist_ok=True)
    rows = (f"{k},{mbps * (1 + k % 3)}\n" for k in range(20))
    Path(path).write_text("time_s,throughput_mbps\n" + "".join(rows))


@pytest.mark.parametrize(
    ("keywords", "rows"),
    [
        (
            {
                "policies": "random,utility:trust=0.5,agent",
                "sweep": {"channels.overhead": [0, 0.3]},
            },
            6,
        ),
        ({"env": "LMVT-LTE-v0", "radio.doppler_hz": 30, "validation": True}, 1),
        (
            {"env": "LMVT-Weights-v0", "policies": "lead-weights,max-rate", "max_episode_steps": 4},
            2,
        ),
        ({"env": "LMVT-ABR-v0", "load": None, "abr": ["bola", 2], "n_clients": 2}, 1),
        ({"env": "LMVT-Tiny-v0", "load": None, "n_epochs": 30, "bound": True}, 3),
        ({"session_s": 3, "block_error_rate": 0.1, "client_weights": [1, 2, 3, 4]}, 1),
        ({"policies": {"two": ["default-v1", "default-v2"]}}, 2),
    ],
)
def test_a_run_is_rebuilt_from_its_folder_which_stays_as_it_is(keywords, rows):
    short = {k: v for k, v in SHORT.items() if k != "initial_buffer_s" or "abr" not in keywords}
    benchmark(**{"policies": "lead-weighted"} | short | keywords)
    before = {file: file.read_bytes() for file in Path("run").iterdir()}
    found = verify("run")
    assert found, found
    assert (found.played, found.stored, found.notes) == (3 * rows, 3 * rows, [])
    assert {file: file.read_bytes() for file in Path("run").iterdir()} == before


def test_a_suite_is_played_again():
    benchmark("max-rate", suite="robust/delay", episodes=2, out="run")
    assert (found := verify("run", episodes=1))
    assert (found.played, found.stored) == (2, 4)


def test_names_the_row_and_the_episode_whose_cost_differs(capsys):
    cost = benchmark("round-robin,max-rate", **SHORT).episodes("round-robin")["cost"][2]
    assert main(["verify", "run"]) == 0
    edit("run/journal.jsonl", lambda batch: batch["stall_s"][2].__setitem__(0, 100))
    assert main(["verify", "run"]) == 1
    out = capsys.readouterr().out
    assert "round-robin, in 1 of 3 episodes. In episode 2, its cost was 1" in out
    assert f"is now {cost:.10g}." in out
    assert "max-rate" not in out
    assert not [text for text in verify("run", episodes=2).differences if "round-robin" in text]


def test_names_a_report_that_was_edited():
    benchmark("round-robin", **SHORT)
    edit("run/summary.json", lambda all: all["policies"]["round-robin"]["cost"].update(mean=1))
    Path("run/episodes.csv").write_text("policy,cost\nround-robin,1\n")
    assert [text.split()[0] for text in verify("run").differences] == [
        "summary.json",
        "episodes.csv",
    ]


@pytest.mark.parametrize("keywords", [{"channels": "traces"}, {"scenario": "cell.toml"}])
def test_traces_are_found_again_or_named(keywords, monkeypatch, user_folder):
    write_trace("traces/bus.csv", 2)
    write_trace("traces/train.csv", 3)
    Path("cell.toml").write_text('channels = "traces"')
    benchmark("round-robin", **SHORT, **keywords)
    write_trace("traces/added.csv", 4)
    with monkeypatch.context() as patch:
        patch.chdir("traces")
        assert verify(user_folder / "run")
    Path("traces").rename("moved")
    [lack] = verify("run").unchecked
    assert "train" in lack
    assert "--channels" in lack
    assert main(["verify", "run", "--channels", "moved"]) == 0
    write_trace("moved/bus.csv", 9)
    changed, costs = verify("run", channels="moved").differences
    assert ("bus" in changed, "train" in changed, "round-robin" in costs) == (True, False, True)


def test_a_users_code_is_never_imported_but_can_be_given(capsys):
    Path("own.py").write_text("def first(observation):\n    return 0\n")
    benchmark({"a": "max-rate", "mine": "own:first"}, **SHORT)
    assert main(["verify", "run", "--json"]) == 2
    found = json.loads(capsys.readouterr().out)
    assert (found["verified"], found["played"], len(found["unchecked"])) == (False, 3, 1)
    assert "'mine'" in found["unchecked"][0]
    assert main(["verify", "run", "--policy", "mine=own:first"]) == 0
    other = verify("run", {"mine": rule(lambda c: -c.lead_s)})
    assert "mine" in other.differences[0]
    assert "'mine' seem to have changed" in other.notes[0]
    code = {"import": "absent:model"}
    edit("run/settings.json", lambda all: all["points"][0]["scenario"].update(channels=code))
    assert "name code to import" in verify("run").unchecked[0]


def test_an_agents_folder_is_read_again():
    shutil.copytree(SHIPPED_FOLDER / "default-v1", "ppo")
    benchmark([Path("ppo")], **SHORT)
    edit("run/settings.json", lambda all: all["policies"]["ppo"].update(fingerprint="earlier"))
    assert (found := verify("run"))
    assert "'ppo' seem to have changed" in found.notes[0]
    shutil.rmtree("ppo")
    assert "'ppo'" in verify("run").unchecked[0]


class Mine(CellularChannel):
    pass


def test_a_users_model_or_episodes_are_named():
    benchmark("max-rate", scenario=Scenario(channels=Mine()), **SHORT)
    assert "Mine can't be found" in verify("run").unchecked[0]
    assert verify("run", channels=Mine())
    case = Episode(np.ones((1, 20)), [Video([10] * 99, fps=25)])
    benchmark("max-rate", episodes=[case], n_clients=1, n_epochs=1, out="own")
    assert "episodes were your own" in verify("own").unchecked[0]


def test_another_version_is_named_even_after_a_run_that_played_nothing():
    benchmark("max-rate", **SHORT)
    edit("run/settings.json", lambda all: all["versions"].update({"lmvt-env": "0.2.0"}))
    with pytest.warns(LmvtWarning, match="Nothing was played.*lmvt verify"):
        benchmark("max-rate", **SHORT)
    assert (found := verify("run"))
    assert "lmvt-env was 0.2.0" in str(found)


def test_bad_input_is_refused(capsys):
    benchmark("max-rate", **SHORT)
    with pytest.raises(InputError, match="isn't a saved benchmark"):
        verify(".")
    with pytest.raises(InputError, match="Unknown row"):
        verify("run", ["greedy"])
    with pytest.raises(InputError, match="at least 1"):
        verify("run", episodes=0)
    assert main(["verify", "run", "--load", "1"]) == 2
    assert "takes no load" in capsys.readouterr().err
