"""The notes that say in which simulator a table was played, and by what kind of action."""

from collections.abc import Iterator

from lmvt_agents.benchmarking.entrants.radios import NS3_PF
from lmvt_agents.benchmarking.results.result import Settings

_WEIGHTS = {"weights": "once an epoch", "slot-weights": "in each slot"}


def radio_notes(settings: Settings) -> Iterator[str]:
    if version := settings["versions"].get("ns-3"):
        radios = (point["scenario"].get("radio", {}) for point in settings["points"])
        some = any(radio.get("model") != "ns-3" for radio in radios)
        yield f"{'Partly played' if some else 'Played'} in ns-3 {version}."
    steps = {name: policy.get("step") for name, policy in settings["policies"].items()}
    yield from (f"{name} is ns-3's own scheduler." for name in steps if steps[name] == NS3_PF)
    naming = [name for name, step in steps.items() if step is None]
    weighting = {when: [n for n in steps if steps[n] == step] for step, when in _WEIGHTS.items()}
    for when, names in weighting.items():
        if names:
            others = " The others pick each slot's client." * bool(naming)
            yield f"These set weights {when}: {', '.join(names)}.{others}"
    if naming and settings.get("step") in _WEIGHTS and not any(weighting.values()):
        whose = "All of these" if len(naming) == len(steps) else "The others"
        yield f"{whose} pick each slot's client, and set no weights."
