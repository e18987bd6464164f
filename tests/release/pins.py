"""What the pins share. Each release has a folder of what `record.py` took from it."""

import hashlib
import json
from pathlib import Path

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
