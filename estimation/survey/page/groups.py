"""What a survey declares of its groups, for them to be ranked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from estimation.reporting.by_group import Column, RangeWords, RankedTable, Ranking
from estimation.reporting.figures import RankedChart
from estimation.reporting.numbers import cell
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import Row, View
from estimation.survey.choice import kinds
from estimation.survey.page.leading import (
    CURVES_WITH_EQUAL_AGES,
    PREFERRED,
    Lead,
    kind_of,
    overall_risk,
    risk_of_kind,
)
from estimation.survey.page.rounds import latest_round

_AS_RANKED = {kinds.CURVED: kinds.TREND, kinds.LATE: kinds.AVERAGE}


def ranking(view: View, every_lead: Sequence[Lead]) -> Ranking:
    """By one kind of risk for all. A group whose prevalence shows no annual risk has none."""
    leads = {lead.group: lead for lead in every_lead}
    ranked = [lead for lead in every_lead if lead.risk is not None and not lead.shows_no_risk]
    kind = _shared_kind(view, ranked)
    if kind == kinds.ROUNDS:
        risks = [latest_round(view, lead.group) for lead in ranked]
    else:
        risks = [_risk_to_rank(lead, kind) for lead in ranked]
    pooled = {group: _pooled_risk(view, group) for group in leads}
    panels = Panels(
        "Share who tested positive by age, in each group",
        f"Points are as observed, and the line is the fit with its {view.level} band.",
        list(leads),
        partial(_panel, view, leads),
        log=False,
        as_percent=True,
    )
    alone = {risk.group: risk for risk in risks}
    chart = _chart(view, risks, pooled, kind)
    words = _range_words(risks, kind)
    if "same_people" in view.result.settings and len(view.group(view.groups[0]).cells) == 1:
        words = replace(words, groups=f"{len(risks)} outcomes")
    if any(pooled.values()):  # which then lead
        risks = list(filter(None, pooled.values()))
        quantity = "the partially pooled annual risk of infection"
        words = replace(words, groups=f"{len(risks)} groups", quantity=quantity, proviso="")
        chart = replace(chart, alone=list(alone.values()))
    return Ranking(view, risks, words, _table(view, leads, alone, pooled, kind), chart, panels)


def _risk_to_rank(lead: Lead, kind: str | None) -> Row:
    if lead.kind == kinds.CURVED and kind == kinds.TREND:  # where Styblo's curve fits badly
        return lead.risk
    return risk_of_kind(lead.view, lead.group, kind) or lead.risk


def _shared_kind(view: View, leads: Sequence[Lead]) -> str | None:
    """An average and a latest risk cannot be ranked together. The average suits any group."""
    chosen = {_AS_RANKED.get(lead.kind, lead.kind) for lead in leads if lead.kind is not None}
    if not chosen:
        return None
    if kind_of(view, "") == kinds.TREND and kinds.AGE not in chosen:
        return kinds.TREND
    if len(chosen) == 1:
        return chosen.pop()
    return kinds.TREND if kinds.ROUNDS in chosen and kinds.AGE not in chosen else kinds.AVERAGE


def _pooled_risk(view: View, group: str) -> Row:
    return view.one("pooled_risk", group, method=view.lead("pooled_risk", group, PREFERRED))


def _range_words(risks: list[Row], kind: str | None) -> RangeWords:
    lowest = min(risks, key=lambda risk: risk.estimate, default=None)
    if kind == kinds.AVERAGE:
        proviso = ", on average over their lives"
    elif kind == kinds.ROUNDS:
        proviso = ", in the latest round"
    elif lowest is not None and lowest.curve in CURVES_WITH_EQUAL_AGES:
        proviso = ", assuming equal risk at all ages"
    else:
        proviso = ", averaged over ages"
    return RangeWords(f"{len(risks)} groups", "the annual risk of infection", proviso)


def _table(
    view: View,
    leads: dict[str, Lead],
    alone: dict[str, Row],
    pooled: dict[str, Row],
    kind: str | None,
) -> RankedTable:
    def tested(risk: Row) -> str:
        cells = view.table("survey", risk.group)
        total = cells.tested.sum() if "tested" in cells else 0
        return f"{total:,.0f}" if total else ""

    def trend(row: Row) -> str:
        if kind == kinds.ROUNDS:
            return cell(view.one("decline_between_rounds", row.group))
        risk: Row = alone.get(row.group) or row
        quantity = "age_adjusted_decline" if kind == kinds.AGE else "annual_decline"
        if risk.quantity == "flexible_risk":
            quantity = "flexible_decline"
        decline = view.one(quantity, risk.group, method=risk.method, curve=risk.curve)
        if decline is not None and decline.upper <= 0 and leads[row.group].is_one_survey:
            return ""  # a rise in one survey is more often a fall with age
        return cell(decline)

    columns = [
        Column("Tested", tested, optional=True),
        Column("Annual risk", lambda risk: cell(alone.get(risk.group))),
        Column("Partially pooled", lambda risk: cell(pooled[risk.group]), optional=True),
        Column("Yearly trend", trend, optional=True),
    ]
    measure = "average" if kind == kinds.AVERAGE else "latest"
    if any(pooled.values()):
        measure = "partially pooled"
    return RankedTable(f"Ranked by the {measure} risk, with {view.level} intervals", columns)


def _chart(view: View, risks: list[Row], pooled: dict[str, Row], kind: str | None) -> RankedChart:
    title = "The annual risk of infection in each group"
    if kind == kinds.AVERAGE:
        title += ", on average over their lives"
    elif kind == kinds.ROUNDS:
        title += ", in the latest round"
    elif len({int(risk.year) for risk in risks}) == 1:
        title += f", {int(risks[0].year)}"
    return RankedChart(
        title,
        "Annual risk of infection",
        pooled=[risk for risk in pooled.values() if risk is not None],
        overall=overall_risk(view) if kind_of(view, "") in {None, kind} - {kinds.ROUNDS} else None,
    )


def _panel(view: View, leads: dict[str, Lead], group: str) -> Panel:
    cells = view.table("survey", group)
    fitted = leads[group].fitted().head(len(cells))
    points = cells.assign(x=cells.mean_age, estimate=cells.prevalence)
    lines = fitted.assign(x=cells.mean_age.to_numpy()[: len(fitted)], part=fitted.year)
    return Panel(group, points, lines)
