"""Dots and intervals: of the methods side by side, and of groups in rank."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import View
from estimation.results.quantities import Form, declared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RANKED = 40


def methods(
    view: View, name: str, title: str, rows: Mapping[str, Sequence[Any]], note: str = ""
) -> list[Block]:
    """Each method's estimate and interval. `rows` has those of each panel, by its axis's label."""
    panels = {label: pd.DataFrame([r for r in own if r is not None]) for label, own in rows.items()}
    panels = {label: own for label, own in panels.items() if len(own)}
    order = list(dict.fromkeys(method for own in panels.values() for method in own.method))
    if len(order) < 2:
        return []

    def draw(every: Any) -> None:
        for place, (axes, (label, own)) in enumerate(
            zip(np.ravel(every), panels.items(), strict=True)
        ):
            form = declared(own.quantity.iloc[0]).form
            if form is Form.DECLINE:
                own = own.assign(estimate=-own.estimate, lower=-own.upper, upper=-own.lower)
            charts.forest(axes, order, {})
            for method, row in own.groupby("method"):
                at = [order.index(method)] * len(row)
                axes.errorbar(
                    row.estimate, at, xerr=charts.bars(row), ms=6, capsize=3, **charts.dots(method)
                )
            axes.set_xlabel(label)
            axes.tick_params(axis="y", labelleft=not place, length=0)
            axes.locator_params(axis="x", nbins=6 // len(panels), steps=[1, 2, 5, 10])
            charts.scale(axes, "x", percent=form in (Form.PERCENT, Form.DECLINE, Form.CHANGE))

    caption = f"Dots are estimates, and lines are {view.level} intervals. {note}".strip()
    return [Chart(name, title, caption, draw, 0.75 + 0.36 * len(order), len(panels), main=True)]


def ranked(
    view: View,
    title: str,
    label: str,
    series: Mapping[str, pd.DataFrame],
    overall: Any = None,
    marks: tuple[str, pd.Series] | None = None,
    log: bool = True,
) -> list[Block]:
    """Groups from the highest estimate down, in the order of the last of `series`.

    `overall` is a row to draw as a line across them, and `marks` are a value of each to set beside.
    """
    series = {
        name: rows[(rows.estimate > 0) | (not log)].set_index("group")
        for name, rows in series.items()
        if len(rows)
    }
    if not series or len(last := list(series.values())[-1]) < 2:
        return []
    order = list(last.sort_values("estimate", ascending=False).index)
    caption = (
        f"Dots are estimates, and lines are {view.level} "
        f"intervals{', on a logarithmic scale' * log}."
    )
    caption += " Estimates of zero cannot be drawn." * (log and len(order) < len(view.groups))
    least = min(rows.estimate.min() for rows in series.values()) / 5 * log

    def draw(order: list[str], axes: "Axes") -> None:
        clipped = {
            name: rows.assign(lower=rows.lower.clip(lower=least)) for name, rows in series.items()
        }
        charts.forest(axes, order, clipped)
        axes.set_yticks(range(len(order)), [view.words.name(g)[:32] or "Total" for g in order])
        if overall is not None:
            axes.axvline(overall.estimate, color="black", linewidth=1, label="all groups together")
            if pd.notna(overall.lower):
                axes.axvspan(overall.lower, overall.upper, color="black", alpha=0.08, linewidth=0)
        if marks is not None and marks[1].notna().any():
            axes.plot(
                marks[1].reindex(order), range(len(order)), "|", color="black", label=marks[0]
            )
        axes.set_xlabel(label)
        axes.tick_params(axis="y", labelsize=8.5 if len(order) > 12 else None)
        as_percent = declared(last.quantity.iloc[0]).form is Form.PERCENT
        charts.scale(axes, "x", log=log, percent=as_percent)

    def chart(name: str, title: str, order: list[str], main: bool) -> Chart:
        height = 1.1 + (0.15 if len(order) > 12 else 0.28) * len(order)
        return Chart(name, title, caption, partial(draw, order), height, main=main)

    if len(order) <= _MOST_RANKED:
        return [chart("groups", title, order, main=True)]
    pages = [order[start : start + _MOST_RANKED] for start in range(0, len(order), _MOST_RANKED)]
    return [
        chart(
            "groups" + f"_{n + 1}" * bool(n),
            f"{title}: ranks {n * _MOST_RANKED + 1} to {n * _MOST_RANKED + len(own)} of "
            f"{len(order)}",
            own,
            main=not n,
        )
        for n, own in enumerate(pages)
    ]
