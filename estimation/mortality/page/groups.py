"""What a forecast declares of its groups, for them to be ranked."""

from functools import partial

from estimation.mortality.page import charts, goals
from estimation.mortality.page.leading import (
    age_proviso,
    axis_label,
    counted,
    forecast_year,
    noun,
    of_counts,
    per,
    rate_in_words,
    value_text,
)
from estimation.mortality.page.trend import Past
from estimation.reporting.by_group import Column, RangeWords, RankedTable, Ranking
from estimation.reporting.figures import Marks, RankedChart
from estimation.reporting.numbers import cell
from estimation.reporting.view import Leads, Row, View


def ranking(view: View, leads: Leads, rates: dict[str, Row], trends: list[Row]) -> Ranking:
    """By the rate that is forecast, or else by the current trend. A total may stand under ""."""
    words = RangeWords(
        f"the {len(rates.keys() - {''})} groups with a forecast",
        rate_in_words(view, rates.values()),
        age_proviso(view, None),
        with_level=False,
    )
    panels = charts.panels(view, leads)
    if rates:
        return Ranking(
            view, list(rates.values()), words, _table(view, rates), _chart(view, rates), panels
        )
    caption = f"Ranked by the current trend, with {view.level} intervals"
    table = RankedTable(caption, _columns_of_past(view), numbered=True)
    return Ranking(view, trends, words, table, RankedChart("", ""), panels)


def _columns_of_past(view: View) -> list[Column]:
    def latest(row: Row) -> str:
        last = Past(view, row.group).latest
        return "" if last is None else f"{value_text(view, last.rate)}\nin {last.year:g}"

    def trend(row: Row) -> str:
        return cell(Past(view, row.group).change)

    def turn(row: Row) -> str:
        found = view.one("turning_year", row.group, method="bayes")
        return "" if found is None else f"{found.estimate:g}"

    return [
        Column(f"Last {noun(view)}", latest, optional=True),
        Column("Current trend", trend, optional=True),
        Column("Since", turn, optional=True),
    ]


def _table(view: View, rates: dict[str, Row]) -> RankedTable:
    methods = " or ".join(dict.fromkeys(rate.method for rate in rates.values()))
    caption = (
        f"Ranked by the forecast of {methods}{per(view, comma=True)}, with {view.level} intervals"
    )
    columns = [*_columns_of_past(view), Column(f"Forecast for {forecast_year(view)}", cell)]
    if len(view.table("targets")):
        caption += ", and the chance of meeting the next target"
        columns += _target_columns(view)
    if view.has("low_incidence_year") and any(
        goals.is_tuberculosis(view, group) for group in rates
    ):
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

    ahead = table[table.status == "ahead"].groupby("group").year.min()
    years = sorted(set(ahead)) or [table.year.max()]
    return [Column(f"{year:g} target", partial(verdict, year)) for year in years]


def _low_incidence_year(view: View, rate: Row) -> str:
    if not goals.is_tuberculosis(view, rate.group):
        return ""
    return goals.crossing_year(view.one("low_incidence_year", rate.group, method=rate.method))


def _chart(view: View, rates: dict[str, Row]) -> RankedChart:
    year = forecast_year(view)
    targets = view.table("targets").reindex(columns=["group", "year", "as_rate"])
    target_rates = targets[targets.year == year].groupby("group").as_rate.first()
    return RankedChart(
        f"The {'number' if of_counts(view) else 'rate'} of {counted(view)} forecast for {year}",
        f"{axis_label(view)} in {year}",
        overall=rates.get(""),
        marks=Marks(f"target for {year}", target_rates),
    )
