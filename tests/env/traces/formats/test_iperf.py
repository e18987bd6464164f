import json

import pytest

from lmvt_env import ChannelTrace, InputError, LmvtWarning, read_channel, read_channels


def line(stream, start, end, rate, rest=""):
    return f"[{stream:>3}] {start:.2f}-{end:.2f}  sec  1.00 MBytes  {rate}/sec  {rest}\n"


def test_omitted_intervals_stamps_and_bytes(write):
    lines = [line(5, 0, 1, "9 Mbits", "(omitted)"), line(5, 0, 1, "2 KBytes")]
    lines += [line(5, 1, 1.5, "3 Kbits")] * 2  # an interrupted server repeats its last
    lines += [line(5, 0, 1.5, "1 Mbits", "receiver")]
    text = "".join(f"Mon Jan  1 10:00:00 2024 {one}" for one in lines)
    assert read_channel(write(text)) == ChannelTrace([16_384, 3000], [1, 0.5])


def test_of_both_directions_the_one_received_is_read(write):
    roles = [("  5][TX-C", "1 bits"), ("  7][RX-C", "2 bits")]
    text = "".join(line(role, t, t + 1, rate) for t in range(2) for role, rate in roles)
    assert read_channel(write("Connecting to host a\n" + text)) == ChannelTrace([2, 2])


def test_missing_sum_lines_are_added_up_and_a_later_test_is_its_own(write):
    text = ""
    for t in range(3):
        text += line(3, t, t + 1, "1 bits") + line(4, t, t + 1, f"{t} bits")
        text += line("SUM", t, t + 1, f"{t + 1} bits") * (t != 1)
    text += "".join(line(stream, 0, 3, "2 bits") for stream in (3, 4, "SUM"))
    text += line(3, 0, 1, "5 bits") + line(3, 1, 2, "6 bits") + line(3, 0, 2, "5.5 bits")
    assert read_channels(write(text)) == (ChannelTrace([1, 2, 3]), ChannelTrace([5, 6]))


@pytest.mark.parametrize(
    ("banner", "rest"), [("Client connecting to a\n", ""), ("", "0  9 KBytes")]
)
def test_the_senders_log_is_warned_of(write, banner, rest):
    with pytest.warns(LmvtWarning, match="receiver's log"):
        read_channel(write(banner + line(3, 0, 1, "1 bits", rest) + line(3, 1, 2, "1 bits", rest)))


def test_totals_alone_are_refused(write):
    with pytest.raises(InputError, match="-i 1"):
        read_channel(
            write(line(3, 0, 10, "1 Mbits") + "Server Report:\n" + line(3, 0, 10, "1 bits"))
        )


def test_iperf_2_as_csv(write):
    spans = [("0.0-1.0", 8), ("1.0-2.0", 16), ("0.0-2.0", 12)]
    text = "".join(f"20240101100000,192.0.2.1,5001,192.0.2.2,9,4,{s},1,{r}\n" for s, r in spans)
    assert read_channel(write(text)) == ChannelTrace([8, 16])


def test_json_reports_in_a_row_and_as_a_stream(write):
    start = {"version": "iperf 3.1", "test_start": {"reverse": 1}}
    intervals = [{"sum": {"start": t, "end": t + 1, "bits_per_second": 4 + t}} for t in range(2)]
    report = json.dumps({"start": start, "intervals": intervals}, indent=1)
    expected = ChannelTrace([4, 5])
    assert read_channels(write(f"warning: slow\n{report}\n{report}\n")) == (expected, expected)
    events = [("start", start), *(("interval", one) for one in intervals), ("end", {})]
    stream = "\n".join(json.dumps({"event": event, "data": data}) for event, data in events)
    assert read_channel(write(stream)) == expected
    with pytest.warns(LmvtWarning, match="sender's log"):
        read_channel(write(report.replace('"reverse": 1', '"reverse": 0')))
    with pytest.raises(InputError, match="measured nothing: refused"):
        read_channel(write(json.dumps({"start": start, "intervals": [], "error": "refused"})))


RECEIVED, SENT = [4, 8, 6, 2], [30, 50, 40, 20]
CLIENT, REVERSE = "Connecting to host a, port 5201\n", "Reverse mode, remote host a is sending\n"


def lines(stream, rates, rest=""):
    return [line(stream, t, t + 1, f"{rate} bits", rest) for t, rate in enumerate(rates)]


def report(rates, sender, **more):
    sums = (
        {"start": t, "end": t + 1, "bits_per_second": rate, "sender": sender}
        for t, rate in enumerate(rates)
    )
    return {"start": {"version": "iperf 3.12"}, "intervals": [{"sum": s} for s in sums], **more}


