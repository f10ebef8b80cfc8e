"""A small panel for every group."""

import re
from collections.abc import Sequence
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

_ACROSS, _PANELS_IN_A_FIGURE = 5, 35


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
