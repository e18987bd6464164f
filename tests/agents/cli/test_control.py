import io
import json
import subprocess
import sys

import pytest

from lmvt_agents.cli import main
from lmvt_agents.cli.control import MAX_LINE_BYTES

REPORT = {
    "rate_bps": [4e6, 4e6],
    "lead_s": [8, 0.5],
    "stalled": [False, False],
    "video_bps": [1e6, 1e6],
    "delivered_bits": [0, 0],
}
LINE = json.dumps(REPORT).encode()


@pytest.fixture
def answers(monkeypatch, capsys):
    def run(lines, *flags):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
        assert main(["control", "--clients", "2", *flags]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def test_each_answer_comes_before_the_next_line_is_written():
    command = [sys.executable, "-m", "lmvt_agents", "control", "--agent=default", "--clients=2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        for _ in range(2):
            child.stdin.write(LINE + b"\r\n")
            child.stdin.flush()
            assert json.loads(child.stdout.readline()) == {"action": 1}
    assert child.returncode == 0


def test_the_agent_for_weights_is_the_radios(answers):
    newest, named = (
        answers([LINE], "--action=weights", f"--policy={n}") for n in ("agent", "lte-v1")
    )
    assert newest == named
    assert -1 < newest[0]["action"][0] < newest[0]["action"][1] < 1


def test_a_bad_line_is_answered_and_changes_nothing(answers):
    bad = {
        b"": "JSON",
        b"\xff\x00{": "JSON",
        b"[" * 100_000: "JSON",
        b"[1, 2]": "object",
        b'{"self": 1}': "'self'",
        b'{"rate_bps": {"a": 1}}': "rate_bps",
        LINE.replace(b"8", b"NaN"): "lead_s",
        LINE.replace(b"8", b"9" * 400): "lead_s",
        LINE.replace(b"8", b"null"): "lead_s",
        b" " * (2 * MAX_LINE_BYTES + 5) + LINE: "too long",
    }
    first, *errors, second, reset, third = answers(
        [LINE, *bad, LINE, b'{"reset": true}', LINE], "--policy", "round-robin"
    )
    assert [first, second, third] == [{"action": 0}, {"action": 1}, {"action": 0}]
    assert reset == {"reset": True}
    for cause, answer in zip(bad.values(), errors, strict=True):
        assert cause in answer["error"]


def test_weights_options_and_a_rule_of_ones_own(answers, tmp_path):
    [answer] = answers([LINE], "--policy", "lead-weighted:lead_scale_s=7.5", "--action", "weights")
    assert answer["action"] == pytest.approx([1 - 1 / 4.60517, 1])
    (own := tmp_path / "own_controller.py").write_text(
        "from lmvt_baselines import rule\nmine = rule(lambda c: print('noise') or c.lead_s)"
    )
    assert answers([LINE], "--policy", f"{own}:mine") == [{"action": 0}]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--policy NAME or --agent"),
        (["--policy", "optimal"], "Station"),
        (["--policy", "utility", "--bitrates-bps", "high"], "--bitrates-bps"),
    ],
)
def test_bad_flags_stop_it_before_it_reads(flags, cause, capsys):
    assert main(["control", *flags]) == 2
    assert cause in capsys.readouterr().err
