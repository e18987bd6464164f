"""A benchmark's tables as plain text cells, which each format then escapes and lays out."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from lmvt_agents.benchmarking.entrants.radios import NS3_PF
from lmvt_agents.benchmarking.results.cautions import in_words, label, listed
from lmvt_agents.benchmarking.results.result import Results, Settings
from lmvt_agents.benchmarking.results.statistics import Estimate
from lmvt_env.envs import VARIANTS, make_scenario
from lmvt_env.sim import Objective
from lmvt_env.support import InputError, unknown_name

TITLES = {
    "cost": "cost",
    "stall_s": "stall (s)",
    "stall_count": "stalls",
    "stall_share": "stalled (%)",
    "worst_client_stall_s": "worst client (s)",
    "fairness": "fairness",
    "bitrate_bps": "bit rate (Mbit/s)",
    "switches": "switches",
    "startup_s": "start-up (s)",
    "qoe": "QoE",
}
SCALES = {"bitrate_bps": 1e-6, "stall_share": 100.0}  # from the JSON's unit to the title's
_RATIOS = {f"{name}_ratio": f"{name} ÷ rival" for name in ("cost", "capacity")}
_COLUMNS = TITLES | _RATIOS | {"gap": "gap (%)"}  # others go by their titles
ABSENT = "–"
_WEIGHTS = {"weights": "once an epoch", "slot-weights": "in each slot"}
_SIZES = ("n_clients", "slots_per_epoch", "n_epochs", "epoch_s", "warmup_s")
_IN_CAPTION = (*_SIZES, "load", "forecast")


class TextTable(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]  # each begins with its name

    @classmethod
    def of(cls, caption: str, names: list[str], columns: Mapping[str, list[str]]) -> "TextTable":
        rows = [list(cells) for cells in zip(names, *columns.values(), strict=True)]
        return cls(caption, ["policy", *columns], rows)


class Sheet(NamedTuple):
    """All that is printed of a result."""

    tables: list[TextTable]
    notes: list[str]  # how to read them
    warnings: list[str]

    def with_columns(self, columns: str | Iterable[str]) -> "Sheet":
        """Only these, in their order, and only the tables that have one of them."""
        names = {title: name for name, title in _COLUMNS.items()}
        known = {names.get(title, title): title for t in self.tables for title in t.header[1:]}
        titles = []
        for name in map(str, columns.split(",") if isinstance(columns, str) else columns):
            if (title := known.get(name.strip(), name.strip())) not in known.values():
                raise unknown_name("column", name, known)
            titles.append(title)
        if not titles:
            raise InputError(f"No column was named. Choose from: {', '.join(known)}.")
        tables = []
        for caption, header, rows in self.tables:
            if places := [header.index(title) for title in titles if title in header]:
                first, *others = ([row[k] for k in (0, *places)] for row in (header, *rows))
                tables.append(TextTable(caption, first, others))
        return self._replace(tables=tables)


def sheet(results: Results) -> Sheet:
    tables = [t for index in range(len(results.rows)) for t in point_tables(results, index)]
    return Sheet(tables, list(notes(results)), results.warnings())


def point_tables(results: Results, index: int) -> list[TextTable]:
    """The main table, and one of any methods."""
    summary, rival = results.point_summary(index), results.settings["rival"]
    names = list(summary["policies"])
    columns = _metric_columns(summary["policies"], signed=False)
    if any(summary["cost_ratios"].values()):
        ratios = [plus_minus(summary["cost_ratios"].get(name)) for name in names]
        ratios[names.index(rival)] = "1"
        columns[_COLUMNS["cost_ratio"]] = ratios
    if optimum := summary["optimum"]:
        columns[_COLUMNS["gap"]] = [plus_minus(optimum["gaps"].get(name), 1, 100) for name in names]
    columns["decision"] = [_duration(summary["decision_time_s"].get(name)) for name in names]
    if summary["proved"]:
        columns["proved"] = [_share(summary["proved"].get(name)) for name in names]
    main = TextTable.of(_caption(results, summary), names, columns)
    return [main, *method_tables(summary["methods"], rival, "cost")]


def method_tables(methods: Mapping[str, Any], rival: str, measure: str) -> Iterator[TextTable]:
    if not methods:
        return
    columns = {
        "runs": [str(method["runs"]) for method in methods.values()],
        f"IQM of {measure}": [plus_minus(method["iqm"]) for method in methods.values()],
    }
    for other in dict.fromkeys([rival, *methods]):
        probabilities = [
            method["probability_of_improvement"].get(other) for method in methods.values()
        ]
        if any(probabilities):
            columns[f"beats {other}"] = [from_to(p) for p in probabilities]
    caption = "Methods: the interquartile mean (IQM) over runs, and the chance that a run wins"
    yield TextTable.of(caption, list(methods), columns)


def paired_table(results: Results, index: int) -> TextTable:
    differences = results.point_summary(index)["paired_differences"]
    caption = f"Each policy minus {results.settings['rival']}, episode by episode"
    return TextTable.of(caption, list(differences), _metric_columns(differences, signed=True))


def notes(results: Results) -> Iterator[str]:
    settings, rows = results.settings, results.rows[0].values()
    scenario = settings["points"][settings["main_point"]]["scenario"]
    several = settings["episodes"] > 1
    first = (
        "Means an episode, ± their 95% intervals." if several else "One episode gives no intervals."
    )
    yield first + f" The rival is {settings['rival']}." * (len(rows) > 1)
    if changed := changed_settings(results):
        yield f"Played with {changed}."
    if "abr" in scenario or any(Objective.of(scenario)[1:]):
        yield cost_in_words(scenario)
    if "abr" in scenario:
        yield "Bit rate, switches, start-up and QoE are means over the clients."
    if optimum := results.point_summary(settings["main_point"])["optimum"]:
        yield (
            "Gap is how far a cost is above the optimal policy's in the same episodes. "
            f"That one's expected cost is {optimum['expected_cost']:.4f}."
        )
    if any(row.plans for row in rows):
        replans = scenario["forecast"] == "causal" or "forecast_error_db" in scenario
        planned = "plans, one a slot," if replans else "plans"
        yield f"Proved is the share of {planned} in which the least lead was proved optimal."
    yield from dict.fromkeys(row.role.note for row in rows if row.role.note)
    yield from about_players(results)
    yield from left_out(results)
    yield from filter(None, [results.lack()])


def changed_settings(results: Results) -> str:
    """The recordings, and all else that isn't as the id has it, less what the captions tell."""
    settings = results.settings
    point, env = settings["points"][settings["main_point"]], settings["env"]
    usual, parts = make_scenario(env if env in VARIANTS else "LMVT-v0").describe(), []
    told = [*_IN_CAPTION, *point["values"], *["channels", "videos"] * ("own_episodes" in point)]
    for field, value in point["scenario"].items():
        if field in told or in_words(value) == in_words(own := usual.get(field)):
            continue
        if isinstance(value, dict) and isinstance(own, dict) and value.get("model") == own["model"]:
            changed = (k for k in value if in_words(value[k]) != in_words(own.get(k)))
            inner = {f"{field}.{k}": value[k] for k in changed if f"{field}.{k}" not in told}
            parts += [label({name: setting}) for name, setting in inner.items()]
        else:
            items = value if isinstance(value, list) else [value]
            parts.append(f"{field} {listed([in_words(item) for item in items], most=6)}")
    return "; ".join(textwrap.shorten(part, 400, placeholder=" …") for part in parts)


