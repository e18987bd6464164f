import csv
import itertools
from pathlib import Path

import numpy as np
import pytest

from lmvt_env.support.errors import InputError, LmvtWarning
from lmvt_env.traces import (
    inspect_file,
    read_channel,
    read_channels,
    read_video,
    read_videos,
    splits,
)
from lmvt_env.traces.files.catalog import TRACE_SETS


@pytest.fixture
def listing(public_traces):
    with (public_traces / "files.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_each_file_matches_its_listed_length_and_rate(public_traces, listing):
    timed = [row for row in listing if row["seconds"]]
    assert len(timed) > 30
    for row in timed:
        kind, folder, _ = row["file"].split("/")
        reading = inspect_file(public_traces / row["file"])
        (found,) = reading.found
        assert (reading.kind + "s", reading.format) == (kind, folder)
        assert found.trace.seconds == pytest.approx(float(row["seconds"]), rel=0.001), row
        assert found.trace.mean_bps == pytest.approx(float(row["mean_bps"]), rel=0.001), row
        assert inspect_file(public_traces / row["file"], format=folder).found == reading.found


def test_mahimahi_slots_hold_the_packets_of_their_milliseconds(public_traces):
    path = public_traces / "channels/mahimahi/Verizon-LTE-short.down"
    ms = np.loadtxt(path, dtype=int)
    expected = 12_000 * np.bincount(ms % ms[-1] // 50)
    assert np.array_equal(read_channel(path).slot_bits(0.05, len(expected)), expected)


def test_tables_are_read_by_their_headers_or_the_options(public_traces):
    folder = public_traces / "channels/tables"
    car = folder / "car-driving-trace-1.csv"
    with pytest.warns(LmvtWarning, match="1 second"):
        means = [trace.mean_bps for trace in read_channels(car)]
    expected = 1e6 * np.loadtxt(car, delimiter=",", skiprows=1, usecols=(3, 4, 5)).mean(axis=0)
    assert means == pytest.approx(expected)
    assert read_channel(folder / "walking-trace.csv", period_s=1).seconds == 603
    with pytest.raises(InputError, match=r"unit=.*period_s="):
        read_channels(folder / "data_realistic_3_4.csv")
    cqi = read_channels(folder / "data_realistic_3_4.csv", unit="cqi", period_s=0.001)
    assert [trace.seconds for trace in cqi] == pytest.approx([10.002] * 2)


def test_videos_that_state_too_little_need_options(public_traces):
    folder = public_traces / "videos/other"
    assert len(read_videos(folder / "bbb.json")) == 10
    assert read_video(folder / "bbb.json", column=991).mean_bps == pytest.approx(991e3, rel=0.02)
    for name in ("video_size_2", "terminator2_terse"):
        with pytest.raises(InputError, match="unit="):
            read_video(folder / name)
    assert read_video(folder / "video_size_2", unit="bytes", period_s=4).seconds == 49 * 4
    terse = read_video(folder / "terminator2_terse", unit="bits", fps=30)
    verbose = read_video(public_traces / "videos/asu-verbose/terminator2_verbose")
    assert sorted(terse.frame_bits) == sorted(verbose.frame_bits)


@pytest.fixture
def published(public_traces, listing):
    """The rows of both listings, by where each file was published, with its path here."""
    corpus = public_traces.with_name("corpus")
    if not corpus.is_dir():
        pytest.skip("the corpus is not in ../shared/corpus")
    with (corpus / "files.tsv").open(encoding="utf-8") as file:
        rows = [
            {**row, "path": corpus / row["file"]} for row in csv.DictReader(file, delimiter="\t")
        ]
    rows += [{**row, "path": public_traces / row["file"]} for row in listing]
    return {(row["repo"], row["commit"], row["source_path"], row["sha256"]): row for row in rows}


def catalogued():
    return {
        (entry.repository, entry.commit, path, digest): entry.parts[path]
        for entry in TRACE_SETS.values()
        for path, digest in entry.files.items()
    }


def test_the_catalog_has_the_whole_corpus_but_the_streaming_sessions(published):
    assert catalogued().keys() <= published.keys()
    for key, row in published.items():
        if "corpus" not in row["path"].parts:
            continue
        reading, streaming = inspect_file(row["path"]), "streaming" in row["file"]
        assert (key in catalogued()) != streaming
        assert any("demand" in note for note in reading.notes) == streaming
        assert not any("shape" in note for note in reading.notes)
        trace = reading.found[0].trace
        expected = float(row["seconds"]), float(row["mean_bps"])
        assert (trace.seconds, trace.mean_bps) == pytest.approx(expected, rel=0.001), row


def test_no_stretch_of_a_channel_is_in_two_parts_of_the_catalog(published):
    part_of = {str(published[key]["path"]): part for key, part in catalogued().items()}
    stretches = splits._stretches_by_file(list(map(Path, part_of)), {})
    assert len(stretches) == len(part_of) - 6  # the videos
    for one, other in itertools.combinations(stretches, 2):
        if part_of[one] != part_of[other]:
            assert not len(np.intersect1d(stretches[one], stretches[other], True)), (one, other)
