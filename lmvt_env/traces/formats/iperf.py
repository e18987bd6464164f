"""The reports of iperf 2 and 3, as text, CSV or JSON. Each test is a trace."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmvt_env.support import InputError
from lmvt_env.traces.document import Channels, Document
from lmvt_env.traces.files.trees import json_number, json_object, parse_json
from lmvt_env.traces.formats.steps import Steps, traces_of

_NUMBER = r"\d{1,20}(?:[.,]\d{1,20})?"
_REPORT = re.compile(
    rf"\[ *(?P<id>\*? *\d+|SUM)[-\w]{{0,9}}\](?:\[(?P<role>[TR]X)-[CS]\])?\s*"
    rf"(?P<start>{_NUMBER}) *- *(?P<end>{_NUMBER})\s+sec\s+{_NUMBER}\s+\w?Bytes?\s+"
    rf"(?P<rate>{_NUMBER})\s+(?P<prefix>[KMGT]?)(?P<base>bits|Bytes)/sec(?P<rest>.*)",
    re.IGNORECASE,
)
_CSV_REPORT = re.compile(  # iperf 2 with -y C, where stream -1 is the sum
    r"^[-+:.\d]{14,30},(?P<ends>[^,\n]*,\d+,[^,\n]*,\d+),(?P<id>-?\d+),(?P<start>\d+\.\d+)[-,]"
    r"(?P<end>\d+\.\d+),\d+,(?P<rate>\d+)(?P<rest>.*)",
    re.MULTILINE,
)
_JSON = re.compile(
    r'"version":\s*"iperf|"(test_start|bits_per_second)":\s*[{\d]|"event":\s*"error",\s*"data"'
)
_ERROR = re.compile(r"iperf3: error - (.*)|(connect failed: .*)")
# Retr and Cwnd, or datagrams, or the CSV's counts of writes
_SENDERS_COLUMNS = re.compile(r"(\s+\d+(\s+[\d.]+ \w?bytes)?|(,-?\d+){6,7})\s*$")


@dataclass
class _Test:
    """One stream's intervals, or those of the sum over a test's streams."""

    sent: bool  # measured at the sender
    summed: bool = False
    lines: range = range(0)
    intervals: dict[float, tuple[float, float]] = field(default_factory=dict)  # start: end, bit/s

    def steps(self) -> Steps:
        starts_s = sorted(self.intervals)
        edges_s = np.array([*starts_s, self.intervals[starts_s[-1]][0]])
        return np.array([self.intervals[s][1] for s in starts_s]), np.diff(edges_s).round(9)


@dataclass
class _End:
    """Which end wrote the log and which way the data goes, by the latest lines that said so."""

    client: bool | None = None
    reverse: bool = False
    duplex: bool = False

    def hear(self, line: str) -> None:
        if re.search("connecting to|server listening|accepted conn", line):
            self.client, self.reverse, self.duplex = "connecting to" in line, False, False
        elif re.search(r"connected with|reverse mode|\(reverse\)", line):
            self.reverse, self.duplex = "reverse" in line, "full-duplex" in line

    def sends(self, stream: str) -> bool:
        """iperf 2 puts a star on a stream from the server to the client."""
        return self.client == (not (self.reverse or stream.startswith("*")))


def is_iperf(document: Document) -> bool:
    failed = len(document.text) < 500 and _ERROR.search(document.text)
    return bool(_REPORT.search(document.head) or failed) or is_iperf_json(document)


def is_iperf_csv(document: Document) -> bool:
    return _CSV_REPORT.search(document.head) is not None


def is_iperf_json(document: Document) -> bool:
    return _JSON.search(document.head) is not None


def read_iperf(document: Document) -> Channels:
    tests: list[_Test] = []
    errors: list[str] = []
    if is_iperf_csv(document):
        rows = (pair for pair in enumerate(document.text.split("\n"), 1) if pair[1].count(",") > 7)
        lost = [n for n, row in rows if not (_CSV_REPORT.match(row) or "istart" in row.lower())]
        document.skip(np.array(lost, np.int64))
    for run in re.split(r"(?i)(?=Connecting to host)", document.text):
        ends = re.split(r"(?i)Server (?:JSON )?output:", run, maxsplit=1)
        tests += _received([_tests(document, text, errors) for text in ends])
    if errors and not tests:
        raise InputError(f"iperf measured nothing: {errors[0][:200]}")
    if not tests:
        raise InputError("It has iperf's totals, but no intervals. Run iperf with -i 1.")
    for error in errors[:3]:
        document.note(f"iperf ended with an error: {error[:200]}")
    if any(test.sent for test in tests):
        document.note(
            "It is the sender's log, which shows what entered its buffers, not what crossed the "
            "link. Use the receiver's log, or run the client with -R."
        )
    steps = {f"test {n}" if len(tests) > 1 else None: t.steps() for n, t in enumerate(tests, 1)}
    unit = "bit/s" if is_iperf_json(document) else "stated in each row"
    return traces_of(document, unit, steps)


def _received(ends: list[list[_Test]]) -> list[_Test]:
    """--get-server-output shows one test from both ends. The receiver's is the one to read."""
    return min(filter(None, ends), key=lambda tests: tests[-1].sent, default=[])


def _tests(document: Document, text: str, errors: list[str]) -> list[_Test]:
    if _JSON.search(text[: 2**16]):
        return [test for report in _reports(text) for test in _json_tests(document, report, errors)]
    errors += map("".join, _ERROR.findall(text))
    return _summed(document, [test for test in _text_tests(text) if len(test.intervals) > 1])


