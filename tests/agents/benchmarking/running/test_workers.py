import functools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from lmvt_agents import benchmark
from lmvt_agents.benchmarking.entrants import built_in
from lmvt_agents.benchmarking.entrants.lineup import DEFAULT_POLICIES
from lmvt_agents.cli import main
from lmvt_agents.support import cluster
from lmvt_env import InputError, Scenario, episode_seeds

pytestmark = pytest.mark.filterwarnings("ignore:These scores|Everybody|Nobody|Under every policy")

# In the episode that the file `trap` names, the first process to get there dies or hangs.
RULE = """
import os, pathlib, time
import helper

class Rule:
    def __init__(self, env):
        self.turn = -1
        trap = pathlib.Path(helper.FOLDER, "trap")
        if trap.exists() and trap.read_text().split()[0] == str(env.np_random_seed):
            action = trap.read_text().split()[1]
            trap.unlink()
            os._exit(1) if action == "die" else time.sleep(60)

    def predict(self, obs):
        self.turn += 1
        return helper.pick(obs, self.turn)
"""
HELPER = """
FOLDER = {!r}
def pick(obs, turn):
    return obs[:, 0].argmin() if turn % 7 else 0
"""


@pytest.fixture
def set_trap(user_folder):
    (user_folder / "rule.py").write_text(RULE)
    (user_folder / "helper.py").write_text(HELPER.format(str(user_folder)))

    def set_trap(action):
        (user_folder / "trap").write_text(f"{episode_seeds('benchmark', 0, 3)[2]} {action}")
        return user_folder / "trap"

    return set_trap


class Unreadable:
    def draw(self, *_):
        raise FileNotFoundError(2, "No such file", "lost.bin")


def wait_until(condition):
    deadline = time.monotonic() + 180  # time enough to compile, on a busy machine
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_results_are_the_same_however_the_work_is_split(quick, figures, set_trap, monkeypatch):
    policies = [*DEFAULT_POLICIES, "random", "rule:Rule"]
    alone = figures(quick(policies, episodes=5).summary())
    monkeypatch.setattr(built_in, "batch_size", lambda *_, **__: 2)
    assert figures(quick(policies, episodes=5, jobs=2).summary()) == alone
    set_trap("die")
    with pytest.raises(InputError, match="worker process died"):
        quick(["rule:Rule"], jobs=2)


def test_a_cluster_without_our_files_survives_a_lost_worker(quick, figures, set_trap, user_folder):
    distributed = pytest.importorskip("distributed")
    (traces := user_folder / "traces").mkdir()
    for k in range(2):
        (traces / f"{k}.csv").write_text(f"time_s,mbps\n0,{3 + k}\n1,9\n2,0\n3,5\n")
    arguments = {
        "policies": ["rule:Rule", "greedy", "agent"],
        "scenario": Scenario(channels=traces),
        "sweep": {"load": [1.0, 1.3]},
    }
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as workers:
        alone = figures(quick(**arguments).summary())
        shutil.rmtree(traces)
        for name in ("rule", "helper"):
            (user_folder / f"{name}.py").unlink()
        trap = set_trap("die")
        spread = figures(quick(**arguments, cluster=workers.scheduler_address).summary())
        scored = [
            benchmark("rule:Rule", suite="robust", episodes=2, cluster=c) for c in (None, workers)
        ]
        assert scored[0].summary()["scores"] == scored[1].summary()["scores"]
        with pytest.raises(OSError, match=r"lost\.bin"):
            quick("greedy", channels=Unreadable(), cluster=workers.scheduler_address)
    for name in ("rule", "helper"):
        del sys.modules[name]
    assert not trap.exists()
    assert spread == alone


def test_an_address_where_nothing_answers_is_named(quick, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            quick("greedy", cluster=address)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "jobs"), [("SIGINT", "1"), ("SIGKILL", "2")])
def test_the_same_command_resumes_after_a_stop(quick, set_trap, user_folder, capsys, stop, jobs):
    flags = ["benchmark", "--policies", "rule:Rule", "--episodes", "4", "--out", "out", "--json"]
    flags += ["--set", "n_epochs=6", "--set", "initial_buffer_s=0.5"]
    whole = quick(["rule:Rule"]).summary()  # first, so that the command has nothing to compile
    trap, journal = set_trap("hang"), user_folder / "out" / "journal.jsonl"
    command = [sys.executable, "-m", "lmvt_agents", *flags, "--jobs", jobs]
    # A shell's background job ignores SIGINT, and its children would inherit that.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            wait_until(lambda: not trap.exists() and b"\n" in journal.read_bytes())
            children = psutil.Process(process.pid).children()
        finally:
            process.send_signal(getattr(signal, stop))
        errors = process.communicate(timeout=50)[1]  # returns once no worker holds the pipe
    if stop == "SIGINT":
        assert (process.returncode, errors) == (130, "Interrupted. The same command resumes.\n")
    else:
        assert len(children) >= 2
    saved = journal.read_bytes()
    assert 1 <= saved.count(b"\n") < 4
    assert main(flags) == 0
    assert journal.read_bytes().startswith(saved)
    resumed = json.loads(capsys.readouterr().out)
    assert resumed["policies"] == whole["policies"]
