"""What a survey declares of its groups, for them to be ranked."""

from functools import partial

from estimation.reporting.by_group import Column, RangeWords, RankedTable, Ranking
from estimation.reporting.figures import RankedChart
from estimation.reporting.numbers import cell
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import Leads, Row, View
from estimation.survey.page.leading import (
    CURVES_WITH_EQUAL_AGES,
    PREFERRED,
    curve_of,
    latest_risk,
    overall_risk,
)


def ranking(view: View, leads: Leads) -> Ranking:
    """By the latest risk. A group whose prevalence is flat in age has none."""
    risks = [
        latest_risk(view, group, method=method, curve=curve_of(view, group))
        for group, method in leads.items()
        if method and not view.warned("plateau", group)
    ]
    pooled = {group: _pooled_risk(view, group) for group in leads}
    panels = Panels(
        "Share who tested positive by age, in each group",
        f"Points are as observed, and the line is the fit with its {view.level} band.",
        list(leads),
        partial(_panel, view, leads),
        log=False,
        as_percent=True,
    )
    words = _range_words(view, risks)
    return Ranking(view, risks, words, _table(view, pooled), _chart(view, risks, pooled), panels)


def _pooled_risk(view: View, group: str) -> Row:
    return view.one("pooled_risk", group, method=view.lead("pooled_risk", group, PREFERRED))


def _range_words(view: View, risks: list[Row]) -> RangeWords:
    lowest = min(risks, key=lambda risk: risk.estimate, default=None)
    if lowest is not None and curve_of(view, lowest.group) in CURVES_WITH_EQUAL_AGES:
        proviso = ", assuming equal risk at all ages"
    else:
        proviso = ", averaged over ages"
    return RangeWords(f"{len(risks)} groups", "the annual risk of infection", proviso)


def _table(view: View, pooled: dict[str, Row]) -> RankedTable:
    def tested(risk: Row) -> str:
        cells = view.table("survey", risk.group)
        total = cells.tested.sum() if "tested" in cells else 0
        return f"{total:,.0f}" if total else ""

    def trend(risk: Row) -> str:
        return cell(view.one("annual_decline", risk.group, method=risk.method, curve=risk.curve))

    columns = [
        Column("Tested", tested, optional=True),
        Column("Annual risk", cell),
        Column("Partially pooled", lambda risk: cell(pooled[risk.group]), optional=True),
        Column("Yearly trend", trend, optional=True),
    ]
    return RankedTable(f"Ranked by the latest risk, with {view.level} intervals", columns)


def _chart(view: View, risks: list[Row], pooled: dict[str, Row]) -> RankedChart:
    title = "The annual risk of infection in each group"
    years = {int(risk.year) for risk in risks}
    if len(years) == 1:
        title += f", {years.pop()}"
    return RankedChart(
        title,
        "Annual risk of infection",
        pooled=[risk for risk in pooled.values() if risk is not None],
        overall=overall_risk(view),
    )


def _panel(view: View, leads: Leads, group: str) -> Panel:
    cells = view.table("survey", group)
    fitted = view.rows("prevalence", group, method=leads[group], curve=curve_of(view, group))
    points = cells.assign(x=cells.mean_age, estimate=cells.prevalence)
    lines = fitted.assign(x=cells.mean_age.to_numpy()[: len(fitted)], part=fitted.year)
    return Panel(group, points, lines)