def _after_omitting(start_s: float, end_s: float, rate: float) -> tuple[float, float]:
    """The start and rate of the first interval that -O keeps.

    Its clock may restart late. It then reads 1.00-1.00, with a second's bytes spread over two.
    """
    late = end_s > 0 and end_s - start_s < end_s / 10
    return (0.0, rate * (start_s + end_s) / end_s) if late else (start_s, rate)


def _text_tests(text: str) -> list[_Test]:
    tests: list[_Test] = []
    running: dict[str, _Test] = {}
    end, omitting = _End(), set[str]()
    for number, line in enumerate(text.split("\n")):
        if not (match := _REPORT.search(line) or _CSV_REPORT.match(line)):
            end.hear(" ".join(line.lower().split()))
            continue
        report = match.groupdict("")
        summed, rest = report["id"].upper() in ("SUM", "-1"), report["rest"].lower()
        stream = "SUM" if summed else f"{report['id']} {report.get('ends', '')}"
        role = report.get("role", "").upper()
        # Of a test in both directions, the one received is the one measured.
        if role == "TX" or (end.duplex and not summed and end.sends(stream)):
            continue
        start_s, end_s, rate = (
            float(report[k].replace(",", ".")) for k in ("start", "end", "rate")
        )
        if "omitted" in rest:
            omitting.add(stream)
        elif stream in omitting:
            omitting.remove(stream)
            start_s, rate = _after_omitting(start_s, end_s, rate)
        if re.search("sender|receiver|omitted", rest) or end_s <= start_s:
            continue
        if test := running.get(stream):
            first_s, last_s = next(iter(test.intervals)), next(reversed(test.intervals))
            if start_s <= first_s:  # the test's total, or else the next test's first interval
                del running[stream]
                if end_s > last_s and (last_s > first_s or end_s > test.intervals[last_s][0]):
                    continue
        if stream not in running:
            sent = end.sends(stream) or bool(_SENDERS_COLUMNS.match(rest))
            running[stream] = _Test(sent and not (role or end.duplex), summed, range(number, 0))
            tests.append(running[stream])
        test = running[stream]
        rate *= not (end.duplex and summed)  # that sum is of both directions, so it is made anew
        test.intervals.setdefault(start_s, (end_s, rate * _scale(report)))
        test.lines = range(test.lines.start, number + 1)
    return tests


def _scale(report: dict[str, str]) -> float:
    """iperf counts bits in thousands, and bytes in 1024s."""
    power = " KMGT".index(report.get("prefix", "").upper() or " ")
    return 8 * 1024.0**power if report.get("base", "").lower() == "bytes" else 1000.0**power


def _summed(document: Document, tests: list[_Test]) -> list[_Test]:
    """Sums in place of their streams. iperf 2 leaves out some SUM lines, which are added here."""
    kept: list[_Test] = []
    sums = iter([test for test in tests if test.summed])
    total, stated = None, set[float]()
    for test in tests:
        if not test.summed and (total is None or total.lines.stop <= test.lines.start):
            total = next((s for s in sums if s.lines.stop > test.lines.start), None)
            stated = {s for s, (_, rate) in total.intervals.items() if rate} if total else set()
        if test.summed or total is None or test.lines.stop <= total.lines.start:
            if kept and not test.summed and test.lines.start in kept[-1].lines:
                document.note(
                    "It has streams side by side, perhaps in both directions, but no SUM lines: "
                    "each is a trace."
                )
            kept.append(test)
            continue
        total.sent |= test.sent
        for start_s, (end_s, rate) in test.intervals.items():
            if start_s not in stated:
                so_far = total.intervals.get(start_s, (0.0, 0.0))
                total.intervals[start_s] = max(end_s, so_far[0]), so_far[1] + rate
    return kept


def _reports(text: str) -> list[dict[str, Any]]:
    """A file may hold several reports in a row, or the events of --json-stream."""
    reports: list[dict[str, Any]] = []
    for entry in map(json_object, parse_json(text, logged=not text.lstrip().startswith("["))):
        if (event := entry.get("event")) in (None, "start") or not reports:
            reports.append({"intervals": []} if event else entry)
        if event == "interval" and isinstance(reports[-1].get("intervals"), list):
            reports[-1]["intervals"].append(entry.get("data"))
        elif event:
            reports[-1][str(event)] = entry.get("data")
    return reports


def _json_tests(document: Document, report: dict[str, Any], errors: list[str]) -> list[_Test]:
    if error := report.get("error"):
        errors.append(str(error))
    ends = map(_json_test, [report, json_object(report.get("server_output_json"))])
    as_text = _tests(document, str(report.get("server_output_text", "")), errors)
    return _received([*([test] for test in ends if test.intervals), as_text])


def _json_test(report: dict[str, Any]) -> _Test:
    start, intervals = json_object(report.get("start")), report.get("intervals")
    reverse = bool(json_object(start.get("test_start")).get("reverse"))
    test, clock_s, omitting = _Test(sent=("accepted_connection" in start) == reverse), 0.0, False
    for interval in map(json_object, intervals if isinstance(intervals, list) else []):
        sums = [json_object(interval[k]) for k in ("sum", "sum_bidir_reverse") if k in interval]
        total = min(sums, key=lambda total: bool(total.get("sender")), default={"omitted": True})
        if total.get("omitted") or not json_number("seconds", total.get("seconds", 1)):
            omitting = not test.intervals
            continue
        keys = ("start", "end", "bits_per_second")
        start_s, end_s, rate = (json_number(key, total.get(key)) for key in keys)
        if omitting:
            (start_s, rate), omitting = _after_omitting(start_s, end_s, rate), False
        length_s = (
            end_s - start_s if end_s > start_s else json_number("seconds", total.get("seconds"))
        )
        test.intervals[clock_s] = (clock_s + length_s, rate)
        test.sent, clock_s = bool(total.get("sender", test.sent)), clock_s + length_s
    return test
