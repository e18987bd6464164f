"""Capacities as users get them: a table, a summary and a figure."""

import json
from os import PathLike
from typing import TYPE_CHECKING, Any

from lmvt_agents.benchmarking.results.curves import StallCurve
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.report import layout, tables
from lmvt_agents.report.shown import Printable
from lmvt_agents.support.files import write_atomically
from lmvt_env.support import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CapacityResult(Printable):
    """Print it for the table. `summary()` is what `lmvt capacity --json` prints."""

    def __init__(self, first: Results, curves: dict[str, StallCurve], cautions: list[str]) -> None:
        """`first` is the benchmark at the first value that was tried."""
        self._first, self._curves, self._cautions = first, curves, cautions
        self._settings, rival = first.settings, curves[first.settings["rival"]]
        self._vary, self._limit = rival.vary, rival.limit

    def summary(self) -> dict[str, Any]:
        """Plain JSON values. `curves` has the stall share at each value that was played."""
        settings, curves = self._settings, self._curves.items()
        [point], rival = settings["points"], self._curves[settings["rival"]]
        shared = "format_version env episodes max_episode_steps validation rival left_out versions"
        return {key: settings[key] for key in shared.split()} | {
            "stall_share": self._limit,
            "vary": self._vary,
            "capacity": {name: curve.capacity() for name, curve in curves},
            "capacity_ratios": {name: c.ratio_to(rival) for name, c in curves if c is not rival},
            "curves": {
                name: [{self._vary: value, **share} for value, share in curve.estimates.items()]
                for name, curve in curves
            },
            "scenario": {k: v for k, v in point["scenario"].items() if k != self._vary},
            "seed": point["seed"],
            "warnings": self.warnings(),
        }

    def warnings(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        found = list(dict.fromkeys(self._cautions))
        for name, curve in self._curves.items():
            carried = curve.capacity()
            least, most = (f"{self._vary} {curve.grid[k]:g}" for k in (0, -1))
            if carried["mean"] == 0:
                found.append(
                    f"{name} has no capacity: it misses the limit even at the least tried, "
                    f"{least}, where it stalls {curve.estimates[curve.grid[0]]['mean']:.2%} of "
                    "the time. Outages that outlast the buffer do that. Raise the limit."
                )
            elif carried["mean"] == curve.grid[-1]:
                found.append(f"{name} meets the limit even at {most}, so it may carry more.")
            elif carried["low"] == 0:
                found.append(f"{name} may miss the limit even at {least}. Play more episodes.")
        return found

    def write_report(self, folder: str | PathLike[str]) -> None:
        """Write `capacity.json`, `.md`, `.tex` and `.png`."""
        from lmvt_agents.report.canvas import as_png

        [picture] = map(as_png, self.figures().values())
        files: dict[str, str | bytes] = {"json": json.dumps(self.summary(), indent=2) + "\n"}
        files |= {"md": layout.as_markdown(self._sheet()), "tex": self.to_latex(), "png": picture}
        user_path(folder).mkdir(parents=True, exist_ok=True)
        for kind, content in files.items():
            write_atomically(user_path(folder) / f"capacity.{kind}", content)

    def _sheet(self) -> tables.Sheet:
        settings, summary, by_load = self._settings, self.summary(), self._vary == "load"
        found, ratios = summary["capacity"], summary["capacity_ratios"]
        columns = {"capacity": [tables.from_to(found[name], 2 * by_load) for name in found]}
        if any(ratios.values()):
            columns["capacity ÷ rival"] = [
                tables.from_to(ratios[name]) if name in ratios else "1" for name in found
            ]
        what = f"load on {summary['scenario']['n_clients']} clients" if by_load else "clients"
        caption = (
            f"{settings['env']}: the most {what} at {100 * self._limit:g}% stalled or less, "
            f"{tables.episodes_in_words(settings, settings['points'][0])}"
        )
        notes = ["95% intervals are in brackets."] * (settings["episodes"] > 1)
        notes += [f"The rival is {settings['rival']}."] * bool(ratios)
        notes += ["The videos keep their own rates."] * (not by_load)
        if changed := tables.changed_settings(self._first):
            notes.append(f"Played with {changed}.")
        notes += [*tables.about_players(self._first), *tables.left_out(self._first)]
        notes += [f"{name} has no capacity." for name in found if not found[name]["mean"]]
        table = tables.TextTable.of(caption, list(found), columns)
        return tables.Sheet([table], notes, summary["warnings"])

    def _figures(self) -> dict[str, "Figure"]:
        from lmvt_agents.report import figures, palette

        drawn = figures.capacities(self._vary, self._curves, palette.looks(self._curves))
        return {f"Stall share against {self._vary}": drawn}
