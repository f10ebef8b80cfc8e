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
