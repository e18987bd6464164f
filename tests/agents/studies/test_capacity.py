import json

import numpy as np
import pytest

from lmvt_agents import benchmark, capacity
from lmvt_agents.benchmarking.results.curves import StallCurve
from lmvt_agents.cli import main
from lmvt_baselines import rule
from lmvt_env import ChannelTrace, InputError, LmvtWarning, Video

SHORT = {"n_epochs": 6, "initial_buffer_s": 0.5, "episodes": 8}


def searched(shares_at, vary="load", start=1.0):
    curve, value = StallCurve(vary, 0.01), start
    while value is not None:
        curve.add(value, np.atleast_2d(shares_at(value)))
        value = curve.wanted()
    return curve


def test_the_intervals_hold_a_known_capacity_and_ratio_95_times_in_100():
    """The mean share is 0.01 × (load ÷ capacity)⁴, and skewed."""
    held, rng = [], np.random.default_rng(0)
    for _ in range(600):
        shared, own = rng.exponential(size=200), rng.uniform(0.5, 1.5, 200)
        low = searched(lambda load, luck=shared: 0.01 * luck * (load / 0.7) ** 4)
        high = searched(lambda load, luck=shared * own: 0.01 * luck * (load / 1.4) ** 4)
        found, ratio = low.capacity(), high.ratio_to(low)
        held.append([found["low"] < 0.7 < found["high"], ratio["low"] < 2 < ratio["high"]])
        assert len(low.estimates) < 10
    assert np.mean(held, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)


def test_clients_are_whole_and_a_share_at_the_limit_meets_it():
    curve = searched(lambda n: np.array([0.008, 0.012] * 4) * (n / 40) ** 4, "n_clients", 4)
    assert curve.capacity() == {"mean": 40, "low": 38, "high": 42}
    half = searched(lambda n: np.full(8, 0.5 * (n > 20)), "n_clients", 4)
    assert curve.ratio_to(half) == {"mean": 2, "low": 1.9, "high": 2.1}


def test_one_episode_gives_no_interval_and_no_stalling_no_upper_end():
    alone = searched(lambda load: [load / 200]).capacity()
    assert alone == {"mean": pytest.approx(2), "low": None, "high": None}
    assert searched(lambda _: [0.0, 0.0]).capacity() == {"mean": 100, "low": 100, "high": None}


@pytest.mark.filterwarnings("ignore:.*compares little")
@pytest.mark.parametrize("env", ["LMVT-v0", "LMVT-LTE-v0"])
def test_the_benchmark_at_the_capacity_gives_the_limit(env):
    policies = {"mine": rule(lambda c: c.rate_bps * np.exp(-c.lead_s), batched=True)}
    found = capacity(policies, stall_share=0.2, env=env, **SHORT).summary()["capacity"]["mine"]
    played = benchmark(policies, env=env, load=found["mean"], **SHORT)
    assert played.episodes("mine")["stall_share"].mean() == pytest.approx(0.2, rel=0.05)
    assert found["low"] < found["mean"] < found["high"]


def test_more_clients_keep_their_video_rates():
    """A channel of 5.2 Mbit/s carries five videos of 1 Mbit/s, and not six."""
    cell = {"channels": ChannelTrace([5.2e6], 1.0), "videos": Video([40_000] * 25, fps=25)}
    result = capacity("round-robin", vary="n_clients", episodes=2, n_epochs=30, **cell)
    assert result.summary()["capacity"] == {"round-robin": {"mean": 5, "low": 5, "high": 5}}
    built_in = capacity("round-robin", vary="n_clients", stall_share=0.2, **SHORT)
    assert built_in.summary()["scenario"]["load"] is None


def test_says_that_every_load_cancels_an_overhead():
    slower = {"channels.overhead": 0.5, "stall_share": 0.2, **SHORT}
    with pytest.warns(LmvtWarning, match="cancels the settings.*vary n_clients"):
        capacity("round-robin", **slower)
    assert capacity("round-robin", vary="n_clients", **slower).warnings() == []


def test_says_where_even_the_least_load_misses_the_limit():
    outages = ChannelTrace([5e6] * 2 + [0] * 3, 1.0)
    with pytest.warns(LmvtWarning, match="has no capacity.*load 0.01"):
        result = capacity("max-rate,round-robin", channels=outages, max_buffer_s=2, **SHORT)
    assert result.summary()["capacity"]["max-rate"] == {"mean": 0, "low": 0, "high": 0}
    assert result.summary()["capacity_ratios"] == {"round-robin": None}
    assert "no capacity" in str(result)
    assert len(result.figures()) == 1


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        *(({"stall_share": x}, "between 0 and 1") for x in (0, 1, 5, -0.1)),
        ({"stall_share": np.nan}, "must be finite"),
        ({"stall_share": "1%"}, "must be a number"),
        ({"vary": "clients"}, "Did you mean 'n_clients'"),
        ({"vary": "n_clients", "load": 1.4}, "would shrink the videos"),
        ({"vary": "n_clients", "client_weights": [1, 2, 3, 4]}, "n_clients can't be varied"),
        ({"env": "LMVT-ABR-v0"}, "vary n_clients"),
        ({"rival": "dp"}, "Unknown rival"),
        ({"episodes": 0}, "at least 1"),
    ],
)
def test_bad_input_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        capacity("round-robin", **keywords)


def test_the_command_prints_and_writes_what_the_function_gives(capsys, tmp_path):
    flags = ["--set=n_epochs=6", "--set=initial_buffer_s=0.5", "--episodes=8", "--stall-share=0.2"]
    names = "round-robin,lead-weighted"
    assert main(["capacity", "--policies", names, "--json", f"--out={tmp_path}", *flags]) == 0
    summary = capacity(names, stall_share=0.2, **SHORT).summary()
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(summary))
    assert json.loads((tmp_path / "capacity.json").read_text())["capacity"] == summary["capacity"]
    assert summary["capacity_ratios"]["round-robin"]["high"] < 1
    assert (tmp_path / "capacity.png").read_bytes().startswith(b"\x89PNG")
