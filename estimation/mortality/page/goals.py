"""Targets and thresholds, in a forecast's report."""

import pandas as pd

from estimation.mortality.page.leading import counted, noun, per
from estimation.reporting.numbers import cell, chance_text, number, percent
from estimation.reporting.page import KeyFigure, Table
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital

_MILESTONES = {
    "low_incidence_year": "Low incidence, under 10",
    "pre_elimination_year": "Pre-elimination, under 1",
    "elimination_year": "Elimination, under 0.1",
}


def _of_target(view: View, quantity: str, target: Row) -> Row:
    return view.one(quantity, target.group, year=target.year, reduction=target.reduction)


def _what_must_fall(view: View, target: Row) -> str:
    return f"number of {counted(view)}" if target.counts == "number" else "rate"


def verdict(view: View, target: Row) -> str:
    """The chance of meeting a target that lies ahead, or else what became of it."""
    if target.status != "ahead":
        return target.status
    return chance_text(_of_target(view, "probability_target_met", target).estimate)


def _ahead(view: View, group: str) -> list[Row]:
    return [row for row in view.table("targets", group).itertuples() if row.status == "ahead"]


def _kind_of_target(view: View) -> str:
    only_whos = view.options.get("end_tb") and not view.options.get("targets")
    return "End TB milestone" if only_whos else "target"


def verdicts(view: View, group: str) -> list[str]:
    """One sentence on the next open target, or else on the last one. Without targets, none."""
    every = list(view.table("targets", group).itertuples())
    if not every:
        return []
    target = next(iter(_ahead(view, group)), every[-1])
    kind = _kind_of_target(view)
    fall = f"a fall of {100 * target.reduction:g}% from {target.baseline:g} to {target.year:g}"
    if target.status != "ahead":
        return [f"The {kind} of {fall} was {target.status}."]
    chance = verdict(view, target)
    if kind == "target":
        return [f"The chance of {fall} is {chance}."]
    return [f"The chance of the {target.year:g} {kind} is {chance}."]


def chances_compared(view: View, groups: list[str]) -> list[str]:
    """The range over groups of the chance of the next target, if they all have the same one."""
    following = [ahead[0] for ahead in (_ahead(view, group) for group in groups) if ahead]
    if len(following) < 2 or len({target.year for target in following}) > 1:
        return []
    following.sort(key=lambda row: _of_target(view, "probability_target_met", row).estimate)
    least = following[0]
    most = following[-1]
    chance = f"The chance of meeting the {_kind_of_target(view)} for {least.year:g}"
    if verdict(view, least) == verdict(view, most):
        return [f"{chance} is {verdict(view, least)} in each of {len(following)} groups."]
    return [
        f"{chance} runs from {verdict(view, least)} for {view.words.name(least.group)} to "
        f"{verdict(view, most)} for {view.words.name(most.group)}."
    ]


def key_figures(view: View, group: str) -> list[KeyFigure]:
    """The chance of the next target, if any lies ahead."""
    return [
        KeyFigure(f"Chance of the {row.year:g} {_kind_of_target(view)}", verdict(view, row))
        for row in _ahead(view, group)[:1]
    ]


def target_sentences(view: View, group: str) -> list[str]:
    """What the next open target needs, and what became of the earlier ones."""
    ahead = _ahead(view, group)
    every = list(view.table("targets", group).itertuples())
    sentences = []
    for target in ahead[:1]:
        needed = _of_target(view, "required_change", target).estimate
        change = "fall of" if needed < 0 else "rise of no more than"
        sentences.append(
            f"To be {100 * target.reduction:g}% below {target.baseline:g} by {target.year:g}, the "
            f"{_what_must_fall(view, target)} needs a {change} {percent(abs(needed))} a year."
        )
    for target in every if ahead else every[:-1]:
        if target.status != "ahead":
            sentences.append(f"The {target.year:g} {_kind_of_target(view)} was {target.status}.")
    return sentences


def targets(view: View) -> Table:
    rows = []
    for target in view.table("targets").itertuples():
        aim = (
            f"{100 * target.reduction:g}% on {target.baseline:g}\n"
            f"{_what_must_fall(view, target)} {number(target.goal)}"
        )
        outcome = verdict(view, target)
        if target.status != "ahead":
            verb = "fell" if target.reached >= 0 else "rose"
            outcome += f"\n{verb} {percent(abs(target.reached))}"
        needed = _of_target(view, "required_change", target)
        rows.append([target.group, f"{target.year:g}", aim, outcome, cell(needed)])
    header = ["Year", "Fall", "Chance", "Yearly change needed"]
    return Table(
        f"{capital(_kind_of_target(view))}s, by the Bayesian forecast", *view.grouped(header, rows)
    )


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
        return f"{crossing.lower:.0f} at the earliest"
    return f"{crossing.lower:.0f} to {crossing.upper:.0f}"


def _crossing_cell(crossing: Row) -> str:
    return f"{crossing_year(crossing)}\n{_crossing_interval(crossing)}".strip()


def is_tuberculosis(view: View, group: str) -> bool:
    """Whether the file or an option says so."""
    return bool(view.options.get("end_tb")) or group in view.result.settings.get("tuberculosis", ())


def milestone_sentence(view: View, group: str, method: str) -> list[str]:
    """The next milestone and the last, for a rate of tuberculosis cases."""
    if not is_tuberculosis(view, group):
        return []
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
        clause = f"{milestone}, is unlikely by {crossing.horizon:g}"
    else:
        clause = f"{milestone}, comes in {crossing.estimate:.0f}"
    interval = _crossing_interval(crossing)
    return f"{clause} ({interval})" if interval else clause


def _is_worth_a_row(view: View, crossing: Row) -> bool:
    """A milestone that no draw reaches is left to the sentence that says so."""
    is_in_reach = crossing.direction == "already below" or pd.notna(crossing.lower)
    return is_in_reach and is_tuberculosis(view, crossing.group)


def thresholds(view: View) -> Table:
    rows = []
    for quantity in ("threshold_year", *_MILESTONES):
        for crossing in view.rows(quantity, None).itertuples():
            if quantity in _MILESTONES and not _is_worth_a_row(view, crossing):
                continue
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
    return Table(
        f"When the underlying {noun(view)}{per(view)} gets there", *view.grouped(header, rows)
    )
