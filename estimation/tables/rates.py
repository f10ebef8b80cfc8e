"""Rates per 100,000, and the limits that a publisher gives them."""

import math
import re

import pandas as pd

from estimation.messages import flag
from estimation.tables import columns, units
from estimation.tables.cells import plain
from estimation.tables.headers import is_unit_column
from estimation.tables.sheet import first_named
from estimation.tables.table import Table
from estimation.tables.units import PER

_LIMIT_WORDS = r"bound|limit|c[il]|ui|95 ?%?|per ?cent|pct|%"


def unit_column(table: Table) -> str | None:
    """The first column whose cells say what kind of number each row has."""
    for name in filter(is_unit_column, table.cells):
        if any(map(units.kind_of_number, table.cells[name].unique())):
            return name
    return None


def limit_columns(table: Table, role: str) -> list[str | None]:
    """The columns that are named as a measure's lower and upper limits."""
    measure = re.escape(plain(table.roles[role]))
    before = rf"(?:{measure}[ _.]?)?(?:(?:{_LIMIT_WORDS})[ _]?)*"
    after = rf"(?:[ _(]*(?:{_LIMIT_WORDS})\)?)*"
    lower = first_named(f"{before}(?:lo|low|lower|lcl){after}", table.unused)
    upper = first_named(f"{before}(?:hi|high|upper|ucl){after}", table.unused)
    return [lower, upper]


def own_limits(table: Table) -> pd.DataFrame | None:
    """`low` and `high`: the limits that the publisher gives an estimate, as multiples of it."""
    role = "rate" if table.has("rate") else "deaths"
    multiples = {}
    for end, header in zip(("low", "high"), limit_columns(table, role), strict=True):
        if header:
            limits = table.quietly().with_role(role, header)
            multiples[end] = columns.readable_numbers(limits, role) / columns.numbers(table, role)
    if len(multiples) < 2:
        return None
    ratios = pd.DataFrame(multiples)
    return ratios.where((ratios.low <= 1) & (ratios.high >= 1) & (ratios.high < math.inf))


def stated_denominator(table: Table) -> float | pd.Series | None:
    """The denominator that the header of the rates states, or that each row's unit does."""
    in_header = units.denominator(table.roles["rate"])
    name = unit_column(table)
    if in_header or name is None:
        return in_header
    cells = table.cells[name]
    by_row = cells.map({cell: units.denominator(cell) for cell in cells.unique()})
    return by_row.astype(float) if by_row.notna().all() else None


def rates(table: Table) -> pd.Series:
    """Per 100,000. The reading's denominator comes before the one that the file states."""
    header = table.roles["rate"]
    stated = stated_denominator(table)
    per = table.reading.per or (PER if stated is None else stated)
    if table.reading.per and units.denominator(header) not in (None, table.reading.per):
        table.doubt(flag("--per", table.reading.per) + f" was used, but the header is {header!r}.")
    denominators = pd.Series(per).unique()
    if (denominators != PER).any():
        shown = " or ".join("person" if size == 1 else f"{size:,.0f}" for size in denominators)
        table.note(f"Column {header!r} was read as rates per {shown}.")
    elif stated is None and table.reading.per:
        table.note(f"Column {header!r} names no denominator, and was taken as per 100,000.")
    return columns.numbers(table, "rate") * PER / per
