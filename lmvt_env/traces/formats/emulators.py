"""The JSON that network simulators and emulators take as their link."""

import numpy as np

from lmvt_env.support import InputError
from lmvt_env.traces.document import Channels, Document
from lmvt_env.traces.files.trees import json_fields, json_list, json_number, json_object
from lmvt_env.traces.formats.steps import held, one_trace
from lmvt_env.traces.units import KBPS, MBPS

_SABRE_KEYS = ("duration_ms", "bandwidth_kbps")


def _read_periods(document: Document, entries: object, keys: tuple[str, str]) -> Channels:
    """A list of objects, each with its milliseconds and its kbit/s."""
    unit = document.unit(KBPS)
    values = [
        [
            json_number(f"{key} of entry {number}", field)
            for key, field in zip(keys, json_fields(entry, keys, f"Entry {number}"), strict=True)
        ]
        for number, entry in enumerate(json_list(f"The {' and '.join(keys)}", entries), 1)
    ]
    duration_ms, rates = np.array(values).T
    lasting = duration_ms > 0
    period_s = document.options.period_s or duration_ms[lasting] / 1000
    return one_trace(document, unit.name, rates[lasting] * unit.scale, period_s)


def is_sabre_network(document: Document) -> bool:
    entries = document.json if isinstance(document.json, list) else []
    return any(json_object(entry).keys() & _SABRE_KEYS for entry in entries[:10])


def read_sabre_network(document: Document) -> Channels:
    return _read_periods(document, document.json, _SABRE_KEYS)


def _patterns(document: Document) -> list[object]:
    """AlphaRTC keeps its one link under uplink, whichever way the video goes."""
    links = (json_object(document.json).get(name) for name in ("uplink", "downlink"))
    return [pattern for link in links if (pattern := json_object(link).get("trace_pattern"))]


def is_alphartc(document: Document) -> bool:
    return bool(_patterns(document))


def read_alphartc(document: Document) -> Channels:
    if len(patterns := _patterns(document)) > 1:
        document.note("Both links have a trace_pattern. Read the uplink's, as AlphaRTC does.")
    return _read_periods(document, patterns[0] if patterns else None, ("duration", "capacity"))


def is_genet(document: Document) -> bool:
    return json_object(document.json).keys() >= {"timestamps", "bandwidths"}


def read_genet(document: Document) -> Channels:
    """Lists of seconds and Mbit/s."""
    options, unit, keys = document.options, document.unit(MBPS), ("timestamps", "bandwidths")
    times, rates = (
        np.array([json_number(f"An entry of {key}", value) for value in json_list(key, values)])
        for key, values in zip(keys, json_fields(document.json, keys, "The JSON"), strict=True)
    )
    if len(times) != len(rates):
        raise InputError(f"It has {len(times):,} timestamps, but {len(rates):,} bandwidths.")
    if options.period_s:
        return one_trace(document, unit.name, rates * unit.scale, options.period_s)
    if (back := np.diff(times) < 0).any():
        raise InputError(f"Time runs backwards at timestamp {back.argmax() + 2}.")
    steps = held(times * (options.time_unit or 1.0), rates * unit.scale)
    return one_trace(document, unit.name, *steps, sampled=True)
