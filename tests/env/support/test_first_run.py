"""Compiling in other processes, and the notice, on a small package of the test's own."""

import os
import subprocess
import sys

import pytest

EARLY = """
from lmvt_env.support import compiled, inner
@inner
def part():
    return 1
@compiled
def early():
    return part()
"""
LATE = """
import os, pathlib, time
from lmvt_env.support import compiled
@compiled
def late():
    return 2
def warm_up():
    pathlib.Path("helper").write_text(str(os.getpid()))
    late()
    time.sleep(600)
def fail():
    raise RuntimeError
"""
SCRIPT = """
import gc, psutil
from lmvt_env.support import compiling_ahead, first_run
from lmvt_sample.early import early
from lmvt_sample.later import late
first_run.usable_cores, first_run._SILENT_S = lambda: 2, {silent_s}
before = gc.get_threshold()
with compiling_ahead([late.{warm_up}]):
    assert early() + late.late() == 3
assert gc.get_threshold() == before and not psutil.Process().children()
print(sum(late.late.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    """Returns whether the later function came from the cache, and the standard error."""
    (tmp_path / "lmvt_sample" / "later").mkdir(parents=True)
    (tmp_path / "lmvt_sample" / "early.py").write_text(EARLY)
    (tmp_path / "lmvt_sample" / "later" / "late.py").write_text(LATE)

    def run(warm_up="warm_up", silent_s=1000):
        command = [sys.executable, "-c", SCRIPT.format(warm_up=warm_up, silent_s=silent_s)]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return int(done.stdout), done.stderr

    return run


def test_a_helper_compiles_ahead_and_only_into_an_empty_cache(run, tmp_path):
    assert run() == (1, "")
    (tmp_path / "helper").unlink()
    assert run(silent_s=-1) == (1, "")
    assert not (tmp_path / "helper").exists()


def test_what_a_helper_fails_at_is_compiled_here_and_a_long_wait_is_announced_once(run):
    cached, errors = run("fail", silent_s=-1)
    assert (cached, errors.count("\n"), errors.split()[0]) == (0, 1, "Compiling")


def test_a_long_compilation_is_announced_without_helpers_too(tmp_path):
    (tmp_path / "lmvt_sample.py").write_text(EARLY)
    code = "import lmvt_env.support.first_run as f, lmvt_sample as s; f._SILENT_S = -1; s.early()"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("Compiling")) == (0, "", 1)


WARM_UPS = """
from lmvt_agents import benchmark
from lmvt_agents.agent import network
from lmvt_baselines import policies, solvers
from lmvt_baselines.solvers.dp.attempt import attempt
functions = network.choose, policies.utility._plan, attempt
network.compile_network(), policies.compile_utility(), solvers.compile_solvers()
print(*(len(function.signatures) for function in functions))
benchmark(["agent", "utility", "dp"], episodes=2, n_epochs=3)
print(*(len(function.signatures) for function in functions))
"""


def test_the_warm_ups_compile_the_very_code_that_a_benchmark_runs():
    assert subprocess.check_output([sys.executable, "-c", WARM_UPS]).split() == [b"1"] * 6
