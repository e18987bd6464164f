"""What the pins share. Each release has a folder of what `record.py` took from it."""

import hashlib
import json
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def recorded(file):
    """{(release, key): value}, from that file of each release that has one."""
    return {
        (path.parent.name, key): value
        for path in sorted(HERE.glob(f"*/{file}"))
        for key, value in json.loads(path.read_text(encoding="utf-8")).items()
    }


def digest(values):
    sha = hashlib.sha256()
    for value in values:
        sha.update(json.dumps(value, default=lambda array: array.tolist(), sort_keys=True).encode())
    return sha.hexdigest()[:16]


def name_of(case):
    """Of a function and its arguments."""
    return " ".join([case[0].__name__, *case[1:]])


def plain(value, without=()):
    """As JSON would give it back, less the keys `without`, at any depth."""
    text = json.dumps(value, default=lambda array: array.tolist())
    return json.loads(text, object_hook=lambda d: {k: d[k] for k in d if k not in without})


def approximately(now, was, rel, where="it"):
    """Assert that `now` has all that `was` has. Its dictionaries may have more."""
    if isinstance(was, dict):
        assert [key for key in was if key not in now] == [], f"{where} has lost keys"
        for key in was:
            approximately(now[key], was[key], rel, f"{where}[{key!r}]")
    elif isinstance(was, list):
        assert len(now) == len(was), f"{where} has another length"
        for index, pair in enumerate(zip(now, was, strict=True)):
            approximately(*pair, rel, f"{where}[{index}]")
    else:
        wanted = pytest.approx(was, rel=rel, abs=rel / 10) if isinstance(was, float) else was
        assert now == wanted, f"{where} was {was!r}, and is {now!r}"
