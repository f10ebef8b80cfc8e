"""Numbers as text. Rounding happens here and nowhere else."""

import math
from typing import Any

import pandas as pd

from estimation.reporting.page import Table
from estimation.results.quantities import Form, declared


def number(value: float, digits: int = 3) -> str:
    """With `digits` significant digits, but every digit of a large number's whole part."""
    if value == 0 or abs(value) < 1e-7 or abs(value) >= 1e12:
        return f"{value:.2g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percent(value: float) -> str:
    return f"{number(100 * value, 3 if abs(value) >= 0.0995 else 2)}%"


def chance_text(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def value_text(name: str, value: float, extra: int = 0) -> str:
    quantity = declared(name)
    if pd.isna(value):
        return quantity.beyond
    if quantity.form is Form.YEAR:
        return f"{value:.0f}"
    if quantity.decimals is not None:
        return f"{value:.{quantity.decimals + extra}f}"
    if quantity.form is Form.PERCENT:
        return f"{number(100 * value)}%" if extra else percent(value)
    return number(value, 3 + extra)


def interval_text(row: Any) -> str:
    """ "" for a row without an interval."""
    if pd.isna(row.lower) or (
        row.lower == row.upper and declared(row.quantity).form is not Form.YEAR
    ):
        return ""
    lower, upper = (value_text(row.quantity, value) for value in (row.lower, row.upper))
    return f"{lower.removesuffix('%') if upper.endswith('%') else lower} to {upper}"


def cell(row: Any, extra: int = 0) -> str:
    """An estimate with its interval on a second line; "" for no row."""
    if row is None:
        return ""
    return f"{value_text(row.quantity, row.estimate, extra)}\n{interval_text(row)}".strip()


def phrase(row: Any, lead_in: str = "") -> str:
    """An estimate with its interval in brackets, for a sentence."""
    interval = interval_text(row)
    estimate = value_text(row.quantity, row.estimate)
    return f"{estimate} ({lead_in}{interval})" if interval else estimate


def plain_table(caption: str, frame: pd.DataFrame, headers: dict[str, str]) -> Table:
    """Some columns of a frame under new names. A group column is shown if there are groups."""
    if "group" in frame and (frame.group != "").any():
        headers = {"group": "Group", **headers}

    def text(name: str, value: Any) -> str:
        if isinstance(value, str) or pd.isna(value):
            return value if isinstance(value, str) else ""
        if declared(name).form is Form.PERCENT or declared(name).decimals:
            return value_text(name, value, extra=1)
        is_time = name in ("year", "age", "born", "placed_at", "origin")
        return f"{value:g}" if is_time else f"{value:,.0f}" if value % 1 == 0 else number(value)

    rows = [[text(name, row[name]) for name in headers] for row in frame.to_dict("records")]
    return Table(caption, list(headers.values()), rows)
