"""The methods side by side, in the reports of a survey and of a series of risks."""

from estimation.reporting import figures
from estimation.reporting.numbers import cell
from estimation.reporting.page import Block, Table
from estimation.reporting.view import Drawn, View
from estimation.survey.page.leading import LatestRisk, curve_of


def compared(view: View, drawn: Drawn, latest_risk: LatestRisk) -> list[Block]:
    """One group's methods in a figure and a table, and what in these data parts them."""
    group = drawn.group
    curve = curve_of(view, group)
    methods = view.methods("risk", group, curve=curve)
    if not methods:
        return []
    risks = [latest_risk(view, group, method=method, curve=curve) for method in methods]
    trends = [view.one("annual_decline", group, method=method, curve=curve) for method in methods]
    risk_label = f"Annual risk in {int(risks[0].year)}"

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


def side_by_side(view: View, latest_risk: LatestRisk) -> Table:
    """A row for every fit: of each group, curve and method."""
    fits = view.rows("risk", None).reindex(columns=["group", "curve", "method"]).drop_duplicates()
    several_curves = fits.curve.nunique() > 1
    if several_curves:
        labels = view.labels("s", "annual_decline")
    else:
        labels = view.labels("s", "c", "annual_decline", "hazard")
    cells = {}
    for quantity in labels:
        for row in view.rows(quantity, None).itertuples():
            cells[quantity, row.group, row.curve, row.method] = cell(row)

    rows = []
    years = set()
    for group, curve, method in fits.itertuples(index=False):
        risk = latest_risk(view, group, method=method, curve=curve)
        years.add(risk.year)
        name = view.method_label(method, group, curve)
        if several_curves:
            name += f"\n{curve}"
        parameters = [cells.get((quantity, group, curve, method), "") for quantity in labels]
        rows.append([group, name, *parameters, cell(risk)])
    when = f"in {years.pop():g}" if len(years) == 1 else "at each one's date"
    header = ["Method", *labels.values(), f"Risk {when}"]
    caption = f"The methods side by side, with {view.level} intervals {_basis_of_intervals(view)}"
    return Table(caption, *view.grouped(header, rows), analyst=True)


def _basis_of_intervals(view: View) -> str:
    if view.command == "risk":
        return "that allow for scatter between surveys"
    if {"cluster", "stratum", "weight"} & set(view.result.settings["input"]["columns"]):
        return "that follow the sampling design"
    if not view.table("survey").prevalence.any():
        return "that are exact"
    if view.rows("prevalence", None).empty:
        return "for one age group"
    if "tested" in view.table("survey"):
        return "that allow for overdispersion (quasi-binomial; beta-binomial for bayes)"
    return "from the residuals, as numbers tested are not given"
