"""The report of a forecast of deaths or of cases."""

import pandas as pd

from estimation.mortality.page import goals, groups
from estimation.mortality.page.answer import answer
from estimation.mortality.page.charts import DEPARTURES, GroupCharts
from estimation.mortality.page.leading import PREFERRED, all_ages, counted, forecast_year
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT
from estimation.reporting.numbers import cell, number, percent
from estimation.reporting.page import ALL_GROUPS, Block, Bullets, Page, Section, Table
from estimation.reporting.view import Leads, View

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
    first_screen = answer(view, rates, ranking)
    return Page(
        _title(view),
        first_screen.lead,
        [*headline, _thirds(view)],
        sections,
        key_figures=first_screen.key_figures,
        details=first_screen.details,
        place=_place(view),
        years=_years(view),
        methods={rate.method for rate in rates.values()},
    )


def _leads(view: View) -> Leads:
    with_rates = [*view.rows("rate", None).group, *view.rows("standardised_rate", None).group]
    return {
        group: view.lead(all_ages(view, group), group, PREFERRED, age=None)
        for group in dict.fromkeys(with_rates)
    }


def _title(view: View) -> str:
    events = counted(view)
    if view.options.get("end_tb"):
        return f"Tuberculosis {events} and the End TB milestones"
    if all(goals.is_tuberculosis(view, group) for group in view.groups):
        return f"Forecast of tuberculosis {events}"
    return f"Forecast of {events}"


def _place(view: View) -> str | None:
    """A life table's title starts with its country. None leaves the place to the report."""
    record = view.result.settings.get("input", {})
    if record.get("layout") == "Human Mortality Database" and "," in record.get("title", ""):
        return record["title"].partition(",")[0]
    return None


def _years(view: View) -> str:
    observed = view.table("observed")
    if observed.empty or not observed.fitted.any():
        return str(forecast_year(view))
    return f"{observed.year[observed.fitted].min():g} to {forecast_year(view)}"


def _cautions_about_lines(view: View) -> list[str]:
    """The checks that concern only the classical methods, which stand beside them."""
    cautions = []
    for check in view.result.checks:
        if check.name == "narrow_intervals":
            cautions.append(check.message.for_reader)
        elif check.name == "shock":
            cautions.append(f"{check.method}: {check.message.for_reader}")
    return list(dict.fromkeys(cautions))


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
    header = ["Method", *columns.values(), f"Yearly change to {year}"]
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
    compared += _cautions_about_lines(view)
    return [
        Section("The forecast", forecasts, analyst=is_ranked),
        Section("The methods compared", compared, analyst=is_ranked),
        Section("By age and by birth cohort", ages, analyst=is_ranked),
        Section("The back-test", backtests, analyst=True),
    ]
