"""Each published format, on small files whose answers are worked out by hand."""

import contextlib
import gzip
import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lmvt_env.recordings.channel_trace import ChannelTrace
from lmvt_env.recordings.video import Video
from lmvt_env.support.errors import InputError, LmvtWarning
from lmvt_env.traces import inspect_file, read_channel, read_rates, read_video, read_videos
from lmvt_env.traces.formats.choice import FORMATS

UCC = """Timestamp,Speed,CQI,DL_bitrate,UL_bitrate
2021.03.09_23.59.58,0,15,999,1
2021.03.09_23.59.59,0,-,100,1
2021.03.09_23.59.59,0,15,300,1
2021.03.10_00.00.02,-,15,50,1
"""
MOVIE = {
    "segment_duration_ms": 2000,
    "bitrates_kbps": [300, 750],
    "segment_sizes_bits": [[600, 1500], [500, 1400]],
}
NETWORK = [{"duration_ms": "250", "bandwidth_kbps": 8}, {"duration_ms": 2000, "bandwidth_kbps": 0}]

# format: (text, what it holds, the unit that a warning must name if only its shape tells)
SAMPLES = {
    "nyu-mets": (
        "Value,Unit\n2.5,Mbits/sec\n640,Kbits/sec,\n0.00,bits/sec\n",
        ChannelTrace([2.5e6, 640e3, 0]),
        None,
    ),
    "mahimahi": (
        "1\n1\n2\n5\n",
        ChannelTrace([12e6, 24e6, 12e6, 0, 0], 0.001),
        "1500-byte packets",
    ),
    "ucc": (UCC, ChannelTrace([200e3, 50e3], [1, 3]), None),
    "commute-log": (
        "1500000000100 00500 50.1 3.7 001000 0500\n1500000002100 02500 50.1 3.7 000250 2000\n",
        ChannelTrace([16_000, 1000], [0.5, 2]),
        "bytes",
    ),
    "pensieve": (
        "10.0\t9.5\n10.5\t2.25\n12.5\t4\n",
        ChannelTrace([2.25e6, 4e6], [0.5, 2]),
        "Mbit/s",
    ),
    "sabre-network": (json.dumps(NETWORK, indent=1), ChannelTrace([8000, 0], [0.25, 2]), None),
    "table": ("time_s,kbps\n0,1.5\n2,3\n4,0\n", ChannelTrace([1500, 3000, 0], 2), None),
    "syncodecs": (
        "% Nframe | type | QP | PSNR | size (Bytes)\n0 I 30.5 41.2 900\n1 P 31.0 40.1 70 % cut\n",
        Video([7200, 560], 24),
        None,
    ),
    "asu-verbose": (
        "0\t0.0\tIDR\t9000\t44.1\n2\t66.66667\tP\t800\t43.5\n1\t33.33333\tB\t70\t41.9\n",
        Video([9000, 800, 70], 30),
        "bits",
    ),
    "live-2019": (
        "-2.0\t9000.0\t1\n-1.95\t800.0\t0\n-1.96\t70.0\t0\n-1.88\t60.0\t0\n",
        Video([9000, 800, 70, 60], 25),
        "bits",
    ),
    "lte-sim": ("1\tI\t0\t900\n2\t P\t40\t70\n\t \t\t\n", Video([7200, 560], 25), "bytes"),
    "evalvid": (
        "1\tH\t2900\t3\t0.000\n2\tP\t70\t1\t0.034\n3\tP\t60\t1\t0.067\n",
        Video([23_200, 560, 480], 30),
        "bytes",
    ),
    "sabre-movie": (json.dumps(MOVIE, indent=1), Video([600, 500], 0.5), None),
}
NAME = "clip_24fps.txt"

SAVED = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "code page": lambda text: f"# Zürich – Genève\n{text}".encode("cp1252"),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "upper case": lambda text: text.upper().encode(),
    "fenced": lambda text: f"```\n{text}\n```\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def test_every_text_format_has_a_sample():
    elsewhere = (
        "container iperf two-pass ffprobe g-nettrack ns-3 alphartc genet dash pensieve-sizes "
        "srsran mmwave-sinr hls hls-master size-files nyu-mets-multivariate"
    )
    assert {entry.name for entry in FORMATS} == {*SAMPLES, *elsewhere.split()}


@pytest.mark.parametrize("saved", SAVED)
def test_formats_are_recognised_however_they_were_saved(write, saved):
    for name, (text, expected, assumed) in SAMPLES.items():
        reading = inspect_file(write(SAVED[saved](text), f"Fahrt é 測/{NAME}"))
        assert (reading.format, reading.found[0].trace) == (name, expected)
        assert [assumed in note for note in reading.notes] == ([True] if assumed else [])


@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample[2]])
def test_a_guess_by_shape_warns_unless_the_format_is_named(write, name):
    text, expected, assumed = SAMPLES[name]
    read = read_video if isinstance(expected, Video) else read_channel
    with pytest.warns(LmvtWarning, match=f"{name}.*{assumed}"):
        assert read(write(text)) == expected
    assert read(write(text), format=name) == expected


def test_a_sparse_packet_trace_keeps_its_outages(write):
    trace = read_channel(write("20\n20\n21\n70\n100\n", "slow.down"))
    assert (trace.slot_bits(0.01, 11) / 12_000).tolist() == [1, 0, 3, 0, 0, 0, 0, 1, 0, 0, 1]