@pytest.mark.parametrize("start", [1, 0.99, 1.01])
def test_the_first_second_after_those_omitted_is_kept_whole(write, start):
    """Its clock restarted late, so its bytes were spread over two seconds."""
    rate = 4 / (1 + start)
    text = line(5, 0, 1, "9 bits", "(omitted)") + line(5, start, 1, f"{rate} bits")
    as_text = read_channel(write(CLIENT + REVERSE + text + "".join(lines(5, RECEIVED)[1:])))
    logged = report(RECEIVED, False)
    logged["intervals"][0]["sum"] |= {"start": start, "bits_per_second": rate}
    logged["intervals"].insert(0, {"sum": {"omitted": True}})
    for trace in (as_text, read_channel(write(json.dumps(logged)))):
        assert (trace.seconds, list(trace.rates_bps)) == (4, pytest.approx(RECEIVED))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("server_json", [False, True])
@pytest.mark.parametrize("client_json", [False, True])
def test_with_the_servers_output_a_test_is_read_once_as_received(
    write, reverse, server_json, client_json
):
    own, other = (RECEIVED, SENT) if reverse else (SENT, RECEIVED)
    text = "Accepted connection from b\n" + "".join(lines(5, other, "0  1 MBytes" * reverse))
    logged = report(other, reverse)
    if client_json:
        more = {"server_output_json": logged} if server_json else {"server_output_text": text}
        run = json.dumps(report(own, not reverse, **more), indent=1)
    else:
        run = CLIENT + REVERSE * reverse + "".join(lines(5, own))
        run += f"Server JSON output:\n{json.dumps(logged)}" if server_json else "Server output:\n"
        run += text * (not server_json)
    assert read_channels(write(f"{run}\n{run}\n")) == (ChannelTrace(RECEIVED),) * 2


@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize(
    ("banner", "received", "sent"),
    [("Client connecting to a", "*", ""), ("Server listening on TCP port 5001", "", "*")],
)
def test_in_full_duplex_the_direction_received_is_read(write, banner, received, sent, streams):
    text = f"{banner}\n[  1] local b port 9 connected with a port 5001 (full-duplex)\n"
    for t in range(4):
        for n in range(1, streams + 1):
            pair = [lines(f"{sent}{n}", SENT)[t], lines(f"{received}{n}", RECEIVED)[t]]
            text += "".join(pair[::-1] if t == 2 else pair)
        text += line("SUM", t, t + 1, f"{2 * (SENT[t] + RECEIVED[t])} bits") * (streams > 1)
    assert read_channel(write(text)) == ChannelTrace([streams * rate for rate in RECEIVED])


def enhanced_csv(rates, ends="192.0.2.1,5001,192.0.2.2,9", rest="36,1,2,3,4,5,6,7,8"):
    spans = [*((t, t + 1, rate) for t, rate in enumerate(rates)), (0, 4, 5)]
    return [f"+0000:2025030112000{b}.100,{ends},1,{a}.0,{b}.0,1,{r},{rest}\n" for a, b, r in spans]


@pytest.mark.parametrize(
    "header", ["", "time,srcaddress,srcport,dstaddr,dstport,transferid,istart,iend,bytes,speed\n"]
)
def test_iperf_2_as_enhanced_csv(write, header):
    assert read_channel(write(header + "".join(enhanced_csv(RECEIVED)))) == ChannelTrace(RECEIVED)
    with pytest.warns(LmvtWarning, match="sender's log"):
        read_channel(write(header + "".join(enhanced_csv(SENT, rest="9,0,0,-1,14,0,0"))))


def test_a_csv_that_was_damaged_or_saved_again_says_so(write):
    text = "time,src,port,dst,port,transferid,istart,iend,bytes,speed\n"
    text += "".join(enhanced_csv(RECEIVED))
    with pytest.warns(LmvtWarning, match="Skipped 1 .* line 3"):
        read_channel(write(text.replace(",1,8,", ",1,n/a,")))
    with pytest.raises(InputError, match="as iperf wrote it"):
        read_channel(write(text.replace(",", ";").replace("speed", "speed" + ";bin" * 9)))


def test_the_directions_of_a_csv_are_told_apart_by_their_addresses(write):
    back = enhanced_csv(SENT, "192.0.2.2,9,192.0.2.1,5001")
    text = "".join(map("".join, zip(enhanced_csv(RECEIVED), back, strict=True)))
    with pytest.warns(LmvtWarning, match="both directions"):
        assert read_channels(write(text)) == (ChannelTrace(RECEIVED), ChannelTrace(SENT))


@pytest.mark.parametrize(
    "text",
    [
        '{"event": "start", "data": {"version": "iperf 3.17"}}\n'
        '{"event": "error", "data": "the server is busy"}\n{"event": "end", "data": {}}\n',
        '{"event":"error","data":"the server is busy"}\n',
        "iperf3: error - the server is busy running a test. try again later\n",
    ],
)
def test_a_log_of_only_an_error_is_refused_with_it(write, text):
    with pytest.raises(InputError, match="measured nothing: the server is busy"):
        read_channel(write(text))
