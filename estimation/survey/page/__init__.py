"""The survey's report: the answer in words, and the methods side by side."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting import figures
from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import ALL_GROUPS, Block, Page, Section, Table
from estimation.reporting.view import View
from estimation.survey.page import charts as survey_charts
from estimation.survey.page import groups as survey_groups
from estimation.survey.page import tables as survey_tables
from estimation.survey.page.answer import (
    MOST_GROUPS_SPELT_OUT,
    PREFERRED,
    allows_for_age,
    answer,
    curve_of,
    latest_risk,
)

_NO_AGE_TERM = (
    "These figures take the risk to be the same at all ages, so they differ from the answer "
    "above, which allows for age."
)
Latest = Callable[..., Any]  # from a group and a fit's keys to the row of its latest risk


def page(view: View) -> Page:
    curve = next(iter(view.rows("prevalence", None).get("curve", [])), None)
    leads = {
        group: view.lead("risk", group, PREFERRED, curve=curve_of(view, group))
        for group in view.groups
    }
    tables = [
        comparison(view, partial(latest_risk, view)),
        *survey_tables.between_groups(view),
        replace(survey_tables.curves(view), analyst=True),
        survey_tables.test_results(view),
        survey_tables.cutoffs(view),
        survey_tables.induration(view),
        infected.table(view, leads, curve=curve),
        eradication.table(view, curve=curve),
    ]
    if any(allows_for_age(view, group) for group in leads):
        tables[-2:] = [replace(t, caption=f"{t.caption}. {_NO_AGE_TERM}") for t in tables[-2:]]
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        tables = [survey_groups.ranking(view, leads), *(replace(t, analyst=True) for t in tables)]
    title = "The annual risk of infection"
    return Page(title, answer(view, leads), tables, partial(_sections, view, leads, curve))


def methods_compared(
    view: View, group: str, curve: str | None, ending: str, of: str, latest: Latest
) -> list[Block]:
    """The methods in one figure and one table, and what in these data parts them."""
    methods = view.methods("risk", group, curve=curve)
    risks = [latest(group, method=method, curve=curve) for method in methods]
    trends = [view.one("annual_decline", group, method=method, curve=curve) for method in methods]
    if not risks:
        return []
    when = f"Annual risk in {int(risks[0].year)}"
    panels = {when: risks, "Yearly change in the risk": trends}
    rows = [
        [view.method_label(method, group, curve), cell(risk), cell(trend)][: 2 + any(trends)]
        for method, risk, trend in zip(methods, risks, trends, strict=True)
    ]
    reasons = [
        check.message.for_reader
        for check in view.result.checks
        if (check.name, check.group) == ("methods_agree", group)
    ]
    header = ["Method", when, "Yearly trend"][: 2 + any(trends)]
    return [
        *figures.methods(
            view, f"methods{ending}", f"The risk of infection by each method{of}", panels
        ),
        Table(f"With {view.level} intervals{of}", header, rows),
        *reasons,
    ]


def comparison(view: View, latest: Latest) -> Table:
    fits = view.rows("risk", None).reindex(columns=["group", "curve", "method"]).drop_duplicates()
    quantities = list(view.labels("s", "c", "annual_decline", "hazard"))
    if fits.curve.nunique() > 1:
        quantities = [name for name in quantities if name in ("s", "annual_decline")]
    cells = {
        (row.quantity, row.group, row.curve, row.method): cell(row)
        for name in quantities
        for row in view.rows(name, None).itertuples()
    }
    rows, years = [], set()
    for group, curve, method in fits.itertuples(index=False):
        risk = latest(group, method=method, curve=curve)
        years.add(risk.year)
        label = view.method_label(method, group, curve) + f"\n{curve}" * (fits.curve.nunique() > 1)
        found = [cells.get((name, group, curve, method), "") for name in quantities]
        rows.append([group, label, *found, cell(risk)])
    when = f"in {years.pop():g}" if len(years) == 1 else "at each one's date"
    header = ["Method", *map(view.label, quantities), f"Risk {when}"]
    caption = f"The methods side by side, with {view.level} intervals {_basis(view)}"
    return Table(caption, *view.grouped(header, rows), analyst=True)


def _basis(view: View) -> str:
    if view.command == "risk":
        return "that allow for scatter between surveys"
    if {"cluster", "stratum", "weight"} & set(view.result.settings["input"]["columns"]):
        return "that follow the sampling design"
    if not view.table("survey").prevalence.any():
        return "that are exact"
    if view.rows("prevalence", None).empty:
        return "for one age group"
    if "tested" in view.table("survey"):
        return "that allow for overdispersion (quasi-binomial; beta-binomial for bayes)"
    return "from the residuals, as numbers tested are not given"


def _sections(view: View, leads: dict[str, str | None], curve: str | None) -> list[Section]:
    many = len(leads) > MOST_GROUPS_SPELT_OUT
    names = ("data", "risk", "people", "methods", "future", "readings", "joint", "cohorts")
    blocks: dict[str, list[Block]] = {name: [] for name in names}
    for group, ending, of in view.drawn_groups():
        part, own = (
            survey_charts.Group(view, group, leads[group], curve, ending, of),
            curve_of(view, group),
        )
        blocks["data"] += part.data_and_fit()
        blocks["risk"] += part.hazard_by_age() + part.risk()
        blocks["methods"] += methods_compared(
            view, group, own, ending, of, partial(latest_risk, view)
        )
        blocks["readings"] += part.induration() + part.measured_values()
        if not many:
            blocks["joint"] += part.s_and_c()
            blocks["cohorts"] += part.cohorts()
        if lead := leads[group]:
            blocks["people"] += infected.blocks(view, group, lead, ending, of, curve=curve)
            blocks["future"] += eradication.blocks(view, group, lead, ending, of, curve=curve)
    if any(allows_for_age(view, group) for group in leads):
        for name in (n for n in ("risk", "methods", "people", "future") if blocks[n]):
            blocks[name].insert(0, _NO_AGE_TERM)
    data = [*view.more_groups(), *blocks["data"], *survey_tables.prevalence(view, leads, curve)]
    return [
        Section(ALL_GROUPS, survey_groups.blocks(view, leads)),
        Section("The risk", blocks["risk"], analyst=many),
        Section("The data and the fit", data, analyst=many),
        Section("The methods compared", blocks["methods"], analyst=many),
        Section("People infected", blocks["people"], analyst=many),
        Section("The way to eradication", blocks["future"], analyst=many),
        Section("The measurements", blocks["readings"], analyst=many),
        Section("s and c together", blocks["joint"], analyst=True),
        Section("Cohorts and years of observation", blocks["cohorts"], analyst=True),
        Section("Mori's other calculations", survey_tables.papers_own(view), analyst=True),
        Section("Styblo's steps", _styblo(view), analyst=True),
    ]


def _styblo(view: View) -> list[Block]:
    def drawn(name: str) -> pd.DataFrame:
        table = view.table(name)
        return table[table.group.isin([group for group, _, _ in view.drawn_groups()])]

    steps = {
        "age": "Age",
        "born": "Born",
        "prevalence": "Positive",
        "cumulative_hazard": "Cumulative hazard",
        "hazard": "Hazard in interval",
        "placed_at": "Placed at",
        "c": "c",
    }
    caption = (
        "Mori's paper can be read in several ways. The first is used above. c is the log hazard "
        "in 1900, so a small change in s moves it far, while the risk in the surveyed years "
        "hardly moves."
    )
    return [
        plain_table(
            "The hazard between cohorts, and each cohort's c", drawn("styblo_steps"), steps
        ),
        plain_table(
            caption, drawn("styblo_variants"), {"variant": "Regressing", "s": "s", "c": "c"}
        ),
    ]
