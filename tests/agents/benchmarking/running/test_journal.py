import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from lmvt_agents import BenchmarkResult, benchmark, load_benchmark
from lmvt_agents.benchmarking.entrants.built_in import BuiltIn
from lmvt_agents.benchmarking.running.journal import REPORT_FILES, claimed
from lmvt_agents.benchmarking.running.tasks import Work
from lmvt_env import CellularChannel, InputError, LmvtWarning, Scenario, Video

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy|Nothing was")

SAVED = Path(__file__).parent / "saved_v1"


class Fixed:
    def __init__(self, client):
        self.client = client

    def predict(self, observation):
        return self.client


@pytest.fixture
def played(monkeypatch):
    """The tasks that are run. No report is drawn, as that takes most of a small run's time."""
    tasks, play = [], Work.play
    monkeypatch.setattr(Work, "play", lambda work, task: tasks.append(task) or play(work, task))
    monkeypatch.setattr(BenchmarkResult, "write_report", lambda *_: None)
    return tasks


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_torn_or_damaged_line_is_played_again_and_nothing_else(quick, figures, played, tmp_path):
    arguments = {"policies": {"fixed": Fixed(0), "greedy": "greedy"}, "out": tmp_path}
    whole = figures(quick(**arguments).summary())
    journal = tmp_path / "journal.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    assert len(lines) == len(played) == 5
    journal.write_bytes(b"".join([b'{"point": 0}\n', *lines[1:4], lines[4][:50]]))
    with pytest.warns(LmvtWarning, match="1 damaged line"):
        resumed = quick(**arguments)
    assert played[5:] == [played[0], played[4]]
    assert figures(resumed.summary()) == whole
    with pytest.warns(LmvtWarning, match="Nothing was played"):
        again = quick(**arguments)
    assert again.summary() == load_benchmark(tmp_path).summary() == resumed.summary()
    assert len(played) == 7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "the seed was 0, and is now 1"),
        ({"load": 1.3}, "load was 1.2, and is now 1.3"),
        ({"validation": True}, "validation was false"),
        ({"episodes": 3}, "number of episodes"),
        ({"env": "LMVT-Small-v0"}, "the environment"),
        ({"sweep": {"load": [1.2, 1.4]}}, "the sweep"),
        ({"videos": [Video([9000] * 49 + [9001], 25)]}, "videos"),
        ({"policies": {"fixed": Fixed(1)}}, "'fixed' has changed"),
        ({"policies": {"fixed": "greedy"}}, "'fixed' has changed"),
        ({"policies": {"fixed": [Fixed(0), Fixed(1)]}}, "'fixed' has changed"),
        ({"max_episode_steps": 9}, "max_episode_steps"),
        ({"block_error_rate": 0.1}, "block_error_rate"),
        ({"policies": "greedy"}, "list of policies"),
    ],
)
def test_other_settings_are_refused_and_nothing_is_lost(quick, played, tmp_path, change, message):
    arguments = {"policies": {"fixed": Fixed(0)}, "videos": [Video([9000] * 50, 25)], "load": 1.2}
    quick(**arguments, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"other settings: .*{message}"):
        quick(**arguments | change, out=tmp_path)
    assert contents(tmp_path) == before


def test_another_rival_needs_no_more_playing(quick, played, tmp_path):
    quick("greedy,round-robin", out=tmp_path)
    summary = quick("round-robin,greedy", rival="round-robin", out=tmp_path).summary()
    assert (list(summary["paired_differences"]), len(played)) == (["greedy"], 2)


