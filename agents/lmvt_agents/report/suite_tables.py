"""A suite's tables: the scores, each scenario's reference, and any methods and gaps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from lmvt_agents.benchmarking.results.scores import REFERENCE, Scores
from lmvt_agents.report import tables
from lmvt_agents.report.tables import Sheet, TextTable, plus_minus


def sheet(scores: Scores) -> Sheet:
    summary = scores.summary()
    scenarios, names = summary["scenarios"], scores.settings["policies"]
    columns = {"score": [plus_minus(summary["scores"].get(name), 3) for name in names]}
    for title, own in scenarios.items():
        columns[title] = [plus_minus(own["cost_ratios"].get(name)) for name in names]
    caption = f"{summary['suite']}{' (not comparable)' * (not summary['comparable'])}"
    if ns3 := summary["versions"].get("ns-3"):
        caption = f"{summary['suite']}, played in ns-3 {ns3} (not comparable)"
    shown = [
        TextTable.of(f"{caption}: cost ÷ the reference's; lower is better", names, columns),
        *tables.method_tables(summary["methods"], REFERENCE, "scores"),
        _references(scenarios),
        *_gaps(scenarios),
    ]
    return Sheet(shown, list(_notes(scores)), summary["warnings"])


def _references(scenarios: dict[str, Any]) -> TextTable:
    rows = [
        [
            title,
            own["reference"].removesuffix(f" ({REFERENCE})"),
            f"{own['episodes']:,}",
            plus_minus(own["policies"][own["reference"]]["cost"]),
            plus_minus(own["policies"][own["reference"]].get("stall_share"), 1, 100),
            f"{100 * own['reference_stalls']:.0f}",
        ]
        for title, own in scenarios.items()
    ]
    header = ["scenario", "reference", "episodes", "its cost", "stalled (%)", "stalls in (%)"]
    return TextTable("The references, with constants tuned for each scenario", header, rows)


def _gaps(scenarios: dict[str, Any]) -> Iterator[TextTable]:
    for title, own in scenarios.items():
        if optimum := own["optimum"]:
            gaps = [plus_minus(gap, 1, 100) for gap in optimum["gaps"].values()]
            caption = f"Above the optimum in {title}, which is {optimum['expected_cost']:.4f}"
            yield TextTable.of(caption, list(optimum["gaps"]), {"gap (%)": gaps})


def _notes(scores: Scores) -> Iterator[str]:
    yield "The score is the geometric mean over the scenarios. All are ± their 95% intervals."
    yield "A reference's stalled is its share of viewing time, and stalls in its share of episodes."
    if scores.settings.get("files"):
        yield "The intervals of ratios cover the choice of channel files, as well as of episodes."
    if newer := scores.settings.get("newer"):
        yield f"This suite has a newer version: {newer}."
    each = (tables.about_players(results) for results in scores.scenarios.values())
    yield from dict.fromkeys(text for texts in each for text in texts)
    for title, results in scores.scenarios.items():
        if isinstance(results.settings["points"][0]["scenario"]["channels"], list):
            yield f"{title} was played with {tables.changed_settings(results)}."
    yield from absences(scores)


def absences(scores: Scores) -> Iterator[str]:
    """Who has no score, and why."""
    missed = defaultdict(list)
    for title, results in scores.scenarios.items():
        for name, reason in results.settings["left_out"].items():
            missed[name].append((title, reason))
    for name, places in missed.items():
        titles, (first, reason) = ", ".join(title for title, _ in places), places[0]
        yield f"Left out {name} from {titles}, so it has no score. In {first}: {reason}."
