"""The histogram of titres, with the two groups that a mixture finds in it."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block
from estimation.reporting.view import Drawn, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def chart(view: View, drawn: Drawn) -> list[Block]:
    bars = view.table("titres", drawn.group).dropna(axis=1)
    if bars.empty:
        return []
    caption = "The end bars also hold the values beyond them."
    if "infected" in bars:
        caption += " The lines are the two groups of the mixture."
    cutoff = view.result.settings.get("assay", {}).get("cutoff")
    draw = partial(_draw, bars, cutoff)
    title = "The values that the test measured"
    return [drawn.chart("values", title, caption, draw, main=True, legend=True)]


def _draw(bars: pd.DataFrame, cutoff: float | None, axes: "Axes") -> None:
    """Bars differ in width, so each height is scaled to a bar of the usual width."""
    in_logs = bool(bars.log_scale.iloc[0])
    widths = np.log(bars.upper / bars.lower) if in_logs else bars.upper - bars.lower
    middles = np.sqrt(bars.upper * bars.lower) if in_logs else (bars.upper + bars.lower) / 2
    per_share = widths.median() / widths
    heights = bars.share * per_share
    axes.bar(
        bars.lower, heights, bars.upper - bars.lower, align="edge", color="#cccccc", ec="white"
    )
    for slot, name in enumerate(("infected", "uninfected")):
        if name in bars:
            axes.plot(middles, bars[name] * per_share, label=name, **charts.style(slot))
    if cutoff is not None:
        axes.axvline(cutoff, color="black", linestyle=":", label=f"cut-off, {cutoff:g}")
    axes.set(xlabel="Measured value", ylabel="Share of everyone measured")
    charts.scale(axes, "x", log=in_logs)
    charts.scale(axes, percent=True)
