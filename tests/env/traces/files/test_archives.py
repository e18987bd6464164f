"""Archives and patterns as folders, and their limits."""

import gzip
import io
import zipfile

import pytest

from lmvt_env import InputError, read_channels, read_video, split_files
from lmvt_env.traces import inspect_file, load_channels
from lmvt_env.traces.files import archives


def trace(bps):
    return f"time_s,bps\n0,{bps}\n1,{bps}\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def rates(source):
    return [one.mean_bps for one in read_channels(source)]


FILES = {"b/3.csv": trace(3), "a/2.txt": trace(2), "a/1.csv": trace(1), "a/README.csv": "no"}


def test_an_archive_reads_and_splits_like_its_folder(write, tmp_path):
    for name, text in FILES.items():
        write(text, f"set/{name}")
    path = write(zipped(FILES), "set.zip")
    for root in (path, tmp_path / "set"):
        assert rates(root) == [1, 2, 3]
        assert rates(root / "a") == [1, 2]
        assert rates(root / "a/2.txt") == [2]
        assert rates(root / "*/*.csv") == [1, 3]
    assert rates(split_files(path)[1]) == rates(split_files(tmp_path / "set")[1])
    assert len(inspect_file(path).found) == 3


def test_patterns_start_at_home_or_at_the_scenarios_folder(write, tmp_path, monkeypatch):
    write(trace(1), "run [1]/x/a.csv")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert rates("~/**/*.csv") == rates("~/**") == [1]
    assert len(load_channels("*/a.csv", tmp_path / "run [1]")) == 1
    with pytest.raises(InputError, match="No trace file matches"):
        rates("~/*.log")


def test_a_video_file_is_read_inside_an_archive(write, samples):
    path = write(zipped({"clip.ts": (samples / "clip.ts").read_bytes()}), "films.zip")
    assert read_video(path) == read_video(samples / "clip.ts")


def test_a_name_can_not_lead_out_of_its_archive(write):
    write(trace(9), "outside.csv")
    assert rates(write(zipped({"../outside.csv": trace(1)}), "a.zip")) == [1]


PADDED = trace(1) + "\n" * 700_000


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({"a": PADDED, "b": PADDED}), "1 MiB in all"),
        (zipped(dict.fromkeys("ab", gzip.compress(PADDED.encode()))), "1 MiB in all"),
        (zipped({"xl/workbook.xml": 2 * PADDED}), "1 MiB in all"),
        (zipped({"xl/workbook.xml": "<a>" * 200}), "nesting is deeper"),
        (zipped(dict.fromkeys("abcdef", trace(1))), "more files than the limit"),
        (zipped({"inner.zip": zipped(FILES)}), "inner.zip.*nesting"),
        (zipped(FILES, zipfile.ZIP_BZIP2), "deflate"),
        (zipped({"a": trace(1)}, zipfile.ZIP_STORED).replace(b"0,1", b"0,2"), "damaged"),
        (zipped({"README": ""}), "holds no trace files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_archives_have_limits(write, monkeypatch, data, cause):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(archives, "MAX_ARCHIVE_FILES", 5)
    with pytest.raises(InputError, match=cause):
        read_channels(write(data, "a.zip"))


def test_folders_are_known_as_windows_marks_them(tmp_path):
    with zipfile.ZipFile(tmp_path / "traces.zip", "w") as archive:
        archive.writestr("runs\\", "")
        folder = zipfile.ZipInfo("runs\\bus")
        folder.external_attr = 0x10
        archive.writestr(folder, "")
        archive.writestr("runs\\bus\\first.csv", "time_s,dl_mbps\n0,1\n1,3\n")
    assert [trace.mean_bps for trace in read_channels(tmp_path / "traces.zip")] == [2e6]
