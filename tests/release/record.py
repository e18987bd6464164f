"""Record a release's pins, with that release installed, and never with later code:

PYTHONPATH=tests python -m release.record 0.2.0 names plays suites archive files
"""

import contextlib
import importlib
import inspect
import json
import os
import pkgutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

from lmvt_env import InputError

from . import samples
from . import test_released_files as stored
from . import test_released_names as named
from . import test_released_plays as played
from . import test_released_suites as suited
from .pins import HERE, name_of, plain

PACKAGES = ["lmvt_env", "lmvt_baselines", "lmvt_agents"]
# The manual documents these beside the packages' own names.
DOCUMENTED = [
    *("lmvt_env.envs:LmvtEnv", "lmvt_env.envs:LmvtVectorEnv", "lmvt_env.envs:make_scenario"),
    *("lmvt_baselines.policies:policy_refusal", "lmvt_agents.training:Settings"),
    "lmvt_agents.cli:main",
]
COMMANDS = ["benchmark", "train", "play", "solve", "inspect", "fetch"]


def write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def members(kind):
    """The public ones that these packages define."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("lmvt_")]
    found = (name for base in ours for name in (*vars(base), *inspect.get_annotations(base)))
    return sorted({name for name in found if not name.startswith("_")})


def doors():
    for package in map(importlib.import_module, PACKAGES):
        inside = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for name in (package.__name__, *(module.name for module in inside if module.ispkg)):
            if listed := getattr(importlib.import_module(name), "__all__", None):
                yield name, list(listed)


def names(folder):
    listed = dict(doors())
    whole = [*PACKAGES, "lmvt_env.wrappers", "lmvt_env.traces"]
    public = [*(f"{door}:{name}" for door in whole for name in listed[door]), *DOCUMENTED]
    for name in public[:]:
        if inspect.isclass(kind := named.find(name)):
            public += [f"{name}.{member}" for member in members(kind)]
    write(folder / "names.json", {name: named.parameters(named.find(name)) for name in public})
    write(folder / "doors.json", listed)
    write(folder / "flags.json", {command: named.flags(command) for command in COMMANDS})


def plays(folder):
    found = {}
    for case in played.CASES:
        try:
            found[name_of(case)] = played.digests_of(case[0](*case[1:]))
        except InputError as error:
            print(f"Refused: {name_of(case)}: {error}")
    write(folder / "plays.json", found)


def suites(folder):
    found = {}
    for name, (suite, validation, fetched) in suited.CASES.items():
        with tempfile.TemporaryDirectory() as cache:
            os.environ["LMVT_CACHE_DIR"] = cache
            if fetched:
                suited.as_if_fetched(HERE.parents[2] / "shared" / "traces", Path(cache))
            found[name] = plain(suited.first_episodes(suite, validation))
    write(folder / "suites.json", found)


def archive(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        samples.write_all()
        with zipfile.ZipFile(folder / "files.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
            for path in sorted(filter(Path.is_file, Path().rglob("*"))):
                zipped.write(path)


def files(folder):
    found = {}
    for case in stored.CASES:
        with tempfile.TemporaryDirectory() as scratch:
            found[name_of(case)] = stored.found_in(folder.name, case, scratch)
    write(folder / "files.json", found)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[2:]:
        globals()[part](HERE / sys.argv[1])
