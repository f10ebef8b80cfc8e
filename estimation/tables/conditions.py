"""`--where`: the rows that have some values, or whose numbers lie in a range."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from estimation.errors import InputError, suggest
from estimation.messages import flag
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, CellError, is_missing, label, parses, sex_of
from estimation.tables.codes import code_of
from estimation.tables.countries import country_name
from estimation.tables.headers import find_column, role_of
from estimation.tables.numbers import parse_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_CONDITION = re.compile(r"(.+?) ?(!=|<=|>=|==?|<|>) ?(.*)", re.DOTALL)
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER})?:({_NUMBER})?")
_MOST_VALUES_SHOWN = 10


def restrict(table: Table, conditions: Iterable[str]) -> None:
    before = table.cells
    for condition in conditions:
        table.leave_out(~_rows_that_meet(table, condition), f"not {condition}")
        table.notes.append(f"Only rows with {condition} were used.")
    if len(table.cells) < len(before):
        table.set_aside = before.drop(table.cells.index)


def _rows_that_meet(table: Table, condition: str) -> pd.Series:
    match = _CONDITION.fullmatch(condition)
    if match is None:
        raise InputError(
            flag("--where", condition) + " is not COLUMN=VALUE.",
            "Write it like bcg=no, age>=5 or year=2000:2019.",
        )
    name, sign, wanted = match.groups()
    if table.has(name) and name not in table.cells:  # a role stands for its column
        name = table.roles[name]
    header = find_column(name, list(table.cells), table.name)
    table.filtered_by.add(header)
    role = "country" if header in table.country_columns else _role_given_to(table, header)
    column = table.cells[header]
    cells = [cell for cell in column.unique() if not is_missing(cell)]

    if sign in ("=", "==", "!="):
        found = _equal(cells, role or role_of(header), wanted)
    elif re.fullmatch(_NUMBER, wanted.strip()):
        found = {wanted: _compared(cells, role, sign, float(wanted))}
    else:
        raise InputError(
            flag("--where", condition) + " compares with no number.", "Write it like age>=5."
        )
    values = [label(cell) for cell in cells]
    absences = [
        f"row has {name}{sign.lstrip('!')}{value}.{suggest(value, values)}"
        for value, same in found.items()
        if not same
    ]
    matching: set[Cell] = set().union(*found.values())
    if not matching:
        shown = ", ".join(map(repr, values[:_MOST_VALUES_SHOWN]))
        remedy = f"Its values include {shown}."
        raise InputError(f"no {absences[0]}", remedy, file=table.name, about="--where")
    table.doubts.extend(f"No {absence}" for absence in absences)
    if sign == "!=":
        return column.isin(set(cells) - matching)
    return column.isin(matching)


def _role_given_to(table: Table, header: str) -> str | None:
    for role, name in table.roles.items():
        if name == header:
            return role
    return None


def _equal(cells: list[Cell], role: str | None, wanted: str) -> dict[str, set[Cell]]:
    """For each value or range in a list, the cells that have it or lie in it."""
    meanings = {cell: _meaning(cell, role) for cell in cells}
    values = wanted.split(",")
    if _meaning(wanted, role) in meanings.values():  # a name with a comma, like "Korea, Rep."
        values = [wanted]
    found = {}
    for value in values:
        meaning = _meaning(value, role)
        same = {cell for cell in cells if meanings[cell] == meaning}
        if not same:
            same = _in_range(cells, role, value)
        found[value] = same
    return found


def _meaning(cell: Cell, role: str | None) -> str:
    """What is the same in two spellings of one value, such as F and women, or EL and Greece."""
    if role == "country":
        return country_name(cell) or code_of(cell)
    if role != "sex":
        return code_of(cell)
    if is_total(cell):
        return "total"
    return sex_of(label(cell)) or code_of(cell)


def _in_range(cells: list[Cell], role: str | None, value: str) -> set[Cell]:
    """The cells wholly within a range such as 5:14 or 2000:. None if the value is no range."""
    ends = _RANGE.fullmatch(value.strip())
    if ends is None or not any(ends.groups()):
        return set()
    low = float(ends[1] or "-inf")
    high = float(ends[2] or "inf")
    return _compared(cells, role, ">=", low) & _compared(cells, role, "<=", high)


def _compared(cells: list[Cell], role: str | None, sign: str, limit: float) -> set[Cell]:
    """The cells of which the comparison holds for every number that they stand for."""
    matching = set()
    for cell in cells:
        least, most = _extent(cell, role)
        holds = {"<": most < limit, "<=": most <= limit, ">": least > limit, ">=": least >= limit}
        if holds[sign]:
            matching.add(cell)
    return matching


def _extent(cell: Cell, role: str | None) -> tuple[float, float]:
    """The least and the greatest number that a cell stands for; a band has its completed ages."""
    if parses(parse_number, cell):
        number = parse_number(cell)
        return number, number
    try:
        if role == "year":
            year = parse_year(cell, day_first=True, partly=True).year
            return year, year
        band = parse_age(cell)
    except CellError:
        return math.nan, math.nan
    return band.lower, max(band.upper - 1, band.lower)