def test_options_override_the_format(write):
    pensieve, lte_sim = write(SAMPLES["pensieve"][0], "a"), write(SAMPLES["lte-sim"][0], "b")
    assert read_channel(pensieve, unit="kbps") == ChannelTrace([2250, 4000], [0.5, 2])
    assert read_channel(pensieve, unit="bps", period_s=3) == ChannelTrace([9.5, 2.25, 4], 3)
    assert read_video(lte_sim, unit="bits", fps=50) == Video([900, 70], 50)
    assert read_channel(write(UCC), column="ul bitrate") == ChannelTrace([1000, 1000], [1, 3])
    with pytest.warns(LmvtWarning, match="Skipped 1"):
        assert read_channel(write(UCC), column="cqi").mean_bps == pytest.approx(55.547e6)


def test_stray_text_is_counted_in_one_warning(write):
    path = write("lost,Mbits/sec\n1,Mbits/sec\nthe,connection\n,\n2,Mbits/sec\n3,Mbits/sec\n")
    with pytest.warns(LmvtWarning, match="Skipped 2 .*line 1") as caught:
        assert read_channel(path) == ChannelTrace([1e6, 2e6, 3e6])
    assert len(caught) == 1


def test_a_small_step_back_of_a_clock_is_skipped(write):
    times = [*range(50), 48.5, *range(50, 100)]
    with pytest.warns(LmvtWarning, match="Skipped 1 .*line 51"):
        trace = read_channel(write("".join(f"{t} 2\n" for t in times)), format="pensieve")
    assert trace == ChannelTrace([2e6] * 99)


def test_syncodecs_recordings_carry_their_own_times(write):
    text = "% Nframe | type | X | timestamp | size (Bytes)\n0 U 0. 0.00 9\n1 U 0. 0.05 7\n"
    assert read_video(write(text)) == Video([72, 56], 20)


def test_a_movie_has_a_video_for_each_quality(write):
    path = write(SAMPLES["sabre-movie"][0])
    assert read_videos(path) == (Video([600, 500], 0.5), Video([1500, 1400], 0.5))
    assert read_video(path, column=750) == read_video(path, column=1) == Video([1500, 1400], 0.5)
    assert read_video(path, column=0, fps=1) == Video([300, 300, 250, 250], 1)
    with pytest.raises(InputError, match=r"300, 750.*column="):
        read_video(path)


@pytest.mark.parametrize(
    ("read", "text", "options", "cause"),
    [
        (read_video, SAMPLES["syncodecs"][0], {}, "no frame rate.*fps="),
        (read_channel, SAMPLES["syncodecs"][0], {}, "video trace"),
        (read_video, SAMPLES["nyu-mets"][0], {}, "channel log"),
        (read_channel, "0\n1\n", {"format": "mahimahy"}, "Did you mean 'mahimahi'"),
        (read_channel, "0\n1\n", {"format": "mahimahi", "unit": "mbps"}, "unit=.*doesn't apply"),
        (read_channel, "0\n5\n3\n", {"format": "mahimahi"}, "backwards at line 3"),
        (read_channel, "0\n0\n", {"format": "mahimahi"}, "no time"),
        (read_channel, "0 1\n1 2\n", {"format": "mahimahi"}, "one number a line"),
        (read_channel, "0 900\n1000 800\n2000 700\n", {}, "time_unit="),
        (read_channel, "0 1\n1 2\n", {"fps": 25}, "fps=.*doesn't apply"),
        (read_channel, "0 1\n1 2\n", {"units": "mbps"}, "Did you mean 'unit'"),
        (read_channel, "0 1\n1 2\n", {"unit": "furlongs"}, "Unknown unit"),
        (read_channel, '[{"duration_ms": 1}]', {}, "Entry 1 has no bandwidth_kbps"),
        (read_channel, '[{"duration_ms": 1,\n', {}, "JSON at line 2"),
        (read_channel, "[" * 100_000, {}, "nesting"),
        (read_channel, "", {}, "empty"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_mistakes_are_named(write, read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text), **options)


JUNK = ["", "\n", ",", ";", "\t", " ", '"', "-", ".", "#", "0", "nan", "inf", "1e400", "1e300"]
JUNK += ["1e-320", "9" * 25, "-1", "é", "\0", "²", "٣", "[", "{", "null", "12:30", "1/2/2024", "ms"]
JUNK += ["\x0b", "\u2028", "Total", "1,234", "sep=;\n"]
TEXTS = [sample[0] for sample in SAMPLES.values()]
TEXTS += ["Date;Time;CQI\n1.2.2024;10:00:00;3\n1.2.2024;10:00:01;4\n", "1,2,3\n4,5,6\n"]
TEXTS += ["time,size_bytes\n0,10\n0.04,20\n", "slot,a_bits,b_bits\n0,1,2\n1,3,4\n"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "format": st.sampled_from([*SAMPLES, "container"]),
        "unit": st.sampled_from(["mbps", "bytes", "cqi"]),
        "column": st.sampled_from([0, 1, "time"]),
        "period_s": st.just(0.5),
        "fps": st.just(25),
    },
)


@pytest.mark.filterwarnings("ignore::lmvt_env.support.errors.LmvtWarning")
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    text=st.sampled_from(TEXTS),
    damage=st.lists(st.tuples(st.integers(0, 999), st.sampled_from(JUNK)), max_size=5),
    cut=st.sampled_from([0, 0, 0, 1, 3, 8]),
    options=OPTIONS,
)
def test_damaged_text_gives_a_trace_or_an_input_error(write, text, damage, cut, options):
    pieces = re.findall(r"[\w.]+|\W", text)
    for place, junk in damage:
        pieces[place % len(pieces)] = junk
    path = write("".join(pieces[: len(pieces) - cut]), NAME)
    for given_options in ({}, options):
        with contextlib.suppress(InputError):
            for found in inspect_file(path, **given_options).found:
                assert 0 < found.trace.seconds < float("inf")
                assert 0 < found.trace.mean_bps < float("inf")
        with contextlib.suppress(InputError):
            assert read_rates(path, **given_options).min() >= 0
