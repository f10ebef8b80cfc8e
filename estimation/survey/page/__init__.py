"""The survey's report: the answer in words, and the methods side by side."""

from dataclasses import replace
from functools import partial

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking
from estimation.reporting.page import ALL_GROUPS, Block, Page, Section, Table
from estimation.reporting.view import Leads, View
from estimation.survey.page import groups, methods, tables
from estimation.survey.page.answer import answer
from estimation.survey.page.charts import GroupCharts
from estimation.survey.page.leading import PREFERRED, allows_for_age, curve_of, latest_risk

_NO_AGE_TERM = (
    "These figures take the risk to be the same at all ages, so they differ from the answer "
    "above, which allows for age."
)


def page(view: View) -> Page:
    curve = _first_curve(view)
    leads = {
        group: view.lead("risk", group, PREFERRED, curve=curve_of(view, group))
        for group in view.groups
    }
    ranking = groups.ranking(view, leads)
    headline = _tables(view, leads, curve)
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        for_analyst = [replace(table, analyst=True) for table in headline]
        headline = [ranking.ranked_table(), *for_analyst]
    sections = partial(_sections, view, leads, curve, ranking)
    return Page("The annual risk of infection", answer(view, leads, ranking), headline, sections)


def _first_curve(view: View) -> str | None:
    """None if no group had ages enough for a curve."""
    fitted = view.rows("prevalence", None)
    return None if fitted.empty else fitted.curve.iloc[0]


def _any_allows_for_age(view: View) -> bool:
    return any(allows_for_age(view, group) for group in view.groups)


def _tables(view: View, leads: Leads, curve: str | None) -> list[Table]:
    projected = [infected.table(view, leads, curve=curve), eradication.table(view, curve=curve)]
    if _any_allows_for_age(view):
        projected = [
            replace(table, caption=f"{table.caption}. {_NO_AGE_TERM}") for table in projected
        ]
    return [
        methods.side_by_side(view, latest_risk),
        tables.shared_shape(view),
        tables.pooled_risks(view),
        tables.curves(view),
        tables.test_results(view),
        tables.cutoffs(view),
        tables.induration(view),
        *projected,
    ]


def _sections(view: View, leads: Leads, curve: str | None, ranking: Ranking) -> list[Section]:
    many = len(leads) > MOST_GROUPS_SPELT_OUT
    overview = ranking.ranked_chart()
    if many:
        overview += ranking.small_panels()

    data: list[Block] = [*view.more_groups()]
    risk: list[Block] = []
    compared: list[Block] = []
    people: list[Block] = []
    future: list[Block] = []
    measurements: list[Block] = []
    s_and_c: list[Block] = []
    cohorts: list[Block] = []
    for drawn in view.drawn_groups():
        lead = leads[drawn.group]
        charts = GroupCharts(view, drawn, lead, curve)
        data += charts.data_and_fit()
        risk += charts.hazard_by_age() + charts.risk()
        compared += methods.compared(view, drawn, latest_risk)
        measurements += charts.induration() + charts.measured_values()
        if not many:
            s_and_c += charts.s_and_c()
            cohorts += charts.cohorts()
        if lead:
            people += infected.blocks(view, drawn, lead, curve=curve)
            future += eradication.blocks(view, drawn, lead, curve=curve)
    data.append(tables.prevalence(view, leads, curve))
    if _any_allows_for_age(view):
        for blocks in (risk, compared, people, future):
            if blocks:
                blocks.insert(0, _NO_AGE_TERM)

    return [
        Section(ALL_GROUPS, overview),
        Section("The risk", risk, analyst=many),
        Section("The data and the fit", data, analyst=many),
        Section("The methods compared", compared, analyst=many),
        Section("People infected", people, analyst=many),
        Section("The way to eradication", future, analyst=many),
        Section("The measurements", measurements, analyst=many),
        Section("s and c together", s_and_c, analyst=True),
        Section("Cohorts and years of observation", cohorts, analyst=True),
        Section("Mori's other calculations", tables.moris_calculations(view), analyst=True),
        Section("Styblo's steps", tables.styblos_steps(view), analyst=True),
    ]
