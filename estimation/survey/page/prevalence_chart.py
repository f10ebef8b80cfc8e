"""A survey's first figure: the share who tested positive, with the leading fit through it."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import Drawn
from estimation.reporting.words import in_prose
from estimation.survey.page.leading import Lead

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_YEARS_DRAWN = 7  # one for each colour; more years share them
# Ages are pooled for the eye where there are more points than this, and of fewer people each.
# Both are our judgement.
_MOST_SMALL_POINTS = 15
_SMALL_POINT = 30  # people
_LINE_NAMES = {
    "constant": "constant risk",
    "exponential": "Styblo's curve",
    "outbreak": "one outbreak",
    "waning": "waning",
}


def data_and_fit(lead: Lead, drawn: Drawn) -> list[Block]:
    view = lead.view
    cells = view.table("survey", lead.group).reset_index(drop=True)
    if len(cells) < 2:
        return []
    by_year = cells.mean_age.nunique() == 1
    observed = view.rows("observed_prevalence", lead.group).dropna(subset="age")
    cells = cells.assign(
        x=cells.year if by_year else cells.mean_age,
        series=0 if by_year else cells.year,
        estimate=cells.prevalence,
        lower=observed.lower.to_numpy(),
        upper=observed.upper.to_numpy(),
    )
    fitted = lead.fitted()
    caption = "Points are as observed."
    if any(_has_small_points(of_year) for _, of_year in cells.groupby("series")):
        caption = "Points are as observed, with neighbouring ages pooled."
    if len(fitted):
        caption += (
            f" Lines are fitted, with {view.level} bands by {in_prose(fitted.method.iloc[0])}."
        )
    title = f"Share who tested positive, by {'year' if by_year else 'age'}{drawn.title_ending}"
    draw = partial(_draw, cells, fitted, by_year)
    return [Chart(f"prevalence{drawn.file_ending}", title, caption, draw, main=True)]


def _has_small_points(cells: pd.DataFrame) -> bool:
    if "tested" not in cells or len(cells) <= _MOST_SMALL_POINTS:
        return False
    return bool(cells.tested.median() < _SMALL_POINT)


def _points(cells: pd.DataFrame) -> pd.DataFrame:
    """One survey's cells; or, where they are small, classes of about equally many people."""
    if not _has_small_points(cells):
        return cells
    cells = cells.sort_values("x")
    people_before = cells.tested.cumsum() - cells.tested
    age_class = people_before * _MOST_SMALL_POINTS // cells.tested.sum()
    totals = cells[["x", "estimate"]].mul(cells.tested, axis=0).groupby(age_class).sum()
    means = totals.div(cells.tested.groupby(age_class).sum(), axis=0)
    return means.assign(lower=np.nan, upper=np.nan)


def _draw(cells: pd.DataFrame, fitted: pd.DataFrame, by_year: bool, axes: "Axes") -> None:
    # Each curve has a row for each cell, in the cells' order.
    lines = {
        str(curve): rows.assign(x=cells.x.to_numpy(), series=cells.series.to_numpy())
        for curve, rows in fitted.groupby("curve", sort=False)
    }
    if cells.series.nunique() == 1:
        _draw_one_survey(axes, cells, lines)
    else:
        _draw_each_year(axes, cells, lines)
    axes.set(xlabel="Year" if by_year else "Age (years)", ylabel="Share positive")
    highest = cells.estimate.max()
    top = 2 * highest if highest > 0 else 1
    axes.set_ylim(0, min(axes.get_ylim()[1], top))
    charts.scale(axes, percent=True)


def _draw_one_survey(axes: "Axes", cells: pd.DataFrame, lines: dict[str, pd.DataFrame]) -> None:
    for slot, (curve, line) in enumerate(lines.items()):
        charts.line(axes, line, slot, _LINE_NAMES.get(curve, f"{curve} curve"), "x")
    points = _points(cells)
    look: dict[str, Any] = charts.OBSERVED | {"elinewidth": 0.5, "ecolor": "#888888"}
    axes.errorbar(points.x, points.estimate, charts.bars(points), label="observed", **look)


def _draw_each_year(axes: "Axes", cells: pd.DataFrame, lines: dict[str, pd.DataFrame]) -> None:
    """With the first curve alone, since the colours stand for the years."""
    line = next(iter(lines.values()), None)
    surveys = np.unique(cells.series)
    periods = np.array_split(surveys, min(len(surveys), _MOST_YEARS_DRAWN))
    for slot, period in enumerate(periods):
        label = f"{period[0]:g}"
        if len(period) > 1:
            label += f"-{period[-1]:g}"
        points = pd.concat([_points(cells[cells.series == year]) for year in period])
        axes.plot(points.x, points.estimate, ms=4, label=label, **charts.dots(slot))
        if line is not None:
            for year in period:
                charts.line(axes, line[line.series == year], slot, None, "x")
