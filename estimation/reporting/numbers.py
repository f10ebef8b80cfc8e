"""Numbers as text. Rounding happens here and nowhere else."""

import math
from typing import Any

import pandas as pd

from estimation.reporting.page import Table

_PERCENT = {
    "risk", "annual_decline", "prevalence", "observed_prevalence", "infected_share", "pooled_risk",
    "probability_eradicated", "infected_prevalence", "induration_risk", "repeat_risk",
    "sensitivity", "specificity", "reversion", "annual_change", "backtest_coverage",
    "detected_share", "diagnosed_share", "aids_share", "susceptible", "susceptible_women",
    "elimination_coverage", "worst_coverage", "harmful_up_to", "harmful_from",
    "susceptible_unvaccinated", "susceptible_women_unvaccinated", "probability_eliminated",
    "probability_below", "power", "risk_error", "decline_error", "infections_per_undiagnosed",
}  # fmt: skip
_YEARS = {"eradication_year", "threshold_year"}
_DECIMALS = {"s": 3, "shared_s": 3, "pooled_s": 3, "c": 2, "shared_c": 2}


def number(value: float, digits: int = 3) -> str:
    """With `digits` significant digits, but every digit of a large number's whole part."""
    if value == 0 or abs(value) < 1e-7 or abs(value) >= 1e12:
        return f"{value:.2g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percent(value: float) -> str:
    return f"{number(100 * value, 3 if abs(value) >= 0.0995 else 2)}%"


def value_text(quantity: str, value: float, extra: int = 0) -> str:
    if pd.isna(value):
        beyond = "out of reach" if quantity == "elimination_coverage" else "n/a"
        return "after 2100" if quantity in _YEARS else beyond
    if quantity in _YEARS:
        return f"{value:.0f}"
    if quantity in _DECIMALS:
        return f"{value:.{_DECIMALS[quantity] + extra}f}"
    if quantity in _PERCENT:
        return f"{number(100 * value)}%" if extra else percent(value)
    return number(value, 3 + extra)


def interval_text(row: Any) -> str:
    """ "" for a row without an interval."""
    if pd.isna(row.lower) or (row.lower == row.upper and row.quantity not in _YEARS):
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
        if name in _PERCENT | set(_DECIMALS):
            return value_text(name, value, extra=1)
        is_time = name in ("year", "age", "born", "placed_at", "origin")
        return f"{value:g}" if is_time else f"{value:,.0f}" if value % 1 == 0 else number(value)

    rows = [[text(name, row[name]) for name in headers] for row in frame.to_dict("records")]
    return Table(caption, list(headers.values()), rows)
