"""Finds an installed ns-3, and says how to compile against it."""

import importlib.metadata
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lmvt_env.support.errors import InputError
from lmvt_env.support.text import user_path

_MODULES = (
    "lte",
    "core",
    "network",
    "internet",
    "mobility",
    "point-to-point",
    "propagation",
    "spectrum",
)
_OLDEST = 37
_SYSTEM_PREFIXES = (Path(sys.prefix), Path("/usr/local"), Path("/usr"))
_HOW_TO_INSTALL = (
    "On Debian or Ubuntu, run `sudo apt-get install libns3-dev g++`. On another Linux, run "
    "`pip install --no-deps ns3`. Or set LMVT_NS3_DIR to a build of your own."
)


class Installation(NamedTuple):
    version: str
    headers: Path
    libraries: tuple[Path, ...]

    def compile_flags(self) -> list[str]:
        minor = _minor(self.version)
        standard = 17 if minor < 41 else 20 if minor < 46 else 23
        # Naming the compiler's own folder of headers would upset the order of its search.
        headers = [] if self.headers == Path("/usr/include") else ["-isystem", str(self.headers)]
        return [f"-std=c++{standard}", *headers]

    def link_flags(self) -> list[str]:
        flags = [*map(str, self.libraries), f"-Wl,-rpath,{self.libraries[0].parent}"]
        if sys.platform == "linux":  # the wheel's libraries lean on others that lie beside them
            flags += ["-Wl,--allow-shlib-undefined", "-Wl,--disable-new-dtags"]
        return flags


def find_ns3() -> Installation:
    """The build in $LMVT_NS3_DIR, or else the system's, or else that of the wheel `ns3`."""
    if named := os.environ.get("LMVT_NS3_DIR"):
        folder = user_path(named).absolute()
        prefixes = [folder, folder / "build"]
        problem = (
            f"LMVT_NS3_DIR is {named}, which holds no ns-3. It, or its build/, must have "
            f"include/ns3/, and in lib/ the shared libraries of {', '.join(_MODULES)}."
        )
    else:
        prefixes = [*_SYSTEM_PREFIXES, *_wheel_prefixes()]
        problem = "The radio 'ns-3' needs ns-3, and none is installed."
    for prefix in prefixes:
        for found in _installations(prefix):
            if _minor(found.version) >= _OLDEST:
                return found
            problem = f"The ns-3 in {prefix} is {found.version}, but 3.{_OLDEST} is the oldest fit."
    raise InputError(f"{problem} {_HOW_TO_INSTALL}")


def _wheel_prefixes() -> list[Path]:
    wheels = importlib.metadata.distributions(name="ns3")
    return [Path(str(wheel.locate_file("ns3"))) for wheel in wheels]


def _installations(prefix: Path) -> Iterator[Installation]:
    """Libraries are named like libns3-lte.so, libns3.44-lte.so or libns3-dev-lte-debug.so."""
    if not (prefix / "include/ns3/lte-helper.h").is_file():
        return
    folders = [prefix / "lib", prefix / "lib64", *prefix.glob("lib/*-linux-*")]
    candidates = [path for folder in folders for path in folder.glob("libns3*-lte*")]
    # Of a tree's several builds, this order has "release" and "optimized" before "debug".
    for lte in sorted(candidates, reverse=True):
        libraries = tuple(lte.with_name(lte.name.replace("-lte", f"-{m}")) for m in _MODULES)
        if lte.suffix in (".so", ".dylib") and all(path.is_file() for path in libraries):
            yield Installation(_version(lte), prefix / "include", libraries)


def _version(library: Path) -> str:
    found = re.search(r"(?:libns3|\.so)\.(\d+(?:\.\d+)?)", library.resolve().name)
    return f"3.{found[1]}" if found else "3-dev"


def _minor(version: str) -> float:
    return float("inf") if version == "3-dev" else int(version.split(".")[1])
