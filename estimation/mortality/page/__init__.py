"""The report of a forecast of deaths or of cases."""

import pandas as pd

from estimation.mortality.page import goals, groups
from estimation.mortality.page.charts import DEPARTURES, GroupCharts
from estimation.mortality.page.leading import (
    PREFERRED,
    age_proviso,
    all_ages,
    annual_change,
    forecast_year,
    rate_in_words,
)
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking
from estimation.reporting.numbers import cell, number, percent, phrase, trend_phrase
from estimation.reporting.page import ALL_GROUPS, Block, Bullets, Page, Section, Table
from estimation.reporting.view import Leads, Row, View
from estimation.reporting.words import capital
from estimation.tables.years import name_years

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
_MOST_GROUPS_LISTED = 12  # with every method; more are ranked by one. It is our judgement.
_THIRDS = {1: "lowest", 2: "middle", 3: "highest"}


def page(view: View) -> Page:
    year = forecast_year(view)
    leads = _leads(view)
    rates = {
        group: view.one(all_ages(view, group), group, method=method, year=year, age=None)
        for group, method in leads.items()
        if method
    }
    ranking = groups.ranking(view, leads, rates)
    several_countries = len(rates) > 1 and "country_column" in view.options
    is_ranked = several_countries or len(rates) > _MOST_GROUPS_LISTED
    tables = [
        _forecasts(view, list(leads)),
        _departures(view),
        goals.targets(view),
        goals.thresholds(view),
    ]

    def sections() -> list[Section]:
        overview = []
        if is_ranked or len(rates) > MOST_GROUPS_SPELT_OUT:
            overview = ranking.ranked_chart() + ranking.small_panels()
        every = [Section(ALL_GROUPS, overview), *_sections(view, leads, is_ranked)]
        if is_ranked:
            every.append(Section("Each group by each method", tables, analyst=True))
        return every

    headline = [ranking.ranked_table()] if is_ranked else tables
    title = f"{view.command.capitalize()} forecast for {year}"
    return Page(title, _answer(view, rates, ranking), [*headline, _thirds(view)], sections)


def _leads(view: View) -> Leads:
    with_rates = [*view.rows("rate", None).group, *view.rows("standardised_rate", None).group]
    return {
        group: view.lead(all_ages(view, group), group, PREFERRED, age=None)
        for group in dict.fromkeys(with_rates)
    }


def _answer(view: View, rates: dict[str, Row], ranking: Ranking) -> list[str]:
    if not rates:
        return ["No method gave a usable forecast. The checks say why."]
    answer = []
    spelt_out = list(rates.values())
    if len(rates) > MOST_GROUPS_SPELT_OUT:
        answer.append(ranking.range_sentence())
        spelt_out = [rates[""]] if "" in rates else []
    what = rate_in_words(view, rates.values())
    for rate in spelt_out:
        answer.append(_forecast_sentence(view, what, rate))
        answer += goals.target_sentence(view, rate.group)
        if len(spelt_out) == 1:
            answer += goals.milestone_sentence(view, rate.group, rate.method)
    if all(rate.method == "bayes" for rate in rates.values()):
        answer.append(_bayesian_sentence(view))
    else:
        answer.append("Intervals other than Bayesian ones are too narrow for a forecast.")
    return answer


def _bayesian_sentence(view: View) -> str:
    sentence = "This is the Bayesian forecast, whose interval allows the trend to change"
    shocks = {row.year for row in view.table("departures").itertuples() if row.kind == "shock"}
    if shocks:
        sentence += f"; it takes {name_years(shocks)} as a passing shock"
    return f"{sentence}."


def _forecast_sentence(view: View, what: str, rate: Row) -> str:
    group = rate.group
    observed = view.table("observed", group)
    verb = "fitted" if observed.year[observed.fitted].max() == rate.year else "forecast"
    subject = f"For {view.words.name(group)}, {what}" if group else capital(what)
    sentence = f"{subject} is {verb} at {phrase(rate, f'{view.level} interval ')}"

    if_passing = view.one("rate_if_passing", group)
    if_lasting = view.one("rate_if_lasting", group)
    if if_passing is not None and rate.method == "bayes":
        sentence += (
            f"{age_proviso(view, group)}, but it is too early to tell what the change in "
            f"{if_passing.since:g} means: {phrase(if_passing)} if it passes, and "
            f"{phrase(if_lasting)} if it lasts"
        )
    else:
        change = annual_change(view, rate)
        if change is not None:
            sentence += f", {trend_phrase(change)}"
        sentence += age_proviso(view, group)

    that_year = observed[observed.age.isna() & (observed.year == rate.year)]
    if len(that_year):
        sentence += f"; the rate observed was {number(that_year.rate.iloc[0])}"
    return f"{sentence}."