def left_out(results: Results) -> Iterator[str]:
    yield from (f"Left out {name}: {why}." for name, why in results.settings["left_out"].items())


def radio_notes(settings: Settings) -> Iterator[str]:
    """In which simulator a table was played, and by what kind of action."""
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


def about_players(results: Results) -> Iterator[str]:
    yield from radio_notes(results.settings)
    for name, policy in results.settings["policies"].items():
        if policy.get("shipped", name) != name:
            yield f"{name} is the shipped agent {policy['shipped']}."
        if done := policy.get("unfinished"):
            whose = f"a run of {name}" if "runs" in policy else name
            yield f"The training of {whose} was unfinished, at {done}."


def cost_in_words(scenario: Mapping[str, Any]) -> str:
    objective = Objective.of(scenario)
    each = f"stall seconds plus {objective.stall_start_cost:g} for each stall"
    return (
        f"Cost is {'the QoE lost' if 'abr' in scenario else each}, summed over the clients"
        + " under their weights" * bool(objective.client_weights)
        + f", plus {objective.worst_client_weight:g} × the worst client's"
        * bool(objective.worst_client_weight)
        + "."
    )


def _caption(results: Results, summary: dict[str, Any]) -> str:
    settings, scenario = results.settings, summary["scenario"]
    parts = [f"{scenario['n_clients']} clients × {scenario['slots_per_epoch']} slots"]
    if scenario["load"] is not None and "own_episodes" not in summary:
        parts.append(f"load {scenario['load']:g}")
    elif summary["load"] is not None:
        parts.append(f"load about {summary['load']:.3g} (not set)")
    elif "abr" not in scenario:
        parts.append("load not set")
    parts.append(episodes_in_words(settings, summary))
    told = ("load", "seed", "n_clients", "slots_per_epoch")
    others = {field: value for field, value in summary["values"].items() if field not in told}
    return f"{settings['env']}: {', '.join(parts)}" + (f" ({label(others)})" if others else "")


