"""Settings, finding ns-3, and compiling."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lmvt_env.radio.ns3 import Ns3Error, Ns3Radio, installation, program
from lmvt_env.support import InputError


@pytest.mark.parametrize(
    "setting", [{"transport": "quic"}, {"scheduler": None}, {"doppler_hz": -1}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Ns3Radio(**setting)


@pytest.mark.parametrize(
    ("cells", "clients", "name"), [(256, 8, "num_envs"), (1, 400, "n_clients")]
)
def test_an_absurd_size_is_refused(cells, clients, name):
    with pytest.raises(InputError, match=name):
        Ns3Radio().open(cells, clients, 50, True)


@pytest.fixture
def no_ns3(monkeypatch):
    monkeypatch.delenv("LMVT_NS3_DIR", raising=False)
    monkeypatch.setattr(installation, "_SYSTEM_PREFIXES", ())
    monkeypatch.setattr(sys, "path", [path for path in sys.path if "-packages" not in path])


def lay_out(prefix, library):
    """The names of a build's files."""
    names = [library.format(module) for module in installation._MODULES]
    for name in ["include/ns3/lte-helper.h", *names]:
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).touch()


def test_without_ns3_or_a_compiler_the_error_says_how_to_install_it(no_ns3, monkeypatch):
    with pytest.raises(
        InputError, match=r"apt-get install libns3-dev g\+\+.*pip install --no-deps"
    ):
        Ns3Radio.version()
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"compiler.*apt-get install g\+\+"):
        program.find_compiler()


@pytest.mark.parametrize(
    ("library", "version", "standard"),
    [
        ("build/lib/libns3.40-{}-default.so", "3.40", "c++17"),
        ("lib64/libns3.43.1-{}.so", "3.43.1", "c++20"),
        ("lib/libns3-dev-{}-optimized.so", "3-dev", "c++23"),
    ],
)
def test_a_named_build_is_used(tmp_path, monkeypatch, library, version, standard):
    _, build, library = library.rpartition("build/")
    lay_out(tmp_path / build, library)
    monkeypatch.setenv("LMVT_NS3_DIR", str(tmp_path))
    assert Ns3Radio.version() == version
    assert f"-std={standard}" in installation.find_ns3().compile_flags()


def test_a_named_build_that_is_missing_or_too_old_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("LMVT_NS3_DIR", str(tmp_path))
    with pytest.raises(InputError, match=r"LMVT_NS3_DIR.*holds no ns-3"):
        Ns3Radio.version()
    lay_out(tmp_path, "lib/libns3.35-{}.so")
    with pytest.raises(InputError, match=r"is 3\.35"):
        Ns3Radio.version()


def test_the_wheel_is_found(no_ns3, tmp_path):
    lay_out(tmp_path / "ns3", "lib64/libns3.44-{}.so")
    (tmp_path / "ns3-3.44.post0.dist-info").mkdir()
    sys.path.append(str(tmp_path))
    assert Ns3Radio.version() == "3.44"


@pytest.mark.ns3
def test_the_installed_version_is_told():
    assert re.fullmatch(r"3(\.\d+)+|3-dev", Ns3Radio.version())


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A program that is quick to compile, and an empty cache."""
    monkeypatch.setattr(program, "SOURCES", tmp_path)
    monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "main.cc").write_text("#warning tolerated\nint main() {}\n")
    return tmp_path / "main.cc"


@pytest.mark.ns3
def test_first_uses_at_once_compile_once_and_an_edit_compiles_again(source, capsys):
    with ThreadPoolExecutor(3) as pool:
        (path,) = set(pool.map(lambda _: program.program(), range(3)))
    assert path.is_file()
    assert capsys.readouterr().err.count("Compiling") == 1
    source.write_text("int main() { return 1; }\n")
    assert program.program() != path


@pytest.mark.ns3
def test_a_failed_compile_shows_why_and_leaves_no_program(source):
    source.write_text("#error no such luck\n")
    for _ in range(2):
        with pytest.raises(Ns3Error, match="no such luck"):
            program.program()
