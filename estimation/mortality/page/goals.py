"""Targets and thresholds, in a forecast's report."""

import pandas as pd

from estimation.mortality.page.leading import forecast_year
from estimation.reporting.numbers import cell, chance_text, number, percent, trend_phrase
from estimation.reporting.page import Table
from estimation.reporting.view import Row, View

_MILESTONES = {
    "low_incidence_year": "Low incidence, under 10",
    "pre_elimination_year": "Pre-elimination, under 1",
    "elimination_year": "Elimination, under 0.1",
}


def _of_target(view: View, quantity: str, target: Row) -> Row:
    return view.one(quantity, target.group, year=target.year, reduction=target.reduction)


def _what_must_fall(target: Row) -> str:
    return "number of deaths" if target.counts == "number" else "rate"


def verdict(view: View, target: Row) -> str:
    """The chance of meeting a target that lies ahead, or else what became of it."""
    if target.status != "ahead":
        return target.status
    return chance_text(_of_target(view, "probability_target_met", target).estimate)


def target_sentence(view: View, group: str) -> list[str]:
    """Of the target nearest to the year that is forecast, if any lies ahead."""
    ahead = [row for row in view.table("targets", group).itertuples() if row.status == "ahead"]
    if not ahead:
        return []
    target = min(ahead, key=lambda row: abs(row.year - forecast_year(view)))
    needed = _of_target(view, "required_change", target).estimate
    recent = _of_target(view, "recent_change", target)
    what = _what_must_fall(target)
    if group:
        what += f" for {view.words.name(group)}"
    change = "fall of" if needed < 0 else "rise of no more than"
    return [
        f"The chance that the {what} falls by {100 * target.reduction:g}% from "
        f"{target.baseline:g} to {target.year:g} is {verdict(view, target)}: that needs a {change} "
        f"{percent(abs(needed))} a year, and lately it has been "
        f"{trend_phrase(recent, unclear='without a clear trend')}."
    ]


def targets(view: View) -> Table:
    rows = []
    for target in view.table("targets").itertuples():
        aim = (
            f"{100 * target.reduction:g}% on {target.baseline:g}\n"
            f"{_what_must_fall(target)} {number(target.goal)}"
        )
        outcome = verdict(view, target)
        if target.status != "ahead":
            verb = "fell" if target.reached >= 0 else "rose"
            outcome += f"\n{verb} {percent(abs(target.reached))}"
        needed = _of_target(view, "required_change", target)
        recent = _of_target(view, "recent_change", target)
        rows.append([target.group, f"{target.year:g}", aim, outcome, cell(needed), cell(recent)])
    header = ["Year", "Fall", "Chance", "Yearly change needed", "Over the last 5 years"]
    return Table("Targets, by the Bayesian forecast", *view.grouped(header, rows))


def crossing_year(crossing: Row) -> str:
    """When the rate crosses a threshold; "" for no row."""
    if crossing is None:
        return ""
    if crossing.direction == "already below":
        return "already"
    if pd.isna(crossing.estimate):
        return f"not by {crossing.horizon:g}"
    return f"{crossing.estimate:.0f}"


def _crossing_interval(crossing: Row) -> str:
    if crossing is None or crossing.direction == "already below" or pd.isna(crossing.lower):
        return ""
    if pd.isna(crossing.upper):
        return f"{crossing.lower:.0f} to after {crossing.horizon:g}"
    return f"{crossing.lower:.0f} to {crossing.upper:.0f}"


def _crossing_cell(crossing: Row) -> str:
    return f"{crossing_year(crossing)}\n{_crossing_interval(crossing)}".strip()


def milestone_sentence(view: View, group: str, method: str) -> list[str]:
    """The next milestone and the last, for a rate of cases."""
    crossings = [view.one(quantity, group, method=method) for quantity in _MILESTONES]
    ahead = [row for row in crossings if row is not None and row.direction == "below"]
    if not ahead:
        return []
    clauses = [_milestone_clause(ahead[0])]
    if len(ahead) > 1:
        clauses.append(_milestone_clause(ahead[-1]))
    return [f"For tuberculosis, if the present slope holds: {'; '.join(clauses)}."]


def _milestone_clause(crossing: Row) -> str:
    milestone = _MILESTONES[crossing.quantity].lower()
    if pd.isna(crossing.estimate):
        clause = f"{milestone}, does not come by {crossing.horizon:g}"
    else:
        clause = f"{milestone}, comes in {crossing.estimate:.0f}"
    interval = _crossing_interval(crossing)
    return f"{clause} ({interval})" if interval else clause


def thresholds(view: View) -> Table:
    rows = []
    for quantity in ("threshold_year", *_MILESTONES):
        for crossing in view.rows(quantity, None).itertuples():
            if quantity in _MILESTONES:
                what = _MILESTONES[quantity]
            else:
                what = f"{crossing.direction.capitalize()} {view.options['threshold']:g}"
            damped = view.one(f"{quantity}_damped", crossing.group, method=crossing.method)
            years = [_crossing_cell(crossing), _crossing_cell(damped)]
            rows.append([crossing.group or "Total", what, crossing.method, *years])
    if any(row[-1] for row in rows):
        header = ["Rate", "Method", "If the slope holds", "If it fades"]
    else:
        header = ["Rate", "Method", "Year"]
        rows = [row[:-1] for row in rows]
    return Table("When the underlying rate per 100,000 gets there", *view.grouped(header, rows))
