"""What a forecast declares of its groups, for them to be ranked."""

from functools import partial

from estimation.mortality.page import charts, goals
from estimation.mortality.page.leading import (
    age_proviso,
    annual_change,
    counted,
    forecast_year,
    rate_in_words,
)
from estimation.mortality.page.story import Story
from estimation.reporting.by_group import Column, RangeWords, RankedTable, Ranking
from estimation.reporting.figures import Marks, RankedChart
from estimation.reporting.numbers import cell
from estimation.reporting.view import Leads, Row, View


def ranking(view: View, leads: Leads, rates: dict[str, Row]) -> Ranking:
    """By the rate that is forecast. `rates` may hold that of the total, under ""."""
    words = RangeWords(
        f"the {len(rates.keys() - {''})} groups with a forecast",
        rate_in_words(view, rates.values()),
        age_proviso(view, None),
        with_level=False,
    )
    table = _table(view, rates)
    chart = _chart(view, rates)
    return Ranking(view, list(rates.values()), words, table, chart, charts.panels(view, leads))


def _table(view: View, rates: dict[str, Row]) -> RankedTable:
    methods = " or ".join(dict.fromkeys(rate.method for rate in rates.values()))
    caption = f"Ranked by the forecast of {methods}, per 100,000, with {view.level} intervals"
    columns = [
        Column(f"Rate in {forecast_year(view)}", cell),
        Column(
            "Past yearly change", lambda rate: cell(Story(view, rate).past_change), optional=True
        ),
        Column("Yearly change to come", lambda rate: cell(annual_change(view, rate))),
    ]
    if len(view.table("targets")):
        caption += ", and the chance of meeting each target"
        columns += _target_columns(view)
    if view.command == "incidence" and any(goals.is_tuberculosis(view, group) for group in rates):
        caption += ". The year of low incidence is that if the slope holds"
        columns.append(Column("Under 10", partial(_low_incidence_year, view)))
    in_doubt = {group for group in rates if view.warned("last_years", group)}
    if in_doubt:
        caption += ". * Its last years may be a shock or a new trend"
    return RankedTable(caption, columns, numbered=True, starred=in_doubt)


def _target_columns(view: View) -> list[Column]:
    table = view.table("targets")
    targets = {(target.group, target.year): target for target in table.itertuples()}

    def verdict(year: float, rate: Row) -> str:
        target = targets.get((rate.group, year))
        return "" if target is None else goals.verdict(view, target)

    return [Column(f"{year:g}", partial(verdict, year)) for year in table.year.unique()]


def _low_incidence_year(view: View, rate: Row) -> str:
    if not goals.is_tuberculosis(view, rate.group):
        return ""
    return goals.crossing_year(view.one("low_incidence_year", rate.group, method=rate.method))


def _chart(view: View, rates: dict[str, Row]) -> RankedChart:
    year = forecast_year(view)
    targets = view.table("targets").reindex(columns=["group", "year", "as_rate"])
    target_rates = targets[targets.year == year].groupby("group").as_rate.first()
    return RankedChart(
        f"The rate of {counted(view)} forecast for {year}",
        f"Rate per 100,000 in {year}",
        overall=rates.get(""),
        marks=Marks(f"target for {year}", target_rates),
    )
