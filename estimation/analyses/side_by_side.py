"""The headline quantities of a result, with the methods beside each other."""

import pandas as pd

from estimation.results.quantities import HEADLINES
from estimation.results.record import Record

_KEYS = ["group", "quantity", "curve", "scenario", "year"]
_LIMITS = ["estimate", "lower", "upper"]
_DATA_TABLES = ("survey", "risks", "reports")  # whose last year is the present


def side_by_side(result: Record) -> pd.DataFrame:
    names = HEADLINES.get(result.settings["command"], ())
    estimates = result.estimates
    rows = estimates[estimates.quantity.isin(names) & estimates.age.isna()]
    parts = [
        _in_headline_year(result, group, part)
        for (group, _), part in rows.groupby(["group", "quantity"], sort=False)
    ]
    rows = pd.concat([rows.head(0), *parts]).sort_values(
        "quantity", key=lambda column: column.map(names.index), kind="stable"
    )
    keys = [key for key in _KEYS if key in rows]
    keys = [key for key in keys if key in ("quantity", "year") or rows[key].nunique() > 1]
    labels = rows[keys].astype(object).where(rows[keys].notna(), "")
    labels["year"] = [f"{year:g}" if year != "" else "" for year in labels.year]
    rows = rows.assign(**labels).drop_duplicates([*keys, "method"]).set_index(keys)
    order = rows.index.unique()
    by_method = {
        method: rows.loc[rows.method == method, _LIMITS].reindex(order)
        for method in rows.method.unique()
    }
    return pd.concat(by_method, axis=1, names=["method", None]) if by_method else rows[_LIMITS]


def _in_headline_year(result: Record, group: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Of a yearly series, keep the year that is forecast, or else the last year with data."""
    if rows.year.nunique() < 2:
        return rows
    present = result.settings.get("to", rows.year.max())
    for table in (result.tables[name] for name in _DATA_TABLES if name in result.tables):
        own = table[table.group == group] if group in set(table.group) else table
        present = own.year[own.fitted].max() if "fitted" in own else own.year.max()
    distance = (rows.year - present).abs()
    return rows[distance == distance.min()]
