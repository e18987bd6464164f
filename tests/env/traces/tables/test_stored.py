"""DataFrames, workbooks, Parquet and NumPy files."""

import pickle
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lmvt_env import ChannelTrace, InputError, LmvtWarning, Scenario, read_channel, read_channels
from lmvt_env.traces import read_rates
from lmvt_env.traces.tables import stored

EXPECTED = ChannelTrace([1e6, 2.5e6, 3e6], 0.5)
COLUMNS = {"dl (Mbps)": [1, 2.5, 3], "ul (Mbps)": 9, "note": ["a,b", "two\nlines", None]}


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-01", periods=3, freq="500ms"),
        pd.to_timedelta([0, 500, 1000], unit="ms"),
        pd.Index([0, 500, 1000], name="time_ms"),
    ],
)
def test_a_frame_reads_alike_in_memory_and_from_parquet(tmp_path, index):
    frame = pd.DataFrame(COLUMNS, index=index)
    frame.to_parquet(tmp_path / "a")
    assert read_channel(frame) == read_channel(tmp_path / "a") == EXPECTED
    assert read_channel(frame["dl (Mbps)"]) == EXPECTED
    assert Scenario(channels=frame).channels == (EXPECTED,)


def test_a_frame_without_names_is_an_array_and_a_bare_index_no_trace():
    options = {"unit": "mbps", "period_s": 0.5}
    assert read_channel(pd.Series([1, 2.5, 3]), **options) == EXPECTED
    assert read_channel(pd.DataFrame({"a": [1, 2.5, 3]}, index=[7, 3, 9]), **options) == EXPECTED
    assert read_rates(pd.DataFrame({"a_bits": [1, 2], "b_bits": [3, 4]})).tolist() == [
        [1, 2],
        [3, 4],
    ]


def test_a_workbook_is_read_from_its_first_sheet_with_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Drive 7"])
    for title, scale in (("bus", 1), ("car", 2)):
        sheet = book.create_sheet(title)
        for row in (["time_s", "mbps"], [0, scale], [0.5, 2.5 * scale], [], [1, 3 * scale]):
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.warns(LmvtWarning, match="sheet 'bus'.*sheet="):
        assert read_channel(path) == EXPECTED
    assert read_channel(path, sheet="car") == read_channel(path, sheet=2) != EXPECTED
    with pytest.raises(InputError, match="Did you mean 'bus'"):
        read_channel(path, sheet="buss")


def test_arrays_beside_their_times_are_a_table(tmp_path):
    np.savez(tmp_path / "a.npz", time_s=[0, 0.5, 1], mbps=[1, 2.5, 3])
    np.save(tmp_path / "b.npy", np.rec.fromarrays([[0, 0.5, 1], [1, 2.5, 3]], names="t_s,mbps"))
    assert read_channels(tmp_path) == (EXPECTED, EXPECTED)


class Loud:
    def __reduce__(self):
        return pytest.fail, ("It was unpickled.",)


def test_nothing_is_unpickled(tmp_path, write):
    np.save(tmp_path / "a.npy", np.array([Loud()]))
    np.savez(tmp_path / "b.npz", np.array([Loud()]))
    for path in (tmp_path / "a.npy", tmp_path / "b.npz", write(pickle.dumps(Loud()))):
        with pytest.raises(InputError, match="never loaded"):
            read_channel(path, unit="bps")


def test_a_stated_shape_takes_no_memory(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="limit"):
        read_channel(tmp_path / "a.npy", unit="bps")


@pytest.mark.parametrize("name", ["drive.xlsx", "drive.parquet"])
def test_stored_tables_have_limits(samples, monkeypatch, name):
    monkeypatch.setattr(stored, "MAX_TABLE_CELLS", 5)
    with pytest.raises(InputError, match="5 cells"):
        read_channel(samples / name)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("drive.xlsx", "openpyxl", "excel"),
        ("drive.xlsx", "defusedxml", "excel"),
        ("drive.parquet", "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_extra_is_named(samples, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"{module[:7]}.*\[{extra}\]"):
        read_channel(samples / name)


def test_a_parquet_file_keeps_the_times_of_a_range_index(tmp_path):
    frame = pd.DataFrame({"dl_mbps": [4.0, 8, 6, 2]}, pd.RangeIndex(0, 400, 100, name="time_ms"))
    frame.to_parquet(tmp_path / "drive.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert read_channel(tmp_path) == ChannelTrace([4e6, 8e6, 6e6, 2e6], 0.1)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_on_request(tmp_path, state):
    book = openpyxl.Workbook()
    for page, rate in [(book.active, 1), (book.create_sheet("shown"), 2)]:
        for row in [("time_s", "bps"), (0, rate), (1, rate)]:
            page.append(row)
    book.active, book.worksheets[0].sheet_state = 1, state
    book.save(path := tmp_path / "log.xlsx")
    with pytest.warns(LmvtWarning, match="'shown'"):
        assert read_channel(path).mean_bps == 2
    assert read_channel(path, sheet=0).mean_bps == 1


@pytest.mark.parametrize("start", ["2024-01-01 23:59:30", "2024-01-01 12:00:00"])
@pytest.mark.parametrize("dummy_date", [False, True])
def test_a_date_and_a_time_in_two_columns_are_one_clock(tmp_path, start, dummy_date):
    times = pd.date_range(start, periods=60, freq="s")
    clock = pd.to_datetime(times.strftime("%X"), format="%X") if dummy_date else times.time
    frame = pd.DataFrame({"Date": times.normalize(), "Time": clock, "bps": range(1, 61)})
    book = openpyxl.Workbook()
    for row in [list(frame), *frame.to_numpy().tolist()]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    zoned = frame.assign(Date=frame["Date"].dt.tz_localize("Etc/GMT-1"))
    for source in (tmp_path / "log.xlsx", frame, zoned):
        assert read_channel(source) == ChannelTrace(range(1, 61))
