"""The examples of the README and the manual run, their commands exist, and their links lead there.

A comment on the line before a block changes what is done with it:

    <!-- run -->              the `lmvt` lines of a shell block are run, not only parsed
    <!-- slow -->             it is run only with SLOW_EXAMPLES=1, as by `make examples`
    <!-- not run: reason -->  Python is only compiled
"""

import os
import re
import shlex
import sys
import tomllib
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest

from lmvt_agents.cli import application, main, parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n:]*)[^\n]* -->\n+)?( *)```(\w*)\n(.*?)^\2```", re.M | re.S)


class Block(NamedTuple):
    mark: str
    language: str
    text: str

    @property
    def runs(self):
        if self.mark == "slow":
            return bool(os.environ.get("SLOW_EXAMPLES"))
        return self.mark == "run" or (self.language, self.mark) == ("python", "")

    def commands(self):
        """The words of each command in the block, without variables and redirections."""
        text = self.text.replace("\\\n", " ")
        shown = re.findall(r"^(?:\$ )?(lmvt .*)", text, re.M)  # among its output, say
        for line in text.splitlines() if self.language == "sh" else shown:
            words = shlex.join(shlex.split(line, comments=True))
            for command in re.split(r" '(?:&&|&|\|)'", words):
                command = re.sub(r"^\s*(\w+=\S* )*| '2?>>?' \S+", "", command)
                if command:
                    yield shlex.split(command)


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return [
        Block(mark, language, re.sub(f"(?m)^{indent}", "", text))
        for mark, indent, language, text in BLOCK.findall(read(page))
    ]


def each_page(pages=PAGES):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def to_run(page):
    """A page that plays in ns-3 is marked, so that it is skipped where that is missing."""
    in_ns3 = any(re.search(r'Ns3Radio\(|"ns-3"|radio ns-3', b.text) for b in blocks(page) if b.runs)
    return pytest.param(page, marks=[pytest.mark.ns3] * in_ns3)


@each_page([to_run(page) for page in PAGES if any(block.runs for block in blocks(page))])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = {"__name__": "__main__"}
    for block in blocks(page):
        if block.runs and block.language == "python":
            exec(compile(block.text, page.name, "exec"), names)
        for program, *words in block.commands() if block.runs else ():
            assert program != "lmvt" or main(words) == 0, words


@each_page([page for page in PAGES if blocks(page)])
def test_every_block_parses(page):
    for block in blocks(page):
        assert block.mark in ("", "run", "slow", "not run")
        assert block.language in ("python", "sh", "toml", "json", "text", "")
        if block.language == "python":
            compile(block.text, page.name, "exec")
        if block.language == "toml":
            tomllib.loads(block.text)
        for program, *words in block.commands():
            flags = parse(words).keywords.get("flags") if program == "lmvt" else None
            if flags and not re.search(r"--channels|--videos|\.toml|:", " ".join(words)):
                replace(flags, env=flags.env or "LMVT-v0").build()  # `train` leaves it to a config


@each_page()
def test_what_is_named_exists(page):
    text = read(page)
    code = "\n".join(re.findall(r"`([^`\n]+)`", BLOCK.sub("", text)))
    code += "".join(f"\n{block.text}" for block in blocks(page) if block.language == "sh")
    targets = re.findall(r"^([\w-]+):", read(ROOT / "Makefile"), re.M)
    assert set(re.findall(r"^make ([\w-]+)", code, re.M)) <= set(targets)
    extras = tomllib.loads(read(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
    assert set(",".join(re.findall(r"\.\[([\w,]+)\]", code)).split(",")) <= {"", *extras}
    paths = re.findall(r"(?<![\w/])(?:benchmarks|examples|tests|docs|lmvt_env)/[\w/.-]*\w", code)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_flag_in_the_prose_exists():
    app = application()
    commands = [app[name] for name in app if not name.startswith("-")]
    arguments = [a for command in commands for a in command.assemble_argument_collection()]
    known = {"--help", "--version", "--flag", *(name for a in arguments for name in a.names)}
    scripts = "".join(map(read, [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("examples/*.py")]))
    known |= set(re.findall(r"--[\w-]+", scripts))
    for page in PAGES:
        spans = re.findall(r"`((?:lmvt |--)[^`\n]*)`", BLOCK.sub("", read(page)))
        shown = {word for block in blocks(page) for words in block.commands() for word in words}
        named = set(re.findall(r"(?<!\S)--[a-z][\w-]*", " ".join(spans)))
        assert named - known - shown == set(), page.name


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(page)), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page()
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    index = read(ROOT / "docs" / "index.md")
    names = [page.name for page in PAGES[2:] if page.name != "index.md"]
    assert [name for name in names if f"({name})" not in index] == []


def described_names():
    """The names in the first column of api.md's tables, by the modules of their heading."""
    sections = re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", read(ROOT / "docs" / "api.md"), re.M)
    for heading, text in sections:
        cells = " ".join(re.findall(r"^\| (`.*`) \| \S.* \|$", text, re.M))
        yield re.findall(r"`([\w.]+)`", heading), set(re.findall(r"`(\w+)`", cells))


@pytest.mark.parametrize("name", ["lmvt_env", "lmvt_env.wrappers", "lmvt_baselines", "lmvt_agents"])
def test_the_api_page_describes_every_public_name(name):
    [described] = [names for modules, names in described_names() if modules == [name]]
    assert set(import_module(name).__all__) - described == set()


def test_the_api_page_describes_only_names_that_exist():
    for modules, names in described_names():
        assert names - {name for each in modules for name in import_module(each).__all__} == set()
