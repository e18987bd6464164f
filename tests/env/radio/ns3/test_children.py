"""A child's life: it fails loudly, and outlives nothing."""

import copy
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from lmvt_env.radio import RadioChannel
from lmvt_env.radio.ns3 import Ns3Error, Ns3Radio
from lmvt_env.radio.ns3.downlink import Ns3Downlink
from lmvt_env.support.errors import InputError, ResetNeededError

pytestmark = pytest.mark.ns3
CHANNEL = RadioChannel(np.full((1, 2), 20.0), 0)
BOTH = np.ones(2, bool)


def children(parent=None):
    return [child for child in psutil.Process(parent).children() if child.name()[:5] == "cell-"]


def begun():
    downlink = Ns3Radio().open(2, 1, 50, True)
    downlink.begin(0, CHANNEL)
    downlink.begin(1, CHANNEL)
    return downlink


@pytest.fixture
def downlink():
    made = begun()
    yield made
    made.close()


def test_a_reset_and_close_end_the_child_and_the_downlink_can_begin_again(downlink):
    first = children()
    downlink.begin(0, CHANNEL)
    assert len(children()) == 2
    assert sum(child.is_running() for child in first) == 1
    downlink.close()
    assert not children()
    with pytest.raises(ResetNeededError):
        downlink.transmit(50, BOTH)
    downlink.begin(0, CHANNEL)
    assert len(children()) == 1


def test_garbage_collection_ends_the_children():
    begun()
    gc.collect()
    assert not children()


def test_a_child_has_no_socket(downlink):
    assert [child.net_connections("all") for child in children()] == [[], []]


def test_a_child_that_dies_is_reported_and_takes_the_others_along(downlink):
    children()[0].kill()
    with pytest.raises(Ns3Error, match="died: Killed"):
        downlink.transmit(50, BOTH)
    assert not children()


def test_the_error_has_the_last_words_of_ns3():
    downlink = Ns3Downlink(Ns3Radio(), ["--blocks=7"], 1, 1, 50, False)
    with pytest.raises(Ns3Error, match=r"(?s)last words.*invalid bandwidth"):
        downlink.begin(0, CHANNEL)
    assert not children()


def test_a_child_that_hangs_is_reported_and_ended(monkeypatch):
    monkeypatch.setenv("LMVT_NS3_TIMEOUT_S", "3")
    downlink = begun()
    children()[0].suspend()
    with pytest.raises(Ns3Error, match=r"hung.*3 s"):
        downlink.transmit(50, BOTH)
    assert not children()


def test_ctrl_c_ends_the_children(downlink):
    children()[0].suspend()  # so that the interrupt comes in the middle of a span
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        downlink.transmit(50, BOTH)
    signal.signal(signal.SIGINT, handler)
    assert not children()


def test_children_outlive_the_thread_that_started_them():
    made = []
    thread = threading.Thread(target=lambda: made.append(begun()))
    thread.start()
    thread.join()
    time.sleep(0.5)
    made[0].transmit(50, BOTH)
    assert len(children()) == 2
    made[0].close()


FORKING = """
import os, sys
import numpy as np
from lmvt_env.radio import RadioChannel
from lmvt_env.radio.ns3 import Ns3Radio

downlink = Ns3Radio().open(1, 1, 50, False)
downlink.begin(0, RadioChannel(np.zeros((1, 2)), 0))
if os.fork() == 0:
    try:
        downlink.transmit(50, np.ones(1, bool))
    except ValueError as error:
        print(error, flush=True)
    sys.exit()
os.wait()
downlink.transmit(50, np.ones(1, bool))
if os.fork():  # the fork holds the child's input open
    print("played on", flush=True)
sys.stdin.read()
"""


def test_a_fork_neither_ends_the_child_nor_keeps_it_after_the_parent_is_killed():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FORKING], **pipes) as parent:
        assert "forked process" in parent.stdout.readline()
        assert parent.stdout.readline() == "played on\n"
        (child,) = children(parent.pid)
        parent.kill()
        deadline = time.monotonic() + 10
        while not has_ended(child):
            assert time.monotonic() < deadline
            time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_is_refused_mid_episode_only(duplicate):
    downlink = duplicate(Ns3Radio(transport="tcp").open(1, 1, 50, True))
    downlink.begin(0, CHANNEL)
    for _ in range(2):
        with pytest.raises(InputError, match="deep-copied or pickled mid-episode"):
            duplicate(downlink)
        downlink.transmit(50, np.ones(1, bool))
    duplicate(downlink).close()
    assert len(children()) == 1
    downlink.close()
