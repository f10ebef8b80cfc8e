"""The report of a survey plan."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, number, percent
from estimation.reporting.page import Chart, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("risk_error", "decline_error", "power")


def page(view: View) -> Page:
    figure = Chart(
        "plan",
        "A survey's precision and power, by its size",
        "The upright line is the size planned.",
        partial(_draw_by_size, view),
        main=True,
    )
    answer = [_planned_size_sentence(view), *_needed_size_sentences(view)]
    return Page("Planning a survey", answer, [_sizes(view)], lambda: [Section("By size", [figure])])


def _planned_size_sentence(view: View) -> str:
    clusters = view.options["clusters"]
    risk_error = view.one("risk_error", clusters=clusters).estimate
    size = f"{clusters:,} clusters of {view.options['cluster_size']:,}"
    if pd.isna(risk_error):
        return f"With {size}, most surveys would find too few positives to fit a trend."
    decline_error = view.one("decline_error", clusters=clusters).estimate
    power = view.one("power", clusters=clusters).estimate
    trend = "a trend, although there is none," if view.options["decline"] == 0 else "the trend"
    return (
        f"With {size}, expect the {view.level} interval to reach {percent(risk_error)} of the "
        f"risk either side, and {number(100 * decline_error)} points either side of the annual "
        f"decline. The chance of detecting {trend} is {power:.0%}."
    )


def _needed_size_sentences(view: View) -> list[str]:
    goals = {
        "risk": f"the risk within {view.options['precision']:.0%} of itself",
        "decline": f"the decline within {100 * view.options.get('decline_precision', 0):g} points",
    }
    sentences = []
    for name, goal in goals.items():
        clusters = view.one(f"clusters_for_{name}")
        people = view.one(f"people_for_{name}")
        if clusters is not None and pd.notna(clusters.estimate):
            sentences.append(
                f"To know {goal} takes about {clusters.estimate:,.0f} clusters "
                f"({people.estimate:,.0f} people)."
            )
    return sentences


def _sizes(view: View) -> Table:
    rows = []
    for size in view.rows("power").itertuples():
        cells = [cell(view.one(name, clusters=size.clusters)) for name in _COLUMNS]
        rows.append([f"{size.clusters:,.0f}", f"{size.people:,.0f}", *cells])
    caption = f"Simulated surveys, fitted with {view.level} intervals"
    return Table(caption, ["Clusters", "People", *map(view.label, _COLUMNS)], rows)


def _draw_by_size(view: View, axes: "Axes") -> None:
    for slot, name in enumerate(("risk_error", "power")):
        charts.line(axes, view.rows(name), slot, view.label(name), "clusters")
    axes.axvline(view.options["clusters"], color="black", linewidth=1)
    axes.set(xlabel="Clusters", ylim=(0, 1.05))
    charts.scale(axes, percent=True)
    charts.scale(axes, "x", log=True)