def episodes_in_words(settings: Settings, point: Mapping[str, Any]) -> str:
    count, scenario = settings["episodes"], point["scenario"]
    kind = "given " if "own_episodes" in point else "validation " * settings.get("validation", 0)
    episodes = f"{count:,} {kind}episode{'s' * (count > 1)}"
    parts = [f"{episodes} of {scenario['n_epochs'] * scenario['epoch_s']:g} s"]
    if warmup_s := scenario.get("warmup_s"):
        parts[-1] += f" less {warmup_s:g} s of warm-up"
    if steps := settings.get("max_episode_steps"):
        parts.append(f"cut at {steps:,} steps")
    parts += [f"seed {point['seed']}", *["causal forecast"] * (scenario["forecast"] == "causal")]
    return ", ".join(parts)


def _metric_columns(rows: dict[str, dict[str, Estimate]], signed: bool) -> dict[str, list[str]]:
    """A column has one number of decimals, enough for its smallest mean to show three digits."""
    columns = {}
    for metric, title in TITLES.items():
        values, scale = [row.get(metric) for row in rows.values()], SCALES.get(metric, 1.0)
        if not any(values):
            continue
        least = min((abs(v["mean"]) * scale for v in values if v and v["mean"]), default=1)
        decimals = min(max(2 - math.floor(math.log10(least)), 1), 3 if metric == "fairness" else 2)
        columns[title] = [plus_minus(value, decimals, scale, signed) for value in values]
    return columns


def plus_minus(
    value: Estimate | None, decimals: int = 2, scale: float = 1.0, signed: bool = False
) -> str:
    if value is None:
        return ABSENT
    mean = f"{scale * value['mean']:{'+' * signed}z.{decimals}f}".replace("-", "−")
    if value["low"] is None or value["high"] is None:
        return mean
    half = max(value["high"] - value["mean"], value["mean"] - value["low"])
    return f"{mean} ± {scale * half:.{decimals}f}"


def from_to(value: Estimate | None, decimals: int = 2) -> str:
    """For an interval that is lopsided."""
    if value is None or value["low"] is None:
        return plus_minus(value, decimals)
    high = "or more" if value["high"] is None else f"to {value['high']:.{decimals}f}"
    return f"{value['mean']:.{decimals}f} ({value['low']:.{decimals}f} {high})"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    for unit, size in (("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.{0 if seconds >= 9.95 * size else 1}f} {unit}"
    return f"{seconds:.1f} s"


def _share(proofs: dict[str, Any] | None) -> str:
    """Rounded down, so that 100% means every one."""
    return ABSENT if proofs is None else f"{1000 * proofs['proved'] // proofs['plans'] / 10:g}%"
