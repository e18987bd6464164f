"""Results as users get them: they print as tables, draw their figures and write their report.

Matplotlib and pandas are slow to load, so they wait until they are needed.
"""

import json
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

from lmvt_agents.benchmarking.results.batch import FORMAT_VERSION
from lmvt_agents.benchmarking.results.result import Results
from lmvt_agents.benchmarking.results.scores import Scores
from lmvt_agents.report import layout, suite_tables, tables
from lmvt_agents.support.files import write_atomically
from lmvt_env.support import InputError, LmvtWarning, unknown_name, user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Printable(ABC):
    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def _sheet(self) -> tables.Sheet: ...

    @abstractmethod
    def _figures(self) -> dict[str, "Figure"]: ...

    def to_latex(self, columns: str | Iterable[str] | None = None) -> str:
        """The table in LaTeX, or only some `columns`, such as `["cost", "stall_share"]`."""
        sheet = self._sheet()
        return layout.as_latex(sheet if columns is None else sheet.with_columns(columns))

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by their titles."""
        from lmvt_agents.report.canvas import for_notebooks, house_style

        with house_style():
            return {title: for_notebooks(figure) for title, figure in self._figures().items()}

    def as_text(self, width: float = math.inf) -> str:
        """The tables. Where one is wider than `width`, its last columns go underneath."""
        return layout.as_text(self._sheet(), width)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return layout.as_notebook_html(self._sheet())


class _Shown(Printable):
    @abstractmethod
    def records(self) -> Iterator[dict[str, Any]]: ...

    @abstractmethod
    def client_tables(self) -> Iterator[dict[str, Any]]: ...

    @abstractmethod
    def lack(self) -> str: ...

    @abstractmethod
    def _page(self) -> str: ...

    def to_dataframe(self, by: str = "episode") -> Any:
        """A pandas table, as `episodes.csv` has; or `by="client"`, as `clients.csv` has."""
        if by not in ("episode", "client"):
            raise unknown_name("kind of row", by, ("episode", "client"))
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_dataframe needs pandas: pip install pandas") from None
        if by == "episode":
            return pd.DataFrame(self.records())
        if lack := self.lack():
            warnings.warn(lack, LmvtWarning, stacklevel=2)
        return pd.concat(map(pd.DataFrame, self.client_tables()), ignore_index=True)

    def write_report(self, folder: str | PathLike[str]) -> None:
        """Write the CSVs, the JSON summary, the Markdown and LaTeX tables and the HTML page."""
        folder, sheet = user_path(folder), self._sheet()
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / "summary.json", json.dumps(self.summary(), indent=2) + "\n")
        write_atomically(folder / "episodes.csv", layout.as_csv(self.records()))
        stamped = (table | {"format_version": FORMAT_VERSION} for table in self.client_tables())
        write_atomically(folder / "clients.csv", layout.as_csv(stamped))
        write_atomically(folder / "table.md", layout.as_markdown(sheet))
        write_atomically(folder / "table.tex", layout.as_latex(sheet))
        write_atomically(folder / "report.html", self._page())


class BenchmarkResult(Results, _Shown):
    """Print it for the table. `summary()` is what `lmvt benchmark --json` prints."""

    def _sheet(self) -> tables.Sheet:
        return tables.sheet(self)

    def _figures(self) -> dict[str, "Figure"]:
        from lmvt_agents.report import gallery

        return gallery.of_benchmark(self)

    def _page(self) -> str:
        from lmvt_agents.report import page

        return page.of_benchmark(self)


class SuiteResult(Scores, _Shown):
    """Print it for the scores. `scenarios` has a `BenchmarkResult` for each of the suite's."""

    def _sheet(self) -> tables.Sheet:
        return suite_tables.sheet(self)

    def _figures(self) -> dict[str, "Figure"]:
        from lmvt_agents.report import gallery

        return gallery.of_suite(self)

    def _page(self) -> str:
        from lmvt_agents.report import page

        return page.of_suite(self)
