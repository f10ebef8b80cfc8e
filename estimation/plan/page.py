"""The report of a survey plan."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import (
    cell,
    chance_text,
    estimate_text,
    key_figure,
    number,
    phrase,
)
from estimation.reporting.page import Chart, KeyFigure, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_KEY_FIGURES = 4


def page(view: View) -> Page:
    """What was asked for by name leads: a second survey, then the decline, and then the risk."""
    answer = [*_second_survey(view), *_size_for_decline(view)]
    if _average_leads(view):
        answer += [*_average(view), *_why_the_average_leads(view)]
        details = _trend(view)
    else:
        answer += _trend(view)
        details = _average(view)
    figure = Chart(
        "plan",
        "A survey's precision, by its size",
        "The margin is half the width of the interval, as a share of the risk. The upright line is "
        "the size planned, and the level one is the margin wanted.",
        partial(_draw_by_size, view),
        main=True,
    )
    return Page(
        f"Planning a survey of infection at {_ages(view)}",
        answer,
        [_sizes(view)],
        lambda: [Section("By size", [figure])],
        key_figures=_key_figures(view),
        details=details,
    )


def _average_leads(view: View) -> bool:
    return view.result.settings.get("leading_curve") == "constant"


def _has_trend(view: View) -> bool:
    return view.one("power") is not None


def _has_average(view: View) -> bool:
    """Results of earlier releases have only the trend."""
    return view.one("expected_risk") is not None


def _ages(view: View) -> str:
    youngest, _, oldest = str(view.options["ages"]).replace("-", ":").partition(":")
    if oldest in ("", youngest):
        return f"age {youngest}"
    return f"ages {youngest} to {oldest}"


def _share(value: float) -> str:
    """One that the user gave, with the digits that they gave."""
    return f"{100 * value:g}%"


def _size(view: View, goal: str) -> str:
    """The size needed for a goal; "" if it is out of reach."""
    clusters = view.one(f"clusters_for_{goal}").estimate
    if pd.isna(clusters):
        return ""
    people = view.one(f"people_for_{goal}").estimate
    return f"{clusters:,.0f} clusters of {view.options['cluster_size']:,} ({people:,.0f} people)"


def _to_know(view: View, what: str, goal: str) -> str:
    size = _size(view, goal)
    if not size:
        return f"No size that was tried would give {what}."
    design_effect = view.one("expected_design_effect")
    if design_effect is None:
        return f"To know {what} takes about {size}."
    assumed = f"assuming a design effect of {design_effect.estimate:.1f}"
    return f"To know {what} takes about {size}, {assumed}."


def _average(view: View) -> list[str]:
    if not _has_average(view):
        return []
    what = f"the average annual risk within {_share(view.options['precision'])} of itself"
    expected = phrase(view.one("expected_risk"), f"{view.level} interval ")
    return [
        _to_know(view, what, "average_risk"),
        f"The {view.options['clusters']:,} clusters planned would give a result like {expected}.",
    ]


def _why_the_average_leads(view: View) -> list[str]:
    if not _has_trend(view):
        return []
    if view.options["decline"] == 0:
        return ["No trend is expected, so plan for the average."]
    power = view.one("power", clusters=view.options["clusters"]).estimate
    return [
        "With these ages and numbers, one survey's chance of showing the trend is "
        f"{chance_text(power)}, so plan for the average."
    ]


def _trend(view: View) -> list[str]:
    if not _has_trend(view):
        return []
    precision = _share(view.options["precision"])
    what = f"the latest annual risk, at the end of a trend, within {precision} of itself"
    return [_to_know(view, what, "risk"), _trend_at_planned_size(view)]


def _trend_at_planned_size(view: View) -> str:
    clusters = view.options["clusters"]
    risk_error = view.one("risk_error", clusters=clusters)
    planned = f"With the {clusters:,} clusters planned"
    if pd.isna(risk_error.estimate):
        return f"{planned}, most surveys would find too few positives to fit a trend."
    decline_error = view.one("decline_error", clusters=clusters).estimate
    power = view.one("power", clusters=clusters).estimate
    trend = "a trend, although there is none," if view.options["decline"] == 0 else "the trend"
    return (
        f"{planned}, expect the {view.level} interval to reach {estimate_text(risk_error)} of the "
        f"latest risk either side, and {number(100 * decline_error, 2)} points either side of the "
        f"annual decline. The chance of detecting {trend} is {chance_text(power)}."
    )


def _size_for_decline(view: View) -> list[str]:
    if view.one("clusters_for_decline") is None:
        return []
    points = 100 * view.options["decline_precision"]
    return [_to_know(view, f"the yearly decline within {points:g} percentage points", "decline")]


def _second_survey(view: View) -> list[str]:
    as_planned = view.one("power_of_two_surveys")
    if as_planned is None:
        return []
    decline = view.options["decline"]
    direction = "decline" if decline > 0 else "rise"
    years = view.options["repeat_after"]
    interval = "one year" if years == 1 else f"{years:g} years"
    power = _share(view.options["power"])
    goal = f"a yearly {direction} of {_share(abs(decline))} after {interval}, with {power} power"
    first = f"{view.options['clusters']:,}"
    second = _size(view, "second_survey")
    each = _size(view, "each_survey")
    chance = f"Two surveys of {first} clusters have a chance of {chance_text(as_planned.estimate)}."
    if second:
        return [
            f"To detect {goal}, a second survey needs about {second}, if the first has {first}.",
            f"If the two are equal, each needs {each}.",
            chance,
        ]
    if each:
        return [
            f"To detect {goal}, two surveys each need about {each}.",
            f"After a first survey of {first} clusters, even the largest second would fall short.",
            chance,
        ]
    return [f"Even the largest surveys could not detect {goal}.", chance]


def _key_figures(view: View) -> list[KeyFigure]:
    planned = view.options["clusters"]
    goals = {
        "second_survey": "the second survey",
        "each_survey": "each of two equal surveys",
        "decline": "the yearly decline",
    }
    if _average_leads(view):
        goals["average_risk"] = "the average risk"
    else:
        goals["risk"] = "the latest risk"
    figures = []
    for goal, name in goals.items():
        people = view.one(f"people_for_{goal}")
        if people is not None and pd.notna(people.estimate):
            figures.append(KeyFigure(f"People needed for {name}", f"{people.estimate:,.0f}"))

    if _average_leads(view):
        figures.append(key_figure("Result to expect, as planned", view.one("expected_risk")))
    else:
        margin = view.one("risk_error", clusters=planned)
        figures.append(key_figure("Margin of the latest risk, as planned", margin))
    if _has_trend(view):
        power = view.one("power", clusters=planned)
        figures.append(key_figure("Chance that one survey shows a trend", power))
    if _has_average(view):
        design_effect = view.one("expected_design_effect").estimate
        figures.append(KeyFigure("Design effect assumed", f"{design_effect:.1f}"))
    return figures[:_MOST_KEY_FIGURES]


def _margins(view: View) -> dict[str, str]:
    """The quantities that give a risk's margin, and whose risk each is."""
    margins = {}
    if _has_average(view):
        margins["average_risk_error"] = "Average risk"
    if _has_trend(view):
        margins["risk_error"] = "Latest risk"
    return margins


def _sizes(view: View) -> Table:
    columns = {name: f"{risk}: margin" for name, risk in _margins(view).items()}
    if _has_trend(view):
        columns |= {"decline_error": "Decline: margin", "power": view.label("power")}
    rows = []
    for size in view.rows("risk_error").itertuples():
        cells = [cell(view.one(name, clusters=size.clusters)) for name in columns]
        rows.append([f"{size.clusters:,.0f}", f"{size.people:,.0f}", *cells])
    caption = f"Half the width of the {view.level} interval; for a risk, as a share of that risk"
    return Table(caption, ["Clusters", "People", *columns.values()], rows)


def _draw_by_size(view: View, axes: "Axes") -> None:
    for slot, (name, risk) in enumerate(_margins(view).items()):
        charts.line(axes, view.rows(name), slot, risk, "clusters")
    axes.axvline(view.options["clusters"], color="black", linewidth=1)
    axes.axhline(view.options["precision"], color="black", linewidth=1, linestyle=":")
    highest = max(min(axes.get_ylim()[1], 1.0), 1.2 * view.options["precision"])
    axes.set(xlabel="Clusters", ylabel="Margin of error", ylim=(0, highest))
    charts.scale(axes, percent=True)
    charts.scale(axes, "x", log=True)
