import numpy as np
import pytest

from lmvt_env import InputError, Ladder, LmvtWarning, read_ladder, read_ladders, read_videos
from lmvt_env.traces import load_videos

BITS = [[1_120_000, 1_360_000], [2_800_000, 3_280_000]]
STATED, REAL = Ladder(BITS, 4, [300e3, 750e3]), Ladder(BITS, 4, [310e3, 760e3])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("segment,750kbps,300kbps", STATED),
        ("segment,750,300", STATED),
        ("chunk,size_750k,size_300k", STATED),
        ("index,0.75 Mbit/s (bytes),300 kbit/s (bytes)", STATED),
        ("segment,720p,360p", REAL),
        ("", REAL),
    ],
)
def test_a_table_has_a_column_a_quality(write, header, expected):
    path = write(f"{header}\n1,350000,140000\n2,410000,170000\n")
    assert read_ladder(path, unit="bytes", period_s=4) == expected


def test_a_table_may_have_a_row_for_each_segment_and_quality(write):
    rows = (f"{k},{kbps},4,{BITS[q][k]}\n" for k in range(2) for q, kbps in enumerate([300, 750]))
    assert read_ladder(write("".join(["segment,bitrate_kbps,duration_s,bits\n", *rows]))) == STATED


def test_an_array_takes_stated_rates():
    options = {"unit": "bits", "period_s": 4, "bitrates_bps": "300e3, 750e3"}
    assert read_ladder(np.transpose(BITS), **options) == STATED


def test_pensieves_folders_are_a_ladder_each(write, tmp_path):
    for film in "ab":
        for quality, bits in enumerate(BITS):
            write("".join(f"{size // 8}\n" for size in bits), f"{film}/video_size_{quality}")
    assert read_ladders(tmp_path, period_s=4) == (REAL, REAL)
    with pytest.raises(InputError, match="period_s="):
        read_ladder(tmp_path / "a")
    with pytest.raises(InputError, match="would part the qualities"):
        load_videos({"path": tmp_path, "period_s": 4, "split": "test"}, ladders=True)


def manifest(segments, timing):
    qualities = (
        f'<Representation bandwidth="{rate}">{segments(np.array(bits) // 8)}</Representation>'
        for rate, bits in zip([300_000, 750_000], BITS, strict=True)
    )
    sound = '<Representation bandwidth="9"><SegmentSize size="9"/></Representation>'
    return (
        f'<MPD><Period><AdaptationSet mimeType="audio/mp4">{sound}</AdaptationSet>'
        f'<AdaptationSet contentType="video">{timing}{"".join(qualities)}</AdaptationSet>'
        "</Period></MPD>"
    )


