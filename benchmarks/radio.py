"""Our LTE radio beside ns-3: throughput on the same fading, and then speed and memory.

Run: python benchmarks/radio.py [CELLS]

Each kind of cell is drawn CELLS times (8), and takes ns-3 about 2 s.
With 0, only speed is measured.
"""

import sys
import time
import tracemalloc
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from lmvt_env.radio import LteRadio, Ns3Radio, RadioChannel

SEED = 2024  # no constant of the radio was set on its cells
SLOT_MS, SETTLING_SLOTS, SLOTS = 50, 10, 100
PLENTY = 10**12
ONE = np.ones(1, bool)


class Kind(NamedTuple):
    clients: tuple[int, ...] = (2, 4, 8)
    snr_db: tuple[float, float] = (0, 25)
    doppler_hz: tuple[float, ...] = (2, 5, 10)
    blocks: tuple[int, ...] = (25,)
    background_share: float = 0.0
    control: str = "equal"


KINDS = {
    "one client, 5 to 25 dB": Kind((1,), (5, 25)),
    "one client, 0 to 5 dB": Kind((1,), (0, 5)),
    "equal weights": Kind(),
    "weights of 0.3 to 3": Kind(control="weights"),
    "each holds a slot in turn": Kind(control="turns"),
    "all but one run out of data": Kind(control="thin"),
    "30% other traffic": Kind(background_share=0.3),
    "6 to 100 blocks": Kind((1, 2, 4), blocks=(6, 15, 50, 75, 100)),
    "30 Hz": Kind((1, 2, 4, 8), doppler_hz=(30,)),
}


def delivered_bits(model: type[LteRadio], kind: Kind, k: int, seed: list[int]) -> np.ndarray:
    """What each client gets in the kth cell of a kind."""
    rng = np.random.default_rng(seed)
    n, profile = int(rng.choice(kind.clients)), ("epa", "eva", "etu", "flat")[k % 4]
    blocks, doppler_hz = kind.blocks[k % len(kind.blocks)], rng.choice(kind.doppler_hz)
    downlink = model(blocks, profile, doppler_hz, kind.background_share).open(1, n, SLOT_MS, True)
    snr_db = np.repeat(rng.uniform(*kind.snr_db, (n, 1)), SETTLING_SLOTS + SLOTS, axis=1)
    downlink.begin(0, RadioChannel(snr_db, int(rng.integers(2**32))))
    bearers, total = downlink.bearers[0], np.zeros(n)
    slot_bits = np.full(n, PLENTY)
    if kind.control == "weights":
        bearers["weight"] = 10 ** rng.uniform(-0.5, 0.5, n)
    if kind.control == "thin":
        slot_bits[1:] = rng.integers(5000, 200_000 // n, n - 1)
    for slot in range(-SETTLING_SLOTS, SLOTS):
        if kind.control == "turns":
            bearers["weight"] = np.where(np.arange(n) == slot % n, 100, 0.01)
        bearers["wanted_bits"] += slot_bits - bearers["delivered_bits"]
        downlink.transmit(SLOT_MS, ONE)
        total += bearers["delivered_bits"] * (slot >= 0)
    downlink.close()
    return total


def compare(n_cells: int) -> None:
    print(f"Ours less ns-3 {Ns3Radio.version()}'s, in % of that")
    print("| cells | mean | furthest cell | median client's distance |")
    for row, (name, kind) in enumerate(KINDS.items()):
        cells, clients = [], []
        for k in range(n_cells):
            ours, theirs = (
                delivered_bits(m, kind, k, [SEED, row, k]) for m in (LteRadio, Ns3Radio)
            )
            cells.append(100 * (ours.sum() / theirs.sum() - 1))
            clients += list(100 * abs(ours - theirs) / np.maximum(theirs, 1))
        figures = f"{np.mean(cells):+.1f} | {max(cells, key=abs):+.1f} | {np.median(clients):.1f}"
        print(f"| {name} | {figures} |", flush=True)


def episode_s(n_envs: int, **fields: object) -> float:
    """An episode of LMVT-LTE-v0 on one thread, by the clock, its drawing included."""
    if n_envs == 1:
        env = gym.make("LMVT-LTE-v0", **fields)
    else:
        env = gym.make_vec("LMVT-LTE-v0", n_envs, n_threads=1, **fields)
    action, started = np.zeros(env.action_space.shape, np.float32), time.perf_counter()
    env.reset(seed=SEED)
    for _ in range(env.unwrapped.scenario.n_slots):
        env.step(action)
    env.close()
    return (time.perf_counter() - started) / n_envs


def megabytes(**fields: object) -> float:
    tracemalloc.start()
    gym.make_vec("LMVT-LTE-v0", 256, **fields).reset(seed=SEED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure_speed() -> None:
    theirs_s = episode_s(1, radio="ns-3")
    print(f"ns-3 takes {theirs_s:.1f} s an episode")
    for n_envs in 1, 32:
        ours_s = min(episode_s(n_envs) for _ in range(5))
        print(f"{n_envs} at once: {1000 * ours_s:.1f} ms, {theirs_s / ours_s:.0f} times as fast")
    for fields in {}, {"n_clients": 80}, {"n_epochs": 600}:
        took_s = min(episode_s(1, **fields) for _ in range(3))
        print(f"{fields}: {1000 * took_s:.0f} ms; 256 take {megabytes(**fields):.0f} MB")


if __name__ == "__main__":
    if n_cells := int(sys.argv[1]) if len(sys.argv) > 1 else 8:
        compare(n_cells)
    measure_speed()
