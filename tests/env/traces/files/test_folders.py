"""Folders, the split by file, and the sources that a scenario takes."""

import shutil

import numpy as np
import pytest

from lmvt_env.envs.ids import make_scenario
from lmvt_env.recordings.channel_trace import ChannelTrace
from lmvt_env.recordings.video import Video
from lmvt_env.scenario.files import EXAMPLES
from lmvt_env.support.errors import InputError, LmvtWarning, MissingFileError
from lmvt_env.traces import read_channel, read_channels, split_files
from lmvt_env.traces.sources import load_channels, load_videos


@pytest.fixture
def folder(write, tmp_path):
    """Eight traces, each with its number for a rate."""
    for number in (3, 1, 4, 8, 5, 2, 6, 7):
        write(f"time_s,bps\n0,{number}\n1,{number}\n", f"set/run{number}.csv")
    return tmp_path / "set"


def numbers(traces):
    return [trace.mean_bps for trace in traces]


def test_a_folder_is_read_in_order_without_its_documents(folder, write):
    for name in ("README", "ReadMe.txt", "LICENSE-MIT", "licence.txt", "COPYING", ".DS_Store"):
        write("not a trace", f"set/{name}")
    write("not a trace", "set/.git/config")
    write("time_s,bps\n0,9\n1,9\n", "set/second day/run0.csv")
    assert numbers(read_channels(folder)) == list(range(1, 10))


def test_files_share_one_warning(write, tmp_path):
    for name in "abc":
        write("0 1\n1 2\n", name)
    with pytest.warns(LmvtWarning, match="and 2 more.*Mbit/s") as caught:
        read_channels(tmp_path)
    assert [warning.filename for warning in caught] == [__file__]


def test_folder_faults_are_named(folder, write, tmp_path):
    with pytest.raises(InputError, match=r"8 files.*read_channels"):
        read_channel(folder)
    with pytest.raises(MissingFileError, match="nowhere"):
        read_channels(tmp_path / "nowhere")
    with pytest.raises(InputError, match="no trace files"):
        read_channels(write("text", "empty/README.md").parent)
    write("time,rate\n0,1\n", "set/odd.csv")
    with pytest.raises(InputError, match=r"odd\.csv"):
        read_channels(folder)


def test_the_split_depends_on_names_and_seed_alone(folder, tmp_path):
    def test_names(paths, **options):
        return {file.name for file in split_files(paths, **options)[1]}

    train, test = split_files(folder)
    assert (len(train), len(test)) == (6, 2)
    assert sorted(train + test) == sorted(folder.iterdir())
    moved = shutil.copytree(folder, tmp_path / "elsewhere")
    assert (
        test_names(moved) == test_names(sorted(moved.iterdir(), reverse=True)) == test_names(folder)
    )
    assert len({frozenset(test_names(folder, seed=seed)) for seed in range(10)}) > 5


def test_neither_side_of_a_split_is_empty_or_shares_a_file(folder):
    assert [len(side) for side in split_files(folder, 0.01)] == [7, 1]
    assert [len(side) for side in split_files([folder, folder / "../set/run1.csv"], 0.99)] == [1, 7]
    with pytest.raises(InputError, match="two files"):
        split_files(folder / "run1.csv")


def test_sources_can_be_mixed(folder, tmp_path):
    spec = [
        "set\\run2.csv",
        ChannelTrace([20]),
        {"path": ["set/run3.csv", folder / "run1.csv"], "period_s": "5.0"},
        {"path": np.array([4.0]), "unit": "kbps", "period_s": 1},
    ]
    assert numbers(load_channels(spec, tmp_path)) == [2, 20, 3, 1, 4000]
    assert load_videos(Video([8], 1), None) == (Video([8], 1),)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ([], "isn't empty"),
        (7, "not 7"),
        (Video([8], 1), "ChannelTrace"),
        (np.ones(3), "no unit"),
        ({"unit": "mbps"}, "needs a path"),
        ({"path": "set", "period": 1}, "Did you mean 'period_s'"),
        ({"path": "set", "split": "validation"}, "'train' or 'test'"),
        ({"path": "set", "test_fraction": 0.5}, "'train' or 'test'"),
        ({"path": "set", "split": "test", "test_fraction": 1}, "below 1"),
    ],
)
def test_bad_sources_are_refused(folder, tmp_path, spec, cause):
    with pytest.raises(InputError, match=cause):
        load_channels(spec, tmp_path)


def test_a_scenario_file_splits_a_folder_beside_it(folder, write):
    def channels(side):
        text = f"[channels]\r\npath = 'set'  # é\r\nsplit = '{side}'\r\ntest_fraction = 0.5\r\n"
        return numbers(make_scenario(scenario=write(text.encode("utf-16"), "cell.toml")).channels)

    assert len(channels("test")) == 4
    assert sorted(channels("train") + channels("test")) == list(range(1, 9))


@pytest.mark.parametrize("example", sorted(path.stem for path in EXAMPLES.glob("*.toml")))
def test_examples_play_or_say_what_to_fetch(example, tmp_path, monkeypatch):
    monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path))
    if "lmvt fetch" in (EXAMPLES / f"{example}.toml").read_text(encoding="utf-8"):
        with pytest.raises(MissingFileError, match="lmvt fetch"):
            make_scenario(scenario=example)
    else:
        env_id = "LMVT-ABR-v0" if example == "adaptive" else "LMVT-v0"
        assert make_scenario(env_id, scenario=example).episode(0).slot_bits.any()


def test_markers_and_systems_files_are_no_traces(folder, write):
    markers = ["_SUCCESS", "_metadata", "_common_metadata", "_committed_17", "_temporary/0/part"]
    for name in [*markers, "run1.csv.crc", "day_$folder$", "$RECYCLE.BIN/x", "#run1.csv#"]:
        write("", f"set/{name}")
    write("time_s,bps\n0,9\n1,9\n", "set/_first.csv")
    assert numbers(read_channels(folder)) == [9, *range(1, 9)]
