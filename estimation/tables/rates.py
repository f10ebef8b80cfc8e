"""Never the wrong unit: which rows are rates, and of how many people."""

import math
import re
from dataclasses import replace

import pandas as pd

from estimation.errors import InputError
from estimation.tables import columns, units
from estimation.tables.cells import label, plain
from estimation.tables.headers import is_named, is_unit_column
from estimation.tables.sheet import UNSTATED
from estimation.tables.table import Table
from estimation.tables.units import PER

_LEAST_TYPICAL_RATE = 0.05  # per 100,000; a smaller one is more likely per person
_CRUDE_RATES = (2, 40)  # from all causes, per 1,000


def choose_measure(table: Table) -> None:
    """Where a column says what each row's number is, keep the rates, or else the counts."""
    _keep_events(table)
    value = next((name for name in table.unused if is_named(name, "value val obsvalue")), None)
    named = [role for role in ("rate", "deaths") if table.has(role)]
    if not (described := _unit_column(table)) or len(named) > 1 or not (named or value):
        return
    kinds = table.cells[described].map(
        {c: units.kind_of_number(c) for c in table.cells[described].unique()}
    )
    wanted = {"rate": "rate", "deaths": "count"}
    role = named[0] if named else next((r for r in wanted if (kinds == wanted[r]).any()), "rate")
    if not (kinds == wanted[role]).any():
        if table.hints.per_given:  # the user has said what they are
            table.roles.setdefault(role, str(value))
            return
        seen = ", ".join(map(repr, table.cells[described].unique()[:3]))
        raise InputError(
            f"{table.name}: column {described!r} says that the numbers are {seen}, which is no "
            f"{wanted[role]}. Use the rows or the file of {wanted[role]}s."
        )
    table.roles.setdefault(role, str(value))
    if table.leave_out(kinds != wanted[role], f"not a {wanted[role]}"):
        table.notes.append(
            f"Only the rows that column {described!r} calls a {wanted[role]} were used."
        )
    table.by = [name for name in table.by if name != described or table.cells[name].nunique() > 1]


def _keep_events(table: Table) -> None:
    """A file of several measures, such as deaths, incidence and DALYs."""
    wanted = "incidence" if table.schema.events == "cases" else "deaths"
    for name in (name for name in table.unused if is_named(name, "measure measurename")):
        kept = table.cells[name].map(plain) == wanted
        if kept.any() and table.leave_out(~kept, f"another measure than {wanted}"):
            table.notes.append(f"Only the rows of {wanted} in column {name!r} were used.")
        elif not kept.any() and table.cells[name].nunique() == 1:
            table.doubts.append(f"The measure is {table.cells[name].iloc[0]!r}, and not {wanted}.")


def limit_columns(table: Table, role: str) -> list[str | None]:
    """The columns that are named as a measure's lower and upper limits."""
    stem = re.escape(plain(table.roles[role]))
    words = r"bound|limit|c[il]|ui|95 ?%?|per ?cent|pct|%"
    patterns = [
        rf"(?:{stem}[ _.]?)?(?:(?:{words})[ _]?)*(?:{end})(?:[ _(]*(?:{words})\)?)*"
        for end in ("lo|low|lower|lcl", "hi|high|upper|ucl")
    ]
    return [next((n for n in table.unused if re.fullmatch(p, plain(n))), None) for p in patterns]


def own_limits(table: Table) -> pd.DataFrame | None:
    """`low` and `high`: the limits that the publisher gives an estimate, as multiples of it."""
    role = "rate" if table.has("rate") else "deaths"
    found = {
        end: columns.numbers(replace(table, roles={role: name}, notes=[], doubts=[]), role)
        / columns.numbers(table, role)
        for end, name in zip(("low", "high"), limit_columns(table, role), strict=True)
        if name
    }
    if len(found) < 2:
        return None
    ratios = pd.DataFrame(found)
    return ratios.where((ratios.low <= 1) & (ratios.high >= 1) & (ratios.high < math.inf))


def _unit_column(table: Table) -> str | None:
    candidates = [name for name in table.cells if is_unit_column(name)]
    telling = (n for n in candidates if any(map(units.kind_of_number, table.cells[n].unique())))
    return next(telling, None)


def rates(table: Table, needed: bool) -> pd.Series:
    """Per 100,000. Where they are `needed` and their denominator is in doubt, that is asked for."""
    values, header = columns.numbers(table, "rate"), table.roles["rate"]
    per, source = _denominator(table, header)
    if per is None:
        if needed:
            _require_plausible(table, header, values)
        return values
    if (pd.Series(per) != PER).any():
        shown = " or ".join("person" if n == 1 else f"{n:,.0f}" for n in pd.Series(per).unique())
        table.notes.append(f"Column {header!r} was read as rates per {shown}, as {source} says.")
    return values * PER / per


def _denominator(table: Table, header: str) -> tuple[float | pd.Series | None, str]:
    stated = units.denominator(header)
    if given := table.hints.per_given:
        if stated not in (None, given):
            table.doubts.append(f"--per {given:g} was used, but the header is {header!r}.")
        return given, "--per"
    if (kind := units.kind_of_number(header)) in ("count", "percentage") and not stated:
        raise InputError(
            f"{table.name}: column {header!r} is a {kind}, not a rate. Name a column of rates with "
            "--column rate=NAME; or, if it is one after all, give its denominator with --per N."
        )
    if stated:
        return stated, "its header"
    if described := _unit_column(table):
        cells = table.cells[described]
        by_row = cells.map({cell: units.denominator(cell) for cell in cells.unique()})
        if by_row.notna().all():
            return by_row.astype(float), f"column {described!r}"
    if table.hints.per:
        return table.hints.per, "the layout"
    lines = {per: line for line in table.text if (per := units.denominator(line))}
    if len(lines) > 1:
        raise InputError(
            f"{table.name}: the text around the table names several denominators "
            f"({', '.join(f'{per:,.0f}' for per in lines)}). Give that of {header!r} with --per N."
        )
    return next(((per, f"the line {line[:60]!r}") for per, line in lines.items()), (None, ""))


def _require_plausible(table: Table, header: str, values: pd.Series) -> None:
    typical = values[values > 0].median()
    if table.hints.per == UNSTATED:
        doubt = "and this publisher uses several"
    elif typical < _LEAST_TYPICAL_RATE:
        doubt = f"and {label(typical)} is too small to be taken as per 100,000"
    elif is_named(header, "crudedeathrate cdr") and _CRUDE_RATES[0] < typical < _CRUDE_RATES[1]:
        doubt = f"and a crude death rate of {label(typical)} is usually per 1,000"
    else:
        table.notes.append(f"Column {header!r} names no denominator, and was taken as per 100,000.")
        return
    raise InputError(
        f"{table.name}: nothing gives the denominator of column {header!r}, {doubt}. Give it: "
        "--per 1 for rates per person, --per 1000, or --per 100000."
    )
