"""Adaptive clients, against the results of Sabre and a reference that plays request by request."""

import itertools
import json
import math
from pathlib import Path
from statistics import harmonic_mean, mean

import gymnasium as gym
import numpy as np
import pytest

from lmvt_env import Episode, Ladder
from lmvt_env.envs import make_scenario

SABRE = json.loads(Path(__file__).with_name("sabre.json").read_text())["cases"]


def play(episode, allocation, **fields):
    """The environment after the episode, its rewards, and its last `info`."""
    env = gym.make("LMVT-ABR-v0", n_clients=len(episode.videos), **fields).unwrapped
    env.reset(options={"episode": episode})
    rewards = []
    for client in allocation:
        _, reward, terminated, truncated, info = env.step(client)
        rewards.append(reward)
        if terminated or truncated:
            return env, rewards, info
    raise AssertionError("the episode didn't end")


@pytest.mark.parametrize("case", SABRE)
@pytest.mark.parametrize("slots", [1, 20])
def test_one_client_matches_sabre(case, slots):
    ladder = Ladder(case["segment_bits"], case["segment_s"], case["bitrates_bps"])
    rate_kbps = case["rate_kbps"] + [0] * 60
    env, _, info = play(
        Episode([np.repeat(rate_kbps, slots) * 1000 // slots], [ladder]),
        itertools.repeat(0),
        abr=case.get("quality", case["abr"]),
        slots_per_epoch=slots,
        n_epochs=len(rate_kbps),
        max_buffer_s=case["max_buffer_s"],
        latency_s=case["latency_s"],
    )
    assert env.downloads(0).quality.tolist() == case["qualities"]
    assert env.downloads(0).finished_s == pytest.approx(case["finished_s"], abs=1e-5)
    for name in ("startup_s", "stall_s", "stall_count"):
        assert info[name][0] == pytest.approx(case[name], abs=1e-5)


class Reference:
    """The manual's rules for one client, who gets `slot_bits` in slots of `slot_s`."""

    def __init__(self, ladder, slot_bits, slot_s, abr, max_buffer_s, latency_s, qoe):
        self.sizes, self.rates, self.p = ladder.segment_bits, ladder.bitrates_bps, ladder.segment_s
        self.max_s, self.latency, self.end = max_buffer_s, latency_s, len(slot_bits) * slot_s
        self.u = [math.log(r / self.rates[0]) if qoe == "log" else r / 1e6 for r in self.rates]
        self.qualities, self.arrivals, self.starts, self.samples = [], [], [], []
        request, quality, runs_out = 0.0, 0, 0.0
        for segment in range(self.sizes.shape[1]):
            if segment:
                quality = abr if isinstance(abr, int) else getattr(self, abr)(runs_out - request)
            bits = self.sizes[quality, segment]
            arrival = self.arrival(bits, request + latency_s, slot_bits, slot_s)
            if arrival is None:
                break
            self.qualities.append(quality)
            self.arrivals.append(arrival)
            self.samples.append(bits / (arrival - request - latency_s))
            self.starts.append(max(runs_out, arrival))
            runs_out = self.starts[-1] + self.p
            request = max(arrival, runs_out + self.p - max_buffer_s)

    @staticmethod
    def arrival(bits, since, slot_bits, slot_s):
        for slot in range(int(since / slot_s), len(slot_bits)):
            first, bps = max(since, slot * slot_s), slot_bits[slot] / slot_s
            if bps * ((slot + 1) * slot_s - first) >= bits:
                return first + bits / bps
            bits -= bps * ((slot + 1) * slot_s - first)
        return None

    def fit(self, bps):
        times = [self.latency + self.p * rate / bps for rate in self.rates]
        return max((q for q, seconds in enumerate(times) if seconds <= self.p), default=0)

    def throughput(self, buffer_s):
        return self.fit(0.9 * mean(self.samples[-3:]))

    def bola(self, buffer_s):
        v = np.log(np.divide(self.rates, self.rates[0]))
        best = np.argmax(((self.max_s - self.p) / (v[-1] + 5) * (v + 5) - buffer_s) / self.rates)
        return min(best, max(self.qualities[-1], self.fit(mean(self.samples[-3:])) + 1))

    def buffer(self, buffer_s):
        top = len(self.rates) - 1
        return min(max(math.floor(top * (buffer_s - 5) / 10), 0), top)

    def mpc(self, buffer_s):
        samples, done = self.samples, len(self.samples)
        errors = [abs(harmonic_mean(samples[:k][-5:]) / samples[k] - 1) for k in range(1, done)]
        bps = harmonic_mean(samples[-5:]) / (1 + max(errors[-5:], default=0))

        def qoe(plan):
            total, held, last = 0.0, buffer_s, self.qualities[-1]
            for segment, q in enumerate(plan, done):
                held -= self.latency + self.sizes[q, segment] / bps
                total += self.u[q] - abs(self.u[q] - self.u[last]) - self.u[-1] * max(-held, 0)
                held, last = max(held, 0) + self.p, q
            return round(total, 8), plan

        horizon = min(5, self.sizes.shape[1] - done)
        return max(map(qoe, itertools.product(range(len(self.rates)), repeat=horizon)))[1][0]

    def totals(self):
        begun = [start for start in self.starts if start < self.end]
        qualities, top = self.qualities[: len(begun)], self.u[-1]
        played = [min(self.p, self.end - start) for start in begun]
        over = len(begun) == self.sizes.shape[1]
        took_part = begun[-1] + played[-1] if over else self.end
        waited = took_part - sum(played)
        gaps = np.diff([*begun, took_part]) - played
        switches = np.abs(np.diff([self.u[q] for q in qualities]))
        cost = sum((top - self.u[q]) * s / self.p for q, s in zip(qualities, played, strict=True))
        cost += switches.sum() + (top / self.p + top) * waited
        bits = sum(self.rates[q] * s for q, s in zip(qualities, played, strict=True))
        return {
            "cost": cost,
            "startup_s": waited - gaps.sum(),
            "stall_s": gaps.sum(),
            "stall_count": (gaps > 1e-6).sum(),
            "switches": np.count_nonzero(switches),
            "bitrate_bps": bits / sum(played) if played else 0,
            "qoe": top - cost * self.p / took_part,
        }


def random_ladder(rng):
    rates = np.cumsum(rng.integers(200_000, 900_000, rng.integers(1, 4, endpoint=True)))
    segment_s = rng.choice([0.3, 1, 2.5])
    sizes = np.outer(rates * segment_s, rng.uniform(0.4, 1.6, rng.integers(1, 25)))
    return Ladder(sizes.astype(int), segment_s, rates)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.filterwarnings("ignore::lmvt_env.LmvtWarning")  # of small buffers and ladders
def test_several_clients_match_the_reference(seed):
    rng = np.random.default_rng(seed)
    slots, ladders = int(rng.choice([1, 4, 10])), [random_ladder(rng) for _ in range(5)]
    swing = np.repeat(rng.uniform(0, 1, (5, 10)) ** 2, 4 * slots, axis=1)
    slot_bits = (swing * rng.uniform(0, 8e7, swing.shape) / slots).astype(int)
    allocation = rng.integers(5, size=40 * slots)
    rules = [
        "throughput",
        "bola",
        "buffer",
        "mpc",
        min(len(one.bitrates_bps) for one in ladders) - 1,
    ]
    fields = {
        "max_buffer_s": rng.uniform(3, 20),
        "latency_s": rng.choice([0, 0.08, 0.45]),
        "qoe": str(rng.choice(["log", "linear"])),
    }
    env, rewards, info = play(
        Episode(slot_bits, ladders),
        allocation,
        abr=rules,
        videos=ladders[4],
        slots_per_epoch=slots,
        n_epochs=40,
        **fields,
    )
    for i, (ladder, abr) in enumerate(zip(ladders, rules, strict=True)):
        expected = Reference(ladder, slot_bits[i] * (allocation == i), 1 / slots, abr, **fields)
        assert env.downloads(i).quality.tolist() == expected.qualities
        assert env.downloads(i).finished_s == pytest.approx(expected.arrivals, abs=1e-5)
        totals = {name: rows[i] for name, rows in info.items()}
        assert totals == pytest.approx(expected.totals(), abs=1e-4)
    assert -sum(rewards) == pytest.approx(info["cost"].sum())
    assert max(rewards) <= 0


# Two qualities, whose utilities are 0 and 1. A segment lasts 2 s, and has 200 or 544 bits.
LADDER = Ladder([[200] * 9, [544] * 9], 2, [100, 100 * math.e])


def alone(slot_bits, **fields):
    fields = {"abr": 1, "latency_s": 0, "slots_per_epoch": 1, "n_epochs": len(slot_bits)} | fields
    return play(Episode([slot_bits], [LADDER]), itertools.repeat(0), **fields)


def test_segments_that_were_not_played_earn_nothing():
    (full, rewards, _), (_, same_rewards, _) = (alone([200, 544, last]) for last in (9999, 0))
    assert len(full.downloads(0).quality) == 9
    assert rewards == same_rewards == [-1.5, -0.5, -0.5]


def test_a_start_up_or_a_stall_that_still_runs_at_the_end_is_charged():
    _, rewards, info = alone([199, 0], stall_weight=3)
    assert (rewards, info["startup_s"], info["stall_count"]) == ([-3.5, -3.5], 2, 0)
    _, rewards, info = alone([200, 0, 0, 0, 0], stall_weight=3, stall_start_cost=10)
    assert (rewards[3:], info["stall_s"], info["stall_count"]) == ([-13.5, -3.5], 2, 1)


def test_a_segment_that_arrives_as_the_buffer_runs_out_makes_no_stall():
    _, rewards, info = alone([200, 272, 272, 0])
    assert (info["stall_count"], info["switches"], rewards[3]) == (0, 1, -1)


def test_the_episode_terminates_when_the_video_has_played_out():
    env, rewards, _ = alone([9999] * 30)
    assert len(rewards) == 19
    assert env.cells.endings() == (True, False)


@pytest.mark.parametrize("seed", range(8))
def test_viewers_who_come_and_go_each_match_the_reference(seed):
    flaws = {"session_s": 12, "idle_s": 5, "block_error_rate": 0.2}
    size, own = {"slots_per_epoch": 4, "n_epochs": 60}, {"max_buffer_s": 9, "latency_s": 0.08}
    episode = make_scenario("LMVT-ABR-v0", n_clients=2, **flaws, **size).episode(seed)
    allocation = np.random.default_rng(seed).integers(2, size=240)
    _, rewards, info = play(episode, allocation, **flaws, **size, **own)
    expected = {name: np.zeros(2) for name in ("cost", "startup_s", "stall_s", "switches")}
    for place, first, stop, ladder, *_ in episode.flaws.viewers:
        bits = (episode.slot_bits[place] * (allocation == place))[first:stop]
        totals = Reference(ladder, bits, 0.25, "bola", qoe="log", **own).totals()
        for name, sums in expected.items():
            sums[place] += totals[name]
    for name, sums in expected.items():
        assert info[name] == pytest.approx(sums, abs=1e-4)
    assert -sum(rewards) == pytest.approx(expected["cost"].sum(), abs=1e-4)
