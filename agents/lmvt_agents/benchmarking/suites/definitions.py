"""The scenarios of each suite. Any change here needs a new version, as papers cite the scores."""

import re
from typing import Any, NamedTuple

from lmvt_env.envs import make_scenario
from lmvt_env.scenario import Scenario
from lmvt_env.support import unknown_name
from lmvt_env.traces import fixed_split, trace_set


class Halves(NamedTuple):
    """Files of a fetched set: those to choose with, and those to report on."""

    set_name: str
    validation: tuple[str, ...]
    test: tuple[str, ...]

    def files(self, validation: bool) -> list[str]:
        found = {file.name: str(file) for file in trace_set(self.set_name).fetched_files()}
        return [found[name] for name in (self.validation if validation else self.test)]


class Source(NamedTuple):
    """The fetched sets of one source, in the parts of `fixed_split`."""

    name: str

    def files(self, validation: bool) -> list[str]:
        split = fixed_split(self.name)
        return [str(file) for file in (split.validation if validation else split.test)]


class Case(NamedTuple):
    """One scenario of a suite."""

    env: str
    episodes: int
    seed: int  # as `lmvt benchmark --seed`; no two scenarios share one, so they are independent
    fields: dict[str, Any]
    recordings: dict[str, list[Halves | Source]] = {}  # noqa: RUF012  # channels and videos

    def scenario(self, validation: bool = False) -> Scenario:
        """With `validation`, it plays the validation part of any recordings."""
        files: dict[str, Any] = {
            field: [file for halves in sets for file in halves.files(validation)]
            for field, sets in self.recordings.items()
        }
        return make_scenario(self.env, **self.fields, **files)


_NYU_METS = Halves(
    "nyu-mets",
    ("7Train1.csv", "7Train2.csv", "bus57.csv"),
    ("Long_Island_Rail_Road.csv", "QTrain.csv", "bus62.csv"),
)
_MAHIMAHI = Halves(
    "mahimahi",
    ("ATT-LTE-driving-2016.down", "TMobile-LTE-short.down"),
    ("ATT-LTE-driving.down", "Verizon-LTE-short.down"),
)
_FILMS = Halves(
    "syncodecs",
    ("bbb_offset1900_1080p24fps_720p_1000.txt", "bbb_offset1900_1080p24fps_720p_1500.txt"),
    ("ed_offset3900_1080p24fps_720p_1000.txt", "ed_offset3900_1080p24fps_720p_1500.txt"),
)
_SESSIONS = {"session_s": 30, "idle_s": 10, "load": 1.6}
_LTE, _POOR_CHANNELS = "LMVT-LTE-v0", {"model": "cellular", "snr_db": [-3, 15]}


def _on_source(source: str, episodes: int, seed: int, load: float) -> Case:
    recordings: Any = {"channels": [Source(source)], "videos": [Source("syncodecs")]}
    return Case("LMVT-v0", episodes, seed, {"load": load, "warmup_s": 10}, recordings)


def _warm(env: str, episodes: int, seed: int, load: float | None, **fields: Any) -> Case:
    return Case(env, episodes, seed, {"load": load, "warmup_s": 10, **fields})


