"""The report of a series of published risks."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting import charts
from estimation.reporting.by_group import (
    MOST_GROUPS_SPELT_OUT,
    Column,
    RangeWords,
    RankedTable,
    Ranking,
)
from estimation.reporting.figures import RankedChart
from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import ALL_GROUPS, Block, Chart, Page, Section, Table
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import Drawn, Leads, Row, View
from estimation.risk import answer
from estimation.survey.page import methods
from estimation.survey.page.leading import PREFERRED, curve_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DATING_COLUMNS = {
    "row": "Row",
    "source": "Source",
    "surveyed": "Year given",
    "mean_age": "Mean age",
    "year": "Dated at",
    "dating": "How",
    "risk": "Risk",
}
# Both are our judgement of what reads well.
_MOST_RISKS_LISTED = 200
_RISK_MARGIN = 2.5  # the factor by which the axis reaches beyond the risks


def page(view: View) -> Page:
    leads = {
        group: view.lead("risk", group, PREFERRED, curve=curve_of(view, group))
        for group in view.groups
    }
    latest = {
        group: _latest_risk(view, group, method=method, curve=curve_of(view, group))
        for group, method in leads.items()
        if method
    }
    ranking = _ranking(view, latest)
    lead = answer.lead(view, latest, ranking)
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        return _page_of_many(view, lead, leads, ranking)
    headline = [
        methods.side_by_side(view, _latest_risk),
        _people_table(view, leads),
        eradication.table(view, curve=answer.first_curve(view)),
    ]
    return replace(lead, headline=headline, sections=partial(_sections, view, leads, ranking))


def _page_of_many(view: View, lead: Page, leads: Leads, ranking: Ranking) -> Page:
    def sections() -> list[Section]:
        overview = _total_chart(view)
        if ranking.leading:
            overview += ranking.ranked_chart() + ranking.small_panels()
        in_full = [
            methods.side_by_side(view, _latest_risk),
            eradication.table(view, curve=answer.first_curve(view)),
        ]
        return [
            Section(ALL_GROUPS, overview),
            Section("Each group by each method", in_full, analyst=True),
            _data_section(view),
        ]

    headline = [_people_table(view, leads), ranking.ranked_table()]
    return replace(lead, headline=headline, sections=sections)


def _latest_risk(view: View, group: str, **keys: Any) -> Row:
    """The risk in the last year of the data, or the one risk of a series without a trend."""
    last = view.table("risks", group).surveyed.max()
    return view.one("risk", group, year=last, **keys) or view.one("risk", group, **keys)


def _total_chart(view: View) -> list[Block]:
    method = answer.total_method(view)
    if method is None:
        return []
    total = Drawn("", title_ending=" in all countries")
    blocks = infected.blocks(view, total, method, curve=answer.first_curve(view))
    return [replace(block, main=True) if isinstance(block, Chart) else block for block in blocks]


def _people_table(view: View, leads: Leads) -> Table:
    method = answer.total_method(view)
    if method is not None:
        leads = {"": method}
    return infected.table(view, leads, curve=answer.first_curve(view))


def _ranking(view: View, latest: dict[str, Row]) -> Ranking:
    risks = list(latest.values())
    words = RangeWords(
        f"{len(risks)} groups", "the annual risk of infection", with_level=False, with_years=True
    )
    chart = RankedChart("The latest annual risk of infection", "Annual risk")
    panels = Panels(
        "The annual risk of infection in each group",
        f"Points are the risks given, and the line is the fit with its {view.level} band.",
        list(latest),
        lambda group: _panel(view, latest[group]),
        log=True,
        as_percent=True,
    )
    return Ranking(view, risks, words, _ranked_table(view, risks), chart, panels)


def _ranked_table(view: View, risks: list[Row]) -> RankedTable:
    ever_infected = {
        risk.group: infected.ever(view, risk.group, risk.method, curve=risk.curve) for risk in risks
    }

    def share_infected(risk: Row) -> str:
        count = ever_infected[risk.group]
        return "" if count is None else cell(infected.share_of(view, count))

    columns = [
        Column("Year", lambda risk: str(int(risk.year))),
        Column("Annual risk", cell),
        Column("Yearly trend", lambda risk: cell(answer.decline(view, risk)) or "not identified"),
        Column("Ever infected", share_infected, optional=True),
        Column("People", lambda risk: cell(ever_infected[risk.group]), optional=True),
    ]
    caption = f"Ranked by the latest risk, with {view.level} intervals"
    if len({int(risk.year) for risk in risks}) > 1:
        caption += ". The years differ, and a lone survey stands at its subjects' mid-life"
    return RankedTable(caption, columns)


def _panel(view: View, risk: Row) -> Panel:
    given = view.table("risks", risk.group)
    fitted = view.rows("risk", risk.group, method=risk.method, curve=risk.curve)
    points = given.assign(x=given.year, estimate=given.risk)
    return Panel(risk.group, points, fitted.assign(x=fitted.year))


def _sections(view: View, leads: Leads, ranking: Ranking) -> list[Section]:
    risks: list[Block] = []
    compared: list[Block] = []
    people: list[Block] = []
    future: list[Block] = []
    for drawn in view.drawn_groups():
        risks.append(_risk_chart(view, drawn))
        compared += methods.compared(view, drawn, _latest_risk)
        lead = leads[drawn.group]
        if lead:
            curve = curve_of(view, drawn.group)
            people += infected.blocks(view, drawn, lead, curve=curve)
            future += eradication.blocks(view, drawn, lead, curve=curve)
    return [
        Section(ALL_GROUPS, [*_total_chart(view), *ranking.ranked_chart()]),
        Section("The risk", risks),
        Section("People infected", people),
        Section("The methods compared", compared),
        Section("The way to eradication", future),
        _data_section(view),
    ]


def _data_section(view: View) -> Section:
    points = view.table("risks")
    dating: Block = "The workbook's sheet of risks says how each was dated."
    if len(points) <= _MOST_RISKS_LISTED:
        dating = plain_table("The risks, and how each was dated", points, _DATING_COLUMNS)
    return Section("The data", [dating], analyst=True)


def _risk_chart(view: View, drawn: Drawn) -> Chart:
    return Chart(
        f"risk{drawn.file_ending}",
        f"The annual risk of infection{drawn.title_ending}",
        f"Each risk stands at the date that it belongs to. Lines and bands are {view.level} "
        "intervals, and the scale is logarithmic.",
        partial(_draw_risk, view, drawn.group),
        main=True,
    )


def _draw_risk(view: View, group: str, axes: "Axes") -> None:
    fitted = view.rows("risk", group, curve=curve_of(view, group))
    for method, rows in fitted.groupby("method", sort=False):
        charts.line(axes, rows, method, method)
    points = view.table("risks", group)
    for source, rows in points.groupby("source"):
        look: dict[str, Any] = charts.OBSERVED | {"elinewidth": 0.6, "ecolor": "#888888"}
        if source == "survey":
            look |= {"label": "published risk", "mfc": "black"}
        else:
            look |= {"label": f"from the {source}", "mfc": "white"}
        axes.errorbar(rows.year, rows.risk, charts.bars(rows.assign(estimate=rows.risk)), **look)
    shown = pd.concat([points.risk, fitted.estimate])
    limits = (shown.min() / _RISK_MARGIN, min(shown.max() * _RISK_MARGIN, 1))
    axes.set(ylim=limits, ylabel="Annual risk of infection")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)
