"""The estimates that have no table or figure of their own, and what every quantity means."""

from typing import Any

import pandas as pd

from estimation.reporting.numbers import cell
from estimation.reporting.page import Table
from estimation.reporting.view import View
from estimation.results.quantities import Place, declared


def listed(view: View, place: Place) -> Table:
    """Each quantity that is declared for `place`: at all ages if it has that, in its last year."""
    estimates = view.result.estimates
    groups = ["", *(group for group, _, _ in view.drawn_groups())]
    several_curves = "curve" in estimates and estimates.curve.nunique() > 1
    lines: dict[tuple[str, str], dict[str, str]] = {}  # by group and title, each method's cell
    methods = []
    for name in estimates.quantity.unique():
        if declared(name).place is not place:
            continue
        rows = estimates[(estimates.quantity == name) & estimates.group.isin(groups)]
        for row in _latest_at_all_ages(rows).itertuples():
            title = _title(view, row, several_curves)
            lines.setdefault((row.group, title), {})[row.method] = cell(row)
            if row.method not in methods:
                methods.append(row.method)
    body = []
    for (group, title), cells in lines.items():
        body.append([group, title, *(cells.get(method, "") for method in methods)])
    return Table("", *view.grouped(["", *methods], body))


def _latest_at_all_ages(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.age.isna().any():
        rows = rows[rows.age.isna()]
    if rows.year.notna().all():
        rows = rows[rows.year == rows.groupby("group").year.transform("max")]
    return rows


def _title(view: View, row: Any, with_curve: bool) -> str:
    parts = [view.label(row.quantity)]
    if pd.notna(row.age):
        parts.append(f"age {str(row.age).removesuffix('.0')}")
    if pd.notna(row.year):
        parts.append(f"in {row.year:g}")
    if with_curve and pd.notna(row.curve) and not row.quantity.startswith("age_adjusted"):
        parts.append(f"{row.curve} curve")
    return ", ".join(parts)


def glossary(view: View) -> Table:
    names = view.result.estimates.quantity.unique()
    rows = [[name, view.label(name), declared(name).unit] for name in names]
    return Table("The quantities in estimates.csv", ["Name", "Meaning", "Unit"], rows, prose=True)
