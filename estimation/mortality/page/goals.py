"""Targets, thresholds and the ranking of many groups, in a forecast's report."""

from typing import Any

import pandas as pd

from estimation.reporting import figures
from estimation.reporting.numbers import cell, chance_text, number, percent, trend_phrase
from estimation.reporting.page import Block, Table
from estimation.reporting.view import View

_THRESHOLDS = {
    "low_incidence_year": "Low incidence, under 10",
    "pre_elimination_year": "Pre-elimination, under 1",
    "elimination_year": "Elimination, under 0.1",
}


def _rows_of(view: View, target: Any) -> list[Any]:
    keys = {"year": target.year, "reduction": target.reduction}
    names = ("probability_target_met", "required_change", "recent_change")
    return [view.one(name, target.group, **keys) for name in names]


def _what(target: Any) -> str:
    return "number of deaths" if target.counts == "number" else "rate"


def _verdict(view: View, target: Any) -> str:
    ahead = target.status == "ahead"
    return chance_text(_rows_of(view, target)[0].estimate) if ahead else target.status


def target_sentence(view: View, group: str, to: int) -> list[str]:
    """Of the target nearest to the year that is forecast."""
    targets = view.table("targets", group)
    if targets.empty or (ahead := targets[targets.status == "ahead"]).empty:
        return []
    target = min(ahead.itertuples(), key=lambda row: abs(row.year - to))
    chance, needed, recent = _rows_of(view, target)
    way = "fall of" if needed.estimate < 0 else "rise of no more than"
    return [
        f"The chance that the {_what(target)}{f' for {group}' * bool(group)} falls by "
        f"{100 * target.reduction:g}% from {target.baseline:g} to {target.year:g} is "
        f"{chance_text(chance.estimate)}: that needs a {way} {percent(abs(needed.estimate))} "
        f"a year, and lately it has been {trend_phrase(recent).replace('with no', 'without a')}."
    ]


def targets(view: View) -> Table:
    rows = []
    for target in view.table("targets").itertuples():
        _, needed, recent = _rows_of(view, target)
        verdict = _verdict(view, target)
        if target.status != "ahead":
            verdict += (
                f"\n{'fell' if target.reached >= 0 else 'rose'} {percent(abs(target.reached))}"
            )
        aim = (
            f"{100 * target.reduction:g}% on {target.baseline:g}\n{_what(target)} "
            f"{number(target.goal)}"
        )
        rows.append([target.group, f"{target.year:g}", aim, verdict, cell(needed), cell(recent)])
    header = ["Year", "Fall", "Chance", "Yearly change needed", "Over the last 5 years"]
    return Table("Targets, by the Bayesian forecast", *view.grouped(header, rows))


def _year(row: Any) -> str:
    if row is None:
        return ""
    if row.direction == "already below":
        return "already"
    year, interval = cell(row).replace("after 2100", f"after {row.horizon:g}").partition("\n")[::2]
    return f"{year.replace('after', 'not by')}\n{interval}".strip()


def milestone_sentence(view: View, group: str, method: str) -> list[str]:
    """The next milestone and the last, for a rate of cases."""
    rows = {name: view.one(name, group, method=method) for name in _THRESHOLDS}
    ahead = [n for n, row in rows.items() if row is not None and row.direction == "below"]
    parts = []
    for name in dict.fromkeys(ahead[:1] + ahead[-1:]):
        year, _, interval = _year(rows[name]).partition("\n")
        when = f"comes in {year}" if year.isdecimal() else f"does not come {year[4:]}"
        parts.append(f"{_THRESHOLDS[name].lower()}, {when}{f' ({interval})' * bool(interval)}")
    return [f"For tuberculosis, if the present slope holds: {'; '.join(parts)}."] * bool(parts)


def thresholds(view: View) -> Table:
    names, rows = {"threshold_year": "", **_THRESHOLDS}, []
    for name, title in names.items():
        for row in view.rows(name, None).itertuples():
            damped = view.one(f"{name}_damped", row.group, method=row.method)
            what = title or f"{row.direction.capitalize()} {view.options['threshold']:g}"
            rows.append([row.group or "Total", what, row.method, _year(row), _year(damped)])
    header = ["Rate", "Method", "If the slope holds", "If it fades"]
    if not any(row[-1] for row in rows):
        header, rows = [*header[:2], "Year"], [row[:-1] for row in rows]
    return Table("When the underlying rate per 100,000 gets there", *view.grouped(header, rows))


def ranking(view: View, rates: dict[str, Any], to: int) -> Table:
    """One row for each of many groups, from the highest forecast down."""
    every, rows = view.table("targets"), []
    years = every.year.unique() if len(every) else []
    milestone = view.result.settings["command"] == "incidence"
    for rank, (group, rate) in enumerate(sorted(rates.items(), key=lambda p: -p[1].estimate), 1):
        change = view.one("annual_change", group, method=rate.method, age=None)
        verdicts = {t.year: _verdict(view, t) for t in every[every.group == group].itertuples()}
        year = _year(view.one("low_incidence_year", group, method=rate.method))
        low = [year.partition("\n")[0]] * milestone
        met = [verdicts.get(year, "") for year in years]
        name = (view.words.name(group) or "Total") + " *" * view.warned("last_years", group)
        rows.append([str(rank), name, cell(rate), cell(change), *met, *low])
    header = ["Rank", "Group", f"Rate in {to}", "Yearly trend", *(f"{y:g}" for y in years)]
    methods = " or ".join(dict.fromkeys(rate.method for rate in rates.values()))
    caption = f"Ranked by the forecast of {methods}, per 100,000, with {view.level} intervals"
    caption += ", and the chance of meeting each target" * bool(len(years))
    caption += ". The year of low incidence is that if the slope holds" * milestone
    caption += ". * Its last years may be a shock or a new trend" * any("*" in r[1] for r in rows)
    return Table(caption, header + ["Under 10"] * milestone, rows)


def ranking_chart(view: View, rates: dict[str, Any], to: int) -> list[Block]:
    goals = view.table("targets").reindex(columns=["group", "year", "as_rate"])
    marks = f"target for {to}", goals[goals.year == to].groupby("group").as_rate.first()
    title = f"The rate of {'cases' if view.command == 'incidence' else 'deaths'} forecast for {to}"
    rows = {"forecast": pd.DataFrame([rate for group, rate in rates.items() if group])}
    return figures.ranked(view, title, f"Rate per 100,000 in {to}", rows, rates.get(""), marks)