# A name without a version is version 1. After a warm-up, each load is one at which the reference
# stalls in about nine validation episodes of ten, or more.
SUITES = {
    "standard": {
        "default": Case("LMVT-v0", 200, 101, {}),
        "small": Case("LMVT-Small-v0", 200, 102, {}),
        "heavy": Case("LMVT-v0", 100, 103, {"load": 1.6}),
        "causal": Case("LMVT-v0", 100, 104, {"forecast": "causal"}),
        "long": Case("LMVT-v0", 50, 105, {"n_epochs": 300}),
        "tight": Case("LMVT-v0", 200, 106, {"max_buffer_s": 3}),
        "crowded": Case("LMVT-v0", 600, 107, {"n_clients": 16}),
        "large": Case("LMVT-Large-v0", 160, 108, {}),
        "tiny": Case("LMVT-Tiny-v0", 400, 109, {}),
    },
    "traces": {
        "nyu-mets": Case(
            "LMVT-v0", 200, 201, {"load": 1.2}, {"channels": [_NYU_METS], "videos": [_FILMS]}
        ),
        "mahimahi": Case(
            "LMVT-v0", 200, 202, {"load": 1.2}, {"channels": [_MAHIMAHI], "videos": [_FILMS]}
        ),
    },
    "abr": {
        "default": Case("LMVT-ABR-v0", 50, 301, {}),
        "crowded": Case("LMVT-ABR-v0", 50, 302, {"n_clients": 16}),
        "throughput": Case("LMVT-ABR-v0", 50, 303, {"abr": "throughput"}),
        "buffer": Case("LMVT-ABR-v0", 50, 304, {"abr": "buffer"}),
        "mpc": Case("LMVT-ABR-v0", 50, 305, {"abr": "mpc"}),
        "traces": Case("LMVT-ABR-v0", 50, 306, {}, {"channels": [_NYU_METS, _MAHIMAHI]}),
    },
    "robust": {
        "block-errors": Case("LMVT-v0", 100, 401, {"block_error_rate": 0.1}),
        "forecast-error": Case("LMVT-v0", 100, 402, {"forecast_error_db": 3}),
        "delay": Case("LMVT-v0", 100, 403, {"forecast": "causal", "report_delay_s": 0.15}),
        "sessions": Case("LMVT-v0", 100, 404, _SESSIONS),
        "together": Case(
            "LMVT-v0", 100, 405, {"block_error_rate": 0.1, "forecast_error_db": 3, **_SESSIONS}
        ),
    },
}
SUITES["standard-v2"] = {
    "default": _warm("LMVT-v0", 400, 501, 1.45),
    "small": _warm("LMVT-Small-v0", 400, 502, 1.4),
    "heavy": _warm("LMVT-v0", 200, 503, 1.8),
    "causal": _warm("LMVT-v0", 200, 504, 1.45, forecast="causal"),
    "long": _warm("LMVT-v0", 80, 505, 1.2, n_epochs=300),
    "tight": _warm("LMVT-v0", 200, 506, 1.2, max_buffer_s=3),
    "crowded": _warm("LMVT-v0", 200, 507, 1.6, n_clients=16),
    "large": _warm("LMVT-Large-v0", 80, 508, 1.6),
    "tiny": SUITES["standard"]["tiny"],
}
SUITES["traces-v2"] = {
    "nyu-mets": _on_source("nyu-mets", 1000, 601, 1.2),
    "nyu-mets-multivariate": _on_source("nyu-mets-multivariate", 1000, 602, 1.2),
    "mahimahi": _on_source("mahimahi", 1000, 603, 1.4),
    "ucc": _on_source("ucc", 1000, 604, 1.2),
}
SUITES["lte"] = {
    "default": _warm(_LTE, 120, 701, 1.8),
    "crowded": _warm(_LTE, 60, 702, 2.45, n_clients=16, radio={"resource_blocks": 50}),
    "fast": _warm(_LTE, 80, 703, 1.4, radio={"doppler_hz": 30}),
    "selective": _warm(_LTE, 100, 704, 2.7, radio={"delay_profile": "etu"}),
    "shared": _warm(_LTE, 100, 705, 1.85, radio={"background_share": 0.3}),
    "slow-control": _warm(_LTE, 200, 706, 1.8, slots_per_epoch=4),
    # On the usual channels, adaptive clients lower their quality and seldom stall.
    "adaptive": _warm(_LTE, 40, 707, None, abr="bola", channels=_POOR_CHANNELS),
}


def versioned(name: str) -> str:
    """A key of `SUITES`, as results cite it."""
    return name if re.search(r"-v\d+$", name) else f"{name}-v1"


def chosen(suite: str) -> tuple[str, dict[str, Case]]:
    """The key and the scenarios of "standard", "standard-v1" or "standard-v1/tight"."""
    name, slash, title = str(suite).partition("/")
    keys = {versioned(key): key for key in SUITES}
    if (key := keys.get(versioned(name))) is None:
        raise unknown_name("suite", name, keys)
    if slash and title not in SUITES[key]:
        raise unknown_name(f"scenario of {versioned(key)}", title, SUITES[key])
    return key, {title: SUITES[key][title]} if slash else SUITES[key]
