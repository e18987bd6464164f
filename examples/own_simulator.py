"""A toy simulator that shares no code with lmvt-env, scheduled by its shipped agent.

To schedule your own, keep `play` and replace `ToyCell`.
"""

import numpy as np

from lmvt_agents import load_agent
from lmvt_baselines import make_policy
from lmvt_env import Station

N_CLIENTS, SLOT_S, MAX_BUFFER_S, N_SLOTS = 6, 0.05, 10.0, 2400


class ToyCell:
    """Constant-rate videos over channels whose rate wanders, and fades anew in every slot."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.mean_bps = self.rng.uniform(4e6, 16e6, N_CLIENTS)
        self.video_bps = self.rng.uniform(1.5e6, 2.5e6, N_CLIENTS)
        self.shadowing = np.zeros(N_CLIENTS)
        self.lead_s = np.full(N_CLIENTS, 2.0)
        self.stalled = np.zeros(N_CLIENTS, bool)
        self.delivered_bits = np.zeros(N_CLIENTS)
        self.stall_s = 0.0
        self.fade()

    def fade(self):
        self.shadowing = 0.99 * self.shadowing + self.rng.normal(0, 0.08, N_CLIENTS)
        self.rate_bps = self.mean_bps * np.exp(self.shadowing) * self.rng.gamma(8, 1 / 8, N_CLIENTS)

    def give_slot(self, client):
        room_bits = (MAX_BUFFER_S - self.lead_s) * self.video_bps
        sent_bits = self.rate_bps * SLOT_S * (np.arange(N_CLIENTS) == client)
        self.delivered_bits = np.clip(sent_bits, 0, np.maximum(room_bits, 0))
        self.lead_s += self.delivered_bits / self.video_bps
        self.stalled = self.lead_s < np.where(self.stalled, 1.0, SLOT_S)
        self.lead_s -= SLOT_S * ~self.stalled
        self.stall_s += SLOT_S * self.stalled.sum()
        self.fade()


def play(cell, station, policy):
    station.reset()
    for _ in range(N_SLOTS):
        observation = station.report(
            rate_bps=cell.rate_bps,
            lead_s=cell.lead_s,
            stalled=cell.stalled,
            video_bps=cell.video_bps,
            delivered_bits=cell.delivered_bits,
        )
        cell.give_slot(policy.predict(observation)[0])
    return cell.stall_s


if __name__ == "__main__":
    station = Station(N_CLIENTS, slots_per_epoch=20, epoch_s=20 * SLOT_S, max_buffer_s=MAX_BUFFER_S)
    policies = {name: make_policy(name, station) for name in ("proportional-fair", "lead-weighted")}
    for name, policy in (policies | {"agent": load_agent().for_env(station)}).items():
        stall_s = np.mean([play(ToyCell(seed), station, policy) for seed in range(10)])
        print(f"{name}: {stall_s:.1f} s of stalls an episode")
