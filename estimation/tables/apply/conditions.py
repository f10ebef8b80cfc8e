"""Keep the rows that have some values, lie in a range, or are of one country."""

import math
import re
from dataclasses import replace

import pandas as pd

from estimation.errors import InputError, suggest
from estimation.messages import flag, question, to_fill_in
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, CellError, is_missing, label, parses, sex_of
from estimation.tables.codes import code_of
from estimation.tables.countries import country_called, country_name
from estimation.tables.headers import find_column, role_of
from estimation.tables.ledger import Why
from estimation.tables.numbers import parse_number
from estimation.tables.reading import ROW
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_SIGN_AND_VALUE = r" ?(!=|<=|>=|==?|<|>) ?(.*)"
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER})?:({_NUMBER})?")
_MOST_VALUES_SHOWN = 10


def keep_asked(table: Table) -> Table:
    """Keep the rows that meet the user's conditions, and then those of the user's country."""
    unfiltered = table
    for condition in table.reading.where or ():
        header, meets = rows_that_meet(unfiltered, condition)
        table = _kept(table, meets, header, "".join(split(table, condition)))
    for cells in table.reading.without_rows or ():
        is_it = _has_cells(unfiltered, cells)
        if is_it.any() and is_it[table.cells.index].sum() == is_it.sum():
            number = table.row_numbers[is_it[::-1].idxmax()]
            table = _kept(table, _row_numbers(table) != number, ROW, f"{ROW}!={number}")
    if table.reading.country is not None and table.country_columns:
        return _keep_country(table, table.reading.country)
    return table


def keep_values(table: Table) -> Table:
    """Keep the rows with the `values` of each column, unless the user has just asked for others."""
    asked = [split(table, condition) for condition in table.reading.where or ()]
    for header, column in table.reading.columns.items():
        if column.values is None or header not in table.cells:
            continue
        cells = table.whole[header]
        kept = {code_of(value) for value in column.values}
        meets = cells.isin([cell for cell in cells.unique() if code_of(cell) in kept])
        is_replaced = any(name == header and sign == "=" for name, sign, _ in asked)
        if is_replaced and not (column.holds == "measures" and meets[table.cells.index].any()):
            continue
        table = _kept(table, meets, header, f"{header}={','.join(column.values)}")
        if column.holds == "measures" and len(column.values) == 1:
            table = replace(table, by=tuple(name for name in table.by if name != header))
    return table


def _kept(table: Table, meets: pd.Series, header: str, condition: str) -> Table:
    meets = meets[table.cells.index]
    if not meets.any():
        shown = table.first_values([header]).get(header, [])
        remedy = f"The rows that are left have {name_some(shown)}." if shown else ""
        raise InputError(
            f"no row that is left has {condition}.", remedy, file=table.name, about="--where"
        )
    table.note(f"Only rows with {condition} were used.")
    set_aside = pd.concat([table.set_aside, table.cells[~meets]])
    table = table.without(~meets, f"not {condition}", Why.ASKED)
    return replace(table, set_aside=set_aside, filtered_by=table.filtered_by | {header})


def _row_numbers(table: Table) -> pd.Series:
    return pd.Series(table.whole_numbers, table.whole.index)


def cells_of_row(table: Table, number: int) -> tuple[str, ...]:
    """The cells by which a saved reading knows a row, since its number will change."""
    return tuple(map(label, table.whole[table.whole_numbers == number].iloc[0]))


def _has_cells(table: Table, cells: tuple[str, ...]) -> pd.Series:
    is_it = pd.Series(len(cells) == table.whole.shape[1], table.whole.index)
    for name, text in zip(table.whole, cells, strict=False):
        is_it[is_it] = (table.whole[name][is_it].map(label) == text).to_numpy(bool)
    return is_it


def split(table: Table, condition: str) -> tuple[str, str, str]:
    """The header, sign and value of a condition. A header may itself have a sign in it."""
    headers = "|".join(map(re.escape, sorted(table.whole, key=len, reverse=True)))
    match = re.fullmatch(f"({headers}|.+?){_SIGN_AND_VALUE}", condition, re.DOTALL)
    if match is None:
        raise InputError(
            flag("--where", condition) + " is not COLUMN=VALUE.",
            "Write it like bcg=no, age>=5 or year=2000:2019.",
        )
    name, sign, wanted = match.groups()
    if name not in table.whole and name != ROW:  # a role stands for its column
        name = table.roles.get(name) or find_column(name, list(table.whole), table.name)
    return name, sign.replace("==", "="), wanted


def rows_that_meet(table: Table, condition: str) -> tuple[str, pd.Series]:
    """The header that a condition names, and which of all the file's rows meet it."""
    header, sign, wanted = split(table, condition)
    column = table.whole[header] if header in table.whole else _row_numbers(table).astype(float)
    roles = [role for role, name in table.roles.items() if name == header]
    role = "country" if header in table.country_columns else next(iter(roles), None)
    cells = list(column.unique())
    missing = set(filter(is_missing, cells))

    if sign in ("=", "!="):
        found = _equal(cells, role or role_of(header), wanted)
    elif re.fullmatch(_NUMBER, wanted.strip()):
        found = {wanted: _compared(cells, role, sign, float(wanted))}
    else:
        raise InputError(
            flag("--where", condition) + " compares with no number.", "Write it like age>=5."
        )
    for value, same in found.items():
        # A saved reading may leave out a value that next year's file no longer has.
        if not same and not (sign == "!=" and table.reading.settled):
            raise _no_such_value(table, f"{header}{sign.lstrip('!')}", value, cells)
    matching: set[Cell] = set().union(*found.values())
    if sign == "!=":
        return header, ~column.isin(matching | missing)
    return header, column.isin(matching)


def _no_such_value(table: Table, start: str, value: str, cells: list[Cell]) -> InputError:
    values = [label(cell) for cell in cells]
    remedy = f"Its values include {', '.join(map(repr, values[:_MOST_VALUES_SHOWN]))}."
    if re.search("[=<>]", value):
        remedy += " Give each condition by itself."
    finding = f"no row has {start}{value.strip()}.{suggest(value, values)}"
    return InputError(finding, remedy, file=table.name, about="--where")


def _keep_country(table: Table, wanted: str) -> Table:
    country = country_called(wanted)
    is_wanted = pd.Series(False, table.cells.index)
    for name in table.country_columns:
        column = table.cells[name]
        is_wanted |= column.isin([c for c in column.unique() if country_name(c) == country.name])
    header = table.country_columns[0]
    others = table.cells[header].unique()
    if is_wanted.any():
        if not is_wanted.all():
            table.note(f"Only the rows of {wanted} in column {header!r} were used.")
        return table.without(~is_wanted, "another country", Why.ASKED)
    if len(others) == 1 and table.filtered_by & set(table.country_columns):
        table.doubt(f"The rows of {label(others[0])} were taken to hold for {country.name}.")
        return table
    raise InputError(
        question(
            f"column {header!r} has {name_some(others, 3)}, and not {wanted}.",
            to_fill_in("you want a country that it has", "--country", "NAME"),
            file=table.name,
            about="--country",
            values=table.first_values([header]),
        )
    )


def _equal(cells: list[Cell], role: str | None, wanted: str) -> dict[str, set[Cell]]:
    """For each value or range in a list, the cells that have it. No value means an empty cell."""
    if not wanted.strip():
        return {wanted: set(filter(is_missing, cells))}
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
            year = parse_year(cell, partly=True).year
            return year, year
        band = parse_age(cell)
    except CellError:
        return math.nan, math.nan
    return band.lower, max(band.upper - 1, band.lower)
