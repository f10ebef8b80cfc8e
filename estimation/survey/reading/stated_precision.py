"""The design effect of a table without its clusters: as the user gives it, or as limits imply."""

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.inference.intervals import critical_value
from estimation.messages import choice, flag, question
from estimation.tables import columns
from estimation.tables.table import Table

_BEYOND_BINOMIAL = 1.2  # a typical design effect, under which limits add nothing; our judgement
_ROUNDING = 0.006  # of a share, by which it may lie outside its own limits


def with_stated_precision(
    table: Table, rows: pd.DataFrame, design_effect: float | None
) -> pd.DataFrame:
    """Add each row's `inflation`, if anything states it.

    Rows with limits and no number tested get the number that would give those limits.
    """
    if design_effect is not None:
        _refuse_design_effect(table, rows)
        table.note(f"The design effect was taken to be {design_effect:g}, as given.")
        return rows.assign(inflation=design_effect)
    if not table.has("lower", "upper") or table.of_people or table.has("cluster"):
        return rows

    lower, upper = limits(table, rows.prevalence)
    aside = choice("the limits should not be used", "--column", "lower=")
    is_usable = brackets(lower, upper, rows.prevalence)
    table.ask(~is_usable, "lower", "and its upper limit do not hold the prevalence", aside)
    # The arcsine root of a share of n people has the variance 1 / (4 n).
    people = (critical_value(0.95) / (np.arcsin(upper**0.5) - np.arcsin(lower**0.5))) ** 2
    named = f"The 95% limits in columns {table.roles['lower']!r} and {table.roles['upper']!r}"
    if "tested" not in rows:
        table.note(question(f"{named} give each row's precision.", aside))
        return rows.assign(tested=people, inflation=1.0)
    inflation = (rows.tested / people).clip(lower=1)
    if inflation.median() < _BEYOND_BINOMIAL:
        table.note(f"{named} are no wider than binomial ones, and were not used.")
        return rows
    table.note(question(f"{named} give each row's design effect.", aside))
    return rows.assign(inflation=inflation)


def limits(table: Table, prevalence: pd.Series) -> tuple[pd.Series, pd.Series]:
    """As shares. They are percentages if that makes more of them hold the prevalence."""
    lower = columns.readable_numbers(table, "lower")[prevalence.index]
    upper = columns.readable_numbers(table, "upper")[prevalence.index]
    whole = max(
        (1, 100), key=lambda whole: brackets(lower / whole, upper / whole, prevalence).sum()
    )
    return (lower / whole).clip(lower=0), (upper / whole).clip(upper=1)


def brackets(lower: pd.Series, upper: pd.Series, prevalence: pd.Series) -> pd.Series:
    return prevalence.between(lower - _ROUNDING, upper + _ROUNDING) & (lower < upper)


def _refuse_design_effect(table: Table, rows: pd.DataFrame) -> None:
    remedy = "Leave out " + flag("--design-effect") + "."
    if table.has("cluster"):
        finding = (
            f"column {table.roles['cluster']!r} names the clusters, which give the design effect."
        )
        raise InputError(finding, remedy, file=table.name)
    if "tested" not in rows:
        raise InputError("a design effect needs the numbers tested.", remedy, file=table.name)
