"""The benchmark's tables as plain text cells, which each format then escapes and lays out."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from lmvt_agents.benchmarking.cautions import label
from lmvt_agents.benchmarking.statistics import Estimate

if TYPE_CHECKING:
    from lmvt_agents.benchmarking.result import BenchmarkResult

TITLES = {
    "cost": "cost",
    "stall_s": "stall (s)",
    "stall_count": "stalls",
    "worst_client_stall_s": "worst client (s)",
    "fairness": "fairness",
}
ABSENT = "–"
_KIND_NOTES = {
    "clairvoyant": "clairvoyant is a schedule planned with the whole episode known, not a policy.",
    "floor": "lower-bound is stall time that no scheduler can beat.",
}


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]  # each begins with a policy's name


def main_table(result: "BenchmarkResult", index: int) -> Table:
    summary, rival = result.point_summary(index), result.settings["rival"]
    names = list(summary["policies"])
    columns = _metric_columns(summary["policies"], signed=False)
    if any(summary["cost_ratios"].values()):
        ratios = [_plus_minus(summary["cost_ratios"].get(name), 2) for name in names]
        ratios[names.index(rival)] = "1"
        columns["cost ÷ rival"] = ratios
    columns["decision"] = [_duration(summary["decision_time_s"].get(name)) for name in names]
    if summary["proved"]:
        columns["proved"] = [_share(summary["proved"].get(name)) for name in names]
    return _table(_caption(result, summary), names, columns)


def paired_table(result: "BenchmarkResult", index: int) -> Table:
    differences = result.point_summary(index)["paired_differences"]
    caption = f"Each policy minus {result.settings['rival']}, episode by episode"
    return _table(caption, list(differences), _metric_columns(differences, signed=True))


def all_tables(result: "BenchmarkResult") -> list[Table]:
    return [main_table(result, index) for index in range(len(result.rows))]


def notes(result: "BenchmarkResult") -> list[str]:
    """How to read the tables."""
    settings, rows = result.settings, result.rows[0].values()
    if settings["episodes"] > 1:
        lines = ["Means an episode, ± their 95% intervals."]
    else:
        lines = ["One episode gives no intervals."]
    if len(rows) > 1:
        lines[0] += f" The rival is {settings['rival']}."
    if any(row.plans for row in rows):
        causal = settings["points"][0]["scenario"]["forecast"] == "causal"
        planned = "plans, one a slot," if causal else "epochs"
        lines.append(
            f"Proved is the share of {planned} in which the least lead was proved optimal."
        )
    if any(row.kind == "own" for row in rows) and any(
        row.kind in ("rule", "agent") for row in rows
    ):
        lines.append("Built-in policies and agents decide in batches, which shortens their times.")
    lines += [_KIND_NOTES[row.kind] for row in rows if row.kind in _KIND_NOTES]
    return lines + [f"Left out {name}: {why}." for name, why in settings["left_out"].items()]


def _caption(result: "BenchmarkResult", summary: dict[str, Any]) -> str:
    scenario, count = summary["scenario"], result.settings["episodes"]
    if scenario["load"] is not None:
        load = f"load {scenario['load']:g}"
    elif summary["load"] is not None:
        load = f"load about {summary['load']:.3g} (not set)"
    else:
        load = "load not set"
    told = ("load", "seed", "n_clients", "slots_per_epoch")
    others = {field: value for field, value in summary["values"].items() if field not in told}
    causal: bool = scenario["forecast"] == "causal"
    return (
        f"{result.settings['env']}: {scenario['n_clients']} clients × "
        f"{scenario['slots_per_epoch']} slots, {load}, {count:,} episode{'s' * (count > 1)} of "
        f"{scenario['n_epochs'] * scenario['epoch_s']:g} s, seed {summary['seed']}"
        + ", causal forecast" * causal
        + (f" ({label(others)})" if others else "")
    )


def _table(caption: str, names: list[str], columns: dict[str, list[str]]) -> Table:
    rows = [list(cells) for cells in zip(names, *columns.values(), strict=True)]
    return Table(caption, ["policy", *columns], rows)


def _metric_columns(rows: dict[str, dict[str, Estimate]], signed: bool) -> dict[str, list[str]]:
    """A column has one number of decimals, enough for its smallest mean to show three digits."""
    columns = {}
    for metric, title in TITLES.items():
        values = [row.get(metric) for row in rows.values()]
        least = min((abs(value["mean"]) for value in values if value and value["mean"]), default=1)
        decimals = min(max(2 - math.floor(math.log10(least)), 1), 3 if metric == "fairness" else 2)
        columns[title] = [_plus_minus(value, decimals, signed) for value in values]
    return columns


def _plus_minus(value: Estimate | None, decimals: int, signed: bool = False) -> str:
    if value is None:
        return ABSENT
    mean = f"{value['mean']:{'+' * signed}z.{decimals}f}".replace("-", "−")
    if value["low"] is None or value["high"] is None:
        return mean
    half = max(value["high"] - value["mean"], value["mean"] - value["low"])
    return f"{mean} ± {half:.{decimals}f}"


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
