"""What `pyproject.toml` declares is what the code needs."""

import ast
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = [
    ROOT / path for path in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]


def by_name(lines):
    return {canonicalize_name(each.name): each for each in map(Requirement, lines)}


def undeclared(declared):
    imported = set()
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    imported -= {*sys.stdlib_module_names, *(package.name for package in PACKAGES)}
    owners = metadata.packages_distributions()
    names = {name: set(map(canonicalize_name, owners.get(name, [name]))) for name in imported}
    return sorted(name for name in imported if names[name].isdisjoint(declared))


def test_every_library_that_a_module_imports_as_it_loads_is_required():
    assert undeclared(by_name(PROJECT["project"]["dependencies"])) == []


def test_numba_is_capped_and_the_pinned_versions_lie_within_the_ranges():
    required = by_name(PROJECT["project"]["dependencies"])
    assert "0.999" not in required["numba"].specifier
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pinned = by_name(line for line in lines if not line.startswith("#"))
    for name, requirement in required.items():
        (version,) = pinned[name].specifier
        assert version.version in requirement.specifier, name
