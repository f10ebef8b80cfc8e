"""The survey's report: the answer in words, and the methods side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking
from estimation.reporting.page import ALL_GROUPS, Block, Chart, Page, Section, Table
from estimation.reporting.view import Row, View
from estimation.survey.choice import kinds
from estimation.survey.page import factors, groups, methods, rounds, shares, tables, titres
from estimation.survey.page.answer import first_screen
from estimation.survey.page.charts import GroupCharts
from estimation.survey.page.leading import Lead, latest_risk, lead_of, sets_named_curve_aside
from estimation.survey.page.prevalence_chart import data_and_fit

_NO_AGE_TERM = (
    "These figures take the risk to be the same at all ages, so they differ from the answer "
    "above, which allows for age."
)
_BESIDE = "Styblo's curve, for comparison: the answer does not rest on it"
_IF_A_TREND = "These figures hold only if the difference between the ages is a trend in time."


def page(view: View) -> Page:
    levels = factors.labels(view)
    view.groups = [group for group in view.groups if group not in levels] or [""]
    leads = [lead_of(view, group) for group in view.groups]
    ranking = groups.ranking(view, leads)
    headline = _tables(view, leads)
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        for_analyst = [replace(table, analyst=True) for table in headline]
        headline = [ranking.ranked_table(), *for_analyst]
    elif "same_people" in view.result.settings:
        headline = [ranking.ranked_table(), *headline]
    headline = [*shares.tables(view), *headline]
    sections = partial(_sections, view, leads, ranking)
    return replace(first_screen(view, leads, ranking), headline=headline, sections=sections)


def _any_curve_set_aside(view: View) -> bool:
    return any(sets_named_curve_aside(view, group) for group in view.groups)


def _tables(view: View, leads: Sequence[Lead]) -> list[Table]:
    keys = {}  # where the data choose, only the leading curve is carried to the population
    named = view.rows("prevalence", None)
    if view.table("leading").empty and len(named):
        keys["curve"] = named.curve.iloc[0]
    by_group = {lead.group: lead.method for lead in leads}
    projected = [infected.table(view, by_group, **keys), eradication.table(view, **keys)]
    if view.has("eradication_year") and all(lead.kind in kinds.WITHOUT_TREND for lead in leads):
        projected = [
            replace(table, caption=f"{table.caption}. {_IF_A_TREND}", analyst=True)
            for table in projected
        ]
    if _any_curve_set_aside(view):
        projected = [
            replace(table, caption=f"{table.caption}. {_NO_AGE_TERM}") for table in projected
        ]
    if all(lead.has_own_rows for lead in leads):
        has_risk = any(lead.risk is not None for lead in leads)
        side_by_side = replace(methods.side_by_side(view, None), caption=_BESIDE, brief=has_risk)
    else:
        side_by_side = methods.side_by_side(view, partial(_risk_if_it_leads, leads))
    first_tables = [
        factors.table(view),
        rounds.table(view),
        methods.of_answers(view, leads),
        side_by_side,
    ]
    return [
        *(table for table in first_tables if table.rows),
        tables.shared_shape(view),
        tables.pooled_risks(view),
        tables.curves(view),
        tables.test_results(view),
        tables.cutoffs(view),
        tables.induration(view),
        rounds.scar_table(view),
        *projected,
    ]


def _risk_if_it_leads(leads: Sequence[Lead], view: View, group: str, **keys: Any) -> Row:
    """Styblo's risk is left out for a group whose data no curve describes."""
    risk = latest_risk(view, group, **keys)
    is_unfit = any(lead.group == group and lead.kind in kinds.OF_PREVALENCE for lead in leads)
    return None if is_unfit else risk


def _sections(view: View, leads: Sequence[Lead], ranking: Ranking) -> list[Section]:
    many = len(leads) > MOST_GROUPS_SPELT_OUT
    overview = ranking.ranked_chart()
    if many:
        overview += ranking.small_panels()
    else:  # the first figure shows the data
        overview = [replace(chart, main=False) for chart in overview if isinstance(chart, Chart)]

    if "same_people" in view.result.settings or not many or not ranking.leading:
        overview = [*shares.chart_of_groups(view), *overview]

    data: list[Block] = [*view.more_groups()]
    risk: list[Block] = []
    compared: list[Block] = []
    people: list[Block] = []
    future: list[Block] = []
    measurements: list[Block] = []
    styblo: list[Block] = []
    s_and_c: list[Block] = []
    cohorts: list[Block] = []
    for drawn, lead in zip(view.drawn_groups(), leads, strict=False):
        charts = GroupCharts(view, drawn, lead)
        by_round = rounds.chart(view, drawn, lead.method, main=lead.kind == kinds.ROUNDS)
        by_age = data_and_fit(lead, drawn)
        data += by_round + by_age if lead.kind == kinds.ROUNDS else by_age + by_round
        if lead.has_own_rows and lead.kind not in (kinds.AGE, kinds.CURVED):
            styblo += charts.risk()
        else:
            risk += charts.hazard_by_age() + charts.risk()
        compared += methods.of_lead(lead, drawn)
        measurements += charts.induration() + (
            titres.chart(view, drawn) or charts.measured_values()
        )
        if not many:
            s_and_c += charts.s_and_c()
            cohorts += charts.cohorts()
        if lead.method:
            people += infected.blocks(view, drawn, lead.method, curve=lead.curve)
            future += eradication.blocks(view, drawn, lead.method, curve=lead.curve)
    if not any(isinstance(block, Chart) for block in data):  # one age has only its measurements
        data += measurements
        measurements = []
    if _any_curve_set_aside(view):
        for blocks in (risk, compared, people, future):
            if blocks:
                blocks.insert(0, _NO_AGE_TERM)

    return [
        Section(ALL_GROUPS, overview),
        Section("The data and the fit", data, analyst=many),
        Section("Risk factors", factors.forest(view)),
        Section("The risk", risk, analyst=many),
        Section("The methods compared", compared, analyst=many),
        Section("People infected", people, analyst=many),
        Section("The way to eradication", future, analyst=many),
        Section("The measurements", measurements, analyst=many),
        Section(
            "Prevalence in detail",
            [shares.by_round(view), tables.prevalence(view, leads)],
            analyst=True,
        ),
        Section("Styblo's curve, for comparison", styblo, analyst=True),
        Section("s and c together", s_and_c, analyst=True),
        Section("Cohorts and years of observation", cohorts, analyst=True),
        Section("Mori's other calculations", tables.moris_calculations(view), analyst=True),
        Section("Styblo's steps", tables.styblos_steps(view), analyst=True),
    ]
