"""Compiles our ns-3 program once, into the user's cache."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import platformdirs

from lmvt_env.radio.ns3.child import Ns3Error, last_words
from lmvt_env.radio.ns3.installation import Installation, find_ns3
from lmvt_env.support.errors import InputError
from lmvt_env.support.text import user_path

SOURCES = Path(__file__).with_name("cpp")


def program() -> Path:
    """The executable for these sources, this ns-3 and this compiler."""
    ns3 = find_ns3()
    command = compile_command(ns3)
    cache = os.environ.get("LMVT_CACHE_DIR") or platformdirs.user_cache_dir("lmvt-env")
    path = user_path(cache).absolute() / "ns-3" / f"cell-{ns3.version}-{_digest(ns3, command)}"
    if path.exists():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{path}.lock"):
            if not path.exists():
                print(f"Compiling for ns-3 {ns3.version}, once, into {path}", file=sys.stderr)
                _compile(command, path)
    except OSError as error:
        raise InputError(
            f"The ns-3 program can't be compiled into {path.parent}: {error}. "
            "LMVT_CACHE_DIR names another folder."
        ) from None
    return path


def compile_command(ns3: Installation) -> list[str]:
    """All of it but the output."""
    return [*find_compiler(), "-O2", *ns3.compile_flags(), "main.cc", *ns3.link_flags()]


def find_compiler() -> list[str]:
    """The command in $CXX, or else the system's."""
    named = shlex.split(os.environ.get("CXX", ""))
    for name in named[:1] or ["g++", "c++", "clang++"]:
        if path := shutil.which(name):
            return [str(Path(path).absolute()), *named[1:]]
    problem = f"CXX names {named[0]}, which isn't there" if named else "none is installed"
    raise InputError(
        f"The radio 'ns-3' needs a C++ compiler, and {problem}. Run `sudo apt-get install g++` "
        "on Debian or Ubuntu, or `sudo dnf install gcc-c++` on Fedora."
    )


def _digest(ns3: Installation, command: list[str]) -> str:
    tools = [path.stat() for path in (Path(command[0]), *ns3.libraries)]
    stamps = [(tool.st_size, tool.st_mtime_ns) for tool in tools]
    sources = [path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]*"))]
    return hashlib.sha256(repr((command, stamps, sources)).encode()).hexdigest()[:16]


def _compile(command: list[str], path: Path) -> None:
    """`path` appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        built = Path(scratch, path.name)
        done = subprocess.run(
            [*command, "-o", built], cwd=SOURCES, stdin=subprocess.DEVNULL, capture_output=True
        )
        if done.returncode:
            raise Ns3Error(
                f"The ns-3 program didn't compile. In {SOURCES}, the command was: "
                f"{shlex.join(command)}\n{last_words(done.stdout + done.stderr)}"
            )
        built.replace(path)
