"""The risk factors: their sentences, their table and their forest plot."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, key_figure, number, phrase
from estimation.reporting.page import Block, Chart, KeyFigure, Table
from estimation.reporting.view import Row, View
from estimation.reporting.words import METHOD_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ADJUSTED = "adjusted_risk_ratio"
_CRUDE = "crude_risk_ratio"
_METHODS = ("maximum-likelihood", "bayes")
_MOST_IN_WORDS = 2  # ratios; our judgement
_MOST_DRAWN = 40


def labels(view: View) -> set[str]:
    """Those under which the levels' rows stand, which are no groups of the analysis."""
    levels = view.table("risk_factors")
    shares = view.rows("observed_prevalence", None)
    without_data = set(shares.group) - set(view.table("survey").group)
    return {*levels.get("label", []), *without_data} - {""}


def _name(level: Row) -> str:
    return f"{level.factor} {level.level}" if level.level else f"{level.factor}, per unit"


def _levels(view: View, group: str | None = None) -> list[Row]:
    levels = view.table("risk_factors", group)
    if levels.empty:
        return []
    return list(levels.fillna({"level": ""}).itertuples())


def _ratio(view: View, level: Row) -> Row:
    """By Bayes where that is sound, unless all of a level's results are alike."""
    if level.level and level.prevalence in (0, 1):
        return None
    failed = {check.method for check in view.checks(level.group, "fail", "adjusted")}
    for method in reversed(_METHODS):
        ratio = view.one(_ADJUSTED, level.label, method=method)
        if ratio is not None and not {method, None} & failed:
            return ratio
    return None


def _clearest(view: View, group: str) -> list[tuple[Row, Row]]:
    """Levels with their ratios, by how far the interval lies from 1."""
    pairs = [(level, _ratio(view, level)) for level in _levels(view, group)]
    estimated = [(level, ratio) for level, ratio in pairs if ratio is not None]
    estimated.sort(key=lambda pair: -max(pair[1].lower, 1 / pair[1].upper))
    return estimated[:_MOST_IN_WORDS]


def sentences(view: View, group: str) -> list[str]:
    references = {level.factor: level for level in _levels(view, group) if level.reference}
    clauses = []
    for level, ratio in _clearest(view, group):
        if level.level:
            reference = references[level.factor].level
            clauses.append(f"{phrase(ratio)} for {_name(level)} against {reference}")
        else:
            clauses.append(f"{phrase(ratio)} for each unit of {level.factor}")
    if not clauses:
        return []
    return [f"The adjusted ratio of hazards is {', and '.join(clauses)}."]


def key_figures(view: View, group: str) -> list[KeyFigure]:
    pairs = _clearest(view, group)
    return [key_figure(f"Adjusted ratio: {_name(level)}", ratio) for level, ratio in pairs]


def _cell(ratio: Row) -> str:
    if ratio is not None and pd.isna(ratio.estimate) and pd.notna(ratio.lower):
        return f"at least {number(ratio.lower, 2)}"
    return cell(ratio)


def table(view: View) -> Table:
    methods = view.methods(_ADJUSTED, None)
    columns = [(quantity, method) for quantity in (_CRUDE, _ADJUSTED) for method in methods]
    rows = []
    for level in _levels(view):
        tested = "" if pd.isna(level.tested) else f"{level.tested:,.0f}"
        ratios = [_cell(view.one(name, level.label, method=method)) for name, method in columns]
        if level.reference:
            ratios = ["reference"] * len(columns)
        rows.append([level.group, _name(level), tested, *ratios])
    header = ["Factor", "In the fit"]
    header += [f"{view.label(quantity)}, {METHOD_NAMES[method]}" for quantity, method in columns]
    caption = f"Risk factors: ratios of hazards, allowing for age, with {view.level} intervals"
    lacking = view.result.settings.get("input", {}).get("lacking_a_factor")
    if lacking:
        caption += f". They leave out {lacking:,} with a missing value"
    return Table(caption, *view.grouped(header, rows))


def forest(view: View) -> list[Block]:
    levels = _levels(view)[:_MOST_DRAWN]
    if view.rows(_ADJUSTED, None).empty:
        return []
    caption = (
        f"Dots are estimates, and lines are {view.level} intervals, on a logarithmic scale. A "
        "level at which all results are alike has its limit in the table."
    )
    draw = partial(_draw_forest, view, levels)
    height = 1.5 + 0.42 * len(levels)
    return [Chart("risk_factors", "Risk factors for infection", caption, draw, height)]


def _draw_forest(view: View, levels: list[Row], axes: "Axes") -> None:
    methods = view.methods(_ADJUSTED, None)
    shown = [(_CRUDE, methods[0]), *((_ADJUSTED, method) for method in methods)]
    drawn = [level.label for level in levels if not level.level or 0 < level.prevalence < 1]
    series = {}
    for quantity, method in shown:
        ratios = view.rows(quantity, None, method=method)
        name = f"{view.label(quantity)}, {METHOD_NAMES[method]}"
        series[name] = ratios[ratios.group.isin(drawn)].set_index("group")
    charts.forest(axes, [level.label for level in levels], series)
    names = []
    for level in levels:
        name = f"{view.words.name(level.group)}: {_name(level)}" if level.group else _name(level)
        names.append(f"{name} (reference)" if level.reference else name)
    axes.set_yticks(range(len(levels)), names)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xlabel("Hazard of infection, over the reference level's")
    charts.scale(axes, "x", log=True)
