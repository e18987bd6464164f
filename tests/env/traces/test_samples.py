"""Look-alikes of users' files. `samples/expected.tsv` says what each must give."""

import contextlib
import csv
import json
import random
import re
import warnings
from pathlib import Path

import pytest

from lmvt_env import InputError, Ladder, Scenario, read_channels, read_ladder, read_videos
from lmvt_env.traces import inspect_file, read_rates
from lmvt_env.traces.formats.choice import FORMATS

SAMPLES = Path(__file__).with_name("samples")
with (SAMPLES / "expected.tsv").open(encoding="utf-8") as listing:
    ROWS = list(csv.DictReader(listing, delimiter="\t", quoting=csv.QUOTE_NONE))
READ = {"channel": read_channels, "video": read_videos, "ladder": read_ladder, "rates": read_rates}
CAUSES = {
    "DlRlcStats": r"channel log \(ns-3\)|throughput that ns-3 served",
    "srsran-gnb": "throughput that srsRAN served",
    "srsran-ue": "throughput that srsRAN served|Skipped 1 .*line 14",
    "DlMacStats": "throughput that ns-3 served",
    "ffprobe-no-sizes": "pkt_size",
    "uplink": "channel log",
    "pause": "pauses for 80 s",
    "pause-ucc": "pauses for 600 s",
    "two-clocks": "'sim_time_s'.*Used the first, 'wall_time_s'",
    "no-clock": "fps=",
    "abr-chunks": "player's log",
    "dash-segments": "segment.*period_s=",
    "unknown": "no known format.*genet",
    "unknown-list": "no known format.*genet",
    "slots-backwards": "backwards",
    "slots-out-of-order": "'slot_10' comes before 'slot_2'",
    "slots-rows": "out of order",
}


def numbers(text):
    return [float(number) for number in text.split(",")]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['kind']}")
def test_each_sample_gives_what_is_expected(row):
    path, options = SAMPLES / row["file"], json.loads(row["options"])
    if row["traces"] == "0":
        with pytest.raises(InputError, match=CAUSES[path.stem]):
            READ[row["kind"]](path, **options)
        return
    warned = "warn:" in row["note"]
    with pytest.warns(match=CAUSES[path.stem]) if warned else contextlib.nullcontext():
        read = READ[row["kind"]](path, **options)
    if isinstance(read, Ladder):
        found = [(read.seconds, bits.sum() / read.seconds) for bits in read.segment_bits]
    else:
        found = [(trace.seconds, trace.mean_bps) for trace in read]
    assert [seconds for seconds, _ in found] == pytest.approx(numbers(row["seconds"]))
    if row["mean_bps"]:
        assert [mean for _, mean in found] == pytest.approx(numbers(row["mean_bps"]), abs=1)
    else:  # 20, 10, 0 and −10 dB are CQI 13, 8, 3 and 0
        assert found[0][1] == pytest.approx(1e7 * (4.5234 + 1.9141 + 0.3770) / 4)


def test_frames_are_put_in_the_order_sent():
    frames, packets, table = (
        read_videos(SAMPLES / f"ffprobe-{name}")
        for name in ("frames.json", "packets.json", "packets.csv")
    )
    assert frames == packets == table


def test_a_movie_is_a_ladder_only_for_adaptive_clients():
    movie = str(SAMPLES / "sabre-movie.json")
    assert Scenario(videos=movie, abr="bola").videos == (read_ladder(movie),)
    assert Scenario(videos=movie).videos == read_videos(movie)
    sizes = {"path": str(SAMPLES / "pensieve"), "period_s": 4}
    assert Scenario(videos=sizes).videos == (read_ladder(sizes["path"], period_s=4),)
    assert len(Scenario(videos={**sizes, "unit": "bytes"}).videos) == 3


def test_the_manual_has_a_row_for_each_format():
    manual = (Path(__file__).parents[3] / "docs/traces.md").read_text(encoding="utf-8")
    assert {entry.name for entry in FORMATS} <= set(re.findall(r"^\| `([\w-]+)`", manual, re.M))


JUNK = ["", "\n", ",", "\t", " ", '"', "-", "0", "-1", "nan", "1e400", "1e300", "9" * 25, "é", "[]"]
JUNK += ["{}", "null", "N/A", "true", "0.000000", "video"]


@pytest.mark.parametrize("name", sorted({row["file"] for row in ROWS} - {"pensieve", "size"}))
def test_a_damaged_sample_gives_a_trace_or_an_input_error(write, name):
    rng, data = random.Random(name), (SAMPLES / name).read_bytes()
    pieces = re.findall(rb"[\w.]+|\W", data)
    for _ in range(12):
        damaged = pieces[: rng.choice([None, None, rng.randrange(len(pieces)) + 1])]
        for _ in range(rng.randrange(1, 3 + len(pieces) // 100)):
            damaged[rng.randrange(len(damaged))] = rng.choice(JUNK).encode()
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            kind = rng.choice([None, None, "channel", "video", "ladder"])
            for found in inspect_file(write(b"".join(damaged), name), kind).found:
                assert 0 < found.trace.seconds < float("inf")
