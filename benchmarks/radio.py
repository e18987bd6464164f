"""Our LTE radio beside ns-3: throughput on the same fading, and then speed and memory.

Run: python benchmarks/radio.py [CELLS]

Each kind of cell is drawn CELLS times (8), and takes ns-3 about 2 s. With 0, ns-3 isn't needed.
"""

import sys
import time
import tracemalloc
from typing import NamedTuple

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


def channel_of(n_clients: int, seconds: int) -> RadioChannel:
    snr_db = np.linspace(5, 20, n_clients)[:, None]
    return RadioChannel(np.repeat(snr_db, 1000 * seconds // SLOT_MS, axis=1), SEED)


def episode_s(model: type[LteRadio], n_clients: int, seconds: int) -> float:
    """A saturated episode, from `begin`. ns-3 runs in a child, so it is timed by the wall clock."""
    clock = time.perf_counter if model is Ns3Radio else time.process_time
    downlink, channel = model().open(1, n_clients, SLOT_MS, True), channel_of(n_clients, seconds)
    downlink.bearers["wanted_bits"] = PLENTY
    started = clock()
    downlink.begin(0, channel)
    for _ in range(channel.snr_db.shape[1]):
        downlink.transmit(SLOT_MS, ONE)
    downlink.close()
    return clock() - started


def megabytes(n_cells: int, n_clients: int, seconds: int) -> float:
    channel = channel_of(n_clients, seconds)
    tracemalloc.start()
    downlink = LteRadio().open(n_cells, n_clients, SLOT_MS, True)
    for e in range(n_cells):
        downlink.begin(e, channel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure_speed(with_ns3: bool) -> None:
    print("| clients | seconds | CPU ms an episode | MB for 256 cells |")
    for size in (8, 60), (80, 60), (8, 600):
        took_s = min(episode_s(LteRadio, *size) for _ in range(7))
        print(f"| {size[0]} | {size[1]} | {1000 * took_s:.0f} | {megabytes(256, *size):.0f} |")
    if with_ns3:
        print(f"ns-3 takes {6 * episode_s(Ns3Radio, 8, 10):.0f} s for a minute of 8 clients")


if __name__ == "__main__":
    n_cells = int(sys.argv[1]) if len(sys.argv) > 1 else 8
    if n_cells:
        compare(n_cells)
    measure_speed(n_cells > 0)
