"""A report as one HTML page, which loads nothing and runs no script."""

import base64
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from lmvt_agents.benchmarking.results.cautions import in_words
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.benchmarking.results.scores import Scores
from lmvt_agents.report import gallery, lanes, suite_tables, tables
from lmvt_agents.report.canvas import encode, house_style
from lmvt_agents.report.palette import looks
from lmvt_env.support import printable


def of_benchmark(results: Results) -> str:
    settings, main = results.settings, results.settings["main_point"]
    summary, others = results.summary(), [k for k in range(len(results.rows)) if k != main]
    notes = [*tables.notes(results), tables.cost_in_words(summary["scenario"])]
    with house_style():
        return _render(
            "benchmark.html",
            summary=summary,
            looks=looks(settings["policies"]),
            tables=tables.point_tables(results, main),
            paired=tables.paired_table(results, main),
            other_tables=[table for k in others for table in tables.point_tables(results, k)],
            notes=list(dict.fromkeys(notes)),
            gallery=gallery,
            comparisons=gallery.comparisons(results),
            by_client=gallery.by_client(results),
            curves=gallery.curves(results),
            episode=_episode(results),
            scenario={field: in_words(value) for field, value in summary["scenario"].items()},
        )


def of_suite(scores: Scores) -> str:
    with house_style():
        return _render(
            "suite.html",
            summary=scores.summary(),
            looks=looks(scores.settings["policies"]),
            sheet=suite_tables.sheet(scores),
            figures=gallery.of_suite(scores),
            scenarios={name: tables.point_tables(r, 0) for name, r in scores.scenarios.items()},
        )


def _render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["as_address"] = _as_address
    return templates.get_template(template).render(values)


def _as_address(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(encode(figure, 'svg')).decode()}"


def _episode(results: Results) -> dict[str, Any] | None:
    if not (timelines := gallery.typical_timelines(results)):
        return None
    main = results.settings["main_point"]
    point, k = results.settings["points"][main], results.typical_episode(main)
    return {
        "number": k,
        "seed": point["seeds"][k],
        "key": lanes.key(timelines.values(), point["scenario"]["n_clients"]),
        "figures": gallery.episode(results),
    }
