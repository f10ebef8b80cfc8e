"""The report of a forecast of deaths or of cases."""

from dataclasses import replace

import pandas as pd

from estimation.mortality.methods import METHODS, PREFERRED, REGIONAL
from estimation.mortality.page import goals, groups, trend
from estimation.mortality.page.answer import answer
from estimation.mortality.page.charts import DEPARTURES, GroupCharts
from estimation.mortality.page.leading import all_ages, counted, forecast_year, of_counts, per
from estimation.mortality.page.story import Story
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT
from estimation.reporting.numbers import cell, number, percent
from estimation.reporting.page import ALL_GROUPS, Block, Bullets, Page, Section, Table
from estimation.reporting.view import Drawn, Leads, Row, View

_MOST_GROUPS_LISTED = 12  # with every method; more are ranked by one. It is our judgement.
_THIRDS = {1: "lowest", 2: "middle", 3: "highest"}


def page(view: View) -> Page:
    view.groups = [group for group in view.groups if group not in trend.ratio_labels(view)] or [""]
    year = forecast_year(view)
    leads = _leads(view)
    rates = {
        group: view.one(all_ages(view, group), group, method=method, year=year, age=None)
        for group, method in leads.items()
        if method
    }
    stories = [Story(view, group, rates.get(group)) for group in _answered(view, rates)]
    trends = [story.past.change for story in stories if story.past.change is not None]
    ranking = groups.ranking(view, leads, rates, trends)
    several_countries = len(stories) > 1 and "country_column" in view.options
    is_ranked = (
        several_countries or sum(bool(story.group) for story in stories) > _MOST_GROUPS_LISTED
    )
    tables = [
        trend.ratios(view),
        trend.segments(view),
        _forecasts(view, list(leads)),
        _departures(view),
        goals.targets(view),
        goals.thresholds(view),
    ]
    has_many = len(view.groups) > MOST_GROUPS_SPELT_OUT

    def sections() -> list[Section]:
        overview = []
        if view.has_groups:
            overview += trend.chart(
                view, Drawn("", "", " (all groups)"), main=is_ranked or has_many
            )
        if rates and (is_ranked or has_many):
            overview += ranking.ranked_chart() + ranking.small_panels()
        every = [Section(ALL_GROUPS, overview), *_sections(view, leads, is_ranked)]
        if is_ranked:
            every.append(Section("Each group by each method", tables, analyst=True))
        return every

    headline = tables
    if is_ranked:
        headline = [ranking.ranked_table()]
    elif has_many:
        headline = [ranking.ranked_table(), *(replace(table, analyst=True) for table in tables)]
    first_screen = answer(view, stories, ranking)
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


def _answered(view: View, rates: dict[str, Row]) -> list[str]:
    """The groups that have a forecast, or a trend and no failed check of their data."""
    with_trend = view.rows("current_change", None).group
    sound = [group for group in with_trend if all(c.method for c in view.checks(group, "fail"))]
    return list(dict.fromkeys([*rates, *sound]))


def _leads(view: View) -> Leads:
    with_rates = [*view.rows("rate", None).group, *view.rows("standardised_rate", None).group]
    if of_counts(view):
        with_rates = list(view.rows(all_ages(view, ""), None).group)
    return {
        group: view.lead(all_ages(view, group), group, PREFERRED, age=None)
        for group in dict.fromkeys(with_rates)
    }


def _title(view: View) -> str:
    events = counted(view)
    if view.options.get("end_tb"):
        return f"Tuberculosis {events} and the End TB milestones"
    what = "Forecast" if view.has("annual_change") else "The trend"
    if all(goals.is_tuberculosis(view, group) for group in view.groups):
        return f"{what} of tuberculosis {events}"
    return f"{what} of {events}"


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
    years = observed.year[observed.fitted]
    return (
        f"{years.min():g} to {forecast_year(view) if view.has('annual_change') else years.max():g}"
    )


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
    caption = f"Forecasts for {year}{per(view, comma=True)}, with {view.level} intervals"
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
        if view.has("excess_count"):
            rows[-1].append(cell(view.one("excess_count", departure.group, year=departure.year)))
    header = ["Year", "Taken as", view.label("excess"), *view.labels("excess_count").values()]
    return Table("Years that do not bend the Bayesian trend", *view.grouped(header, rows))


def _thirds(view: View) -> Table:
    year = forecast_year(view)
    rows = [
        [
            view.words.name(rank.group),
            cell(view.one("rate", rank.group, method=REGIONAL.name, year=year)),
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
    trends: list[Block] = []
    compared: list[Block] = []
    ages: list[Block] = []
    backtests: list[Block] = [_backtest(view)]
    for drawn in view.drawn_groups():
        charts = GroupCharts(view, drawn, leads.get(drawn.group))
        forecasts += charts.forecast()
        trends += trend.chart(view, drawn, main=not leads)
        if not is_ranked:
            compared += charts.methods()
        ages += charts.ages()
        backtests += charts.backtest()
    methods = _in_order(view.methods("annual_change", None))
    if len(methods) > 1:
        compared.append(Bullets([METHODS[method].for_reader for method in methods]))
    compared += _cautions_about_lines(view)
    return [
        Section("The trend so far", trends, analyst=is_ranked),
        Section("The forecast", forecasts, analyst=is_ranked),
        Section("The methods compared", compared, analyst=is_ranked),
        Section("By age and by birth cohort", ages, analyst=is_ranked),
        Section("The back-test", backtests, analyst=True),
    ]
