"""Each released id's speed, as a ratio to that of another checkout, such as the last release's.

    git worktree add ../release 750a97f
    python benchmarks/against_release.py ../release

The two take turns, an episode or so at a time, and the medians of their CPU times are compared.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROUNDS, BATCH = 100, 1024
IDS = [f"LMVT{kind}-v0" for kind in ("", "-Small", "-Large", "-Epoch", "-Tiny", "-ABR", "-Weights")]


def serve():
    """For each line of an id and a batch size, print the CPU time of some steps with resets."""
    import gymnasium as gym

    import lmvt_env  # noqa: F401

    made = {}
    for line in sys.stdin:
        env_id, size = line.split()
        if line not in made:
            env = gym.make(env_id) if size == "1" else gym.make_vec(env_id, int(size), n_threads=1)
            env.action_space.seed(0)
            env.reset(seed=0)
            n_steps = (4800 if size == "1" else 120) // env.unwrapped.cells.slots_per_step
            made = {line: (env, [env.action_space.sample() for _ in range(n_steps)])}
        env, actions = made[line]
        start = time.process_time()
        for action in actions:
            if env.step(action)[3] is True:
                env.reset()
        print(time.process_time() - start, flush=True)


def server(root):
    path = {"PYTHONPATH": str(Path(root).resolve())}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "serve"], env=os.environ | path, **pipes)


def seconds(child, env_id, size):
    print(env_id, size, file=child.stdin, flush=True)
    return float(child.stdout.readline())


def main(other, ids):
    with server(Path(__file__).parents[1]) as ours, server(other) as theirs:
        print("| id | one environment | a batch |\n| --- | --- | --- |")
        for env_id in ids:
            ratios = []
            for size in (1, BATCH // 16 if "Large" in env_id else BATCH):
                turns = [[seconds(c, env_id, size) for c in (theirs, ours)] for _ in range(ROUNDS)]
                ratios.append(f"{statistics.median(then / now for then, now in turns):.2f}")
            print(f"| `{env_id}` | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1] == "serve" else main(sys.argv[1], sys.argv[2:] or IDS)
