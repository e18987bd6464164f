import json
import os
import shlex
import subprocess
import sys

import pytest
from PIL import Image

from lmvt_agents import benchmark
from lmvt_agents.benchmarking.entrants.lineup import DEFAULT_POLICIES
from lmvt_agents.cli import main
from lmvt_baselines.policies import POLICIES
from lmvt_env import __version__

COMMANDS = ["benchmark", "train", "play", "solve", "inspect", "fetch"]
SHORT = ["--set", "n_epochs=6", "--set", "initial_buffer_s=0.5"]


@pytest.fixture
def lmvt(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    return lambda *words: (main(words), *capsys.readouterr())


def python(code, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    program = f"import sys\nfrom lmvt_agents.cli import main\n{code}"
    return subprocess.run([sys.executable, "-c", program], **options)


def test_the_version(lmvt):
    assert lmvt("--version") == (0, f"{__version__}\n", "")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_help_has_an_example(lmvt, command):
    status, out, _ = lmvt(*command.split(), "--help")
    assert status == 0
    assert f"lmvt {command}" in out.partition("Example")[2]


def test_the_benchmarks_help_names_the_policies_and_the_risk_of_a_zip(lmvt):
    out = lmvt("benchmark", "--help")[1]
    assert all(name in out for name in POLICIES)
    assert "Loading one runs its code" in out


def test_help_loads_nothing_heavy():
    done = python(
        f"for command in {COMMANDS}: main([command, '--help'])\n"
        "sys.exit(' '.join({'numpy', 'numba', 'torch', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_a_piped_benchmark_prints_only_json_and_loads_no_torch(lmvt):
    words = ["benchmark", "--episodes", "3", "--json", "--set", "n_epochs=20"]
    lmvt(*words)  # or the run below may have to say that it is compiling
    code = f"sys.exit(main({words}) or 'torch' in sys.modules)"
    done = python(code, env=os.environ | {"FORCE_COLOR": "1"})
    assert (done.returncode, done.stderr) == (0, "")
    assert tuple(json.loads(done.stdout)["policies"]) == DEFAULT_POLICIES


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such error")
def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    done = python("sys.exit(main(['benchmark', '--help']))", stdout=writing)
    os.close(writing)
    assert done.stderr == ""
    assert done.returncode != 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bench", "bench"),
        ("benchmark --episodez 3", "--episodez"),
        ("benchmark --block-error-rate=0.1", "Write --set block_error_rate=VALUE"),
        ("inspect a.csv --n-clients 3", "Unknown option"),
        ("benchmark --episodes many", "many"),
        ("benchmark --policies gredy", "Did you mean 'greedy'"),
        ("benchmark --env CartPole-v1", "Unknown environment"),
        ("benchmark --agent absent", "absent"),
        ("benchmark --sb3-zip absent.zip", "absent.zip"),
        ("benchmark --sweep load", "load=1.0,1.2,1.4"),
        ("benchmark --sweep load=1,nan", "load must be finite"),
        ("benchmark --sweep load=1 --sweep load=2", "twice"),
        ("benchmark --policies greedy --out file/results", "file"),
        ("play --policy dp", "--out"),
        ("play --out a.gif", "No policy"),
        ("play --policy dp --out a.mp4", ".gif or .png"),
        ("play --policy dp --out a.gif --start 60", "lasts 60 s"),
        ("play --policy dp --out a.gif --seconds 0", "--seconds must be positive"),
        ("play --policy dp --out a.png --frames 9", "for a GIF"),
        ("play --policy max-rate --out a.png --env LMVT-Epoch-v0", "each slot's state"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(lmvt, tmp_path, words, message):
    (tmp_path / "file").touch()
    status, out, err = lmvt(*words.split())
    assert (status, out, err.count("Error: "), err.count("\n")) == (2, "", 1, 1)
    assert message in err


def test_a_warning_is_one_plain_line(lmvt):
    status, out, err = lmvt("benchmark", "--policies", "greedy", "--set", "n_epochs=1")
    assert (status, "load 1.2" in out) == (0, True)
    assert err == "Warning: Nobody stalls, so this run compares nothing. Raise the load.\n"


def test_the_recorded_command_repeats_the_run(lmvt, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = "class R:\n    def predict(self, obs):\n        print('noise')\n        return 0\n"
    (tmp_path / "my noisy rule.py").write_text(source)
    words = ["--policies", "greedy", "--policy", "my noisy rule.py:R", "--agent", "default"]
    words += ["--episodes", "2", "--seed", "4", "--sweep", "n_clients=2,3", "--load", "1.5", *SHORT]
    first = json.loads(lmvt("benchmark", *words, "--json")[1])
    again = json.loads(lmvt(*shlex.split(first["command"])[1:], "--json")[1])
    assert list(first["policies"]) == ["greedy", "my noisy rule.py:R", "agent"]
    for key in ("policies", "scenario", "seeds", "command"):
        assert again[key] == first[key]


@pytest.mark.filterwarnings("ignore:Everybody")
def test_play_draws_the_benchmarks_episode(lmvt, tmp_path):
    result = benchmark("greedy,random", episodes=1, n_epochs=6, initial_buffer_s=0.5)
    words = [
        "play",
        "--policy",
        "greedy,random",
        "--seed",
        str(result.summary()["seeds"][0]),
        *SHORT,
    ]
    costs = "".join(
        f"{p}: cost {result.episodes(p)['cost'][0]:.2f}\n" for p in ("greedy", "random")
    )
    assert lmvt(*words, "--out", "new/a.png") == (0, costs, "")
    assert lmvt(*words, "--out", "a.gif", "--start", "1", "--seconds", "0.5") == (0, costs, "")
    with Image.open(tmp_path / "new" / "a.png") as png, Image.open(tmp_path / "a.gif") as gif:
        assert (0xCC, 0x79, 0xA7) in {c for _, c in png.convert("RGB").getcolors(10**6)}
        assert (gif.n_frames, gif.info["duration"], gif.height > 400) == (11, 50, True)
