"""Drawing. Series differ in line and marker as well as colour, so they survive grey print."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.inference.process import borrowed_process
from estimation.reporting.page import Chart
from estimation.reporting.words import METHOD_NAMES, capital

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, which people with any kind of colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
_LINES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
_MARKERS = "osD^vPX"
_SLOTS = {
    "bayes": 0,
    "maximum-likelihood": 1,
    "log-linear": 1,
    "least-squares": 2,
    "age-specific": 2,
    "tanaka-bayes": 2,
    "styblo": 3,
    "cohort": 3,
    "tanaka": 3,
    "regional": 4,
}
_STYLE: dict[Any, Any] = {
    "font.size": 11,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "text.parse_math": False,  # a dollar sign in a group's name is only a dollar sign
    "svg.fonttype": "none",  # text stays text, which an editor can change
    "svg.hashsalt": "estimate",  # the same figure gives the same file
}
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 150, "metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None, "Creator": None}},
}


_drawing = threading.RLock()  # matplotlib's settings are global


@cache
def _fonts() -> list[str]:
    from matplotlib import font_manager

    # Found, not imported: importing the package would change the user's own plots.
    spec = find_spec("matplotlib_fontja")
    for path in Path(spec.origin).parent.glob("fonts/*.ttf") if spec and spec.origin else []:
        font_manager.fontManager.addfont(path)
        return ["DejaVu Sans", font_manager.FontProperties(fname=path).get_name()]
    return ["DejaVu Sans"]


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with (
        _drawing,
        borrowed_process(),
        matplotlib.rc_context({**_STYLE, "font.family": _fonts()}),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)  # such as a glyph that no font has
        yield


def draw(chart: Chart) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    title, source = (
        textwrap.fill(chart.title, 62),
        textwrap.shorten(chart.source, 90, placeholder="..."),
    )
    head = 0.23 * len(title.splitlines()) + 0.2 * bool(source) + 0.08  # in inches
    height = chart.height + head
    with _styled():
        figure = Figure(figsize=(6.4, height))
        columns = min(chart.panels, 3 if chart.panels != 4 else 2)
        every = [
            figure.add_subplot(-(-chart.panels // columns), columns, n + 1)
            for n in range(chart.panels)
        ]
        chart.draw(every[0] if chart.panels == 1 else every)
        figure.text(0.012, 1 - 0.07 / height, title, va="top", fontsize=12.5)
        figure.text(
            0.012, 1 - (head - 0.02) / height, source, va="bottom", fontsize=9, color="#555555"
        )
        handles, labels = every[0].get_legend_handles_labels()
        if labels := [METHOD_NAMES.get(label, capital(label)) for label in labels]:
            across = max(1, min(len(labels), 5, 78 // (max(map(len, labels)) + 6)))
            place = (0.5, 1 - head / height)
            figure.legend(handles, labels, loc="upper center", bbox_to_anchor=place, ncols=across)
            head += 0.21 * -(-len(labels) // across) + 0.1
        # After `figure.tight_layout`, each file would be drawn twice.
        TightLayoutEngine(pad=0.5, rect=(0, 0, 1, 1 - head / height)).execute(figure)
    return figure


def images(chart: Chart) -> dict[str, bytes]:
    """The figure's files, by name."""
    found = {}
    with _styled():
        figure = draw(chart)
        for kind, options in _FORMATS.items():
            figure.savefig(buffer := io.BytesIO(), format=kind, **options)
            found[f"{chart.name}.{kind}"] = buffer.getvalue()
    return found


def style(key: str | int) -> dict[str, Any]:
    """A method keeps its look in every figure."""
    slot = (_SLOTS.get(key, 0) if isinstance(key, str) else key) % len(_COLOURS)
    return {"color": _COLOURS[slot], "linestyle": _LINES[slot]}


def dots(key: str | int) -> dict[str, Any]:
    slot = _COLOURS.index(style(key)["color"])
    return {"color": _COLOURS[slot], "marker": _MARKERS[slot], "linestyle": "none"}


OBSERVED: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 4, "linestyle": "none"}


def line(
    axes: "Axes",
    rows: pd.DataFrame,
    key: str | int,
    label: str | None,
    x: Any = "year",
    band: bool = True,
) -> None:
    """Estimates as a line, with their intervals as a band."""
    at = (rows[x] if isinstance(x, str) else pd.Series(x)).to_numpy(dtype=float)
    look = style(key) | ({"marker": dots(key)["marker"]} if len(at) == 1 else {})
    axes.plot(at, rows.estimate, label=label, **look)
    if band and rows.lower.notna().any():
        shade: dict[str, Any] = {"color": look["color"], "alpha": 0.16}
        if len(at) == 1:
            axes.vlines(at, rows.lower, rows.upper, linewidth=8, **shade)
        axes.fill_between(at, rows.lower, rows.upper, linewidth=0, **shade)


def bars(rows: pd.DataFrame) -> np.ndarray:
    """Intervals in the form that `errorbar` takes."""
    return np.nan_to_num(np.abs([rows.estimate - rows.lower, rows.upper - rows.estimate]))


def forest(axes: "Axes", labels: Sequence[str], series: dict[str, pd.DataFrame]) -> None:
    """One line for each label, with a dot and interval from each series, indexed by label."""
    for number, (name, rows) in enumerate(series.items()):
        rows = rows.reindex(labels)
        height = np.arange(len(labels)) + 0.6 / len(series) * (number - (len(series) - 1) / 2)
        look = dots(name if name in _SLOTS else number)
        shown = name if len(series) > 1 else None
        axes.errorbar(rows.estimate, height, xerr=bars(rows), label=shown, ms=5, **look)
    axes.set_yticks(range(len(labels)), [METHOD_NAMES.get(text, text[:32]) for text in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def scale(axes: "Axes", which: str = "y", log: bool = False, percent: bool = False) -> None:
    """Plain numbers on an axis, never powers of ten. Call it after drawing and setting limits."""
    from matplotlib import ticker

    axis = axes.yaxis if which == "y" else axes.xaxis
    if log:
        (axes.set_yscale if which == "y" else axes.set_xscale)("log")
        low, high = axes.get_ylim() if which == "y" else axes.get_xlim()
        decades = np.log10(high / low)
        steps = (1,) if decades > 3 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)
        near = ticker.MaxNLocator(6)
        axis.set_major_locator(ticker.LogLocator(subs=steps) if decades > 0.4 else near)
        axis.set_minor_locator(ticker.NullLocator())

    def text(value: float, _: int) -> str:
        value = float(f"{value * (100 if percent else 1):.6g}")
        plain = (
            f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, trim="-")
        )
        return plain + "%" * percent

    axis.set_major_formatter(ticker.FuncFormatter(text))


def whole_years(axes: "Axes") -> None:
    from matplotlib import ticker

    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Year")
