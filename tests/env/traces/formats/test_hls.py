import pytest

from lmvt_env import InputError, Ladder, LmvtWarning, read_ladder, read_video


def playlist(sizes, lengths=(4, 4, 4)):
    pairs = zip(lengths, sizes, strict=True)
    return "#EXTM3U\n" + "".join(f"#EXTINF:{s},\n#EXT-X-BYTERANGE:{n}\nv.mp4\n" for s, n in pairs)


def test_a_short_last_segment_keeps_the_length_and_the_rate(write):
    video = read_video(write(playlist([400, 400, 100], [4, 4, 1])))
    assert (video.seconds, video.mean_bps) == pytest.approx((9, 800))
    with pytest.warns(LmvtWarning, match="from 2 to 6 s"):
        read_video(write(playlist([400, 400, 100], [2, 6, 1])))


def test_a_master_playlist_is_the_ladder_of_those_beside_it(write):
    write(playlist([100, 110, 90]), "low.m3u8")
    write(playlist([400, 440, 360]), "hd/v.m3u8")
    text = (
        '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=900,AVERAGE-BANDWIDTH=800,CODECS="mp4a,avc1"\n'
        'hd/v.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=200,CODECS="avc1"\nlow.m3u8\n'
        '#EXT-X-STREAM-INF:BANDWIDTH=64,CODECS="mp4a.40.2"\nsound.m3u8\n'
        '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=20,URI="keys.m3u8"\n'
    )
    expected = Ladder([[800, 880, 720], [3200, 3520, 2880]], 4, [200, 800])
    assert read_ladder(write(text)) == expected
    with pytest.raises(InputError, match="relative path"):
        read_ladder(write(text.replace("low", "https://example.org/low")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#EXTM3U\n#EXTINF:4,\n1.ts\n#EXTINF:4,\n2.ts\n", "times 2 segments.*0 sizes"),
        (playlist([1, 2, 3]) + "#EXT-X-I-FRAMES-ONLY\n", "trick modes"),
    ],
)
def test_a_playlist_without_a_videos_sizes_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_video(write(text))
