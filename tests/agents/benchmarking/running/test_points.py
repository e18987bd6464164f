import json
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from lmvt_agents import benchmark, load_benchmark
from lmvt_agents.cli import main
from lmvt_env import CellularChannel, ChannelTrace, InputError, LmvtWarning

pytestmark = pytest.mark.filterwarnings("ignore:Everybody|Nobody|Under every policy")


@dataclass(frozen=True)
class Link:
    bps: float = 4e6


@dataclass(frozen=True)
class Steady:
    link: Link = Link()

    def draw(self, rng, n_clients, n_slots, slot_s):
        bits = np.full((n_clients, n_slots), self.link.bps * slot_s)
        return bits, np.full(n_clients, self.link.bps)


def trace(mbps):
    return ChannelTrace([mbps * 1e6] * 9, 1.0, name="drive")


@pytest.mark.parametrize(
    ("field", "values", "fields", "last", "labels"),
    [
        ("forecast", ["perfect", "causal"], {}, {"forecast": "causal"}, None),
        ("fading", [True, False], {}, {"fading": False}, None),
        ("channels.overhead", [0, 0.3], {}, {"channels": CellularChannel(overhead=0.3)}, None),
        (
            "channels.snr_db",
            [(0, 9), (3, 5)],
            {},
            {"channels": CellularChannel(snr_db=(3, 5))},
            ["0.0, 9.0", "3.0, 5.0"],
        ),
        (
            "channels.link.bps",
            np.array([1e6, 2e6]),
            {"channels": Steady()},
            {"channels": Steady(Link(2e6))},
            None,
        ),
        ("channels", [trace(1), trace(2)], {}, {"channels": trace(2)}, ["drive", "drive #2"]),
        (
            "channels",
            [Steady(), CellularChannel(snr_db=(0, 1))],
            {},
            {"channels": CellularChannel(snr_db=(0, 1))},
            ["Steady", "CellularChannel(snr_db=0.0, 1.0)"],
        ),
    ],
)
def test_any_setting_can_be_swept(quick, field, values, fields, last, labels):
    busy = {"load": None, "n_clients": 12, "episodes": 2}
    swept = quick("utility", sweep={field: values}, **busy, **fields)
    first, second = (swept.episodes("utility", point)["cost"].tolist() for point in (0, 1))
    assert first != second == quick("utility", **busy, **last).episodes("utility")["cost"].tolist()
    points = json.loads(json.dumps(swept.summary()))["sweep"]["points"]
    assert [point["values"][field] for point in points] == (labels or list(values))


def test_such_a_sweep_is_drawn_saved_and_resumed(tmp_path, capsys):
    words = ["benchmark", "--policies=greedy,max-rate", "--episodes=2", "--set=n_epochs=4"]
    words += ["--sweep=forecast=causal,perfect", "--sweep=channels.snr_db=[0,9]", "--load=2"]
    words += ["--set=channels.fading_s=0.5", f"--out={tmp_path}"]
    assert main(words) == 0
    assert "(forecast causal, channels.snr_db 0.0, 9.0)" in capsys.readouterr().out
    result = load_benchmark(tmp_path)
    assert result.summary()["scenario"]["forecast"] == "perfect"
    assert result.summary()["scenario"]["channels"]["fading_s"] == 0.5
    assert result.to_dataframe()["forecast"].unique().tolist() == ["causal", "perfect"]
    [figure] = [v for k, v in result.figures().items() if k.startswith("cost against forecast")]
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["causal", "perfect"]
    journal = tmp_path / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(True)[:-1]))
    assert main(words) == 0
    assert load_benchmark(tmp_path).summary()["policies"] == result.summary()["policies"]
    assert main([word.replace("[0,9]", "[0,8]") for word in words]) == 2
    assert "the sweep" in capsys.readouterr().err


def test_a_swept_qoe_does_not_hide_the_measured_one():
    options = {"env": "LMVT-ABR-v0", "episodes": 1, "n_epochs": 8, "n_clients": 2}
    frame = benchmark("max-rate", sweep={"qoe": ["log", "linear"]}, **options).to_dataframe()
    assert (frame["swept_qoe"].tolist(), frame["qoe"].dtype) == (["log", "linear"], float)


def warned(quick, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        own = {"mine": lambda obs: obs[:, 0].argmin()}
        result = quick("greedy,max-rate", extra=own, episodes=2, **options)
    texts = [str(w.message) for w in caught if w.category is LmvtWarning]
    assert texts == result.warnings()
    return [text for text in texts if "Lower the load" not in text and "Raise the" not in text]


@pytest.mark.parametrize(
    "sweep", [{"n_clients": [2, 8]}, {"channels.bandwidth_hz": [CellularChannel.bandwidth_hz, 3e6]}]
)
def test_a_sweep_that_the_default_load_undoes_says_so(quick, sweep):
    [text] = warned(quick, sweep=sweep)
    assert "default load of 1.2" in text
    assert next(iter(sweep)).removeprefix("channels.") in text
    assert warned(quick, sweep=sweep, load=None) == warned(quick, sweep=sweep, load=1.2) == []


def test_a_scenarios_warning_comes_once_and_only_if_it_holds(quick):
    channels = CellularChannel(overhead=0.5)
    [text] = warned(quick, channels=channels, sweep={"max_buffer_s": [5, 9]})
    assert "overhead" in text
    assert warned(quick, channels=channels, sweep={"load": [1, 2]}) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweep": {"channels.overhed": [0]}}, "setting of channels.*Did you mean 'overhead'"),
        ({"sweep": {"channels.overhead": [0, 2]}}, "overhead"),
        ({"sweep": {"channels.overhead": [0]}, "channels": trace(1)}, "are recordings"),
        ({"sweep": {"session_s.mean": [0]}}, "session_s is off"),
        ({"sweep": {"forecast": ["causal", "casual"]}}, "Did you mean 'causal'"),
        ({"sweep": {"forecast": ["causal", "causal"]}}, "twice"),
    ],
)
def test_a_mistake_in_a_sweep_is_named(quick, options, message):
    with pytest.raises(InputError, match=message):
        quick("greedy", **options)
