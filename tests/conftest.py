import os
from pathlib import Path

import pytest
from hypothesis import settings

# Test workers share the cores, and torch's threads spin while they wait for one.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "ns3: needs ns-3 and a C++ compiler")


def pytest_runtest_setup(item):
    """Without ns-3, its tests are skipped. In CI they fail, lest they go unrun unnoticed."""
    if item.get_closest_marker("ns3") is None:
        return
    from lmvt_env.radio.ns3.installation import find_ns3
    from lmvt_env.radio.ns3.program import find_compiler
    from lmvt_env.support import InputError

    try:
        find_ns3(), find_compiler()
    except InputError as missing:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(missing))


@pytest.fixture(scope="session")
def public_traces():
    """The folder of public traces beside the project, which is never committed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the public traces are not in ../shared/traces")
    return folder
