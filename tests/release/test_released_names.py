"""Every released name still takes its released arguments, and every command its flags."""

import importlib
import inspect
import pickle
import pkgutil

import pytest

from lmvt_agents.cli import application
from lmvt_env import Episode, Problem, Video
from lmvt_env.moved import MOVED

from .pins import HERE, recorded

NAMES, DOORS, FLAGS = recorded("names.json"), recorded("doors.json"), recorded("flags.json")


def parameters(thing):
    """[name, kind, default] of each. A default that isn't a plain value is only noted."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | None) else "some"

    if not callable(thing):
        return []
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:
        return []
    return [[one.name, one.kind.name, default(one.default)] for one in found]


def find(name):
    """A field that is only declared, as a dataclass's is, has no value on its class."""
    owner, _, member = name.rpartition(".")
    if ":" in owner:
        kind = pkgutil.resolve_name(owner)
        if not hasattr(kind, member) and member in declared(kind):
            return None
    return pkgutil.resolve_name(name)


def declared(kind):
    return [name for base in kind.__mro__ for name in inspect.get_annotations(base)]


def flags(command):
    arguments = application()[command].assemble_argument_collection()
    return sorted({name for argument in arguments if argument.parse for name in argument.names})


@pytest.mark.parametrize("key", NAMES, ids=" ".join)
def test_a_released_call_still_binds(key):
    was, now = NAMES[key], parameters(find(key[1]))
    positional = [one for one in was if one[1].startswith("POSITIONAL")]
    assert [one[0] for one in now[: len(positional)]] == [one[0] for one in positional]
    by_name, kinds = {one[0]: one for one in now}, {one[1] for one in now}
    for argument, kind, default in was:
        if kind.startswith("VAR"):
            assert kind in kinds
        elif argument in by_name:
            assert default in ("required", by_name[argument][2])
        else:
            assert "VAR_KEYWORD" in kinds
    required = {one[0] for one in now if one[2] == "required" and not one[1].startswith("VAR")}
    assert required <= {one[0] for one in was}


@pytest.mark.parametrize("key", DOORS, ids=" ".join)
def test_a_folder_still_has_the_names_of_its_door(key):
    door = importlib.import_module(key[1])
    assert [name for name in DOORS[key] if not hasattr(door, name)] == []


@pytest.mark.parametrize("key", FLAGS, ids=" ".join)
def test_a_command_still_has_its_flags(key):
    assert set(FLAGS[key]) <= set(flags(key[1]))


def test_objects_that_the_release_pickled_still_load():
    stored = (HERE / "0.1.0" / "objects.pickle").read_bytes()
    cellular, episode, problem, traces, markov = pickle.loads(stored)
    totals = [scenario.episode(0).slot_bits.sum() for scenario in (cellular, traces, markov)]
    assert totals == [11_827_000, 6_000_000, 6_150_000]
    assert episode == Episode([[1, 2]], [Video([3, 4], 25)])
    assert problem == Problem([[1, 2]], leads=[0.0], frame_bits=[[1]], fps=[25])


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_module_that_moved_imports_under_its_old_name(old, new):
    assert importlib.import_module(old).__name__ == new
