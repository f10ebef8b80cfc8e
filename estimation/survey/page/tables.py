"""The survey report's tables beyond the comparison of methods."""

from collections.abc import Sequence

import pandas as pd

from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import Block, Table
from estimation.reporting.view import View
from estimation.survey.page.leading import Lead

_MOST_PREVALENCE_ROWS = 30  # about a page; beyond it, the age groups must serve
_STYBLOS_COLUMNS = {
    "age": "Age",
    "born": "Born",
    "prevalence": "Positive",
    "cumulative_hazard": "Cumulative hazard",
    "hazard": "Hazard in interval",
    "placed_at": "Placed at",
    "c": "c",
}


def _cells_by_group(view: View, quantity: str) -> dict[str, list[str]]:
    """For each group, a cell for each method that gives this quantity."""
    rows = view.rows(quantity, None)
    methods = view.methods(quantity, None)
    cells = {(row.group, row.method): cell(row) for row in rows.itertuples()}
    by_group = {}
    for group in rows.group.unique():
        by_group[group] = [cells.get((group, method), "") for method in methods]
    return by_group


def shared_shape(view: View) -> Table:
    ratios = _cells_by_group(view, "risk_ratio")
    without_ratio = [group for group in view.rows("shared_c", None).group if group not in ratios]
    reference = without_ratio[0] if without_ratio else view.groups[0]
    rows = [["Shared s", *cells] for cells in _cells_by_group(view, "shared_s").values()]
    for group, cells in ratios.items():
        rows.append([f"Risk ratio, {view.words.name(group)}", *cells])
    caption = f"One shape for all groups; ratios are against {reference}"
    return Table(caption, ["", *view.methods("risk_ratio", None)], rows, analyst=True)


def pooled_risks(view: View) -> Table:
    pooled = _cells_by_group(view, "pooled_risk")
    rows = [[view.words.name(group), *cells] for group, cells in pooled.items()]
    return Table(view.label("pooled_risk"), ["Group", *view.methods("pooled_risk", None)], rows)


def curves(view: View) -> Table:
    labels = view.labels("aic_difference", "loo_difference")
    estimates = view.result.estimates
    fits = estimates[estimates.quantity.isin(list(labels))].reindex(columns=["group", "curve"])
    rows = []
    for group, curve in fits.drop_duplicates().to_numpy():
        gaps = [cell(view.one(quantity, group, curve=curve)) for quantity in labels]
        rows.append([group, curve, *("best" if gap == "0" else gap for gap in gaps)])
    caption = "Each curve's distance from the best; an interval that holds 0 is no clear difference"
    return Table(caption, *view.grouped(["Curve", *labels.values()], rows), analyst=True)


def induration(view: View) -> Table:
    has_risks = not view.rows("induration_risk", None).empty
    header = ["Reading", "Infected"]
    if has_risks:
        header.append("Annual risk")
    rows = []
    shares = view.rows("infected_prevalence", None)
    for share in () if view.options.get("mixture") else shares.itertuples():
        cells = [share.group, share.method, cell(share)]
        if has_risks:
            risks = view.rows("induration_risk", share.group, method=share.method)
            cells.append(cell(next(risks.tail(1).itertuples(), None)))
        rows.append(cells)
    caption = "The share infected, by three readings of the indurations"
    if view.has("round_risk"):
        caption += ". The shares are of all rounds, and the risks of the latest"
    return Table(caption, *view.grouped(header, rows))


def test_results(view: View) -> Table:
    counts = view.table("test_results")
    if "indeterminate" in counts and view.result.settings["assay"]["unit"] == "mm":
        counts = counts.drop(columns="indeterminate")
    rows = []
    for group, *people in counts.to_numpy():
        rows.append([group, *(f"{count:,.0f}" for count in people)])
    header = [name.capitalize() for name in counts.columns[1:]]
    return Table("People with each result", *view.grouped(header, rows))


def cutoffs(view: View) -> Table:
    assay = view.result.settings.get("assay", {})
    rows = []
    for drawn in view.drawn_groups():
        for positive in view.rows("cutoff_prevalence", drawn.group).itertuples():
            cutoff = f"{positive.cutoff:g}"
            if positive.cutoff == assay["cutoff"] and not assay["zone"]:
                cutoff += " (used)"
            risk = view.one("cutoff_risk", drawn.group, cutoff=positive.cutoff)
            rows.append([drawn.group, cutoff, cell(positive), cell(risk)])
    heading = f"Cut-off ({assay['unit']})" if assay.get("unit") else "Cut-off"
    caption = "How the answer moves with the cut-off, by maximum likelihood"
    if assay.get("zone"):
        caption += " and with no equivocal zone"
    return Table(caption, *view.grouped([heading, "Positive", "Annual risk"], rows))


def prevalence(view: View, leads: Sequence[Lead]) -> Table:
    rows = []
    for drawn, lead in zip(view.drawn_groups(), leads, strict=False):
        fitted = lead.fitted().drop_duplicates(["year", "age"])
        fitted_cells = {(row.year, row.age): cell(row) for row in fitted.itertuples()}
        observed = view.rows("observed_prevalence", drawn.group)
        if len(observed) > _MOST_PREVALENCE_ROWS:
            continue
        for row in observed.dropna(subset="age").itertuples():
            fit = fitted_cells.get((row.year, row.age), "")
            rows.append([drawn.group, _or_all(row.year), _or_all(row.age), cell(row), fit])
    header = ["Year", "Age", "Observed", "Fitted"]
    if not any(row[-1] for row in rows):
        rows = []
    return Table(
        f"Observed and fitted prevalence, with {view.level} intervals", *view.grouped(header, rows)
    )


def _or_all(year_or_age: float | str | None) -> str:
    if isinstance(year_or_age, str):
        return year_or_age
    if pd.isna(year_or_age):
        return "All"
    return f"{year_or_age:g}"


def moris_calculations(view: View) -> list[Block]:
    repeats = [
        [row.group, f"{row.year:g}", str(row.age).removesuffix(".0"), cell(row)]
        for row in view.rows("repeat_risk", None).itertuples()
    ]
    return [
        plain_table(
            "Mori's own way to the age term: least squares on the cumulative hazard",
            view.table("age_term"),
            {"s": "s, held", "A": "A", "B": "B"},
        ),
        Table(
            "The risk between repeat tests of one cohort",
            *view.grouped(["Year", "Age at first test", "Annual risk"], repeats),
        ),
    ]


def styblos_steps(view: View) -> list[Block]:
    groups = [drawn.group for drawn in view.drawn_groups()]
    steps = view.table("styblo_steps")
    variants = view.table("styblo_variants")
    return [
        plain_table(
            "The hazard between cohorts, and each cohort's c",
            steps[steps.group.isin(groups)],
            _STYBLOS_COLUMNS,
        ),
        plain_table(
            "Mori's paper can be read in several ways. The first is used above. c is the log "
            "hazard in 1900, so a small change in s moves it far, while the risk in the surveyed "
            "years hardly moves.",
            variants[variants.group.isin(groups)],
            {"variant": "Regressing", "s": "s", "c": "c"},
        ),
    ]
