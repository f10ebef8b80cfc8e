"""Never the wrong unit: which rows are rates, and of how many people."""

import math
import re
from dataclasses import replace

import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, Text, advise, blank, flag
from estimation.tables import columns, units
from estimation.tables.cells import label, plain
from estimation.tables.headers import is_named, is_unit_column
from estimation.tables.sheet import UNSTATED, first_named
from estimation.tables.table import Table
from estimation.tables.units import PER

# Which rates of no stated denominator are asked about. Both are our own judgement.
_LEAST_TYPICAL_RATE = 0.05  # per 100,000; a smaller one is more likely per person
_CRUDE_RATES = (2, 40)  # from all causes, per 1,000
_KIND_OF_ROLE = {"rate": "rate", "deaths": "count"}
_LIMIT_WORDS = r"bound|limit|c[il]|ui|95 ?%?|per ?cent|pct|%"
_MOST_UNITS_SHOWN = 3
_MOST_LETTERS = 60


def choose_measure(table: Table) -> None:
    """Where a column says what each row's number is, keep the rates, or else the counts."""
    _keep_events(table)
    unit_column = _unit_column(table)
    if not unit_column or table.has("rate", "deaths"):
        return
    units_by_row = table.cells[unit_column]
    kinds = units_by_row.map({cell: units.kind_of_number(cell) for cell in units_by_row.unique()})
    role = _give_role_to_values(table, kinds)
    if role is None:
        return
    kind = _KIND_OF_ROLE[role]
    if not (kinds == kind).any():
        if table.hints.per_given:  # the user has said what they are
            return
        shown = ", ".join(map(repr, units_by_row.unique()[:_MOST_UNITS_SHOWN]))
        raise InputError(
            f"column {unit_column!r} says that the numbers are {shown}, which is no {kind}.",
            f"Use the rows or the file of {kind}s.",
            file=table.name,
        )
    if table.leave_out(kinds != kind, f"not a {kind}"):
        table.notes.append(f"Only the rows that column {unit_column!r} calls a {kind} were used.")
    if table.cells[unit_column].nunique() <= 1:
        table.by = [name for name in table.by if name != unit_column]


def _give_role_to_values(table: Table, kinds: pd.Series) -> str | None:
    """The role of the numbers. A column that is headed only "value" gets it from their kinds."""
    for role in _KIND_OF_ROLE:
        if table.has(role):
            return role
    headers = [name for name in table.unused if is_named(name, "value val obsvalue")]
    if not headers:
        return None
    only_counts = (kinds == "count").any() and not (kinds == "rate").any()
    role = "deaths" if only_counts else "rate"
    table.roles[role] = headers[0]
    return role


def _keep_events(table: Table) -> None:
    """A file of several measures, such as deaths, incidence and DALYs."""
    wanted = "incidence" if table.schema.events == "cases" else "deaths"
    headers = [name for name in table.unused if is_named(name, "measure measurename")]
    for header in headers:
        measures = table.cells[header]
        is_wanted = measures.map(plain) == wanted
        if is_wanted.any():
            if table.leave_out(~is_wanted, f"another measure than {wanted}"):
                table.notes.append(f"Only the rows of {wanted} in column {header!r} were used.")
        elif measures.nunique() == 1:
            table.doubts.append(f"The measure is {measures.iloc[0]!r}, and not {wanted}.")


def _unit_column(table: Table) -> str | None:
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
            limits = replace(table, roles={role: header}, notes=[], doubts=[])
            multiples[end] = columns.numbers(limits, role) / columns.numbers(table, role)
    if len(multiples) < 2:
        return None
    ratios = pd.DataFrame(multiples)
    return ratios.where((ratios.low <= 1) & (ratios.high >= 1) & (ratios.high < math.inf))


def rates(table: Table, needed: bool) -> pd.Series:
    """Per 100,000. Where they are `needed` and their denominator is in doubt, that is asked for."""
    values = columns.numbers(table, "rate")
    header = table.roles["rate"]
    stated = _denominator(table, header)
    if stated is None:
        if needed:
            _require_plausible(table, header, values)
        return values
    per, source = stated
    denominators = pd.Series(per).unique()
    if (denominators != PER).any():
        shown = " or ".join("person" if size == 1 else f"{size:,.0f}" for size in denominators)
        table.notes.append(
            f"Column {header!r} was read as rates per {shown}, as " + source + " says."
        )
    return values * PER / per


def _denominator(table: Table, header: str) -> tuple[float | pd.Series, str] | None:
    """That of all rows or of each, and what says so. The nearer to the rates, the more trusted."""
    in_header = units.denominator(header)
    given = table.hints.per_given
    if given:
        if in_header not in (None, given):
            finding = flag("--per", given) + f" was used, but the header is {header!r}."
            table.doubts.append(Message(finding))
        return given, flag("--per")
    if in_header:
        return in_header, "its header"
    _refuse_other_kinds(table, header)
    unit_column = _unit_column(table)
    if unit_column:
        cells = table.cells[unit_column]
        by_row = cells.map({cell: units.denominator(cell) for cell in cells.unique()})
        if by_row.notna().all():
            return by_row.astype(float), f"column {unit_column!r}"
    if table.hints.per:
        return table.hints.per, "the layout"
    return _denominator_in_text(table, header)


def _refuse_other_kinds(table: Table, header: str) -> None:
    kind = units.kind_of_number(header)
    if kind in ("count", "percentage"):
        raise InputError(
            f"column {header!r} is a {kind}, not a rate.",
            "Name a column of rates with "
            + blank("--column", "rate=NAME")
            + "; or, if it is one after all, give its denominator with "
            + blank("--per", "N")
            + ".",
            file=table.name,
        )


def _denominator_in_text(table: Table, header: str) -> tuple[float, str] | None:
    line_of = {}
    for line in table.text:
        per = units.denominator(line)
        if per:
            line_of[per] = line
    if not line_of:
        return None
    if len(line_of) > 1:
        shown = ", ".join(f"{per:,.0f}" for per in line_of)
        raise InputError(
            f"the text around the table names several denominators ({shown}).",
            f"Give that of {header!r} with " + blank("--per", "N") + ".",
            file=table.name,
        )
    per, line = line_of.popitem()
    return per, f"the line {line[:_MOST_LETTERS]!r}"


def _require_plausible(table: Table, header: str, values: pd.Series) -> None:
    in_file = columns.file_numbers(table, "rate")
    typical = in_file[in_file > 0].median()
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
        f"nothing gives the denominator of column {header!r}, {doubt}.",
        "Give it: "
        + _offer_per(1, values)
        + " for rates per person, "
        + _offer_per(1000, values)
        + ", or "
        + _offer_per(PER, values)
        + ".",
        file=table.name,
    )


def _offer_per(per: int, values: pd.Series) -> Text:
    """A denominator that would make some rate more than everyone is named, but not advised."""
    if values.max() > per:
        return flag("--per", per)
    return advise("--per", per)
