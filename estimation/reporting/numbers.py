"""Numbers as text. Rounding happens here and nowhere else."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from estimation.reporting.page import Table
from estimation.results.quantities import Form, declared

_UNREADABLE = re.compile(
    r"(?<!\w)'[^']*'"  # quoted text, which is matched only to pass over it
    r"|(?<![\w.=])(?P<exponent>[0-9](?:\.[0-9]+)?e[-+][0-9]{2,3})\b"
    r"|(?<![\w.])-(?P<zero>0(?:\.0+)?)(?!\.?[0-9])"
)
_TRENDS = (Form.DECLINE, Form.CHANGE)
_WITHOUT_COMMAS = ("year", "age", "born", "placed_at", "origin", "surveyed", "row")  # columns
_NEGLIGIBLE = 1e-7  # our judgement: no quantity of ours means anything below it
_TRILLION = 1e12
# The smallest values that round up to these.
_ABOUT_A_MILLION = 999_500
_ABOUT_A_BILLION = 0.9995e9
_ABOUT_TEN_PERCENT = 0.0995


def number(value: float, digits: int = 3) -> str:
    """With `digits` significant digits, but every digit of a large number's whole part."""
    if abs(value) < _NEGLIGIBLE:
        return "0"
    if abs(value) >= _TRILLION:
        return "under minus a trillion" if value < 0 else "over a trillion"
    rounded = float(f"{value:.{digits}g}")
    magnitude = math.floor(math.log10(abs(rounded)))
    decimals = max(digits - 1 - magnitude, 0)
    return f"{value:,.{decimals}f}"


def people(value: float) -> str:
    """Whole, and to three digits from 100,000 on."""
    size = abs(value)
    if size < 100_000:
        return f"{round(value, 0):z,.0f}"
    if size < _ABOUT_A_MILLION:
        return f"{round(value, -3):,.0f}"
    if size < _ABOUT_A_BILLION:
        return f"{number(value / 1e6)} million"
    if size < _TRILLION:
        return f"{number(value / 1e9)} billion"
    return number(value)


def without_exponents(text: str) -> str:
    """A message's 1e+02 as 100, and its -0% as 0%. Quoted text is the user's, and stays."""
    return _UNREADABLE.sub(_readable, text)


def _readable(match: re.Match[str]) -> str:
    if match["exponent"]:
        value = float(match["exponent"])
        return number(value) if value >= 1 else np.format_float_positional(value)
    if match["zero"]:
        return match["zero"]
    return match[0]


def percent(value: float) -> str:
    digits = 3 if abs(value) >= _ABOUT_TEN_PERCENT else 2
    return f"{number(100 * value, digits)}%"


def chance_text(chance: float) -> str:
    if chance < 0.01:
        return "under 1%"
    if chance > 0.99:
        return "over 99%"
    return f"{chance:.0%}"


def value_text(name: str, value: float, extra: int = 0) -> str:
    """A value of the quantity `name`, in its declared form, with `extra` more digits."""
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
    if pd.isna(row.lower):
        return ""
    if row.lower == row.upper and declared(row.quantity).form is not Form.YEAR:
        return ""
    lower = value_text(row.quantity, row.lower)
    upper = value_text(row.quantity, row.upper)
    for unit in ("%", " million", " billion"):
        if upper.endswith(unit):
            lower = lower.removesuffix(unit)
    return f"{lower} to {upper}"


def _as_change(row: Any) -> tuple[float, float, float]:
    """A decline or a change, with its limits, as a change."""
    if declared(row.quantity).form is Form.CHANGE:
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
    direction = "rising" if change > 0 else "falling"
    return direction, percent(abs(change)), interval


def trend_phrase(row: Any, unclear: str = "with no clear trend") -> str:
    """For a sentence, such as "falling by 5.0% (4.0 to 6.0%) a year"."""
    _, lower, upper = _as_change(row)
    if lower < 0 < upper:
        return (
            f"{unclear} (between a fall of {percent(-lower)} and a rise of {percent(upper)} a year)"
        )
    direction, size, interval = _trend(row)
    if interval:
        return f"{direction} by {size} ({interval}) a year"
    return f"{direction} by {size} a year"


def cell(row: Any, extra: int = 0) -> str:
    """An estimate with its interval on a second line; "" for no row."""
    if row is None:
        return ""
    if declared(row.quantity).form in _TRENDS and not extra and pd.notna(row.estimate):
        direction, size, interval = _trend(row)
        return f"{direction} {size}\n{interval}".strip()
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
    rows = []
    for row in frame.to_dict("records"):
        rows.append([_plain_cell(column, row[column]) for column in headers])
    return Table(caption, list(headers.values()), rows)


def _plain_cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    quantity = declared(column)
    if quantity.form in (Form.PERCENT, Form.PEOPLE) or quantity.decimals:
        return value_text(column, value, extra=1)
    if column in _WITHOUT_COMMAS:
        return f"{value:g}"
    if value % 1 == 0:
        return f"{value:,.0f}"
    return number(value)
