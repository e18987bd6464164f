"""What the figures share: their style, their labels, and their way out as SVG or PNG."""

import functools
import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lmvt_agents.report.palette import Look
from lmvt_env.support import printable

_LONGEST_NAME = 24
_STYLE = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",  # the browser has glyphs that matplotlib lacks
    "svg.hashsalt": "lmvt",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this. The user's own matplotlib settings are left as they were."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def short(name: str) -> str:
    """Long names often differ only at their ends, so the middle goes."""
    text, half = printable(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def marks(look: Look) -> dict[str, Any]:
    size = 10 if look.marker == "*" else 6
    return {"color": look.colour, "marker": look.marker, "markersize": size}


def legend_figure(width: float, height: float, looks: Mapping[str, Look]) -> Figure:
    """A figure with a key under it, and `height` inches left for its axes."""
    columns = 3 if max(len(short(name)) for name in looks) < 18 else 2
    figure = Figure((width, height + 0.21 * -(-len(looks) // columns)))
    handles = [Line2D([], [], linestyle="", **marks(look)) for look in looks.values()]
    legend = figure.legend(
        handles,
        [short(name).replace("_", "-") for name in looks],
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handletextpad=0.1,
        columnspacing=0.6,
    )
    # Matplotlib would drop a label that begins with an underscore.
    for text, name in zip(legend.get_texts(), looks, strict=True):
        text.set_text(short(name))
    return figure


def for_notebooks(figure: Figure) -> Figure:
    """Let a notebook show `figure` before pyplot has been loaded, as it otherwise wouldn't."""
    figure._repr_png_ = functools.partial(as_png, figure)  # type: ignore[attr-defined]
    return figure


def as_png(figure: Figure) -> bytes:
    with house_style():
        return encode(figure, "png")


def encode(figure: Figure, kind: str) -> bytes:
    """The figure as "svg" or "png", with no date in it."""
    data = io.BytesIO()
    blank = dict.fromkeys(["Date", "Creator", "Format", "Type"]) if kind == "svg" else {}
    figure.savefig(data, format=kind, dpi=130, metadata=blank)
    return data.getvalue()
