"""Excerpts across a split, and the catalog's fixed parts."""

from pathlib import PurePosixPath

import numpy as np
import pytest

from lmvt_env import InputError, LmvtWarning
from lmvt_env.traces import fixed_split, load_channels, split_files
from lmvt_env.traces.files.catalog import TRACE_SETS
from lmvt_env.traces.files.folders import draw_split


def lines(values):
    return "".join(f"{value}\n" for value in values)


def test_an_excerpt_on_the_other_side_is_warned_of_and_the_split_stays(write, tmp_path):
    ms = np.random.default_rng(0).integers(0, 4, (2, 3000)).cumsum(axis=1)
    write(lines(ms[0]), "long.down")
    write(lines(ms[1]), "short.down")
    before = split_files(tmp_path)
    write(lines(ms[0, 1000:1200] - ms[0, 1000]), "short.down")
    with pytest.warns(LmvtWarning, match="file .*down and the test file .*down share a stretch"):
        assert split_files(tmp_path) == before == draw_split(tmp_path, 0.25, 0)


def test_a_scenarios_split_finds_excerpts_with_its_options(write, tmp_path):
    rates = np.random.default_rng(0).uniform(1, 9, 200).round(2)
    write(lines(rates), "a.txt")
    write(lines(rates[70:130]), "b.txt")
    with pytest.warns(LmvtWarning, match="share a stretch"):
        load_channels({"path": tmp_path, "unit": "mbps", "period_s": 1, "split": "test"})


def test_a_pattern_that_repeats_is_no_excerpt(write, tmp_path):
    for name in "ab":
        write(lines(1 + np.arange(500) % 5), name)
    assert [len(side) for side in split_files(tmp_path, unit="mbps", period_s=1)] == [1, 1]


def names(source, part):
    sets = [entry for entry in TRACE_SETS.values() if entry.source == source]
    return {PurePosixPath(p).stem for s in sets for p, own in s.parts.items() if own == part}


def test_the_first_suites_test_files_stay_in_the_test_part():
    assert names("nyu-mets", "test") == {"Long_Island_Rail_Road", "QTrain", "bus62"}
    assert names("mahimahi", "test") == {"ATT-LTE-driving", "Verizon-LTE-short"}
    assert [name[:3] for name in names("syncodecs", "test")] == ["ed_", "ed_"]


@pytest.mark.parametrize("source", ["nyu-mets", "nyu-mets-multivariate", "mahimahi", "ucc"])
def test_a_source_has_three_parts_and_says_what_to_fetch(source, tmp_path, monkeypatch):
    assert all(names(source, part) for part in ("training", "validation", "test"))
    monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path))
    with pytest.raises(InputError, match=f"lmvt fetch {source}"):
        fixed_split(source)


def test_released_sets_keep_their_files():
    counts = [len(TRACE_SETS[name].files) for name in ("nyu-mets", "mahimahi", "syncodecs")]
    assert counts == [6, 4, 4]