def test_manifests_state_sizes_in_bytes_or_as_ranges(write):
    def sizes(values):
        named = zip(["v/init.mp4", "1.m4s", "2.m4s"], [900, *values], strict=True)
        return "".join(f'<SegmentSize id="{name}" size="{size}"/>' for name, size in named)

    def ranges(values):
        urls = "".join(f'<SegmentURL mediaRange="10-{9 + size}"/>' for size in values)
        return f'<SegmentList timescale="25" duration="100">{urls}</SegmentList>'

    timeline = '<SegmentTimeline><S d="40" r="5"/><S d="7"/></SegmentTimeline>'
    timing = f'<SegmentTemplate timescale="10">{timeline}</SegmentTemplate>'
    assert read_ladder(write(manifest(sizes, timing))) == STATED
    assert read_ladder(write(manifest(ranges, ""))) == STATED
    with pytest.raises(InputError, match="states no sizes"):
        read_ladder(write(manifest(lambda _: "", timing)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("segment,a_bits,b_bits\n1,5,9\n2,,9\n", "missing.*line 3"),
        ("segment,a_bits,b_bits\n2,5,9\n1,5,9\n", "out of order at line 3"),
        ("segment,bits\n1,5\n2,5\n", "one quality"),
        ("segment,300kbps,750kbps\n1,5,9\n2,5,9\n", "unit="),
        ("<MPD>" + "<a>" * 200, "nesting"),
        ('<!DOCTYPE MPD [<!ENTITY a "aa">]><MPD>&a;</MPD>', "DOCTYPE"),
        ("<MPD><Period>", "Invalid XML"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_ladder(write(text), period_s=4)


@pytest.mark.parametrize(
    ("mark", "attributes"),
    [
        ('<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="1"/>', ""),
        ('<SupplementalProperty schemeIdUri="http://dashif.org/guidelines/trickmode"/>', ""),
        ("", 'maxPlayoutRate="16"'),
        ("", 'codingDependency="false"'),
    ],
)
def test_a_set_for_trick_modes_is_no_quality(write, mark, attributes):
    def sizes(values):
        return "".join(f'<SegmentSize size="{size}"/>' for size in values)

    timing = '<SegmentTemplate duration="4"/>'
    quality = f'<Representation bandwidth="40000" {attributes}>{sizes([9, 9])}</Representation>'
    trick = f"<AdaptationSet>{mark}{timing}{quality}</AdaptationSet></Period>"
    with pytest.warns(LmvtWarning, match="trick modes, of bandwidth 40000"):
        assert read_ladder(write(manifest(sizes, timing).replace("</Period>", trick))) == STATED


KBPS = [300, 750, 1200]
BYTES = np.outer(KBPS, [500, 610, 420, 550, 380, 540])
RISING = np.add.outer(np.multiply(KBPS, 500), 100 * np.arange(6))


def rows(labels, sizes=BYTES):
    pairs = zip(labels, sizes, strict=True)
    return "".join(",".join([*label, *map(str, row)]) + "\n" for label, row in pairs)


@pytest.mark.parametrize(
    ("corner", "column", "label"),
    [
        ("rendition", "segment_{}", "{}kbps"),
        ("", "chunk {}", "{}k"),
        ("bitrate_kbps", "{}", "{}"),
        ("quality", "{}", "{} kbit/s"),
        ("kbps", "seg{}_bytes", "{}"),
        ("name", "{}s", "film_{}k"),
        ("name", "t{}", "film_{}k"),
        ("name", "s{}", "{}kbps"),
        ("", "{}", "{}kbps"),
        ("rate", "{}", "{}"),
        (None, None, "{}kbps"),
        (None, None, "{}"),
    ],
)
@pytest.mark.parametrize("sizes", [BYTES, RISING], ids=["varied", "rising"])
def test_a_table_may_have_a_row_a_quality(write, corner, column, label, sizes):
    header = ",".join([corner, *map(column.format, range(1, 7))]) if column else ""
    path = write(header + "\n" + rows([[label.format(kbps)] for kbps in KBPS], sizes))
    expected = Ladder(8 * sizes, 4, np.multiply(KBPS, 1e3))
    assert read_ladder(path, unit="bytes", period_s=4) == expected


def test_a_row_a_quality_is_no_video(write):
    header = "name," + ",".join(f"segment_{k}" for k in range(6))
    with pytest.raises(InputError, match="columns are segments"):
        read_videos(write(header + "\n" + rows("abc")), unit="bytes", period_s=4)


@pytest.mark.parametrize("sizes", [RISING, BYTES[[1, 0, 2]]], ids=["both in order", "neither"])
def test_sizes_that_could_lie_either_way_get_a_question(write, sizes):
    options = {"unit": "bytes", "period_s": 4}
    for source in (sizes, write(rows([[]] * 3, sizes))):
        with pytest.raises(InputError, match=r"row for each quality.*qualities="):
            read_ladder(source, **options)
        assert read_ladder(source, qualities="rows", **options) == read_ladder(sizes.T, **options)
        assert read_ladder(source, qualities="columns", **options).segment_bits.shape == (6, 3)


@pytest.mark.parametrize("group", [",", ".", " ", "'", "\u00a0", "\u202f"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_stated_rates_may_have_their_digits_in_groups(write, separator, group):
    def line(*cells):
        spelled = (c if isinstance(c, str) else f"{c:,}".replace(",", group) for c in cells)
        return separator.join(f'"{cell}"' for cell in spelled) + "\n"

    rates = [300, 3000, 4300]
    sizes = np.outer(rates, [201, 302, 253]).tolist()  # about half of what the rates state
    long = line("segment", "bitrate_kbps", "size_bytes")
    long += "".join(line(k, rates[q], sizes[q][k]) for k in range(3) for q in range(3))
    wide = line("segment", *(f"{rate:,} kbps".replace(",", group) for rate in rates))
    wide += "".join(line(k, *row) for k, row in enumerate(zip(*sizes, strict=True)))
    for text in (long, wide):
        ladder = read_ladder(write(text), unit="bytes", period_s=4)
        assert ladder == Ladder(np.multiply(sizes, 8), 4, [300e3, 3000e3, 4300e3])


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [("1080p_{}k", "", "{1}"), ("film-{}.csv", "segment,size_bytes\n", "{0},{1}")],
)
def test_a_folder_may_have_a_file_a_quality(write, tmp_path, name, header, row):
    for film in "ab":
        for kbps, sizes in zip(KBPS, BYTES, strict=True):
            text = "\n".join(row.format(*pair) for pair in enumerate(sizes))
            write(header + text, f"{film}/{name.format(kbps)}")
    options = {"unit": "bytes", "period_s": 4}
    assert read_ladders(tmp_path, **options) == (Ladder(8 * BYTES, 4, np.multiply(KBPS, 1e3)),) * 2
    with pytest.raises(InputError, match="would part the qualities"):
        load_videos({"path": tmp_path, "split": "test", **options}, ladders=True)


def test_two_videos_in_one_folder_are_no_ladder(write, tmp_path):
    for film in "ab":
        write("150000\n160000\n", f"{film}_300k.txt")
    with pytest.raises(InputError, match="its own folder"):
        read_ladder(tmp_path, unit="bytes", period_s=4)
