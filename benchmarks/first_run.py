"""How long the first command after an install takes, beside that of another checkout.

    git worktree add ../release 750a97f
    python benchmarks/first_run.py ../release [ROUNDS]

The two take turns, each with an empty compile cache and then again with the one that it filled.
Run it on a quiet machine with two cores or more: this checkout compiles side by side.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-P", "-m", "lmvt_agents", "benchmark", "--episodes", "20"]


def run(root, cache):
    """The seconds that pass, and those of CPU time."""
    folders = [str(Path(root, name).resolve()) for name in ("", "baselines", "agents")]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(folders), "NUMBA_CACHE_DIR": cache}
    started, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(COMMAND, env=variables, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started, sum(os.times()[2:4]) - used


def main(other, rounds="3"):
    roots = {"the other": other, "this": Path(__file__).parents[1]}
    if not Path(other, "agents", "lmvt_agents").is_dir():
        sys.exit(f"{other} is no checkout of lmvt-env.")
    for root in roots.values():
        for package in ("lmvt_env", "baselines", "agents"):
            compileall.compile_dir(Path(root, package), quiet=1)  # to bytecode, as an install does
    firsts = {name: [] for name in roots}
    print("| checkout | first run, s | its CPU time | second run, s |\n| --- | --- | --- | --- |")
    for _ in range(int(rounds)):
        for name, root in roots.items():
            with tempfile.TemporaryDirectory() as cache:
                (first, cpu), (second, _) = run(root, cache), run(root, cache)
            firsts[name].append(first)
            print(f"| {name} | {first:.1f} | {cpu:.1f} | {second:.1f} |", flush=True)
    ratio = statistics.median(now / then for then, now in zip(*firsts.values(), strict=True))
    print(f"This checkout's first run takes {ratio:.2f} of the other's time.")


if __name__ == "__main__":
    main(*sys.argv[1:])
