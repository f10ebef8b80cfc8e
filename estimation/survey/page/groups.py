"""A survey of several groups: their ranking, and a small panel for each."""

from typing import Any

import pandas as pd

from estimation.reporting import figures
from estimation.reporting.numbers import cell
from estimation.reporting.page import Block, Table
from estimation.reporting.panels import Panel, small_panels
from estimation.reporting.view import View
from estimation.survey.page.answer import (
    MOST_GROUPS_SPELT_OUT,
    PREFERRED,
    curve_of,
    latest_risk,
    overall_risk,
)


def _risks(view: View, leads: dict[str, str | None]) -> list[Any]:
    """From the highest down. A group whose prevalence is flat in age has none."""
    found = [
        latest_risk(view, group, method=method, curve=curve_of(view, group))
        for group, method in leads.items()
        if method and not view.warned("plateau", group)
    ]
    return sorted(found, key=lambda row: -row.estimate)


def _pooled(view: View, group: str) -> Any:
    return view.one("pooled_risk", group, method=view.lead("pooled_risk", group, PREFERRED) or "")


def ranking(view: View, leads: dict[str, str | None]) -> Table:
    tested = view.table("survey").reindex(columns=["group", "tested"]).groupby("group").tested.sum()
    rows = [
        [
            risk.group,
            f"{tested[risk.group]:,.0f}" * bool(tested[risk.group]),
            cell(risk),
            cell(_pooled(view, risk.group)),
            cell(view.one("annual_decline", risk.group, method=risk.method, curve=risk.curve)),
        ]
        for risk in _risks(view, leads)
    ]
    header = ["Group", "Tested", "Annual risk", "Partially pooled", "Yearly trend"]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    header, *rows = ([line[column] for column in kept] for line in (header, *rows))
    return Table(f"Ranked by the latest risk, with {view.level} intervals", header, rows)


def blocks(view: View, leads: dict[str, str | None]) -> list[Block]:
    if len(leads) < 2:
        return []
    risks = _risks(view, leads)
    pooled = [row for group in leads if (row := _pooled(view, group))]
    series = {"each group alone": pd.DataFrame(risks), "partially pooled": pd.DataFrame(pooled)}
    years = {int(row.year) for row in risks}
    title = "The annual risk of infection in each group" + (
        f", {min(years)}" if len(years) == 1 else ""
    )
    found = figures.ranked(view, title, "Annual risk of infection", series, overall_risk(view))
    if len(leads) <= MOST_GROUPS_SPELT_OUT:
        return found
    caption = f"Points are as observed, and the line is the fit with its {view.level} band."
    panels = [_panel(view, group, method) for group, method in leads.items()]
    title = "Share who tested positive by age, in each group"
    return [*found, *small_panels(view, title, caption, panels, log=False, as_percent=True)]


def _panel(view: View, group: str, method: str | None) -> Panel:
    cells = view.table("survey", group)
    fitted = view.rows("prevalence", group, method=method or "", curve=curve_of(view, group))
    lines = fitted.assign(x=cells.mean_age.to_numpy()[: len(fitted)], part=fitted.year)
    return Panel(group, cells.assign(x=cells.mean_age, estimate=cells.prevalence), lines)
