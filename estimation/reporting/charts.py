"""Drawing. Series differ in line and marker as well as colour, so they survive grey print."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.inference.process import borrowed_process
from estimation.reporting.line_labels import label_lines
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
    "joinpoint": 2,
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
FOR_PRINT = ".print"  # ends the name of a picture for the Word file
_PRINT_DPI = 300
OBSERVED: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 4, "linestyle": "none"}

# The layout was set by eye, for these fonts. Lengths are in inches.
_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_WIDTH = 6.4
_TITLE_LINE = 0.23
_SOURCE_LINE = 0.2
_LEGEND_LINE = 0.21
_AROUND_AXES = 1.0  # for a legend above them, and the ticks and label below
_LEFT_MARGIN = 0.012  # as a share of the width
# The letters that fit in that width.
_TITLE_LETTERS = 62
_SOURCE_LETTERS = 90
_LEGEND_LETTERS = 78
_KEY_LETTERS = 6  # taken by the sample of the line before each label
_LABEL_LETTERS = 32  # beside a forest plot
_MOST_LEGEND_COLUMNS = 5

_drawing = threading.RLock()  # matplotlib's settings are global


@cache
def _fonts() -> list[str]:
    from matplotlib import font_manager

    # Found, not imported: importing the package would change the user's own plots.
    spec = find_spec("matplotlib_fontja")
    families = ["DejaVu Sans"]
    if spec is None or spec.origin is None:
        return families
    japanese = next(Path(spec.origin).parent.glob("fonts/*.ttf"), None)
    if japanese is not None:
        font_manager.fontManager.addfont(japanese)
        families.append(font_manager.FontProperties(fname=japanese).get_name())
    return families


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


def panel_grid(panels: int) -> tuple[int, int]:
    """Rows and columns: three across, but four panels make a square."""
    columns = 2 if panels == 4 else min(panels, 3)
    return math.ceil(panels / columns), columns


def draw(chart: Chart) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    title = textwrap.fill(chart.title, _TITLE_LETTERS)
    source = textwrap.shorten(chart.source, _SOURCE_LETTERS, placeholder="...")
    source_height = _SOURCE_LINE if source else 0
    head = _TITLE_LINE * len(title.splitlines()) + source_height + 0.08
    height = chart.height + head
    rows, columns = panel_grid(chart.panels)
    with _styled():
        figure = Figure(figsize=(_WIDTH, height))
        panels = [figure.add_subplot(rows, columns, n + 1) for n in range(chart.panels)]
        chart.draw(panels[0] if chart.panels == 1 else panels)
        title_top = 1 - 0.07 / height
        source_bottom = 1 - (head - 0.02) / height
        figure.text(_LEFT_MARGIN, title_top, title, va="top", fontsize=12.5)
        figure.text(_LEFT_MARGIN, source_bottom, source, va="bottom", fontsize=9, color="#555555")
        entries = _legend_entries(panels[0])
        if chart.panels == 1 and not chart.legend:
            entries = label_lines(panels[0], entries, chart.height - _AROUND_AXES)
        head += _add_legend(figure, entries, top=1 - head / height)
        # After `figure.tight_layout`, each file would be drawn twice.
        TightLayoutEngine(pad=0.5, rect=(0, 0, 1, 1 - head / height)).execute(figure)
    return figure


def draw_on(chart: Chart, given: Any) -> Any:
    """Draw on a user's axes, or on a new figure of pyplot's. Returns the axes."""
    with _styled():
        if given is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(_WIDTH, chart.height), layout="constrained")
            grid = panel_grid(chart.panels)
            made = [figure.add_subplot(*grid, number + 1) for number in range(chart.panels)]
            given = made[0] if chart.panels == 1 else made
        panels = list(np.ravel(given))
        if len(panels) != chart.panels:
            raise InputError(
                f"The figure {chart.name!r} needs {chart.panels} axes, not {len(panels)}.",
                "Give a list of that many, or leave out ax.",
            )
        chart.draw(panels[0] if chart.panels == 1 else panels)
        if chart.panels == 1:
            panels[0].set_title(textwrap.fill(chart.title, _TITLE_LETTERS), loc="left")
        if entries := _legend_entries(panels[0]):
            panels[0].legend(*zip(*entries, strict=True), frameon=False)
    return given


def _legend_entries(axes: "Axes") -> list[tuple[Any, str]]:
    handles, names = axes.get_legend_handles_labels()
    labels = [METHOD_NAMES.get(name, capital(name)) for name in names]
    return list(zip(handles, labels, strict=True))


def _add_legend(figure: "Figure", entries: Sequence[tuple[Any, str]], top: float) -> float:
    """Under the title, in as many columns as fit. Returns its height in inches."""
    if not entries:
        return 0
    handles, labels = zip(*entries, strict=True)
    widest = max(map(len, labels)) + _KEY_LETTERS
    columns = max(1, min(len(labels), _MOST_LEGEND_COLUMNS, _LEGEND_LETTERS // widest))
    figure.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, top), ncols=columns)
    return _LEGEND_LINE * math.ceil(len(labels) / columns) + 0.1


def images(chart: Chart, for_print: bool = False) -> dict[str, bytes]:
    """The figure's files by name, with a finer PNG too if it is `for_print`."""
    files = {}
    with _styled():
        figure = draw(chart)
        for ending, options in _FORMATS.items():
            files[f"{chart.name}.{ending}"] = _saved(figure, ending, options)
        if for_print:
            finer = _FORMATS["png"] | {"dpi": _PRINT_DPI}
            files[chart.name + FOR_PRINT] = _saved(figure, "png", finer)
    return files


