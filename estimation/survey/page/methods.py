"""The methods side by side, in the reports of a survey and of a series of risks."""

from collections.abc import Sequence

import pandas as pd

from estimation.reporting import figures
from estimation.reporting.numbers import cell
from estimation.reporting.page import Block, Table
from estimation.reporting.view import Drawn, Row, View
from estimation.survey.page.leading import LatestRisk, Lead, curve_of, latest_risk


def compared(view: View, drawn: Drawn, latest_risk: LatestRisk) -> list[Block]:
    """One group's methods in a figure and a table, and what in these data parts them."""
    group = drawn.group
    curve = curve_of(view, group)
    methods = view.methods("risk", group, curve=curve)
    if not methods:
        return []
    risks = [latest_risk(view, group, method=method, curve=curve) for method in methods]
    trends = [view.one("annual_decline", group, method=method, curve=curve) for method in methods]
    return _compared(view, drawn, risks, trends)


def of_lead(lead: Lead, drawn: Drawn) -> list[Block]:
    """The same for a survey, by the model that leads it."""
    if not lead.has_own_rows:
        return compared(lead.view, drawn, latest_risk)
    if lead.risk is None:
        return []
    methods = lead.view.methods(lead.risk.quantity, lead.group)
    risks = [lead.risk_by(method) for method in methods]
    trends = [lead.decline_by(method) for method in methods]
    return _compared(lead.view, drawn, risks, trends)


def _compared(view: View, drawn: Drawn, risks: list[Row], trends: list[Row]) -> list[Block]:
    group = drawn.group
    curve = risks[0].curve
    risk_label = _risk_label(risks[0])
    figure = figures.methods(
        view,
        f"methods{drawn.file_ending}",
        f"The risk of infection by each method{drawn.title_ending}",
        {risk_label: risks, "Yearly change in the risk": trends},
    )
    header = ["Method", risk_label]
    rows = [[view.method_label(risk.method, group, curve), cell(risk)] for risk in risks]
    if any(trends):
        header.append("Yearly trend")
        for row, trend in zip(rows, trends, strict=True):
            row.append(cell(trend))
    table = Table(f"With {view.level} intervals{drawn.title_ending}", header, rows)
    reasons = [
        check.message.for_reader
        for check in view.result.checks
        if check.name == "methods_agree" and check.group == group
    ]
    return [*figure, table, *reasons]


def _risk_label(risk: Row) -> str:
    if risk.quantity == "average_risk":
        return "Average annual risk"
    if pd.isna(risk.year):
        return f"Annual risk at ages {risk.age}"
    return f"Annual risk in {int(risk.year)}"


def of_answers(view: View, leads: Sequence[Lead]) -> Table:
    """The answers that are not Styblo's curve's, by each method."""
    rows = []
    labels = set()
    for lead in leads:
        if not lead.has_own_rows or lead.risk is None:
            continue
        labels.add(_risk_label(lead.risk))
        for method in view.methods(lead.risk.quantity, lead.group):
            name = view.method_label(method, lead.group, lead.curve)
            risk = cell(lead.risk_by(method))
            rows.append([lead.group, name, risk, cell(lead.decline_by(method))])
    header = ["Method", labels.pop() if len(labels) == 1 else "Annual risk", "Yearly trend"]
    if not any(row[-1] for row in rows):
        header.pop()
        rows = [row[:-1] for row in rows]
    caption = f"The answer by each method, with {view.level} intervals"
    return Table(caption, *view.grouped(header, rows), analyst=True)


def side_by_side(view: View, latest_risk: LatestRisk | None) -> Table:
    """A row for every fit: of each group, curve and method. Without `latest_risk`, no risks."""
    fits = view.rows("risk", None).reindex(columns=["group", "curve", "method"]).drop_duplicates()
    several_curves = fits.curve.nunique() > 1
    if several_curves:
        labels = view.labels("s", "annual_decline")
    else:
        labels = view.labels("s", "c", "annual_decline", "hazard")
    curves = set(fits.curve)
    labels = {name: text for name, text in labels.items() if curves & _curves_with(view, name)}
    cells = {}
    for quantity in labels:
        for row in view.rows(quantity, None).itertuples():
            cells[quantity, row.group, row.curve, row.method] = cell(row)

    rows = []
    years = set()
    for group, curve, method in fits.itertuples(index=False):
        name = view.method_label(method, group, curve)
        if several_curves:
            name += f"\n{curve}"
        parameters = [cells.get((quantity, group, curve, method), "") for quantity in labels]
        rows.append([group, name, *parameters])
        if latest_risk is not None:
            risk = latest_risk(view, group, method=method, curve=curve)
            years |= set() if risk is None else {risk.year}
            rows[-1].append(cell(risk))
    header = ["Method", *labels.values()]
    if latest_risk is not None:
        header.append(f"Risk in {years.pop():g}" if len(years) == 1 else "Risk at each one's date")
    caption = f"The methods side by side, with {view.level} intervals {_basis_of_intervals(view)}"
    return Table(caption, *view.grouped(header, rows), analyst=True)


def _curves_with(view: View, quantity: str) -> set[str]:
    return set(view.rows(quantity, None).curve)


def _basis_of_intervals(view: View) -> str:
    if view.command == "risk":
        return "that allow for scatter between surveys"
    if view.options.get("mixture"):
        return "from the mixture"
    if {"cluster", "stratum", "weight"} & set(view.result.settings["input"]["columns"]):
        return "that follow the sampling design"
    if view.options.get("design_effect") or "lower" in view.result.settings["input"]["columns"]:
        return "that allow for the stated precision"
    if not view.table("survey").prevalence.any():
        return "that are exact"
    if view.rows("prevalence", None).empty:
        return "for one age group"
    if "tested" in view.table("survey"):
        return "that allow for overdispersion (quasi-binomial; beta-binomial for bayes)"
    return "from the residuals, as numbers tested are not given"
