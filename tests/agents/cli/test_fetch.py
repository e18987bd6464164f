"""`lmvt fetch`, against a server on loopback that holds made-up files."""

import gzip
import hashlib
import io
import os
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from lmvt_agents.cli import main
from lmvt_env.envs.ids import make_scenario
from lmvt_env.support.errors import InputError
from lmvt_env.traces import fixed_split, load_channels, read_channels
from lmvt_env.traces.files import download
from lmvt_env.traces.files.catalog import TRACE_SETS

FILES = {"Sample_Traces/a.csv": b"1,Mbits/sec\n", "Sample_Traces/b c.csv": b"2,Mbits/sec\n"}


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    digests = {path: hashlib.sha256(data).hexdigest() for path, data in FILES.items()}
    entry = TRACE_SETS["nyu-mets"]._replace(files=digests)
    root = f"/{entry.repository}/{entry.commit}/"
    state = SimpleNamespace(asked=[], fault=None, folder=tmp_path / "cache/traces/nyu-mets")
    state.files = files = dict(FILES)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.removeprefix(root).replace("%20", " ")
            state.asked.append(path)
            fault = state.fault if path.endswith("c.csv") else None
            self.send_response(404 if fault == "missing" else 200)
            self.send_header("Content-Length", str(len(files[path])))
            self.end_headers()
            self.wfile.write({"cut": b"2,", "changed": b"9,Mbits/sec\n"}.get(fault, files[path]))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        state.url = f"http://127.0.0.1:{http.server_port}"
        monkeypatch.setattr(download, "HOST", state.url)
        monkeypatch.setitem(TRACE_SETS, "nyu-mets", entry)
        monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("LMVT_MIRROR", raising=False)
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        http.shutdown()


def test_a_fetched_set_works_by_name_and_is_fetched_once(server, capsys):
    assert main(["fetch", "nyu-mets"]) == 0
    out = capsys.readouterr().out
    assert all(part in out for part in ("Mei et al.", "ODbL 1.0", str(server.folder)))
    assert [trace.mean_bps for trace in make_scenario(channels="nyu-mets").channels] == [1e6, 2e6]
    assert main(["fetch", "nyu-mets"]) == 0
    assert server.asked == list(FILES)


def test_nothing_downloads_unasked(server):
    with pytest.raises(InputError, match="lmvt fetch nyu-mets"):
        read_channels("nyu-mets")
    assert server.asked == []


@pytest.mark.parametrize(
    ("fault", "cause"), [("missing", "404"), ("cut", "c.csv"), ("changed", "SHA-256")]
)
def test_a_failed_download_leaves_no_partial_file(server, capsys, fault, cause):
    server.fault = fault
    assert main(["fetch", "nyu-mets"]) == 2
    assert cause in capsys.readouterr().err
    assert [file.name for file in server.folder.iterdir()] == ["a.csv"]
    with pytest.raises(InputError, match="lmvt fetch"):
        read_channels("nyu-mets")


def test_a_damaged_cache_is_noticed_and_mended(server):
    main(["fetch", "nyu-mets"])
    (server.folder / "a.csv").write_bytes(b"7,Mbits/sec\n")
    with pytest.raises(InputError, match="has changed"):
        read_channels("nyu-mets")
    main(["fetch", "nyu-mets"])
    assert read_channels("nyu-mets")[0].mean_bps == 1e6


def test_a_mirror_replaces_the_host(server, monkeypatch):
    monkeypatch.setattr(download, "HOST", "no host")
    assert main(["fetch", "nyu-mets", "--mirror", server.url + "/"]) == 0
    assert server.asked == list(FILES)


def test_an_unknown_set_suggests_the_nearest(server, capsys):
    assert main(["fetch", "nyu"]) == 2
    assert "'nyu-mets'" in capsys.readouterr().err
    assert server.asked == []


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o077, 0o600)])
def test_fetched_files_are_as_readable_as_any_new_file(server, umask, mode):
    before = os.umask(umask)
    try:
        assert main(["fetch", "nyu-mets"]) == 0
    finally:
        os.umask(before)
    assert {file.stat().st_mode & 0o777 for file in server.folder.iterdir()} == {mode}


INNER = {"d/a.csv.gz": gzip.compress(b"1,Mbits/sec\n"), "d/b.csv": b"2,Mbits/sec\n"}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def in_archive(server, monkeypatch):
    digests = {f"all.zip!{name}": hashlib.sha256(data).hexdigest() for name, data in INNER.items()}
    parts = dict(zip(digests, ["test", "training"], strict=True))
    entry = TRACE_SETS["nyu-mets"]._replace(files=digests, parts=parts)
    monkeypatch.setitem(TRACE_SETS, "nyu-mets", entry)
    server.files["all.zip"] = zipped({**INNER, "d/unwanted.csv": b"3,Mbits/sec\n"})


@pytest.mark.usefixtures("in_archive")
def test_an_archive_is_fetched_once_and_only_the_listed_files_are_kept(server):
    assert main(["fetch", "nyu-mets"]) == main(["fetch", "nyu-mets"]) == 0
    assert server.asked == ["all.zip"]
    assert [trace.mean_bps for trace in read_channels("nyu-mets")] == [1e6, 2e6]
    first, second = server.folder / "a.csv.gz", server.folder / "b.csv"
    assert set(server.folder.parent.rglob("*")) == {server.folder, first, second}
    assert fixed_split("nyu-mets") == ([second], [], [first])


@pytest.mark.usefixtures("in_archive")
@pytest.mark.parametrize(
    ("archive", "cause"),
    [
        (b"<html>", "not a zip file"),
        (zipped({"other.csv": b"1"}), "Couldn't take d/a.csv.gz"),
        (zipped(dict.fromkeys(INNER, b"1")), "SHA-256"),
    ],
    ids=["no archive", "missing", "changed"],
)
def test_a_wrong_archive_leaves_nothing(server, capsys, archive, cause):
    server.files["all.zip"] = archive
    assert main(["fetch", "nyu-mets"]) == 2
    assert cause in capsys.readouterr().err
    assert list(server.folder.parent.rglob("*")) == [server.folder]


def test_a_scenario_picks_a_part_of_the_fixed_split(server, monkeypatch):
    parts = dict(zip(FILES, ("training", "test"), strict=True))
    monkeypatch.setitem(TRACE_SETS, "nyu-mets", TRACE_SETS["nyu-mets"]._replace(parts=parts))
    assert main(["fetch", "nyu-mets"]) == 0
    assert [x.mean_bps for x in load_channels({"path": "nyu-mets", "part": "test"})] == [2e6]
    for part, cause in (("validation", "no files in its"), ("train", "Did you mean 'training'")):
        with pytest.raises(InputError, match=cause):
            load_channels({"path": "nyu-mets", "part": part})


def test_the_help_names_every_set(capsys):
    main(["fetch", "--help"])
    assert set(TRACE_SETS) <= set(re.findall(r"[\w-]+", capsys.readouterr().out))
