"""Rows of the uplink, or of the other end, never get into a downlink's trace."""

import pytest

from lmvt_env import InputError, LmvtWarning, read_channel, read_channels
from lmvt_env.traces import read_rates

PATTERNS = {
    "in turns": lambda t: t % 2,
    "last": lambda t: t >= 10,
    "first": lambda t: t < 10,
    "once": lambda t: t == 18,
}


def table(name, down, up, is_up=PATTERNS["in turns"], n=20):
    rows = (f"{t},{up},2\n" if is_up(t) else f"{t},{down},20\n" for t in range(n))
    return "".join([f"time_s,{name},rate_mbps\n", *rows])


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(
    ("name", "down", "up"),
    [
        ("", "DL", "UL"),
        ("Unnamed: 1", "dl", "ul"),
        ("type", "Downlink", "Uplink"),
        ("test", "http_download", "http_upload"),
        ("channel", "PDSCH", "PUSCH"),
        ("dir", "D", "U"),
        ("link", "down", "up"),
    ],
)
def test_the_uplink_is_left_out_whatever_its_column_is_called(write, name, down, up, pattern):
    assert read_channel(write(table(name, down, up, PATTERNS[pattern]))).mean_bps == 20e6


def test_an_uplink_that_begins_late_in_a_long_file_is_left_out(write):
    assert read_channel(write(table("x", "DL", "UL", lambda t: t > 500, 600))).mean_bps == 20e6


@pytest.mark.parametrize(
    ("name", "down", "up"),
    [("kind", "Rx", "Tx"), ("way", "down", "up"), ("direction", 0, 1), ("is_uplink", False, True)],
)
def test_labels_that_could_go_either_way_get_a_question(write, name, down, up):
    path = write(table(name, down, up))
    with pytest.raises(InputError, match=f"'{name}'.*two directions.*by="):
        read_channel(path)
    assert [trace.mean_bps for trace in read_channels(path, by=name)] == [20e6, 2e6]
    assert read_channel(path, by="none").mean_bps == 11e6


def test_two_ends_that_are_mixed_within_users_are_warned_of(write):
    rows = (f"{t},{t // 4},{'RT'[t % 2]}x,5\n" for t in range(8))
    with pytest.warns(LmvtWarning, match="'Rx', 'Tx'.*mixed"):
        read_channels(write("".join(["time_s,node,kind,mbps\n", *rows])), by="node")


def test_a_link_that_goes_down_has_no_direction(write):
    path = write(table("link_state", "up", "down", PATTERNS["last"]))
    assert read_channel(path).mean_bps == 11e6


def test_an_epochs_rates_refuse_the_uplinks_rows(write):
    with pytest.raises(InputError, match="uplink at line 3"):
        read_rates(write(table("type", "DL", "UL")))
