"""`--where`: the rows that have some values, or whose numbers lie in a range."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from estimation.errors import InputError, suggest
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, CellError, is_missing, label, parses, sex_of
from estimation.tables.codes import code_of
from estimation.tables.headers import find_column, role_of
from estimation.tables.numbers import parse_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_CONDITION = re.compile(r"(.+?) ?(!=|<=|>=|==?|<|>) ?(.*)", re.DOTALL)
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER})?:({_NUMBER})?")


def restrict(table: Table, conditions: Iterable[str]) -> None:
    before = table.cells
    for condition in conditions:
        if not (match := _CONDITION.fullmatch(condition)):
            raise InputError(
                f"--where {condition!r} is not COLUMN=VALUE. Write it like bcg=no, age>=5 or "
                "year=2000:2019."
            )
        name, sign, wanted = match.groups()
        if _means_role(table, name):
            name = table.roles[name]
        column = table.cells[find_column(name, list(table.cells), table.name)]
        role = next((r for r, header in table.roles.items() if header == column.name), None)
        cells = [cell for cell in column.unique() if not is_missing(cell)]
        if sign[0] in "<>":
            found = _compared(cells, role, sign, wanted, condition)
        else:
            found = _equal(cells, role or role_of(str(column.name)), wanted)
        if not found:
            seen = list(map(label, cells))
            raise InputError(
                f"{table.name}: no row has "
                f"{name}{sign.lstrip('!')}{wanted}.{suggest(wanted, seen)} Its values include "
                f"{', '.join(map(repr, seen[:10]))}."
            )
        kept = set(cells) - found if sign == "!=" else found
        table.leave_out(~column.isin(kept), f"not {condition}")
        table.notes.append(f"Only rows with {condition} were used.")
    if len(table.cells) < len(before):
        table.set_aside = before.drop(table.cells.index)


def _means_role(table: Table, name: str) -> bool:
    return table.has(name) and name not in table.cells


def _equal(cells: list[Cell], role: str | None, wanted: str) -> set[Cell]:
    def key(cell: Cell) -> str:
        if role == "sex":
            return "total" if is_total(cell) else sex_of(label(cell)) or code_of(cell)
        return code_of(cell)

    keys = {cell: key(cell) for cell in cells}
    found: set[Cell] = set()
    # A name may hold a comma, as "Korea, Rep." does.
    for value in [wanted] if key(wanted) in keys.values() else wanted.split(","):
        same = {cell for cell in cells if keys[cell] == key(value)}
        if not same and (ends := _RANGE.fullmatch(value.strip())) and any(ends.groups()):
            low, high = float(ends[1] or "-inf"), float(ends[2] or "inf")
            same = {c for c in cells if low <= _extent(c, role)[0] and _extent(c, role)[1] <= high}
        found |= same
    return found


def _compared(cells: list[Cell], role: str | None, sign: str, wanted: str, typed: str) -> set[Cell]:
    if not re.fullmatch(_NUMBER, wanted.strip()):
        raise InputError(f"--where {typed!r} compares with no number. Write it like age>=5.")
    limit = float(wanted)
    extents = pd.DataFrame([_extent(c, role) for c in cells], cells, ["least", "most"])
    holds = {
        "<": extents.most < limit,
        "<=": extents.most <= limit,
        ">": extents.least > limit,
        ">=": extents.least >= limit,
    }
    return set(extents.index[holds[sign]])


def _extent(cell: Cell, role: str | None) -> tuple[float, float]:
    """The least and the greatest number that a cell stands for; a band has its completed ages."""
    if parses(parse_number, cell):
        return parse_number(cell), parse_number(cell)
    try:
        if role == "year":
            year = parse_year(cell, day_first=True, partly=True).year
            return year, year
        band = parse_age(cell)
    except CellError:
        return math.nan, math.nan
    return band.lower, max(band.upper - 1, band.lower)
