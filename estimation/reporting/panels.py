"""A small panel for every group.

All the panels of a figure share one set of axes, which draws ten times as fast as one each. Each
has a square of side 1 in it, and the lengths below are in those units.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import number, percent
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What fits on a printed page.
_ACROSS = 5
_PANELS_IN_A_FIGURE = 35
_LONGEST_NAME = 19  # letters
_WIDTH = 0.68
_HEIGHT = 0.6
_LOG_MARGIN = 1.3  # the factor by which a logarithmic scale reaches beyond the estimates
_LINEAR_MARGIN = 1.05
_IDLE_ZEROS = re.compile(r"\.0+(%?)$|(\.[0-9]*[1-9])0(%?)$")  # as in "5.0%" and "1.20"


@dataclass(frozen=True)
class Panel:
    """Both frames have `x` and `estimate`. `lines` has limits too, and may have a `part`."""

    group: str
    points: pd.DataFrame
    lines: pd.DataFrame


@dataclass(frozen=True)
class Panels:
    """A subject's small panels. A linear scale is shared; on a logarithmic one each has its own."""

    title: str
    caption: str
    groups: Sequence[str]
    panel_of: Callable[[str], Panel]
    log: bool
    as_percent: bool


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    log: bool

    def fractions(self, values: pd.Series) -> np.ndarray:
        """How far up the panel each value lies, from 0 to 1."""
        inside = values.to_numpy(float).clip(self.low, self.high)
        if self.log:
            return np.log(inside / self.low) / np.log(self.high / self.low)
        return inside / self.high


def small_panels(view: View, declared: Panels) -> list[Block]:
    panels = [declared.panel_of(group) for group in declared.groups]
    if declared.log:
        shared_scale = None
        caption = f"{declared.caption} Each panel has its own logarithmic scale."
    else:
        shared_scale = _linear_scale(panels)
        caption = f"{declared.caption} All panels share one scale."
    as_text = percent if declared.as_percent else number

    starts = range(0, len(panels), _PANELS_IN_A_FIGURE)
    blocks: list[Block] = []
    for figure, start in enumerate(starts, 1):
        shown = panels[start : start + _PANELS_IN_A_FIGURE]
        title = declared.title
        if len(starts) > 1:
            title += f" ({figure} of {len(starts)})"
        draw = partial(_draw_grid, view, shown, shared_scale, as_text)
        height = 0.15 + 1.1 * math.ceil(len(shown) / _ACROSS)
        blocks.append(Chart(f"panels_{figure}", title, caption, draw, height))
    return blocks


def _linear_scale(panels: Sequence[Panel]) -> _Scale:
    peaks = [panel.points.estimate.max() for panel in panels if len(panel.points)]
    highest = max(peaks, default=0)
    if highest == 0:
        highest = 1
    return _Scale(0, _LINEAR_MARGIN * highest, log=False)


def _log_scale(estimates: pd.Series) -> _Scale | None:
    positive = estimates[estimates > 0]
    if positive.empty:
        return None
    return _Scale(positive.min() / _LOG_MARGIN, positive.max() * _LOG_MARGIN, log=True)


def _draw_grid(
    view: View,
    panels: Sequence[Panel],
    shared_scale: _Scale | None,
    as_text: Callable[[float], str],
    axes: "Axes",
) -> None:
    axes.set(xlim=(0, _ACROSS), ylim=(-math.ceil(len(panels) / _ACROSS), 0))
    axes.axis("off")
    for place, panel in enumerate(panels):
        line, column = divmod(place, _ACROSS)
        left = column + 0.26
        bottom = -line - 0.84
        name = view.words.name(panel.group) or "Total"
        if len(name) > _LONGEST_NAME:
            name = name[:_LONGEST_NAME] + "."
        axes.text(left - 0.22, bottom + 0.69, name, fontsize=8)
        _draw_panel(axes, panel, left, bottom, shared_scale, as_text)


def _draw_panel(
    axes: "Axes",
    panel: Panel,
    left: float,
    bottom: float,
    shared_scale: _Scale | None,
    as_text: Callable[[float], str],
) -> None:
    everything = pd.concat([panel.points, panel.lines])
    scale = shared_scale or _log_scale(everything.estimate)
    if everything.empty or scale is None:
        return
    first = everything.x.min()
    last = everything.x.max()
    right = left + _WIDTH
    top = bottom + _HEIGHT

    def x(values: pd.Series) -> np.ndarray:
        if last > first:
            return left + _WIDTH * ((values - first) / (last - first)).to_numpy(float)
        return np.full(len(values), left + _WIDTH / 2)

    def y(values: pd.Series) -> np.ndarray:
        return bottom + _HEIGHT * scale.fractions(values)

    axes.plot([left, left, right], [top, bottom, bottom], color="#999999", lw=0.6)
    colour = charts.style(0)["color"]
    parts = panel.lines.get("part", np.zeros(len(panel.lines)))
    for _, line in panel.lines.groupby(parts):
        axes.fill_between(x(line.x), y(line.lower), y(line.upper), color=colour, alpha=0.2, lw=0)
        axes.plot(x(line.x), y(line.estimate), color=colour, lw=1)
    axes.plot(x(panel.points.x), y(panel.points.estimate), "o", color="black", ms=1.6)

    small: dict[str, Any] = {"fontsize": 6, "color": "#555555"}
    for value, level in ((scale.low, bottom), (scale.high, top)):
        label = _IDLE_ZEROS.sub(r"\1\2\3", as_text(float(f"{value:.2g}")))
        axes.text(left - 0.02, level, label, ha="right", va="center", **small)
    axes.text(left, bottom - 0.03, f"{first:.0f}", ha="left", va="top", **small)
    axes.text(right, bottom - 0.03, f"{last:.0f}", ha="right", va="top", **small)
