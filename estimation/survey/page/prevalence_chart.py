"""A survey's first figure: the share who tested positive, with the leading fit through it."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import Drawn
from estimation.reporting.words import in_prose
from estimation.survey.choice.kinds import AGE_GROUPS
from estimation.survey.page.leading import Lead
from estimation.survey.page.shares import Observed, Share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_YEARS_DRAWN = 7  # one for each colour; more years share them
# The age groups are drawn where there are more points than this, and of fewer people each.
# Both are our judgement.
_MOST_SMALL_POINTS = 15
_SMALL_POINT = 30  # people
_LINE_NAMES = {
    "constant": "constant risk",
    "exponential": "Styblo's curve",
    "outbreak": "one outbreak",
    "random-walk": "trend that bends",
}


def data_and_fit(lead: Lead, drawn: Drawn) -> list[Block]:
    view = lead.view
    cells = view.table("survey", lead.group).reset_index(drop=True)
    if len(cells) < 2:
        return []
    by_year = cells.mean_age.nunique() == 1
    cells = cells.assign(
        x=cells.year if by_year else cells.mean_age, series=0 if by_year else cells.year
    )
    shares = Observed(view, lead.group)
    has_small_points = any(_has_small_points(of_year) for _, of_year in cells.groupby("series"))
    if has_small_points or view.options.get("mixture"):
        points = pd.DataFrame(shares.by(AGE_GROUPS), columns=Share._fields)
        points = points.assign(x=points.year if by_year else points.mean_age)
        points = points.assign(series=0 if by_year else points.year)
        caption = f"Points are the age groups, and bars are {view.level} intervals."
    else:
        observed = view.rows("observed_prevalence", lead.group).dropna(subset="age")
        points = observed.assign(x=cells.x.to_numpy(), series=cells.series.to_numpy())
        caption = "Points are as observed."
        if points.lower.notna().any():
            caption = f"Points are as observed, and bars are {view.level} intervals."
    if points.empty:
        return []
    fitted = lead.fitted()
    if len(fitted):
        caption += (
            f" Lines are fitted, with {view.level} bands by {in_prose(fitted.method.iloc[0])}."
        )
        fitted = fitted.assign(x=cells.x.to_numpy(), series=cells.series.to_numpy())
    who = "who tested positive" if shares.word == "positive" else "infected"
    title = f"Share {who}, by {'year' if by_year else 'age'}{drawn.title_ending}"
    labels = {"xlabel": "Year" if by_year else "Age (years)", "ylabel": f"Share {shares.word}"}
    draw = partial(_draw, points, fitted, labels)
    return [Chart(f"prevalence{drawn.file_ending}", title, caption, draw, main=True)]


def _has_small_points(cells: pd.DataFrame) -> bool:
    if "tested" not in cells or len(cells) <= _MOST_SMALL_POINTS:
        return False
    return bool(cells.tested.median() < _SMALL_POINT)


def _draw(points: pd.DataFrame, fitted: pd.DataFrame, labels: dict[str, str], axes: "Axes") -> None:
    if points.series.nunique() == 1:
        _draw_one_survey(axes, points, fitted)
    else:
        _draw_each_year(axes, points, fitted)
    axes.set(**labels)
    highest = points.estimate.max()
    top = 2 * highest if highest > 0 else 1
    axes.set_ylim(0, min(axes.get_ylim()[1], top))
    charts.scale(axes, percent=True)


def _draw_one_survey(axes: "Axes", points: pd.DataFrame, fitted: pd.DataFrame) -> None:
    name_of_points = "by the mixture" if "mixture" in set(points.method) else "observed"
    if len(fitted):
        curve = fitted.curve.iloc[0]
        name = _LINE_NAMES.get(curve, f"{curve} curve")
        charts.line(axes, fitted.sort_values("x"), 0, name, "x")
    look: dict[str, Any] = charts.OBSERVED | {"elinewidth": 0.8, "ecolor": "#666666"}
    axes.errorbar(points.x, points.estimate, charts.bars(points), label=name_of_points, **look)


def _draw_each_year(axes: "Axes", points: pd.DataFrame, fitted: pd.DataFrame) -> None:
    """The colours stand for the years."""
    surveys = np.unique(points.series)
    periods = np.array_split(surveys, min(len(surveys), _MOST_YEARS_DRAWN))
    for slot, period in enumerate(periods):
        label = f"{period[0]:g}"
        if len(period) > 1:
            label += f"-{period[-1]:g}"
        shown = points[points.series.isin(period)]
        look: dict[str, Any] = charts.dots(slot) | {"ms": 4, "elinewidth": 0.5}
        axes.errorbar(shown.x, shown.estimate, charts.bars(shown), label=label, **look)
        for year, line in fitted.groupby("series") if len(fitted) else ():
            if surveys[np.abs(surveys - year).argmin()] in period:
                charts.line(axes, line, slot, None, "x")
