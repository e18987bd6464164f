"""ns-3, srsRAN and G-NetTrack, beyond their samples."""

import pytest

from lmvt_env import ChannelTrace, InputError, LmvtWarning, read_channel, read_channels


def tabbed(*rows):
    return "".join(row.replace(" ", "\t").replace("%\t", "% ") + "\n" for row in rows)


def test_5g_lena_without_imsis_tells_users_by_cell_and_rnti(write):
    header = "% time(s) cellId bwpId IMSI RNTI frame sframe slot mcs tbSize"
    rows = [
        "0.411 1 0 0 1 41 3 0 0 100",
        "0.4115 1 0 0 1 41 3 1 0 25",
        "0.413 3 0 0 1 41 5 0 0 250",
    ]
    with pytest.warns(LmvtWarning, match="served"):
        traces = read_channels(write(tabbed(header, *rows)))
    assert [trace.name for trace in traces] == ["trace.csv:1/1", "trace.csv:3/1"]
    assert [t.slot_bits(0.001, 3).tolist() for t in traces] == [[1000, 0, 0], [0, 0, 2000]]


def test_phy_statistics_are_in_milliseconds_and_count_what_arrived(write):
    header = "% time cellId IMSI RNTI txMode layer mcs size rv ndi correct"
    rows = ["222 1 1 1 0 0 28 125 0 1 1", "223 1 1 1 0 0 28 125 0 1 0"]
    with pytest.warns(LmvtWarning, match="served"):
        assert read_channel(write(tabbed(header, *rows))) == ChannelTrace([1e6, 0], 0.001)


def test_the_uplinks_statistics_are_read_only_on_request(write, samples):
    path = write((samples / "DlRlcStats.txt").read_bytes(), "UlRlcStats.txt")
    with pytest.raises(InputError, match=r"uplink.*'RxBytes' with column="):
        read_channels(path)
    with pytest.warns(LmvtWarning, match="served"):
        assert read_channels(path, column="RxBytes")[0].mean_bps == 1e6
    header = "Time direction cellId rnti tbSize SINR(dB)"
    with pytest.raises(InputError, match="rows are of the uplink"):
        read_channels(write(tabbed(header, "1 UL 1 1 9 3", "2 UL 1 1 9 3")))


def drive(snr, cqi):
    rows = (
        f"2024.01.01_10.00.0{t} X 4G {s} {c}" for t, (s, c) in enumerate(zip(snr, cqi, strict=True))
    )
    return tabbed("Timestamp Operatorname NetworkTech SNR CQI", *rows)


def test_g_nettrack_reads_what_the_phone_reports(write):
    top = 55.547e6
    assert read_channel(write(drive("000", [15, 2**31 - 1, 0]))).rates_bps == pytest.approx(
        [top, top, 0]
    )
    assert read_channel(write(drive([30, "-", -9], "---"))).rates_bps == pytest.approx(
        [top, top, 0]
    )
    with pytest.raises(InputError, match="no rate, CQI or SNR"):
        read_channel(write(drive("000", "---")))


@pytest.mark.parametrize("options", [{}, {"column": "SIZE", "unit": "bytes"}])
def test_an_mmwave_packet_counts_once_as_it_arrives(write, options):
    rows = ["TYPE TIME CellId IMSI RNTI LCID SIZE DELAY "]
    for ms in range(200):
        rows += [f"Tx {ms / 1e3} 1 1 1 3 1000 0 "] * 2
        rows += [f"Rx {ms / 1e3 + 2e-4:.4f} 1 1 1 3 1000 200000 "]
    with pytest.warns(LmvtWarning, match="served"):
        trace = read_channel(write(tabbed(*rows), "DlRlcStats.txt"), **options)
    assert trace.mean_bps == pytest.approx(8e6)


def test_mmwaves_best_cell_serves_though_reports_come_a_moment_apart(write, samples):
    text = "".join(f"{t} 1 2 {a}\n{t}.001 1 3 {b}\n" for t, a, b in [(0, 20, -9), (1, -9, 10)])
    expected = read_channel([20, 10], unit="db", period_s=1)
    assert read_channel(write(text, "MmWaveSinrTime.txt")) == expected
    assert read_channel(write("0 1 2 100\n1 1 2 10\n", "LteSinrTime.txt")) == expected
    renamed = write((samples / "MmWaveSinrTime.txt").read_bytes(), "run1.txt")
    with pytest.warns(LmvtWarning, match="mmwave-sinr by shape"):
        assert read_channels(renamed) == read_channels(samples / "MmWaveSinrTime.txt")


def test_srsrans_cqi_is_read_on_request_and_users_are_in_hexadecimal_order(samples):
    traces = read_channels(samples / "srsran-gnb.log", column="cqi", period_s=0.5)
    assert [trace.name for trace in traces] == ["srsran-gnb.log:4609", "srsran-gnb.log:460a"]
    assert traces[0] == read_channel([12, 11, 9, 12], unit="cqi", period_s=0.5)


def test_a_ue_gets_the_sum_of_its_carriers(write):
    text = "rat pci rsrp | mcs snr brate bler | mcs brate bler\n"
    for lte, nr in [("1.5M", "8M"), ("0.0", "900k")]:
        text += f"\x1b[32mlte\x1b[0m 1 -70 | 9 20 {lte} 0% | 9 5k 0%\n"
        text += f" nr 500 -70 | 9 20 {nr} 0% | 9 5k 0%\n"
    with pytest.warns(LmvtWarning, match="served"):
        assert read_channel(write(text)) == ChannelTrace([9.5e6, 9e5])


def test_a_streaming_sessions_log_is_warned_of_but_not_an_outage(write):
    def log(kbps):
        rows = (f"2024.01.01_10.00.{t:02},9,{rate}\n" for t, rate in enumerate(kbps))
        return write("".join(["Timestamp,CQI,DL_bitrate\n", *rows]))

    with pytest.warns(LmvtWarning, match="demand, not the channel's capacity.*CQI"):
        read_channel(path := log([9000, 8000, 3, 0, 0] * 8))
    assert read_channel(path, column="CQI").seconds == 39
    assert read_channel(log([9000] * 10 + [0] * 20 + [9000] * 10)).seconds == 39


def test_nyus_multivariate_logs_are_read_by_their_first_column(write):
    text = "12.5,9,0,102,13,3,7.37,2100\n0,9,1,-90,-13,3,6.5,700\n"
    assert read_channel(write(text, "BB16.txt")) == ChannelTrace([12.5e6, 0])
    with pytest.warns(LmvtWarning, match="multivariate by shape"):
        assert read_channel(write(text)) == ChannelTrace([12.5e6, 0])
