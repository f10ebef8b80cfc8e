"""Numbers as text. Rounding happens here and nowhere else."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from estimation.reporting.page import Table
from estimation.results.quantities import Form, declared

_UNREADABLE = re.compile(
    r"(?<!\w)'[^']*'|(?<![\w.=])([0-9](?:\.[0-9]+)?e[-+][0-9]{2,3})\b|(?<![\w.])-(0(?:\.0+)?)(?!\.?[0-9])"
)
_TRENDS = {Form.DECLINE: -1, Form.CHANGE: 1}  # the sign of a rise


def number(value: float, digits: int = 3) -> str:
    """With `digits` significant digits, but every digit of a large number's whole part."""
    if abs(value) < 1e-7:
        return "0"
    if abs(value) >= 1e12:
        return "under minus a trillion" if value < 0 else "over a trillion"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def people(value: float) -> str:
    """Whole, and to three digits from 100,000 on."""
    if abs(value) < 999_500:
        return f"{round(value, -3 if abs(value) >= 1e5 else 0):z,.0f}"
    size, word = (1e9, "billion") if abs(value) >= 0.9995e9 else (1e6, "million")
    return f"{number(value / size)} {word}" if abs(value) < 1e12 else number(value)


def without_exponents(text: str) -> str:
    """A message's 1e+02 as 100, and its -0% as 0%. Quoted text is the user's, and stays."""

    def plain(match: re.Match[str]) -> str:
        if match[1]:
            value = float(match[1])
            return number(value) if value >= 1 else np.format_float_positional(value)
        return match[2] or match[0]

    return _UNREADABLE.sub(plain, text)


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
        return f"{value:z.{quantity.decimals + extra}f}"
    if quantity.form is Form.PEOPLE:
        return people(value)
    if quantity.form in (Form.PERCENT, *_TRENDS):
        return f"{number(100 * value)}%" if extra else percent(value)
    return number(value, 3 + extra)


def interval_text(row: Any) -> str:
    """ "" for a row without an interval."""
    if pd.isna(row.lower) or (
        row.lower == row.upper and declared(row.quantity).form is not Form.YEAR
    ):
        return ""
    lower, upper = (value_text(row.quantity, value) for value in (row.lower, row.upper))
    for unit in (unit for unit in ("%", " million", " billion") if upper.endswith(unit)):
        lower = lower.removesuffix(unit)
    return f"{lower} to {upper}"


def _as_change(row: Any) -> tuple[float, float, float]:
    """A decline or a change, with its limits, as a change."""
    if _TRENDS[declared(row.quantity).form] > 0:
        return row.estimate, row.lower, row.upper
    return -row.estimate, -row.upper, -row.lower


def _trend(row: Any) -> tuple[str, str, str]:
    """Its direction, its size and its interval, with no minus sign in any."""
    change, lower, upper = _as_change(row)
    interval = ""
    if lower < 0 < upper:
        interval = f"a fall of {percent(-lower)} to a rise of {percent(upper)}"
    elif lower < upper:
        small, large = sorted([abs(lower), abs(upper)])
        interval = f"{percent(small).removesuffix('%')} to {percent(large)}"
    return "rising" if change > 0 else "falling", percent(abs(change)), interval


def trend_phrase(row: Any) -> str:
    """For a sentence, such as "falling by 5.0% (4.0 to 6.0%) a year"."""
    _, lower, upper = _as_change(row)
    if lower < 0 < upper:
        return (
            f"with no clear trend (between a fall of {percent(-lower)} and a rise of "
            f"{percent(upper)} a year)"
        )
    direction, size, interval = _trend(row)
    return f"{direction} by {size}{f' ({interval})' * bool(interval)} a year"


def cell(row: Any, extra: int = 0) -> str:
    """An estimate with its interval on a second line; "" for no row."""
    if row is None:
        return ""
    if declared(row.quantity).form in _TRENDS and not extra and pd.notna(row.estimate):
        return "{} {}\n{}".format(*_trend(row)).strip()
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
        if declared(name).form in (Form.PERCENT, Form.PEOPLE) or declared(name).decimals:
            return value_text(name, value, extra=1)
        is_time = name in ("year", "age", "born", "placed_at", "origin", "surveyed", "row")
        return f"{value:g}" if is_time else f"{value:,.0f}" if value % 1 == 0 else number(value)

    rows = [[text(name, row[name]) for name in headers] for row in frame.to_dict("records")]
    return Table(caption, list(headers.values()), rows)
