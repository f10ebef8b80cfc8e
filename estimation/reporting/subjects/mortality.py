"""The mortality forecast's report."""

from typing import Any

import pandas as pd

from estimation.reporting.numbers import cell, number, percent, phrase
from estimation.reporting.page import Block, Bullets, Page, Section, Table
from estimation.reporting.subjects import mortality_charts
from estimation.reporting.subjects.mortality_charts import all_ages
from estimation.reporting.view import View

PREFERRED = ("bayes", "regional", "log-linear", "cohort", "age-specific")
_HOW = {
    "bayes": "bayes follows the recent level and slope, and expects both to go on changing as "
    "they have. That is why its interval widens with the years.",
    "log-linear": "log-linear extends one straight line through the log rates of all the years "
    "fitted, so it is slow to notice a bend.",
    "age-specific": "age-specific extends a line for each age. It overshoots when older "
    "generations carry a risk that younger ones do not inherit.",
    "cohort": "cohort follows each generation as it ages, using the change that the generation "
    "before it had at the same ages. It rests on two periods only.",
    "regional": "regional extends a line for each region, and sums them by population.",
}


def page(view: View) -> Page:
    to = view.options["to"]
    groups = list(view.rows("rate", None).group.unique())
    groups += [g for g in view.rows("standardised_rate", None).group.unique() if g not in groups]
    leads = {g: view.lead(all_ages(view, g), g, PREFERRED, age=None) for g in groups}
    headline = [_forecasts(view, groups, to), _threshold(view), _thirds(view, to)]
    return Page(
        f"Mortality forecast for {to}",
        _answer(view, leads, to),
        headline,
        lambda: _sections(view, leads),
    )


def _answer(view: View, leads: dict[str, str | None], to: int) -> list[str]:
    rates = {
        group: view.one(all_ages(view, group), group, method=method, year=to, age=None)
        for group, method in leads.items()
        if method
    }
    if not rates:
        return ["No method gave a usable forecast. The checks say why."]
    answer, observed = [], view.table("observed")
    verb = "fitted" if observed.year[observed.fitted].max() == to else "forecast"
    standardised = any(row.quantity == "standardised_rate" for row in rates.values())
    what = "age-standardised rate" if standardised else "rate"
    if len(rates) > 3:
        low, high = (pick(rates.values(), key=lambda row: row.estimate) for pick in (min, max))
        answer.append(
            f"Across the {len(rates.keys() - {''})} groups with a forecast, the {what} per "
            f"100,000 in {to} runs from {phrase(low)} for {low.group or 'the total'} to "
            f"{phrase(high)} for {high.group or 'the total'}."
        )
    for group, rate in [(g, r) for g, r in rates.items() if len(rates) <= 3 or not g]:
        change = view.one("annual_change", group, method=rate.method, age=None)
        trend = "" if change is None else f", a change of {phrase(change)} a year"
        seen = _observed(view, group, to)
        answer.append(
            f"{f'For {group}, the' if group else 'The'} {what} per 100,000 in {to} is {verb} at "
            f"{phrase(rate, f'{view.level} interval ')}{trend}"
            f"{f'; the rate observed was {seen}' if seen else ''}."
        )
    if len(held := view.table("held_ages")):
        answer[0] = f"{answer[0][:-1]}, if the mix of ages stays as in {held.year.max():g}."
    if all(rate.method == "bayes" for rate in rates.values()):
        return [
            *answer,
            "This is the Bayesian forecast, whose interval allows the trend to change.",
        ]
    return [*answer, "Intervals other than Bayesian ones are too narrow for a forecast."]


def _observed(view: View, group: str, year: int) -> str:
    rows = view.table("observed", group)
    rows = rows[rows.age.isna() & (rows.year == year)]
    return "" if rows.empty else number(rows.rate.iloc[0])


def _forecasts(view: View, groups: list[str], to: int) -> Table:
    columns = view.labels("rate", "standardised_rate", "expected_deaths")
    if view.rows("rate", None, age=None).empty:
        columns.pop("rate", None)
    rows = []
    for group in groups:
        for method in (m for m in PREFERRED if m in view.methods(all_ages(view, group), group)):
            cells = [
                cell(view.one(name, group, method=method, year=to, age=None)) for name in columns
            ]
            change = cell(view.one("annual_change", group, method=method, age=None))
            rows.append([group or "total", view.method_label(method, group), *cells, change])
    caption = f"Forecasts for {to}, per 100,000, with {view.level} intervals"
    return Table(
        caption, *view.grouped(["Method", *columns.values(), view.label("annual_change")], rows)
    )


def _threshold(view: View) -> Table:
    def text(row: Any) -> str:
        return cell(row).replace("after 2100", f"after {row.horizon:g}")

    rows = [
        [row.group or "total", row.method, row.direction, text(row)]
        for row in view.rows("threshold_year", None).itertuples()
    ]
    caption = f"When the underlying rate passes {view.options.get('threshold', 0):g} per 100,000"
    return Table(caption, *view.grouped(["Method", "Goes", "Year"], rows))


def _thirds(view: View, to: int) -> Table:
    rows = [
        [
            row.group,
            cell(view.one("rate", row.group, method="regional", year=to)),
            f"{row.estimate:g}\n{row.lower:g} to {row.upper:g}",
            ("lowest", "middle", "highest")[int(view.one("third", row.group).estimate) - 1],
        ]
        for row in view.rows("rank", None).sort_values("estimate", ascending=False).itertuples()
    ]
    return Table(f"Regions in {to}, highest first", ["Region", "Rate", "Rank", "Third"], rows)


def _backtest(view: View) -> Table:
    counts = view.table("backtest").reindex(columns=["group", "method"]).value_counts()
    rows = []
    for row in view.rows("backtest_coverage", None).itertuples():
        error = view.one("backtest_error", row.group, method=row.method).estimate
        typical = "n/a" if pd.isna(error) else number(error, 2)
        rows.append(
            [
                row.group,
                row.method,
                str(counts[row.group, row.method]),
                typical,
                percent(row.estimate),
            ]
        )
    header = [
        "Method",
        "Forecasts",
        view.label("backtest_error"),
        f"Inside the {view.level} interval",
    ]
    caption = "Forecasts of known years. They overlap, so they are fewer tests than they seem."
    return Table(caption, *view.grouped(header, rows))


def _sections(view: View, leads: dict[str, str | None]) -> list[Section]:
    fans: list[Block] = [*view.more_groups()]
    ages: list[Block] = []
    tests: list[Block] = [_backtest(view)]
    for group, ending, of in view.drawn_groups():
        part = mortality_charts.Group(view, group, leads.get(group), ending, of)
        fans += part.fan()
        ages += part.ages()
        tests += part.backtest()
    methods = [method for method in PREFERRED if method in view.methods("rate", None)]
    how: list[Block] = [Bullets([_HOW[method] for method in methods])] if len(methods) > 1 else []
    return [
        Section("The forecast", fans),
        Section("Why the methods differ", how),
        Section("By age and by birth cohort", ages),
        Section("The back-test", tests),
    ]
