"""The survey's report: the answer in words, and the methods side by side."""

from typing import Any

import pandas as pd

from estimation.reporting.numbers import cell, percent, phrase, plain_table
from estimation.reporting.page import Block, Bullets, Page, Section, Table
from estimation.reporting.subjects import eradication, survey_charts, survey_tables
from estimation.reporting.view import View

PREFERRED = ("bayes", "maximum-likelihood", "least-squares", "styblo")
_METHOD_NAMES = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum-likelihood",
    "least-squares": "least-squares",
    "styblo": "Styblo",
}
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
        group: view.lead("risk", group, PREFERRED, curve=_curve_of(view, group))
        for group in view.groups
    }
    headline = [
        _comparison(view),
        *survey_tables.between_groups(view),
        survey_tables.curves(view),
        survey_tables.induration(view),
        eradication.table(view, curve=curve),
    ]
    return Page(
        "The annual risk of infection",
        _answer(view, leads, curve),
        headline,
        lambda: _sections(view, leads, curve),
    )


def _curve_of(view: View, group: str) -> str | None:
    """The first curve fitted; a group of one age has the constant one, whatever was asked."""
    return next(iter(view.rows("risk", group).get("curve", [])), None)


def _latest(view: View, group: str, **keys: Any) -> Any:
    """The risk at the last survey, or the one classic risk."""
    rows = view.rows("risk", group, **keys)
    surveyed = rows[rows.year == view.table("survey", group).year.max()]
    return next((rows if surveyed.empty else surveyed).itertuples(), None)


def _answer(view: View, leads: dict[str, str | None], curve: str | None) -> list[str]:
    usable = {group: method for group, method in leads.items() if method}
    if not usable:
        return ["No method gave a usable risk of infection. The checks say why."]
    risks = {
        g: _latest(view, g, method=method, curve=_curve_of(view, g)) for g, method in usable.items()
    }
    if len(leads) > 3:
        low, high = (pick(risks, key=lambda g: risks[g].estimate) for pick in (min, max))
        return [
            f"Across {len(risks)} groups, the annual risk of infection runs from "
            f"{phrase(risks[low], f'{view.level} interval ')} for {low} to {phrase(risks[high])} "
            f"for {high}."
        ]
    answer = []
    for group, method in usable.items():
        risk = risks[group]
        classic = view.rows("prevalence", group).empty
        when = (
            f"around {risk.year:.0f}, the middle of this age group's life,"
            if classic
            else f"in {risk.year:g}"
        )
        start = f"For {group}, the" if group else "The"
        which = f"{_METHOD_NAMES[method]} {view.level} interval "
        answer.append(
            f"{start} annual risk of infection {when} is estimated at "
            f"{phrase(risk, which)}{_trend(view, group, method, curve)}."
        )
        answer += eradication.sentences(view, group, method, curve=curve)[: 1 if group else 2]
    answer += [f"For {group}, there is no usable estimate." for group in leads if not leads[group]]
    worse = pd.concat(
        [view.rows(f"{name}_difference", None, curve=curve) for name in ("aic", "loo")]
    )
    if (worse.lower > 0).any():
        answer.insert(0, f"The {curve} curve, named first, fits clearly worse than another below.")
    return answer


def _trend(view: View, group: str, method: str, curve: str | None) -> str:
    decline = view.one("annual_decline", group, method=method, curve=curve)
    if decline is None:
        classic = view.rows("prevalence", group).empty
        return "; one age group identifies no trend" if classic else f", under the {curve} curve"
    if "fixed_s" in view.options:
        return f", under an assumed decline of {percent(decline.estimate)} a year"
    if decline.lower < 0 < decline.upper:
        return (
            f", with no clear trend: between a fall of {percent(decline.upper)} and a rise of "
            f"{percent(-decline.lower)} a year"
        )
    if decline.estimate >= 0:
        return f", falling by {phrase(decline)} a year"
    rise = decline._replace(estimate=-decline.estimate, lower=-decline.upper, upper=-decline.lower)
    return f", rising by {phrase(rise)} a year"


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
        risk = _latest(view, group, method=method, curve=curve)
        years.add(risk.year)
        label = view.method_label(method, group) + f"\n{curve}" * (fits.curve.nunique() > 1)
        found = [cells.get((name, group, curve, method), "") for name in quantities]
        rows.append([group, label, *found, cell(risk)])
    when = f"in {years.pop():g}" if len(years) == 1 else "at each one's date"
    header = ["Method", *map(view.label, quantities), f"Risk {when}"]
    caption = f"The methods side by side, with {view.level} intervals {_basis(view)}"
    return Table(caption, *view.grouped(header, rows))


def _basis(view: View) -> str:
    if {"cluster", "stratum", "weight"} & set(view.result.settings["input"]["columns"]):
        return "that follow the sampling design"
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
        risk += part.risk()
        joint += part.s_and_c()
        cohorts += part.cohorts()
        readings += part.induration()
        if lead := leads[group]:
            future += eradication.blocks(view, group, lead, ending, of, curve=curve)
    methods = view.methods("risk", None)
    why: list[Block] = []
    if len(methods) > 1 and not view.rows("prevalence", None).empty:
        why = [
            "All methods fit the same curve. They differ in how they weight the rows, so they "
            "agree when the curve fits well and part when it does not.",
            Bullets([_WHY_THEY_DIFFER[method] for method in methods]),
        ]
    return [
        Section("The data and the fit", [*data, *survey_tables.prevalence(view, leads, curve)]),
        Section("The risk over time", risk),
        Section("Why the methods differ", why),
        Section("s and c together", joint),
        Section("The way to eradication", future),
        Section("Cohorts and years of observation", cohorts),
        Section("The size of reactions", readings),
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
