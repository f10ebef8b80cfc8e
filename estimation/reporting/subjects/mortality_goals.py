"""Targets, thresholds and the ranking of many groups, in a forecast's report."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, chance_text, number, percent, phrase
from estimation.reporting.page import Block, Chart, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    return [
        f"The chance that the {_what(target)}{f' for {group}' * bool(group)} falls by "
        f"{100 * target.reduction:g}% from {target.baseline:g} to {target.year:g} is "
        f"{chance_text(chance.estimate)}: that needs a change of {percent(needed.estimate)} a "
        f"year, against {phrase(recent)} lately."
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
    return Table("Targets, by bayes", *view.grouped(header, rows))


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
            rows.append([row.group or "total", what, row.method, _year(row), _year(damped)])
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
        name = _short(group) + " *" * view.warned("last_years", group)
        rows.append([str(rank), name, cell(rate), cell(change), *met, *low])
    header = ["Rank", "Group", f"Rate in {to}", "Annual change", *(f"{y:g}" for y in years)]
    methods = " or ".join(dict.fromkeys(rate.method for rate in rates.values()))
    caption = f"Ranked by the forecast of {methods}, per 100,000, with {view.level} intervals"
    caption += ", and the chance of meeting each target" * bool(len(years))
    caption += ". The year of low incidence is that if the slope holds" * milestone
    caption += ". * Its last years may be a shock or a new trend" * any("*" in r[1] for r in rows)
    return Table(caption, header + ["Under 10"] * milestone, rows)


def _short(group: str) -> str:
    return group.partition("=")[2] if group.count("=") == 1 else group or "total"


def ranking_chart(view: View, rates: dict[str, Any], to: int) -> list[Block]:
    rows = pd.DataFrame(rates.values(), index=list(map(_short, rates)))
    rows = rows[rows.estimate > 0].sort_values("estimate", ascending=False)
    if len(rows) < 2:
        return []
    least = rows.estimate.min() / 5
    rows["lower"] = rows.lower.clip(lower=least)
    goals = view.table("targets").reindex(columns=["group", "year", "as_rate"]).query("year == @to")
    goals = goals.groupby(goals.group.map(_short)).as_rate.first().reindex(rows.index)

    def draw(axes: "Axes") -> None:
        charts.forest(axes, list(rows.index), {"forecast": rows})
        if goals.notna().any():
            axes.plot(goals, range(len(rows)), "|", color="black", label=f"target for {to}")
        axes.set_xlabel(f"Rate per 100,000 in {to}")
        axes.tick_params(axis="y", labelsize=7 if len(rows) > 40 else None)
        axes.tick_params(axis="x", labeltop=len(rows) > 40)
        axes.set_ylim(len(rows), -1)
        charts.scale(axes, "x", log=True)

    caption = f"Each group's forecast, with its {view.level} interval, on a logarithmic scale."
    caption += " Forecasts of zero cannot be drawn." * (len(rows) < len(rates))
    return [
        Chart("groups", caption, draw, height=1.4 + (0.13 if len(rows) > 40 else 0.24) * len(rows))
    ]