def test_a_policy_that_failed_at_once_can_be_mended(quick, played, tmp_path):
    with pytest.raises(InputError, match="out of range"):
        quick({"greedy": "greedy", "fixed": Fixed(9)}, out=tmp_path)
    with pytest.raises(InputError, match="unfinished"):
        load_benchmark(tmp_path)
    result = quick({"greedy": "greedy", "fixed": Fixed(0)}, out=tmp_path)
    assert result.summary() == load_benchmark(tmp_path).summary()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("report.html", "mine", "no settings.json"),
        ("settings.json", "{", "damaged"),
        ("settings.json", '{"format_version": 1}', "isn't a benchmark's"),
        ("settings.json", '{"format_version": 2}', "Upgrade"),
    ],
)
def test_other_peoples_files_are_not_overwritten(quick, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        quick("greedy", out=tmp_path)
    assert (tmp_path / name).read_text() == text
    with pytest.raises(InputError, match="is a file"):
        quick("greedy", out=tmp_path / name)


def test_two_runs_cannot_share_a_folder(quick, tmp_path):
    with claimed(tmp_path), pytest.raises(InputError, match="Another benchmark"):
        quick("greedy", out=tmp_path)


def test_a_run_saved_by_the_first_release_still_opens(tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "run")
    expected, result = json.loads((SAVED / "summary.json").read_text()), load_benchmark(folder)
    summary = result.summary()
    assert expected.keys() <= summary.keys()
    for name, metrics in expected["policies"].items():
        for metric, values in metrics.items():
            assert summary["policies"][name][metric] == pytest.approx(values)
    result.write_report(tmp_path / "again")
    assert contents(tmp_path / "again").keys() == set(REPORT_FILES)


def test_a_gap_is_filled_whatever_size_the_saved_batches_have(quick, played, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(BuiltIn, "batch_size", lambda *_: 2)
        whole = quick("round-robin", episodes=7, out=tmp_path).summary()
    lines = (tmp_path / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text(lines[1])
    assert quick("round-robin", episodes=7, out=tmp_path).summary()["policies"] == whole["policies"]
    assert [(task.key.first, task.episodes) for task in played[4:]] == [(0, 2), (4, 3)]


def test_a_policy_can_be_added_to_a_finished_run(quick, figures, played, tmp_path):
    quick("greedy", out=tmp_path)
    both = quick("greedy,round-robin", out=tmp_path)
    assert [task.key.policy for task in played] == ["greedy", "round-robin"]
    assert figures(both.summary()) == figures(quick("greedy,round-robin").summary())


class Scaled:
    def __init__(self):
        self.link = SimpleNamespace(gains=[1.0])

    def draw(self, *arguments):
        bits, mean_bps = CellularChannel().draw(*arguments)
        return bits * self.link.gains[0], mean_bps


def test_a_change_deep_in_a_model_a_policy_or_an_episode_is_noticed(quick, played, tmp_path):
    model, inner = Scaled(), SimpleNamespace(client=0)
    arguments = {
        "policies": {"mine": lambda obs: inner.client},
        "channels": model,
        "out": tmp_path / "a",
    }
    for _ in range(2):
        quick(**arguments)
    assert len(played) == 4
    inner.client = 1
    with pytest.raises(InputError, match="'mine' has changed"):
        quick(**arguments)
    model.link.gains[0] = 0.5
    with pytest.raises(InputError, match="channels"):
        quick(**arguments)
    for _ in range(2):
        quick("greedy", episodes=[Scenario().episode(0)], out=tmp_path / "b")
    assert len(played) == 5
    with pytest.raises(InputError, match="list of episodes"):
        quick("greedy", episodes=[Scenario().episode(1)], out=tmp_path / "b")


AS_SAVED = {
    "env": "LMVT-Small-v0",
    "load": 2,
    "n_epochs": 3,
    "initial_buffer_s": 0.5,
    "episodes": 3,
}


def interrupted(saved, folder):
    """A copy that lacks its last batch."""
    lines = (shutil.copytree(saved, folder) / "journal.jsonl").read_text().splitlines(True)
    (folder / "journal.jsonl").write_text("".join(lines[:-1]))
    return folder


def test_a_run_of_the_first_release_resumes(played, tmp_path):
    folder = interrupted(SAVED, tmp_path / "run")
    result = benchmark("greedy,lead-weighted", bound=True, out=folder, **AS_SAVED)
    assert [task.key for task in played] == [(0, "lower-bound", 0, 2)]
    for name, metrics in json.loads((SAVED / "summary.json").read_text())["policies"].items():
        for metric, values in metrics.items():
            assert result.summary()["policies"][name][metric] == pytest.approx(values)


@pytest.mark.filterwarnings("ignore:This run began when agent meant default-v1")
def test_it_keeps_its_agent_and_checks_a_users_scheduler_by_playing_it(played, tmp_path):
    saved = SAVED.with_name("saved_v1_own")
    folder = interrupted(saved, tmp_path / "run")
    with pytest.raises(InputError, match="'least:Least' has changed"):
        benchmark({"agent": "agent", "least:Least": Fixed(0)}, out=folder, **AS_SAVED)
    policies = {"agent": "agent", "least:Least": lambda obs: obs[:, 0].argmin()}
    with pytest.warns(LmvtWarning, match="repeats 2 of its saved episodes"):
        summary = benchmark(policies, out=folder, **AS_SAVED).summary()
    assert summary["policies"] == load_benchmark(saved).summary()["policies"]
    assert summary["shipped_agents"] == {"agent": "default-v1"}
