"""Numbers as text. Rounding happens here and nowhere else."""

import math
from typing import Any, NamedTuple

import pandas as pd

from estimation.reporting.page import KeyFigure, Table
from estimation.results.quantities import Form, declared

_TRENDS = (Form.DECLINE, Form.CHANGE)
_WITHOUT_COMMAS = ("year", "age", "born", "placed_at", "origin", "surveyed", "since", "row")
_NEGLIGIBLE = 1e-7  # our judgement: no quantity of ours means anything below it
_TRILLION = 1e12
# The smallest values that round up to these.
_ABOUT_A_MILLION = 999_500
_ABOUT_A_BILLION = 0.9995e9
_ABOUT_TEN_PERCENT = 0.0995
_ABOUT_ALL = 0.995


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


class _Rounded(NamedTuple):
    """An estimate and its limits as text, and the unit that follows them."""

    estimate: str
    lower: str
    upper: str
    unit: str


def _first_place(value: float) -> int:
    """The power of ten of the first digit: 2 for 345, and -2 for 0.03."""
    return math.floor(math.log10(float(f"{abs(value):.3g}")))


def _last_place(estimate: float, width: float, digits: int) -> int:
    """The power of ten to which an estimate and its limits are all rounded.

    The interval's width gets two digits, and the estimate from two up to `digits`. The estimate
    gets more only where its limits could not otherwise be told apart.
    """
    of_width = _first_place(width)
    if abs(estimate) < _NEGLIGIBLE:
        return of_width - 1
    of_estimate = _first_place(estimate)
    place = max(of_width - 1, of_estimate - digits + 1)
    return min(place, of_estimate - 1, of_width)


def _to_place(value: float, place: int) -> str:
    """A value too small to reach that place keeps its first digit, and is not called zero."""
    if abs(value) < _NEGLIGIBLE:
        return "0"
    place = min(place, _first_place(value))
    return f"{round(value, -place):,.{max(-place, 0)}f}"


def _alike(form: Form, estimate: float, lower: float, upper: float) -> _Rounded:
    """An estimate and its limits, to one decimal place and in one unit."""
    values = [estimate, lower, upper]
    digits = 3
    unit = ""
    if form in (Form.PERCENT, *_TRENDS):
        values = [100 * value for value in values]
        unit = "%"
        if abs(estimate) < _ABOUT_TEN_PERCENT:
            digits = 2
    elif form is Form.PEOPLE and abs(estimate) >= _ABOUT_A_BILLION:
        values = [value / 1e9 for value in values]
        unit = " billion"
    elif form is Form.PEOPLE and abs(estimate) >= _ABOUT_A_MILLION:
        values = [value / 1e6 for value in values]
        unit = " million"
    place = _last_place(values[0], abs(values[2] - values[1]), digits)
    if form is Form.PEOPLE and not unit:
        values = [round(value) for value in values]
        place = max(place, 0)
    if form is Form.PERCENT and _ABOUT_ALL <= upper < 1:  # which would be called 100%
        place = min(place, -1)
    texts = [_to_place(value, place) for value in values]
    return _Rounded(texts[0], texts[1], texts[2], unit)


def _rounded(row: Any) -> _Rounded | None:
    """None for a row without a whole interval, or whose quantity has fixed decimals."""
    quantity = declared(row.quantity)
    if quantity.form is Form.YEAR or quantity.decimals is not None:
        return None
    values = (row.estimate, row.lower, row.upper)
    if any(pd.isna(value) or abs(value) >= _TRILLION for value in values):
        return None
    if row.upper - row.lower < _NEGLIGIBLE:
        return None
    return _alike(quantity.form, *values)


def estimate_text(row: Any) -> str:
    """A row's estimate, rounded as its limits are."""
    rounded = _rounded(row)
    if rounded is None:
        return value_text(row.quantity, row.estimate)
    return rounded.estimate + rounded.unit


def interval_text(row: Any) -> str:
    """A row's limits, rounded as its estimate is; "" for a row without an interval."""
    rounded = _rounded(row)
    if rounded is None:
        return limits_text(row.quantity, row.lower, row.upper)
    return f"{rounded.lower} to {rounded.upper}{rounded.unit}"


def limits_text(name: str, lower: float, upper: float) -> str:
    """Two limits of the quantity `name`, each rounded by itself."""
    if pd.isna(lower):
        return ""
    if lower == upper and declared(name).form is not Form.YEAR:
        return ""
    first = value_text(name, lower)
    last = value_text(name, upper)
    for unit in ("%", " million", " billion"):
        if last.endswith(unit):
            first = first.removesuffix(unit)
    return f"{first} to {last}"


def _as_change(row: Any) -> tuple[float, float, float]:
    """A decline or a change, with its limits, as a change."""
    if declared(row.quantity).form is Form.CHANGE:
        return row.estimate, row.lower, row.upper
    return -row.estimate, -row.upper, -row.lower


def _trend(row: Any) -> tuple[str, str, str]:
    """Its direction, its size and its interval, with no minus sign in any."""
    change, lower, upper = _as_change(row)
    direction = "rising" if change > 0 else "falling"
    if lower < 0 < upper:
        interval = f"a fall of {percent(-lower)} to a rise of {percent(upper)}"
        return direction, percent(abs(change)), interval
    if upper - lower >= _NEGLIGIBLE:
        small, large = sorted([abs(lower), abs(upper)])
        size = _alike(Form.CHANGE, abs(change), small, large)
        return direction, f"{size.estimate}%", f"{size.lower} to {size.upper}%"
    return direction, percent(abs(change)), ""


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
    if extra:
        limits = limits_text(row.quantity, row.lower, row.upper)
        return f"{value_text(row.quantity, row.estimate, extra)}\n{limits}".strip()
    return f"{estimate_text(row)}\n{interval_text(row)}".strip()


def key_figure(label: str, row: Any) -> KeyFigure:
    """A trend whose interval spans zero is called unclear, since its direction is not known."""
    value, _, interval = cell(row).partition("\n")
    if declared(row.quantity).form in _TRENDS and row.lower < 0 < row.upper:
        value = "unclear"
    return KeyFigure(label, value, interval, row.estimate)


def phrase(row: Any, lead_in: str = "") -> str:
    """An estimate with its interval in brackets, for a sentence."""
    interval = interval_text(row)
    estimate = estimate_text(row)
    return f"{estimate} ({lead_in}{interval})" if interval else estimate


def sheet_format(name: str, size: float) -> str:
    """A spreadsheet's format for a quantity or a column: three digits, for values near `size`."""
    quantity = declared(name)
    if name in _WITHOUT_COMMAS or quantity.form is Form.YEAR:
        return "0" if size % 1 == 0 else "0.0"
    if quantity.form is Form.PEOPLE:
        return "#,##0"
    sign = ""
    if quantity.form in (Form.PERCENT, *_TRENDS):
        size = 100 * size
        sign = "%"
    if quantity.decimals is not None:
        decimals = quantity.decimals
    elif abs(size) < _NEGLIGIBLE or (size % 1 == 0 and not sign):
        decimals = 0
    else:
        decimals = max(2 - math.floor(math.log10(abs(size))), 0)
    if decimals == 0:
        return f"#,##0{sign}"
    return f"#,##0.{'0' * decimals}{sign}"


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
