"""Dots and intervals: of the methods side by side, and of groups in rank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import Row, View
from estimation.results.quantities import Form, declared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What fits on a printed page.
_MOST_RANKED = 40  # groups in one figure
_MOST_IN_LARGE_TYPE = 12
_LONGEST_NAME = 32  # letters
# An interval that reaches towards zero is cut at this many times below the lowest estimate.
_ROOM_BELOW = 5


def methods(
    view: View, name: str, title: str, rows: Mapping[str, Sequence[Row]], note: str = ""
) -> list[Block]:
    """Each method's estimate and interval. `rows` has those of each panel, by its axis's label."""
    panels = {}
    every_method = []
    for label, panel_rows in rows.items():
        present = [row for row in panel_rows if row is not None]
        if present:
            panels[label] = pd.DataFrame(present)
            every_method += [row.method for row in present]
    order = list(dict.fromkeys(every_method))
    if len(order) < 2:
        return []
    caption = f"Dots are estimates, and lines are {view.level} intervals. {note}".strip()
    draw = partial(_draw_methods, order, panels)
    height = 0.75 + 0.36 * len(order)
    return [Chart(name, title, caption, draw, height, len(panels), main=True)]


def _draw_methods(order: list[str], panels: dict[str, pd.DataFrame], every_axes: Any) -> None:
    for place, (label, rows) in enumerate(panels.items()):
        axes = np.ravel(every_axes)[place]
        form = declared(rows.quantity.iloc[0]).form
        if form is Form.DECLINE:  # drawn as a change, so that a fall lies left of zero
            rows = rows.assign(estimate=-rows.estimate, lower=-rows.upper, upper=-rows.lower)
        charts.forest(axes, order, {})
        for method, row in rows.groupby("method"):
            heights = np.full(len(row), order.index(method))
            look = charts.dots(method)
            axes.errorbar(row.estimate, heights, xerr=charts.bars(row), ms=6, capsize=3, **look)
        axes.set_xlabel(label)
        axes.tick_params(axis="y", labelleft=place == 0, length=0)
        axes.locator_params(axis="x", nbins=6 // len(panels), steps=[1, 2, 5, 10])
        charts.scale(axes, "x", percent=form in (Form.PERCENT, Form.DECLINE, Form.CHANGE))


@dataclass(frozen=True)
class Marks:
    """A value for each group, such as its target, to draw beside its estimate."""

    label: str
    by_group: pd.Series


@dataclass(frozen=True)
class RankedChart:
    """The words of a chart of groups in rank, and what it shows beside their estimates.

    Attributes:
        pooled: The groups' partially pooled estimates. If there are any, they set the order.
        alone: Each group's own estimate, where the rows that are ranked are the pooled ones.
        overall: The row of all groups together, which is drawn as a line across them.
    """

    title: str
    axis_label: str
    pooled: Sequence[Row] = ()
    overall: Row = None
    alone: Sequence[Row] = ()
    marks: Marks | None = None


def ranked(view: View, rows: Sequence[Row], chart: RankedChart) -> list[Block]:
    """The groups' rows from the highest down, on a logarithmic scale, in one figure or more."""
    series = {}
    rows = chart.alone or rows
    for name, series_rows in (("each group alone", rows), ("partially pooled", chart.pooled)):
        if series_rows:
            frame = pd.DataFrame(series_rows)
            series[name] = frame[frame.estimate > 0].set_index("group")
    if not series:
        return []
    deciding = list(series.values())[-1]
    order = list(deciding.sort_values("estimate", ascending=False).index)
    if len(order) < 2:
        return []

    caption = f"Dots are estimates, and lines are {view.level} intervals, on a logarithmic scale."
    if any(row.estimate <= 0 for row in chart.pooled or rows):
        caption += " Estimates of zero cannot be drawn."
    as_percent = declared(deciding.quantity.iloc[0]).form is Form.PERCENT
    blocks: list[Block] = []
    for number, start in enumerate(range(0, len(order), _MOST_RANKED), 1):
        groups = order[start : start + _MOST_RANKED]
        name = "groups" if number == 1 else f"groups_{number}"
        title = chart.title
        if len(order) > _MOST_RANKED:
            title += f": ranks {start + 1} to {start + len(groups)} of {len(order)}"
        line_height = 0.15 if len(groups) > _MOST_IN_LARGE_TYPE else 0.28
        height = 1.1 + line_height * len(groups)
        draw = partial(_draw_ranked, view, chart, series, groups, as_percent)
        blocks.append(Chart(name, title, caption, draw, height, main=number == 1))
    return blocks


def _draw_ranked(
    view: View,
    chart: RankedChart,
    series: dict[str, pd.DataFrame],
    groups: list[str],
    as_percent: bool,
    axes: "Axes",
) -> None:
    least = min(rows.estimate.min() for rows in series.values()) / _ROOM_BELOW
    clipped = {
        name: rows.assign(lower=rows.lower.clip(lower=least)) for name, rows in series.items()
    }
    charts.forest(axes, groups, clipped)
    heights = range(len(groups))
    axes.set_yticks(heights, [view.words.name(group)[:_LONGEST_NAME] for group in groups])
    overall = chart.overall
    if overall is not None:
        axes.axvline(overall.estimate, color="black", linewidth=1, label="all groups together")
        if pd.notna(overall.lower):
            axes.axvspan(overall.lower, overall.upper, color="black", alpha=0.08, linewidth=0)
    marks = chart.marks
    if marks is not None and marks.by_group.notna().any():
        axes.plot(marks.by_group.reindex(groups), heights, "|", color="black", label=marks.label)
    axes.set_xlabel(chart.axis_label)
    axes.tick_params(axis="y", labelsize=8.5 if len(groups) > _MOST_IN_LARGE_TYPE else None)
    charts.scale(axes, "x", log=True, percent=as_percent)
