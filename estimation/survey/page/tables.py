"""The survey report's tables beyond the comparison of methods."""

import pandas as pd

from estimation.reporting.numbers import cell, plain_table
from estimation.reporting.page import Block, Table
from estimation.reporting.view import View

_MOST_PREVALENCE_ROWS = 30


def _by_method(view: View, quantity: str) -> tuple[list[str], list[list[str]]]:
    """A row for each group and a column for each method."""
    rows, methods = view.rows(quantity, None), view.methods(quantity, None)
    cells = {(row.group, row.method): cell(row) for row in rows.itertuples()}
    return methods, [[g, *(cells.get((g, m), "") for m in methods)] for g in rows.group.unique()]


def between_groups(view: View) -> list[Table]:
    methods, ratios = _by_method(view, "risk_ratio")
    compared = set(view.rows("risk_ratio", None).group)
    first = next(
        (g for g in view.rows("shared_c", None).group if g not in compared), view.groups[0]
    )
    shared = [["Shared s", *row[1:]] for row in _by_method(view, "shared_s")[1]]
    ratios = [[f"Risk ratio, {row[0]}", *row[1:]] for row in ratios]
    pooled_methods, pooled = _by_method(view, "pooled_risk")
    return [
        Table(
            f"One shape for all groups; ratios are against {first}",
            ["", *methods],
            shared + ratios,
            analyst=True,
        ),
        Table(view.label("pooled_risk"), ["Group", *pooled_methods], pooled),
    ]


def curves(view: View) -> Table:
    titles = view.labels("aic_difference", "loo_difference")
    estimates = view.result.estimates
    both = estimates[estimates.quantity.isin(list(titles))].reindex(columns=["group", "curve"])
    rows = [
        [group, curve, *(cell(view.one(name, group, curve=curve)) for name in titles)]
        for group, curve in both.drop_duplicates().to_numpy()
    ]
    rows = [["best" if text == "0" else text for text in row] for row in rows]
    caption = "Each curve's distance from the best; an interval that holds 0 is no clear difference"
    return Table(caption, *view.grouped(["Curve", *titles.values()], rows))


def induration(view: View) -> Table:
    single_age = not view.rows("induration_risk", None).empty
    rows = [
        [row.group, row.method, cell(row)]
        + [cell(view.one("induration_risk", row.group, method=row.method))] * single_age
        for row in view.rows("infected_prevalence", None).itertuples()
    ]
    header = ["Reading", "Infected", *["Annual risk"] * single_age]
    return Table(
        "The share infected, by three readings of the indurations", *view.grouped(header, rows)
    )


def test_results(view: View) -> Table:
    counts = view.table("test_results")
    if "indeterminate" in counts and view.result.settings["assay"]["unit"] == "mm":
        counts = counts.drop(columns="indeterminate")
    rows = [[group, *(f"{n:,.0f}" for n in people)] for group, *people in counts.to_numpy()]
    header = [name.capitalize() for name in counts.columns[1:]]
    return Table("People with each result", *view.grouped(header, rows))


def cutoffs(view: View) -> Table:
    assay, rows = view.result.settings.get("assay", {}), []
    for group, _, _ in view.drawn_groups():
        for row in view.rows("cutoff_prevalence", group).itertuples():
            used = " (used)" * (row.cutoff == assay["cutoff"] and not assay["zone"])
            risk = view.one("cutoff_risk", group, cutoff=row.cutoff)
            rows.append([group, f"{row.cutoff:g}{used}", cell(row), cell(risk)])
    unit = f" ({assay['unit']})" if assay.get("unit") else ""
    caption = "How the answer moves with the cut-off, by maximum likelihood"
    caption += " and with no equivocal zone" * bool(assay.get("zone"))
    return Table(caption, *view.grouped([f"Cut-off{unit}", "Positive", "Annual risk"], rows))


def prevalence(view: View, leads: dict[str, str | None], curve: str | None) -> list[Block]:
    rows = []
    for group, _, _ in view.drawn_groups():
        fitted = view.rows("prevalence", group, method=leads[group], curve=curve)
        fits = {(row.year, row.age): cell(row) for row in fitted.itertuples()}
        observed = view.rows("observed_prevalence", group)
        if len(observed) > _MOST_PREVALENCE_ROWS:
            observed = observed[observed.age.isna()]
        for row in observed.itertuples():
            age = (
                "All"
                if pd.isna(row.age)
                else row.age
                if isinstance(row.age, str)
                else f"{row.age:g}"
            )
            year = "All" if pd.isna(row.year) else f"{row.year:g}"
            rows.append([group, year, age, cell(row), fits.get((row.year, row.age), "")])
    header = ["Year", "Age", "Observed", "Fitted"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    return [Table(f"Prevalence, with {view.level} intervals", *view.grouped(header, rows))]


def papers_own(view: View) -> list[Block]:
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
