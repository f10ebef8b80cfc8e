"""The eradication year: a report of its own, and a part of the survey's."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.eradication.options import Future
from estimation.eradication.page import infected
from estimation.limits import HORIZON
from estimation.reporting import charts
from estimation.reporting.about import population_name
from estimation.reporting.numbers import (
    cell,
    chance_text,
    key_figure,
    percent,
    phrase,
    plain_table,
)
from estimation.reporting.page import Block, Chart, KeyFigure, Page, Section, Table
from estimation.reporting.view import Drawn, Row, View
from estimation.reporting.words import in_prose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCENARIOS = {"continues": "Trend continues", "slows": "Trend slows", "predictive": "Predictive"}


def page(view: View) -> Page:
    method = infected.GIVEN
    answer = [*in_brief(view, "", method), *infected.sentences(view, "", method)]
    figures = key_figures(view, "", method)
    count = infected.ever(view, "", method)
    if count is not None:
        figures.append(key_figure(f"People ever infected, {count.year:.0f}", count))
    return Page(
        "The year of eradication of tuberculosis",
        answer,
        [table(view), infected.table(view, {"": method})],
        partial(_sections, view),
        key_figures=figures,
        details=sentences(view, "", method),
    )


def _sections(view: View) -> list[Section]:
    is_fitted = isinstance(view.options.get("risk"), str)
    title = "The annual risk of infection, as " + ("fitted and projected" if is_fitted else "given")
    risk = Chart("risk", title, "The scale is logarithmic.", partial(_draw_risk, view))
    headers = {"age": "Age", "weight": "Weight"}
    weights = plain_table("Age weights", view.table("age_weights"), headers)
    return [
        Section("The way to eradication", blocks(view, Drawn(""), infected.GIVEN, main=True)),
        Section("People infected", infected.blocks(view, Drawn(""), infected.GIVEN)),
        Section("By age, decade by decade", infected.decades(view)),
        Section("The risk of infection", [risk, weights]),
    ]


def _threshold(view: View) -> float:
    return view.options.get("threshold", Future.threshold)


def _when(year: Row) -> str:
    if pd.notna(year.estimate):
        return f"comes in {phrase(year)}"
    if pd.notna(year.lower):
        return f"most likely comes after {HORIZON}, and hardly before {year.lower:.0f}"
    return f"is not reached by {HORIZON}"


def _chance(view: View, group: str, method: str, keys: dict[str, Any]) -> Row:
    return view.one(
        "probability_eradicated", group, method=method, scenario="predictive", year=HORIZON, **keys
    )


def _is_always_under(view: View, group: str, method: str, keys: dict[str, Any]) -> bool:
    """Whether the share infected never reaches the threshold, so that no year passes it."""
    shares = view.rows(
        "infected_share", group, method=method, scenario="continues", age=None, **keys
    )
    return bool(shares.estimate.max() < _threshold(view))


def in_brief(view: View, group: str, method: str, **keys: Any) -> list[str]:
    """The year to quote, in one sentence. Empty without any."""
    year = view.one("eradication_year", group, method=method, scenario="predictive", **keys)
    if year is None:
        return []
    meaning = f"under {_threshold(view) * 100:g}% of people ever infected"
    if _is_always_under(view, group, method, keys):
        return [f"There is no year of eradication to give: every year already has {meaning}."]
    if method == infected.GIVEN:
        return [
            f"Eradication{infected.in_population(view)}, with {meaning}, {_when(year)}, allowing "
            "for a trend that may change."
        ]
    whom = "the whole group" if group else f"all of {population_name(view)}"
    return [f"If this risk and its trend hold for {whom}, eradication ({meaning}) {_when(year)}."]


def key_figures(view: View, group: str, method: str, **keys: Any) -> list[KeyFigure]:
    """The predictive year, its chance by the horizon, and the year if the trend continues."""
    year_if = partial(view.one, "eradication_year", group, method=method, **keys)
    predictive = year_if(scenario="predictive")
    if predictive is None or _is_always_under(view, group, method, keys):
        return []
    chance = _chance(view, group, method, keys).estimate
    return [
        _year_figure("Year of eradication", predictive),
        KeyFigure(f"Chance of eradication by {HORIZON}", chance_text(chance), estimate=chance),
        _year_figure("Year if the trend continues exactly", year_if(scenario="continues")),
    ]


def _year_figure(label: str, year: Row) -> KeyFigure:
    if pd.isna(year.estimate) and pd.notna(year.lower):
        return KeyFigure(label, f"after {HORIZON}", f"hardly before {year.lower:.0f}")
    return key_figure(label, year)


def sentences(view: View, group: str, method: str, **keys: Any) -> list[str]:
    """The predictive year, and then those of the two fixed scenarios. Empty without any."""
    year_if = partial(view.one, "eradication_year", group, method=method, **keys)
    continues = year_if(scenario="continues")
    if continues is None or _is_always_under(view, group, method, keys):
        return []
    slows = year_if(scenario="slows")
    predictive = year_if(scenario="predictive")
    chance = _chance(view, group, method, keys)

    past_is_unknown = any(check.name == "unobserved_past" for check in view.result.checks)
    allowing = "Allowing for a trend that may change"
    if past_is_unknown and "flat_before" not in view.options:
        allowing += " and a past that was not surveyed"
    supposing = "If the trend continues exactly"
    if past_is_unknown and view.command == "survey":
        supposing += ", and the risk was level before the survey"
    eradication = "eradication"
    if population_name(view) and not group:
        eradication += f" in {population_name(view)}"
    return [
        f"{allowing}, {eradication} (under {_threshold(view) * 100:g}% of people infected, and "
        f"falling, with no migration) {_when(predictive)}, and the chance of reaching it by "
        f"{HORIZON} is {chance_text(chance.estimate)}.",
        f"{supposing}, it {_when(continues)}; if it slows, it {_when(slows)}.",
    ]


def table(view: View, **keys: Any) -> Table:
    """It has no rows if every cell would say the same, that no year comes by the horizon."""
    every_year = view.rows("eradication_year", None, **keys)
    if every_year[["estimate", "lower"]].isna().all(axis=None):
        return Table("", [], [])
    rows = []
    for group in view.groups:
        for method in view.methods("eradication_year", group, **keys):
            if _is_always_under(view, group, method, keys):
                continue
            years = [
                cell(view.one("eradication_year", group, method=method, scenario=scenario, **keys))
                for scenario in SCENARIOS
            ]
            rows.append([group, view.method_label(method, group), *years])
    caption = f"Year of eradication, with {view.level} intervals. Predictive lets the trend change"
    return Table(caption, *view.grouped(["Method", *SCENARIOS.values()], rows))


def blocks(view: View, drawn: Drawn, method: str, main: bool = False, **keys: Any) -> list[Block]:
    shares = view.rows("infected_share", drawn.group, method=method, age=None, **keys)
    chances = view.rows("probability_eradicated", drawn.group, method=method, **keys)
    if shares.empty or chances.empty:
        return []
    threshold = _threshold(view)
    where = infected.in_population(view) + drawn.title_ending
    by_method = ""
    allowed_for = "a trend that may change"
    if method != infected.GIVEN:
        by_method = f", by {in_prose(method)}"
        allowed_for += ", and for the years before the data"
    return [
        Chart(
            f"eradication{drawn.file_ending}",
            f"Share of people ever infected with tuberculosis{where}",
            f"With {view.level} bands{by_method}, on a logarithmic scale. The predictive scenario "
            f"allows for {allowed_for}.",
            partial(_draw_shares, shares, threshold),
            main=main,
        ),
        Chart(
            f"eradication_probability{drawn.file_ending}",
            f"Chance that tuberculosis is eradicated by each year{where}",
            f"Eradication is a share ever infected of under {percent(threshold)}, and "
            f"falling{by_method}.",
            partial(_draw_chances, chances),
            height=3.2,
        ),
    ]


def _draw_shares(shares: pd.DataFrame, threshold: float, axes: "Axes") -> None:
    for slot, (scenario, label) in enumerate(SCENARIOS.items()):
        charts.line(axes, shares[shares.scenario == scenario], slot, label)
    axes.axhline(threshold, color="black", linewidth=1)
    axes.annotate(
        f"Threshold, {percent(threshold)}",
        (shares.year.min(), threshold),
        xytext=(4, 4),
        textcoords="offset points",
    )
    axes.set(ylim=(threshold / 10, 1.1), xlim=(shares.year.min(), HORIZON), ylabel="Share infected")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)


def _draw_chances(chances: pd.DataFrame, axes: "Axes") -> None:
    for slot, (scenario, label) in enumerate(SCENARIOS.items()):
        charts.line(axes, chances[chances.scenario == scenario], slot, label)
    axes.set(ylim=(-0.02, 1.02), ylabel="Probability eradicated")
    first_possible = chances.year[chances.estimate > 0].min()
    if pd.isna(first_possible):
        axes.set_xlim(HORIZON - 50, HORIZON)
    else:
        axes.set_xlim(max(first_possible - 10, chances.year.min()), HORIZON)
    charts.scale(axes, percent=True)
    charts.whole_years(axes)


def _draw_risk(view: View, axes: "Axes") -> None:
    charts.line(axes, view.rows("risk"), 0, None)
    axes.set_ylabel("Annual risk of infection")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)
