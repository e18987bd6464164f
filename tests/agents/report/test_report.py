import base64
import csv
import html.parser
import json
import re
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest

from lmvt_agents import benchmark
from lmvt_agents.report import escaping, tables
from lmvt_agents.report.palette import looks
from lmvt_baselines.policies import POLICIES
from lmvt_env import Video

ODD = ["<script>x</script>", "=1+1", "_a$\\frac$|[b]%&", "\x1b[2J\n日本"]
SHOWN = [*ODD[:3], "\\x1b[2J\\n日本"]


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def pictures(self):
        images = [(a["alt"], a["src"].split(",")[1]) for tag, a in self.tags if tag == "img"]
        return {alt: base64.b64decode(data).decode() for alt, data in images}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    policies = {"dp": "dp"} | dict.fromkeys(ODD, "round-robin")
    video = Video([9000, 3000] * 50, 25, name="<b>film</b>")
    fields = {"videos": [video], "load": 1.2, "n_epochs": 8, "initial_buffer_s": 1}
    with matplotlib.rc_context({"text.usetex": True}):  # the user's settings mustn't matter
        result = benchmark(policies, episodes=6, sweep={"load": [1, 1.2]}, out=folder, **fields)
    return result, {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


def test_the_csv_has_every_episode_and_agrees_with_the_summary(report):
    result, files = report
    summary = json.loads(files["summary.json"])
    rows = list(csv.DictReader(files["episodes.csv"].splitlines()))
    assert summary == result.summary()
    assert len(rows) == 2 * 5 * 6
    assert {row["policy"] for row in rows} == {"dp", "'=1+1", *SHOWN} - {"=1+1"}
    for point in summary["sweep"]["points"]:
        own = [r for r in rows if (r["policy"], float(r["load"])) == ("dp", point["load"])]
        assert [int(row["episode_seed"]) for row in own] == point["seeds"]
        for metric, value in point["policies"]["dp"].items():
            assert np.mean([float(row[metric]) for row in own]) == pytest.approx(value["mean"])


def test_the_page_stands_alone_and_names_stay_text(report):
    page = Page(report[1]["report.html"])
    assert not {tag for tag, _ in page.tags} & {"script", "link", "b", "iframe"}
    assert all(a.get("src", "data:").startswith("data:") and "href" not in a for _, a in page.tags)
    assert {*SHOWN, "<b>film</b>"} <= set(page.texts)
    assert any(text.startswith("benchmark({'dp': 'dp'") for text in page.texts)
    pictures = page.pictures()
    assert len(pictures) == 5 + 6 + 5  # comparisons, curves, timelines
    for title in ("Stall time over clients", "Cost against fairness", "cost against load"):
        assert set(SHOWN) <= set(ET.fromstring(pictures[title]).itertext())
        assert looks(["dp"])["dp"].colour.lower() in pictures[title]


def test_names_stay_text_in_the_tables(report):
    result, files = report
    assert all(name in str(result) for name in SHOWN)
    assert "\x1b" not in str(result) + files["table.md"] + files["table.tex"]
    lines = [line for line in files["table.md"].splitlines() if line.startswith("|")]
    assert len(lines) == 2 * 7
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {11}
    assert "&lt;script&gt;" in files["table.md"]
    lines = [line for line in files["table.tex"].splitlines() if line.endswith("\\\\")]
    assert {len(re.findall(r"(?<!\\)&", line)) for line in lines} == {9}
    assert r"\_a\$\textbackslash{}frac\$\textbar{}{[}b{]}\%\&" in files["table.tex"]
    assert escaping.latex("a--b") == "a-{}-b"


def test_a_narrow_terminal_loses_no_figure(report):
    wide, narrow = report[0].as_text(), report[0].as_text(80)
    assert sorted(re.findall(r"\d+\.\d+", wide)) == sorted(re.findall(r"\d+\.\d+", narrow))
    widths = [max(len(s) for s in t.splitlines() if s.startswith("---")) for t in (wide, narrow)]
    assert widths[0] > 80 >= widths[1]


def test_a_share_is_never_rounded_up_to_all():
    assert tables._share({"plans": 100_000, "proved": 99_999}) == "99.9%"
    assert tables._share({"plans": 60, "proved": 60}) == "100%"


def test_each_policy_keeps_its_colour():
    everyone = looks([*POLICIES, "agent", "clairvoyant", "lower-bound", *"abcdef"])
    assert len({look.colour for look in everyone.values()}) == len(everyone)
    assert looks(["dp"])["dp"] == everyone["dp"]
    assert looks(["mine"])["mine"] == looks(["greedy", "mine", "dp"])["mine"]
    assert len(set(looks(map(str, range(30))).values())) == 30


@pytest.mark.filterwarnings("ignore:Nobody stalls")
@pytest.mark.filterwarnings("error")
def test_one_episode_of_one_client_without_a_stall_makes_a_report(tmp_path):
    result = benchmark("greedy,round-robin", episodes=1, n_clients=1, n_epochs=1, out=tmp_path)
    assert result.summary()["policies"]["greedy"]["cost"] == {"mean": 0, "low": None, "high": None}
    texts = " ".join(Page((tmp_path / "report.html").read_text(encoding="utf-8")).texts)
    assert "Nobody stalls" in texts
    assert not re.search(r"\b(nan|None)\b", texts)


def test_a_notebook_gets_a_table_a_tidy_frame_and_the_figures(report):
    result, files = report
    page = Page(result._repr_html_())
    assert [tag for tag, _ in page.tags].count("table") == 2
    assert "script" not in {tag for tag, _ in page.tags}
    assert set(SHOWN) <= {text.strip() for text in page.texts}
    assert repr(result) == str(result)
    frame = result.to_dataframe()
    assert ",".join(frame.columns) == files["episodes.csv"].splitlines()[0]
    means = frame.groupby(["load", "policy"])["cost"].mean()
    assert means[1.2, "dp"] == pytest.approx(result.summary()["policies"]["dp"]["cost"]["mean"])
    figures = result.figures()
    assert {"cost against load", "Cost against fairness"} <= figures.keys()
    assert figures["cost against load"]._repr_png_().startswith(b"\x89PNG")
