"""Figures that several subjects share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import number, percent
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import View
from estimation.results.quantities import Form, declared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS, _PANELS_IN_A_FIGURE = 5, 35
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
            axes.locator_params(axis="x", nbins=6 // len(panels) + 1)
            charts.scale(axes, "x", percent=form in (Form.PERCENT, Form.DECLINE, Form.CHANGE))

    caption = f"Dots are estimates, and lines are {view.level} intervals. {note}".strip()
    return [Chart(name, title, caption, draw, 0.75 + 0.36 * len(order), len(panels))]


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


@dataclass(frozen=True)
class Panel:
    """Both frames have `x` and `estimate`. `lines` has limits too, and may have a `part`."""

    group: str
    points: pd.DataFrame
    lines: pd.DataFrame


def small_panels(
    view: View, title: str, caption: str, panels: Sequence[Panel], log: bool, as_percent: bool
) -> list[Block]:
    """One for every group. A linear scale is shared; on a logarithmic one each has its own."""
    top = max((p.points.estimate.max() for p in panels if len(p.points)), default=1) or 1

    def draw(own: Sequence[Panel], axes: "Axes") -> None:
        # All share one set of axes, which draws ten times as fast as one each.
        axes.set(xlim=(0, _ACROSS), ylim=(-((len(own) - 1) // _ACROSS + 1), 0))
        axes.axis("off")
        for place, panel in enumerate(own):
            corner = place % _ACROSS + 0.26, -(place // _ACROSS) - 0.84
            name = view.words.name(panel.group) or "Total"
            axes.text(
                corner[0] - 0.22, corner[1] + 0.69, name[:19] + "." * (len(name) > 19), fontsize=8
            )
            _draw_panel(
                axes, panel, corner, None if log else 1.05 * top, percent if as_percent else number
            )

    pages = [
        panels[n : n + _PANELS_IN_A_FIGURE] for n in range(0, len(panels), _PANELS_IN_A_FIGURE)
    ]
    scale = "Each panel has its own logarithmic scale." if log else "All panels share one scale."
    return [
        Chart(
            f"panels_{n}",
            title + f" ({n} of {len(pages)})" * (len(pages) > 1),
            f"{caption} {scale}",
            partial(draw, own),
            height=0.15 + 1.1 * -(-len(own) // _ACROSS),
        )
        for n, own in enumerate(pages, 1)
    ]


def _draw_panel(
    axes: "Axes", panel: Panel, corner: tuple[float, float], top: float | None, text: Any
) -> None:
    """Without a `top`, the scale is logarithmic."""
    (left, bottom), (width, height) = corner, (0.68, 0.6)
    both = pd.concat([panel.points, panel.lines])
    shown = both.estimate[both.estimate > 0]
    if both.empty or (top is None and shown.empty):
        return
    low, high = (shown.min() / 1.3, shown.max() * 1.3) if top is None else (0, top)
    first, last = both.x.min(), both.x.max()

    def x(values: pd.Series) -> np.ndarray:
        return left + width * (
            (values - first) / (last - first) if last > first else 0 * values + 0.5
        ).to_numpy(float)

    def y(values: pd.Series) -> np.ndarray:
        inside = values.to_numpy(float).clip(low, high)
        return bottom + height * (
            np.log(inside / low) / np.log(high / low) if top is None else inside / high
        )

    axes.plot(
        [left, left, left + width], [bottom + height, bottom, bottom], color="#999999", lw=0.6
    )
    colour = charts.style(0)["color"]
    for _, line in panel.lines.groupby(panel.lines.get("part", np.zeros(len(panel.lines)))):
        axes.fill_between(x(line.x), y(line.lower), y(line.upper), color=colour, alpha=0.2, lw=0)
        axes.plot(x(line.x), y(line.estimate), color=colour, lw=1)
    axes.plot(x(panel.points.x), y(panel.points.estimate), "o", color="black", ms=1.6)
    small: dict[str, Any] = {"fontsize": 6, "color": "#555555"}
    for value, level in ((low, bottom), (high, bottom + height)):
        label = re.sub(r"\.0+(%?)$|(\.[0-9]*[1-9])0(%?)$", r"\1\2\3", text(float(f"{value:.2g}")))
        axes.text(left - 0.02, level, label, ha="right", va="center", **small)
    for value, at, side in ((first, left, "left"), (last, left + width, "right")):
        axes.text(at, bottom - 0.03, f"{value:.0f}", ha=side, va="top", **small)


def bayesian_fit(view: View) -> list[Block]:
    """The priors against the posterior, and the data against what the model would produce."""
    blocks: list[Block] = []
    for place, (group, own) in enumerate(
        view.table("prior_and_posterior").groupby("group", sort=False)
    ):
        ending, of = f"_{place + 1}" * bool(group), f" ({view.words.name(group)})" * bool(group)
        count = own.parameter.nunique()
        blocks += [
            Chart(
                f"prior_and_posterior{ending}",
                f"What the data add to the priors{of}",
                "The density of each parameter before and after the data. Where the prior is flat "
                "beside the posterior, the data decide; where the two are alike, the prior does.",
                partial(_draw_densities, own),
                height=0.4 + 1.5 * -(-count // (2 if count == 4 else 3)),
                panels=count,
            ),
            Chart(
                f"predictive_check{ending}",
                f"The data against what the Bayesian model would produce{of}",
                f"Each observation's distance from the middle of the model's replicates. If the "
                f"model is right, about {view.level} of the points lie in the band, with no "
                "pattern.",
                partial(_draw_predictive, view.table("predictive_check", group), view.level),
                height=2.9,
            ),
        ]
    return blocks


def _draw_densities(table: pd.DataFrame, every: Any) -> None:
    for axes, (name, own) in zip(
        np.ravel(every), table.groupby("parameter", sort=False), strict=True
    ):
        axes.fill_between(
            own.value,
            own.posterior,
            color=charts.style(0)["color"],
            alpha=0.5,
            lw=0,
            label="posterior",
        )
        axes.plot(own.value, own.prior, label="prior", **charts.style(1))
        axes.set(xlabel=name.replace("_", " "), yticks=[], ylim=0)
        axes.locator_params(axis="x", nbins=3)
        axes.tick_params(labelsize=9)
        charts.scale(axes, "x")


def _draw_predictive(table: pd.DataFrame, level: str, axes: "Axes") -> None:
    gap = table.observed - table["median"]
    arm = (table.upper - table["median"]).where(gap > 0, table["median"] - table.lower)
    distance = (gap / arm.where(arm > 0)).fillna(2 * np.sign(gap))
    by_year = table.year.nunique() > 2
    axes.axhspan(
        -1, 1, color=charts.style(0)["color"], alpha=0.15, lw=0, label=f"{level} of replicates"
    )
    axes.plot(
        table.year if by_year else np.arange(len(table)) + 1,
        distance,
        label="observed",
        **charts.OBSERVED,
    )
    axes.set_ylabel("Distance, in half-bands")
    charts.whole_years(axes)
    axes.set_xlabel("Year" if by_year else "Observation, in the table's order")