def _forecasts(view: View, group_labels: list[str]) -> Table:
    year = forecast_year(view)
    columns = view.labels("rate", "standardised_rate", "expected_deaths", "expected_cases")
    if view.rows("rate", None, age=None).empty:
        columns.pop("rate", None)
    rows = []
    for group in group_labels:
        for method in _in_order(view.methods(all_ages(view, group), group)):
            cells = [
                cell(view.one(name, group, method=method, year=year, age=None)) for name in columns
            ]
            change = cell(view.one("annual_change", group, method=method, age=None))
            rows.append([group or "Total", view.method_label(method, group), *cells, change])
    caption = f"Forecasts for {year}, per 100,000, with {view.level} intervals"
    header = ["Method", *columns.values(), view.label("annual_change")]
    return Table(caption, *view.grouped(header, rows))


def _in_order(methods: list[str]) -> list[str]:
    return [method for method in PREFERRED if method in methods]


def _departures(view: View) -> Table:
    kinds = DEPARTURES | {"step": "lasting step"}
    rows = []
    for departure in view.table("departures").itertuples():
        excess = view.one("excess", departure.group, year=departure.year)
        rows.append([departure.group, f"{departure.year:g}", kinds[departure.kind], cell(excess)])
    header = ["Year", "Taken as", view.label("excess")]
    return Table("Years that do not bend the Bayesian trend", *view.grouped(header, rows))


def _thirds(view: View) -> Table:
    year = forecast_year(view)
    rows = [
        [
            view.words.name(rank.group),
            cell(view.one("rate", rank.group, method="regional", year=year)),
            f"{rank.estimate:g}\n{rank.lower:g} to {rank.upper:g}",
            _THIRDS[int(view.one("third", rank.group).estimate)],
        ]
        for rank in view.rows("rank", None).sort_values("estimate", ascending=False).itertuples()
    ]
    return Table(f"Regions in {year}, highest first", ["Region", "Rate", "Rank", "Third"], rows)


def _backtest(view: View) -> Table:
    counts = view.table("backtest").reindex(columns=["group", "method"]).value_counts()
    rows = []
    for coverage in view.rows("backtest_coverage", None).itertuples():
        group = coverage.group
        method = coverage.method
        error = view.one("backtest_error", group, method=method).estimate
        typical_error = "n/a" if pd.isna(error) else number(error, 2)
        forecasts = str(counts[group, method])
        rows.append([group, method, forecasts, typical_error, percent(coverage.estimate)])
    header = [
        "Method",
        "Forecasts",
        view.label("backtest_error"),
        f"Inside the {view.level} interval",
    ]
    caption = "Forecasts of known years. They overlap, so they are fewer tests than they seem."
    return Table(caption, *view.grouped(header, rows))


def _sections(view: View, leads: Leads, is_ranked: bool) -> list[Section]:
    forecasts: list[Block] = [*view.more_groups()]
    compared: list[Block] = []
    ages: list[Block] = []
    backtests: list[Block] = [_backtest(view)]
    for drawn in view.drawn_groups():
        charts = GroupCharts(view, drawn, leads.get(drawn.group))
        forecasts += charts.forecast()
        if not is_ranked:
            compared += charts.methods()
        ages += charts.ages()
        backtests += charts.backtest()
    methods = _in_order(view.methods("rate", None))
    if len(methods) > 1:
        compared.append(Bullets([_HOW[method] for method in methods]))
    return [
        Section("The forecast", forecasts, analyst=is_ranked),
        Section("The methods compared", compared, analyst=is_ranked),
        Section("By age and by birth cohort", ages, analyst=is_ranked),
        Section("The back-test", backtests, analyst=True),
    ]
