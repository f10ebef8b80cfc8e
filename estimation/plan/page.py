"""The report of a survey plan."""

from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, percent, value_text
from estimation.reporting.page import Chart, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("risk_error", "decline_error", "power")


def page(view: View) -> Page:
    rows = [
        [f"{row.clusters:,.0f}", f"{row.people:,.0f}"]
        + [cell(view.one(name, clusters=row.clusters)) for name in _COLUMNS]
        for row in view.rows("power").itertuples()
    ]
    caption = f"Simulated surveys, fitted with {view.level} intervals"
    table = Table(caption, ["Clusters", "People", *map(view.label, _COLUMNS)], rows)

    def draw(axes: "Axes") -> None:
        for slot, name in enumerate(("risk_error", "power")):
            charts.line(axes, view.rows(name), slot, view.label(name), "clusters")
        axes.axvline(view.options["clusters"], color="black", linewidth=1)
        axes.set(xlabel="Clusters", ylim=(0, 1.05))
        charts.scale(axes, percent=True)
        charts.scale(axes, "x", log=True)

    figure = Chart(
        "plan",
        "A survey's precision and power, by its size",
        "The upright line is the size planned.",
        draw,
        main=True,
    )
    return Page("Planning a survey", _answer(view), [table], lambda: [Section("By size", [figure])])


def _answer(view: View) -> list[str]:
    options = view.options
    risk, decline, power = (view.one(name, clusters=options["clusters"]) for name in _COLUMNS)
    start = f"With {options['clusters']:,} clusters of {options['cluster_size']:,}"
    answer = [f"{start}, most surveys would find too few positives to fit a trend."]
    if pd.notna(risk.estimate):
        trend = "a trend, although there is none," if options["decline"] == 0 else "the trend"
        answer = [
            f"{start}, expect the {view.level} interval to reach {percent(risk.estimate)} of the "
            f"risk either side, and {value_text('', 100 * decline.estimate)} points either side of "
            f"the annual decline. The chance of detecting {trend} is {power.estimate:.0%}."
        ]
    goals = {
        "risk": f"the risk within {options['precision']:.0%} of itself",
        "decline": f"the decline within {100 * options.get('decline_precision', 0):g} points",
    }
    for name, goal in goals.items():
        needed, people = view.one(f"clusters_for_{name}"), view.one(f"people_for_{name}")
        if needed is not None and pd.notna(needed.estimate):
            answer.append(
                f"To know {goal} takes about {needed.estimate:,.0f} clusters "
                f"({people.estimate:,.0f} people)."
            )
    return answer
