"""The report of a forecast of deaths or of cases."""

from typing import Any

import pandas as pd

from estimation.mortality.page import charts as mortality_charts
from estimation.mortality.page import goals
from estimation.mortality.page.charts import all_ages, forecast_year
from estimation.reporting.numbers import cell, number, percent, phrase, trend_phrase
from estimation.reporting.page import ALL_GROUPS, Block, Bullets, Page, Section, Table
from estimation.reporting.view import View
from estimation.tables.years import name_years

PREFERRED = ("bayes", "regional", "log-linear", "cohort", "age-specific")
_HOW = {
    "bayes": "The Bayesian method follows the recent level and slope, apart from shocks, and "
    "expects both to go on changing as they have. That is why its interval widens with the years.",
    "log-linear": "The straight line runs through the log rates of all the years fitted, so it is "
    "slow to notice a bend.",
    "age-specific": "A line for each age overshoots when older generations carry a risk that "
    "younger ones do not inherit.",
    "cohort": "The method of birth cohorts follows each generation as it ages, using the change "
    "that the generation before it had at the same ages. It rests on two periods only.",
    "regional": "The sum of regions extends a line for each region, and adds them by population.",
}
_MOST_DESCRIBED, _MOST_LISTED = 3, 12  # groups; more are summed up, and then ranked


def page(view: View) -> Page:
    to, command = forecast_year(view), view.result.settings["command"]
    groups = list(view.rows("rate", None).group.unique())
    groups += [g for g in view.rows("standardised_rate", None).group.unique() if g not in groups]
    leads = {g: view.lead(all_ages(view, g), g, PREFERRED, age=None) for g in groups}
    rates = {
        group: view.one(all_ages(view, group), group, method=method, year=to, age=None)
        for group, method in leads.items()
        if method
    }
    tables = [
        _forecasts(view, groups, to),
        _departures(view),
        goals.targets(view),
        goals.thresholds(view),
    ]
    ranked = len(rates) > _MOST_LISTED or (len(rates) > 1 and "country_column" in view.options)
    headline = [goals.ranking(view, rates, to)] if ranked else tables

    def sections() -> list[Section]:
        every: list[Block] = []
        if ranked or len(rates) > _MOST_DESCRIBED:
            every = [*goals.ranking_chart(view, rates, to), *mortality_charts.panels(view, leads)]
        details = Section("Each group by each method", tables if ranked else [], analyst=True)
        return [Section(ALL_GROUPS, every), *_sections(view, leads, ranked), details]

    title = f"{command.capitalize()} forecast for {to}"
    return Page(title, _answer(view, rates, to), [*headline, _thirds(view, to)], sections)


def _answer(view: View, rates: dict[str, Any], to: int) -> list[str]:
    if not rates:
        return ["No method gave a usable forecast. The checks say why."]
    standardised = any(row.quantity == "standardised_rate" for row in rates.values())
    what = "age-standardised " * standardised + "rate"
    what += " of cases" * (view.result.settings["command"] == "incidence")
    answer = []
    if len(rates) > _MOST_DESCRIBED:
        low, high = (pick(rates.values(), key=lambda row: row.estimate) for pick in (min, max))
        answer.append(
            f"Across the {len(rates.keys() - {''})} groups with a forecast, the {what} per "
            f"100,000 in {to} runs from {phrase(low)} for {low.group or 'the total'} to "
            f"{phrase(high)} for {high.group or 'the total'}{_held(view, None)}."
        )
    described = {g: rate for g, rate in rates.items() if len(rates) <= _MOST_DESCRIBED or not g}
    for group, rate in described.items():
        answer += [_forecast_sentence(view, what, rate), *goals.target_sentence(view, group, to)]
        if len(described) == 1:
            answer += goals.milestone_sentence(view, group, rate.method)
    if any(rate.method != "bayes" for rate in rates.values()):
        return [*answer, "Intervals other than Bayesian ones are too narrow for a forecast."]
    shocks = view.table("departures").reindex(columns=["year", "kind"]).query("kind == 'shock'")
    aside = f"; it takes {name_years(set(shocks.year))} as a passing shock" * bool(len(shocks))
    return [
        *answer,
        f"This is the Bayesian forecast, whose interval allows the trend to change{aside}.",
    ]


