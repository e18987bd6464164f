import functools
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from lmvt_env import GopVideo, MarkovChannel, Scenario
from lmvt_env.scenario import digest

SCRIPT = """
import dataclasses, enum, functools, logging, re
from random import choice
import numpy as np
from numpy.random import rand
SCALE, LOG, WORD = 2.0, logging.getLogger("mine"), re.compile("a+")
class Mood(enum.Enum):
    CALM = 11
@functools.cache
def helper(x):
    return x * SCALE if x in {"p", "q", "r"} else [choice, rand, LOG, WORD]
def scaled(by):
    return lambda x, offset=7: x * by + offset
@dataclasses.dataclass(slots=True)
class Inner:
    rate: float = 12.5
class Base:
    table = {"rate": [1, 23]}
    @classmethod
    def make(cls):
        return 13
    @staticmethod
    def still():
        return 14
    @property
    def size(self):
        return 15
    @functools.cached_property
    def slow(self):
        return 16
class Rule(Base):
    def __init__(self):
        self.names, self.weights, self.me = {"a", "b", "c"}, np.arange(3.0), self
        self.inner, self.scale, self.mood = Inner(), functools.partial(scaled(5), 17), Mood.CALM
    def __call__(self, obs):
        return [helper(x) for x in obs].index(min(obs))
"""
EDITS = [
    *[(str(number), str(number + 100)) for number in (2.0, 3.0, 11, 12.5, 13, 14, 15, 16, 17)],
    ("x * SCALE", "x + SCALE"),
    ("min(", "max("),
    ("scaled(5)", "scaled(6)"),
    ("offset=7", "offset=8"),
    ("[1, 23]", "[12, 3]"),
    ('"c"', '"d"'),
    ("a+", "b+"),
]


def rule_of(source):
    names = {"__name__": "notebook"}
    exec(source, names)
    return names["Rule"]()


def test_every_edit_changes_it_but_a_comment_or_another_global_does_not():
    digests = {digest(rule_of(SCRIPT.replace(*edit))) for edit in EDITS}
    assert len(digests | {digest(rule_of(SCRIPT))}) == len(EDITS) + 1
    assert digest(rule_of(f"# a note\n{SCRIPT}weights = 3")) == digest(rule_of(SCRIPT))


def test_it_is_the_same_in_another_process():
    tail = "from lmvt_env.scenario import digest; print(digest(Rule()))"
    command = [sys.executable, "-c", f"__name__ = 'notebook'\n{SCRIPT}{tail}"]
    printed = subprocess.check_output(command, text=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert printed.strip() == digest(rule_of(SCRIPT))


def test_playing_leaves_it_alone():
    rule = rule_of(SCRIPT)
    scenario = Scenario(n_epochs=1, channels=MarkovChannel([1e6], [[1]]), videos=GopVideo(fps=9))
    before = digest([rule, scenario])
    assert rule.slow == 16
    scenario.episode(0)
    assert digest([rule, scenario]) == before


def test_it_follows_a_users_modules(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "digest_config.py").write_text("RATE = 1")
    (tmp_path / "digest_late.py").write_text("RATE = 1")
    names = {"__name__": "notebook"}
    source = "import digest_config as c\ndef rate():\n import digest_late\n return c.RATE"
    exec(source, names)
    digests = [digest(names["rate"])]
    names["rate"]()
    assert digest(names["rate"]) == digests[0]
    names["c"].RATE = 2
    digests.append(digest(names["rate"]))
    (tmp_path / "digest_late.py").write_text("RATE = 2")
    assert len({*digests, digest(names["rate"])}) == 3


def test_it_sees_through_a_librarys_wrappers():
    for wrap in (functools.cache, functools.singledispatch, np.vectorize):
        assert digest(wrap(lambda x: 1)) != digest(wrap(lambda x: 2))


def test_it_tells_which_of_two_objects_is_held_again():
    one, other = [1], [2]
    assert digest([one, other, one]) != digest([one, other, other])


def test_it_takes_any_depth_circles_through_sets_and_what_cannot_be_pickled():
    class Node:
        pass

    nodes = [Node() for _ in range(20)]
    for number, node in enumerate(nodes):
        node.number, node.peers, node.lock = number, set(nodes), threading.Lock()
    chain = end = SimpleNamespace(nodes=nodes, large=10**5000)
    for _ in range(5000):
        chain = [chain]
    before = digest(chain)
    end.nodes[7].number = -1
    assert digest(chain) != before


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_it_follows_torch_weights_but_not_what_predicting_leaves():
    import torch
    from gymnasium import spaces
    from stable_baselines3.common.policies import ActorCriticPolicy

    policy = ActorCriticPolicy(spaces.Box(0, 1, (3,)), spaces.Discrete(2), lambda _: 0.1)
    before = digest(policy)
    policy.predict(np.zeros(3))
    assert digest(policy) == before
    traced = torch.jit.trace(torch.nn.Sequential(torch.nn.Linear(2, 2)), torch.zeros(2))
    for module in (policy, traced, torch.nn.Linear(2, 2).bfloat16()):
        before = digest(module)
        next(module.parameters()).data[0, 0] += 1
        assert digest(module) != before
    assert digest(torch.nn.Dropout()) != digest(torch.nn.Dropout().eval())


def test_what_python_keeps_for_annotations_is_left_out():
    """Python 3.14 adds these by itself. They reach the class's line number and its caches."""

    def annotated(line):
        rule = rule_of(SCRIPT)
        type(rule).__annotate_func__ = rule.__annotate__ = lambda _: line
        return rule

    assert digest(annotated(1)) == digest(annotated(2)) == digest(rule_of(SCRIPT))
