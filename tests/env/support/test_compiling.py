"""The cache of compiled code, on a small package of the test's own."""

import os
import subprocess
import sys

import pytest

from lmvt_env.support import LmvtWarning, compiled

SCRIPT = """
from sample.outer import answer
print(answer(), sum(answer.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "sample"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "__pycache__").touch()  # a file in its place keeps even root from caching here
    (folder / "part.py").write_text(
        "from lmvt_env.support.compiling import inner\nfrom sample import table\n"
        "@inner\ndef part():\n    return table.VALUES[0] + 1\n"
    )
    (folder / "table.py").write_text("import numpy as np\nVALUES = np.array([0, 7])\n")
    (folder / "outer.py").write_text(
        "from lmvt_env.support.compiling import compiled\nfrom sample.part import part\n"
        "@compiled\ndef answer():\n    return part() + 10\n"
    )
    return folder


def start(package, cache, first="", **variables):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
    command = [sys.executable, "-c", first + SCRIPT]
    return subprocess.Popen(command, cwd=package.parent, env=variables, stdout=subprocess.PIPE)


def result(process):
    return [int(word) for word in process.communicate()[0].split()]


def test_two_first_processes_fill_one_cache_which_follows_changes_to_callees(package, tmp_path):
    cache = tmp_path / "cache"
    assert [result(p)[0] for p in [start(package, cache), start(package, cache)]] == [11, 11]
    assert result(start(package, cache)) == [11, 1]
    part = package / "part.py"
    part.write_text(part.read_text().replace("+ 1", "+ 2"))
    assert result(start(package, cache)) == [12, 0]
    (package / "table.py").write_text("import numpy as np\nVALUES = np.array([5, 7])\n")
    assert result(start(package, cache)) == [17, 0]


def test_a_damaged_cache_is_mended_and_a_full_one_is_left_clean(package, tmp_path):
    cache = tmp_path / "cache"
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))"
    assert result(start(package, cache, full)) == [11, 0]
    assert not any((cache / "compiled").iterdir())
    assert result(start(package, cache)) == [11, 0]
    (code,) = cache.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:-200] + bytes(200))
    assert [result(start(package, cache)) for _ in range(2)] == [[11, 0], [11, 1]]


def test_runs_where_nothing_can_be_written(package):
    assert result(start(package, package / "__pycache__" / "cache")) == [11, 0]


EPISODES = """
import gymnasium as gym, lmvt_env.envs
flaws = {"block_error_rate": 0.2, "session_s": 1, "forecast_error_db": 2}
rules = {"n_clients": 4, "abr": ["bola", "mpc", "buffer", "throughput"]}
costs = []
for name, fields in (
    ("LMVT-v0", {"initial_buffer_s": 0.2}),
    ("LMVT-Weights-v0", {"initial_buffer_s": 0.2}),
    ("LMVT-ABR-v0", rules | flaws),
):
    envs = gym.make_vec(name, 5, n_epochs=2, step_info=True, **fields)
    envs.reset(seed=0), envs.action_space.seed(0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(45)]
    costs += [round(1000 * sum(step[k].sum(dtype=float) for step in steps)) for k in (0, 1)]
    costs.append(len(envs.problem(0).leads))
print(*costs)
"""


def test_with_the_compiler_switched_off_episodes_are_the_same(capsys):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", EPISODES]
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = result(subprocess.Popen(command, env=variables, stdout=subprocess.PIPE))
    exec(EPISODES, {})
    assert plain == pytest.approx([int(word) for word in capsys.readouterr().out.split()], abs=9)


@pytest.mark.parametrize(
    "change",
    [
        "del caching.NullCache",
        "del codegen.JITCodeLibrary",
        "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce",
        "del cpu.CPUTargetOptions.__base__._nrt, cpu.CPUTargetOptions.__base__.no_cfunc_wrapper",
    ],
)
def test_runs_when_numba_drops_a_private_part(change, package, tmp_path):
    assert result(start(package, tmp_path / "cache")) == [11, 0]
    first = f"from numba.core import caching, ccallback, codegen, compiler, cpu; {change}"
    hits = 1 if "NullCache" in change or "codegen" in change else 0
    assert result(start(package, tmp_path / "cache", first)) == [11, hits]


def test_a_cache_that_numba_breaks_is_warned_of(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    with pytest.warns(LmvtWarning, match="can't be cached.*_reduce"):
        assert compiled(lambda x: x + 1)(1) == 2


NESTED = """
from collections import namedtuple
from lmvt_env.support import compiled
Inner, Outer = namedtuple("Inner", "{}"), namedtuple("Outer", "inner pair")
FIXED = Outer(Inner(1, 2), 0)
given = compiled(lambda outer: outer.inner.a)
paired = compiled(lambda outer: outer.pair[1].a)
fixed = compiled(lambda: FIXED.inner.a)
print(given(FIXED), paired(Outer(0, (0.5, Inner(1, 2)))), fixed())
print(sum(sum(each.stats.cache_hits.values()) for each in (given, paired, fixed)))
"""


def test_the_cache_follows_the_fields_of_named_tuples_at_any_depth(tmp_path):
    def run(fields):
        (tmp_path / "nested.py").write_text(NESTED.format(fields))
        command = [sys.executable, "-B", "-c", "import nested"]
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return result(
            subprocess.Popen(command, cwd=tmp_path, env=variables, stdout=subprocess.PIPE)
        )

    assert [run("a b"), run("a b"), run("b a")] == [[1, 1, 1, 0], [1, 1, 1, 3], [2, 2, 2, 0]]
