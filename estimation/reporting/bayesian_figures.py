"""The figures by which an analyst judges any Bayesian fit."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches.
_PANEL_HEIGHT = 1.5
_AXIS_HEIGHT = 0.4
# Where an observation is drawn, in half-bands, if the band has no width on its side.
_OUTSIDE_THE_BAND = 2


def bayesian_fit(view: View) -> list[Block]:
    """The priors against the posterior, and the data against what the model would produce."""
    blocks: list[Block] = []
    by_group = view.table("prior_and_posterior").groupby("group", sort=False)
    for number, (group, densities) in enumerate(by_group, 1):
        file_ending = f"_{number}" if group else ""
        of_group = f" ({view.words.name(group)})" if group else ""
        parameters = densities.parameter.nunique()
        panel_rows, _ = charts.panel_grid(parameters)
        blocks += [
            Chart(
                f"prior_and_posterior{file_ending}",
                f"What the data add to the priors{of_group}",
                "The density of each parameter before and after the data. Where the prior is flat "
                "beside the posterior, the data decide; where the two are alike, the prior does.",
                partial(_draw_densities, densities),
                height=_AXIS_HEIGHT + _PANEL_HEIGHT * panel_rows,
                panels=parameters,
            ),
            Chart(
                f"predictive_check{file_ending}",
                f"The data against what the Bayesian model would produce{of_group}",
                "Each observation's distance from the middle of the model's replicates. If the "
                f"model is right, about {view.level} of the points lie in the band, with no "
                "pattern.",
                partial(_draw_predictive, view.table("predictive_check", group), view.level),
                height=2.9,
            ),
        ]
    return blocks


def _draw_densities(table: pd.DataFrame, panels: Any) -> None:
    shade = {"color": charts.style(0)["color"], "alpha": 0.5, "lw": 0}
    by_parameter = table.groupby("parameter", sort=False)
    for axes, (name, density) in zip(np.ravel(panels), by_parameter, strict=True):
        axes.fill_between(density.value, density.posterior, label="posterior", **shade)
        axes.plot(density.value, density.prior, label="prior", **charts.style(1))
        axes.set(xlabel=name.replace("_", " "), yticks=[], ylim=0)
        axes.locator_params(axis="x", nbins=3)
        axes.tick_params(labelsize=9)
        charts.scale(axes, "x")


def _distances(table: pd.DataFrame) -> pd.Series:
    """Each observation less the replicates' median, where 1 and -1 are the limits of their band."""
    gap = table.observed - table["median"]
    upper_half = table.upper - table["median"]
    lower_half = table["median"] - table.lower
    half_band = upper_half.where(gap > 0, lower_half)
    distance = gap / half_band.where(half_band > 0)
    return distance.fillna(_OUTSIDE_THE_BAND * np.sign(gap))


def _draw_predictive(table: pd.DataFrame, level: str, axes: "Axes") -> None:
    if table.year.nunique() > 2:
        positions = table.year
        x_label = "Year"
    else:
        positions = np.arange(len(table)) + 1
        x_label = "Observation, in the table's order"
    colour = charts.style(0)["color"]
    axes.axhspan(-1, 1, color=colour, alpha=0.15, lw=0, label=f"{level} of replicates")
    axes.plot(positions, _distances(table), label="observed", **charts.OBSERVED)
    axes.set_ylabel("Distance, in half-bands")
    charts.whole_years(axes)
    axes.set_xlabel(x_label)