def _forecast_sentence(view: View, what: str, rate: Any) -> str:
    group, to, observed = rate.group, rate.year, view.table("observed", rate.group)
    verb = "fitted" if observed.year[observed.fitted].max() == to else "forecast"
    change = view.one("annual_change", group, method=rate.method, age=None)
    text = f"{f'For {group}, the' if group else 'The'} {what} per 100,000 in {to:g} is {verb} at "
    text += phrase(rate, f"{view.level} interval ")
    passing, lasting = (view.one(f"rate_if_{how}", group) for how in ("passing", "lasting"))
    if passing and rate.method == "bayes":
        text += (
            f"{_held(view, group)}, but it is too early to tell what the change in "
            f"{passing.since:g} means: {phrase(passing)} if it passes, and {phrase(lasting)} if "
            "it lasts"
        )
    else:
        text += f", {trend_phrase(change)}" if change else ""
        text += _held(view, group)
    seen = _observed(view, group, to)
    return f"{text}{f'; the rate observed was {seen}' if seen else ''}."


def _held(view: View, group: str | None) -> str:
    held = view.table("held_ages", group)
    return f", if the mix of ages stays as in {held.year.max():g}" if len(held) else ""


def _observed(view: View, group: str, year: int) -> str:
    rows = view.table("observed", group)
    rows = rows[rows.age.isna() & (rows.year == year)]
    return "" if rows.empty else number(rows.rate.iloc[0])


def _forecasts(view: View, groups: list[str], to: int) -> Table:
    columns = view.labels("rate", "standardised_rate", "expected_deaths", "expected_cases")
    if view.rows("rate", None, age=None).empty:
        columns.pop("rate", None)
    rows = []
    for group in groups:
        for method in (m for m in PREFERRED if m in view.methods(all_ages(view, group), group)):
            cells = [
                cell(view.one(name, group, method=method, year=to, age=None)) for name in columns
            ]
            change = cell(view.one("annual_change", group, method=method, age=None))
            rows.append([group or "Total", view.method_label(method, group), *cells, change])
    caption = f"Forecasts for {to}, per 100,000, with {view.level} intervals"
    return Table(
        caption, *view.grouped(["Method", *columns.values(), view.label("annual_change")], rows)
    )


def _departures(view: View) -> Table:
    kinds = {"shock": "shock", "odd": "odd year", "step": "lasting step"}
    rows = [
        [
            row.group,
            f"{row.year:g}",
            kinds[row.kind],
            cell(view.one("excess", row.group, year=row.year)),
        ]
        for row in view.table("departures").itertuples()
    ]
    header = ["Year", "Taken as", view.label("excess")]
    return Table("Years that do not bend the Bayesian trend", *view.grouped(header, rows))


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


def _sections(view: View, leads: dict[str, str | None], many: bool) -> list[Section]:
    fans: list[Block] = [*view.more_groups()]
    compared: list[Block] = []
    ages: list[Block] = []
    tests: list[Block] = [_backtest(view)]
    for group, ending, of in view.drawn_groups():
        part = mortality_charts.Group(view, group, leads.get(group), ending, of)
        fans += part.fan()
        compared += [] if many else part.methods()
        ages += part.ages()
        tests += part.backtest()
    methods = [method for method in PREFERRED if method in view.methods("rate", None)]
    compared += [Bullets([_HOW[method] for method in methods])] if len(methods) > 1 else []
    return [
        Section("The forecast", fans, analyst=many),
        Section("The methods compared", compared, analyst=many),
        Section("By age and by birth cohort", ages, analyst=many),
        Section("The back-test", tests, analyst=True),
    ]
