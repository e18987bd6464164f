"""How long each client took part in an episode, and on what channel and video."""

import math
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from lmvt_agents.benchmarking.entrants.base import EnvConfig, Rollout
from lmvt_agents.benchmarking.results.batch import CLIENT_FACTS
from lmvt_agents.benchmarking.timeline import replay
from lmvt_env.scenario import Episode
from lmvt_env.support import Floats


def client_facts(config: EnvConfig, episodes: list[Episode], played: Rollout) -> dict[str, Any]:
    """`Batch.clients`."""
    facts = [
        _facts(config, episode, {k: v[e] for k, v in played.totals.items()}, allocation)
        for e, (episode, allocation) in enumerate(zip_longest(episodes, played.allocations))
    ]
    return dict(zip(CLIENT_FACTS, np.stack(facts, axis=1).tolist(), strict=True))


def _facts(
    config: EnvConfig, episode: Episode, totals: Mapping[str, Floats], allocation: Any
) -> Floats:
    """(facts, clients). The rates are means over the time taken part, and 0 if there was none."""
    scenario, slot_s = config.scenario, config.scenario.slot_s
    step_slots = scenario.slots_per_epoch if config.step in ("epoch", "weights") else 1
    end = min((config.max_steps or math.inf) * step_slots, scenario.n_slots)
    stays: list[Any] = [(place, 0, end, video) for place, video in enumerate(episode.videos)]
    if episode.flaws and scenario.imperfect:
        stays = [(v.place, v.first, min(v.stop, end), v.video) for v in episode.flaws.viewers]
    seconds, channel_bits, video_bits = np.zeros((3, scenario.n_clients))
    for place, first, stop, video in stays:
        if video.seconds < (stop - first) * slot_s:  # it may end, later for any waiting
            waited_s = _waited_s(totals)[place]
            if (scenario.warmup_s or scenario.session_s) and allocation is not None:
                # The totals lack the warm-up's waiting, and have that of the place's other viewers.
                slots = replay(scenario.replace(warmup_s=0), episode, allocation[:stop])
                so_far_s = [_waited_s(cells.totals())[0, place] for cells in slots]
                waited_s = so_far_s[-1] - so_far_s[first]
            stop = min(stop, first + (video.seconds + waited_s) / slot_s)
        if (first := max(first, scenario.warmup_slots)) < stop:
            seconds[place] += (stop - first) * slot_s
            bits = episode.slot_bits[place, first : math.ceil(stop)]
            channel_bits[place] += (stop - first) * bits.mean()
            video_bits[place] += (stop - first) * slot_s * getattr(video, "mean_bps", 0.0)
    rates = np.array([channel_bits, video_bits]) / np.where(seconds > 0, seconds, 1)
    video_bps = totals.get("bitrate_bps", rates[1])
    return np.array([seconds.round(9), rates[0].round(), video_bps.round()])


def _waited_s(totals: Mapping[str, Floats]) -> Floats:
    return totals["stall_s"] + totals.get("startup_s", 0.0)
