"""The eradication year: a report of its own, and a part of the survey's."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.eradication.options import Future
from estimation.eradication.page import infected
from estimation.reporting import charts
from estimation.reporting.about import population_name
from estimation.reporting.numbers import cell, chance_text, interval_text, percent, plain_table
from estimation.reporting.page import Block, Chart, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCENARIOS = {"continues": "Trend continues", "slows": "Trend slows", "predictive": "Predictive"}


def page(view: View) -> Page:
    def sections() -> list[Section]:
        weights = view.table("age_weights")
        title = "The annual risk of infection, as given"
        risk = Chart("risk", title, "The scale is logarithmic.", partial(_draw_risk, view))
        return [
            Section("The way to eradication", blocks(view, "", "scenario", "", "", main=True)),
            Section("People infected", infected.blocks(view, "", "scenario", "", "")),
            Section("By age, decade by decade", infected.decades(view)),
            Section(
                "The risk of infection",
                [risk, plain_table("Age weights", weights, {"age": "Age", "weight": "Weight"})],
            ),
        ]

    answer = [*sentences(view, "", "scenario"), *infected.sentences(view, "", "scenario")]
    return Page(
        "The year of eradication of tuberculosis",
        answer,
        [table(view), infected.table(view, {"": "scenario"})],
        sections,
    )


def _threshold(view: View) -> float:
    return view.options.get("threshold", Future.threshold)


def _when(row: Any, lead_in: str = "") -> str:
    when = "is not reached by 2100" if pd.isna(row.estimate) else f"comes in {row.estimate:.0f}"
    if pd.isna(row.estimate) and pd.notna(row.lower):
        when = "most likely comes after 2100"
    return f"{when} ({lead_in}{interval_text(row)})" if interval_text(row) else when


def sentences(view: View, group: str, method: str, **keys: Any) -> list[str]:
    keys |= {"method": method}
    continues, slows, predictive = (
        view.one("eradication_year", group, scenario=scenario, **keys) for scenario in SCENARIOS
    )
    if continues is None:
        return []
    chance = view.one("probability_eradicated", group, scenario="predictive", year=2100, **keys)
    past = any(check.name == "unobserved_past" for check in view.result.checks)
    unknown = " and a past that was not surveyed" * (past and "flat_before" not in view.options)
    where = f" in {population_name(view)}" * bool(population_name(view) and not group)
    flat = past and view.command == "survey"
    return [
        f"Allowing for a trend that may change{unknown}, eradication{where} (under "
        f"{_threshold(view) * 100:g}% of people infected, and falling, with no migration) "
        f"{_when(predictive)}, and the chance of reaching it by 2100 is "
        f"{chance_text(chance.estimate)}.",
        f"If the trend continues exactly{', and the risk was level before the survey' * flat}, it "
        f"{_when(continues)}; if it slows, it {_when(slows)}.",
    ]


def table(view: View, **keys: Any) -> Table:
    rows = [
        [group, view.method_label(method, group)]
        + [
            cell(view.one("eradication_year", group, method=method, scenario=scenario, **keys))
            for scenario in SCENARIOS
        ]
        for group in view.groups
        for method in view.methods("eradication_year", group, **keys)
    ]
    caption = f"Year of eradication, with {view.level} intervals. Predictive lets the trend change"
    return Table(caption, *view.grouped(["Method", *SCENARIOS.values()], rows))


def blocks(
    view: View, group: str, method: str, ending: str, of: str, main: bool = False, **keys: Any
) -> list[Block]:
    shares = view.rows("infected_share", group, method=method, age=None, **keys)
    if shares.empty:
        return []
    chances = view.rows("probability_eradicated", group, method=method, **keys)
    by = "" if method == "scenario" else f", by {method}"
    of = f" in {population_name(view)}{of}" if population_name(view) else of
    return [
        Chart(
            f"eradication{ending}",
            f"Share of people ever infected with tuberculosis{of}",
            f"With {view.level} bands{by}, on a logarithmic scale. The predictive scenario allows "
            f"for a trend that may change{', and for the years before the data' * bool(by)}.",
            partial(_draw_shares, shares, _threshold(view)),
            main=main,
        ),
        Chart(
            f"eradication_probability{ending}",
            f"Chance that tuberculosis is eradicated by each year{of}",
            f"Eradication is a share ever infected of under {percent(_threshold(view))}, and "
            f"falling{by}.",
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
    axes.set(ylim=(threshold / 10, 1.1), xlim=(shares.year.min(), 2100), ylabel="Share infected")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)


def _draw_chances(chances: pd.DataFrame, axes: "Axes") -> None:
    for slot, (scenario, label) in enumerate(SCENARIOS.items()):
        charts.line(axes, chances[chances.scenario == scenario], slot, label)
    first = chances.year[chances.estimate > 0].min()
    axes.set(ylim=(-0.02, 1.02), ylabel="Probability eradicated")
    axes.set_xlim(2050 if pd.isna(first) else max(first - 10, chances.year.min()), 2100)
    charts.scale(axes, percent=True)
    charts.whole_years(axes)


def _draw_risk(view: View, axes: "Axes") -> None:
    charts.line(axes, view.rows("risk"), 0, None)
    axes.set_ylabel("Annual risk of infection")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)
