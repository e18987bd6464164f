"""A released suite keeps its scenarios, episodes and references, under its bare name too."""

import shutil

import pytest

from lmvt_agents import benchmark
from lmvt_agents.benchmarking.suites import SUITES

from .pins import approximately, plain, recorded

pytestmark = pytest.mark.filterwarnings("ignore::lmvt_env.LmvtWarning")

RECORDED = recorded("suites.json")
SETS = {"nyu-mets": "channels", "mahimahi": "channels", "syncodecs": "videos"}
# The suite to ask for, whether for its validation episodes, and whether with fetched traces.
CASES = {
    "standard": ("standard", False, False),
    "abr": ("abr-v1", False, False),
    "robust": ("robust", False, False),
    "robust validation": ("robust-v1", True, False),
    "abr with traces": ("abr", False, True),
    "traces": ("traces", False, True),
    "traces validation": ("traces-v1", True, True),
}


def as_if_fetched(public_traces, cache):
    for name, kind in SETS.items():
        shutil.copytree(public_traces / kind / name, cache / "traces" / name)


def first_episodes(suite, validation):
    result = benchmark("max-rate", suite=suite, validation=validation, episodes=2, progress=False)
    summary, cases = result.summary(), SUITES[suite.removesuffix("-v1")]
    return {"suite": summary["suite"], "scenarios": list(summary["scenarios"])} | {
        title: {
            "episodes": cases[title].episodes,
            **{key: own[key] for key in ("env", "seeds", "scenario", "reference")},
            "options": result.settings["references"][title]["options"],
            "costs": [result.scenarios[title].episodes(name)["cost"] for name in own["policies"]],
        }
        for title, own in summary["scenarios"].items()
    }


@pytest.mark.parametrize("key", RECORDED, ids=" ".join)
def test_a_suite_plays_as_released(key, tmp_path, monkeypatch, request):
    suite, validation, fetched = CASES[key[1]]
    monkeypatch.setenv("LMVT_CACHE_DIR", str(tmp_path))
    if fetched:
        as_if_fetched(request.getfixturevalue("public_traces"), tmp_path)
    approximately(plain(first_episodes(suite, validation)), RECORDED[key], rel=1e-9)