def _saved(figure: "Figure", ending: str, options: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=ending, **options)
    if ending == "svg":  # XML allows no control characters, and a label may have some
        return _CONTROL.sub(b"?", buffer.getvalue())
    return buffer.getvalue()


def _slot(key: str | int) -> int:
    """A method keeps its look in every figure. Other series are numbered."""
    if isinstance(key, str):
        return _SLOTS.get(key, 0)
    return key % len(_COLOURS)


def style(key: str | int) -> dict[str, Any]:
    slot = _slot(key)
    return {"color": _COLOURS[slot], "linestyle": _LINES[slot]}


def dots(key: str | int) -> dict[str, Any]:
    slot = _slot(key)
    return {"color": _COLOURS[slot], "marker": _MARKERS[slot], "linestyle": "none"}


def line(
    axes: "Axes",
    rows: pd.DataFrame,
    key: str | int,
    label: str | None,
    x: Any = "year",
    band: bool = True,
) -> None:
    """Estimates as a line, with their intervals as a band. `x` is a column, or its values."""
    positions = rows[x] if isinstance(x, str) else pd.Series(x)
    at = positions.to_numpy(dtype=float)
    look = style(key)
    if len(at) == 1:  # a line of one point would not show
        look["marker"] = dots(key)["marker"]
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
        from_middle = number - (len(series) - 1) / 2
        height = np.arange(len(labels)) + 0.6 / len(series) * from_middle
        look = dots(name if name in _SLOTS else number)
        shown = name if len(series) > 1 else None
        axes.errorbar(rows.estimate, height, xerr=bars(rows), label=shown, ms=5, **look)
    names = [METHOD_NAMES.get(text, text[:_LABEL_LETTERS]) for text in labels]
    axes.set_yticks(range(len(labels)), names)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def scale(axes: "Axes", which: str = "y", log: bool = False, percent: bool = False) -> None:
    """Plain numbers on an axis, never powers of ten. Call it after drawing and setting limits."""
    from matplotlib import ticker

    axis = axes.yaxis if which == "y" else axes.xaxis
    if log:
        axes.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        axis.set_major_locator(_log_ticks(decades=np.log10(high / low)))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(partial(_tick_text, percent)))


def _log_ticks(decades: float) -> Any:
    """The wider the range, the fewer ticks in each power of ten."""
    from matplotlib import ticker

    if decades > 3:
        return ticker.LogLocator(subs=(1,))
    if decades > 1:
        return ticker.LogLocator(subs=(1, 2, 5))
    if decades > 0.4:
        return ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7))
    return ticker.MaxNLocator(6)


def _tick_text(percent: bool, value: float, _position: int) -> str:
    if percent:
        value = value * 100
    value = float(f"{value:.6g}")
    text = f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, trim="-")
    return f"{text}%" if percent else text


def whole_years(axes: "Axes") -> None:
    from matplotlib import ticker

    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Year")
