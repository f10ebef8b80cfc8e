"""The survey's report: the answer in words, and the methods side by side."""

import pandas as pd

from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import Block, Bullets, Page, Section, Table
from estimation.reporting.subjects import eradication, survey_charts, survey_tables
from estimation.reporting.subjects.survey_answer import PREFERRED, answer, curve_of, latest_risk
from estimation.reporting.view import View

_WHY_THEY_DIFFER = {
    "styblo": "styblo takes the rise in prevalence from each age to the next, and regresses its "
    "logarithm on time. Every step counts alike, however few infections lie behind it.",
    "least-squares": "least-squares fits prevalence itself with equal weights, so the oldest "
    "ages, where prevalence is highest, count most.",
    "maximum-likelihood": "maximum-likelihood weights each row by its binomial precision, so the "
    "largest rows count most. Extra scatter widens its interval but does not move its estimate.",
    "bayes": "bayes fits the scatter together with the curve. Where rows scatter more than "
    "sampling explains, large rows lose weight against small ones, which moves the estimate away "
    "from maximum likelihood. With little data, its priors matter too.",
}


def page(view: View) -> Page:
    curve = next(iter(view.rows("prevalence", None).get("curve", [])), None)
    leads = {
        group: view.lead("risk", group, PREFERRED, curve=curve_of(view, group))
        for group in view.groups
    }
    headline = [
        _comparison(view),
        *survey_tables.between_groups(view),
        survey_tables.curves(view),
        survey_tables.test_results(view),
        survey_tables.cutoffs(view),
        survey_tables.induration(view),
        eradication.table(view, curve=curve),
    ]
    return Page(
        "The annual risk of infection",
        answer(view, leads),
        headline,
        lambda: _sections(view, leads, curve),
    )


def _comparison(view: View) -> Table:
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
        risk = latest_risk(view, group, method=method, curve=curve)
        years.add(risk.year)
        label = view.method_label(method, group, curve) + f"\n{curve}" * (fits.curve.nunique() > 1)
        found = [cells.get((name, group, curve, method), "") for name in quantities]
        rows.append([group, label, *found, cell(risk)])
    when = f"in {years.pop():g}" if len(years) == 1 else "at each one's date"
    header = ["Method", *map(view.label, quantities), f"Risk {when}"]
    caption = f"The methods side by side, with {view.level} intervals {_basis(view)}"
    return Table(caption, *view.grouped(header, rows))


def _basis(view: View) -> str:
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
    data: list[Block] = [*view.more_groups()]
    risk: list[Block] = [*survey_charts.between_groups(view, leads, curve)]
    joint: list[Block] = []
    future: list[Block] = []
    cohorts: list[Block] = []
    readings: list[Block] = []
    for group, ending, of in view.drawn_groups():
        part = survey_charts.Group(view, group, leads[group], curve, ending, of)
        data += part.data_and_fit()
        risk += part.hazard_by_age() + part.risk()
        joint += part.s_and_c()
        cohorts += part.cohorts()
        readings += part.induration() + part.measured_values()
        if lead := leads[group]:
            future += eradication.blocks(view, group, lead, ending, of, curve=curve)
    methods = view.methods("risk", None)
    why: list[Block] = []
    if len(methods) > 1 and not view.rows("prevalence", None).empty:
        why = [
            "All methods fit the same curve. They differ in how they weight the rows, so they "
            "agree when the curve fits well and part when it does not.",
            Bullets([_WHY_THEY_DIFFER[method] for method in methods]),
            *(
                check.message + of
                for group, _, of in view.drawn_groups()
                for check in view.result.checks
                if (check.name, check.group) == ("methods_agree", group)
            ),
        ]
    return [
        Section("The data and the fit", [*data, *survey_tables.prevalence(view, leads, curve)]),
        Section("The risk", risk),
        Section("Why the methods differ", why),
        Section("s and c together", joint),
        Section("The way to eradication", future),
        Section("Cohorts and years of observation", cohorts),
        Section("The measurements", readings),
        Section("Mori's other calculations", survey_tables.papers_own(view)),
        Section("Styblo's steps", _styblo(view)),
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
