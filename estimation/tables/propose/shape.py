"""Where the header is, whose layout the file has, and what runs across the top."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import choice, flag, question
from estimation.tables.agencies import AGENCIES, agency_of
from estimation.tables.ages import is_age, parse_age
from estimation.tables.apply import reshaping
from estimation.tables.apply.layout import HEADER_SEARCH_ROWS, SAMPLE_ROWS, is_data
from estimation.tables.apply.reshaping import IS_KEY, key_in_header
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain
from estimation.tables.headers import is_unit_column, role_of, same_name
from estimation.tables.numbers import is_number
from estimation.tables.reading import by_layout, guess
from estimation.tables.sheet import Found, Sheet
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.units import denominator
from estimation.tables.years import parse_year

# How far each search goes, and what it takes for a sign. All are our own judgement.
_AGENCY_SEARCH_ROWS = 30
_MOST_LABEL_COLUMNS = 6  # beside the years or ages that run across a wide table
_ROLES_ACROSS = 2  # years or ages across the top count as a key and a measure
_ENOUGH_WORDS = 2  # more do not make a row likelier to be the header
_ROWS_BELOW = 5  # that show whether a row of years is itself a row of data
_SURELY_ACROSS = 4  # years in order
_FEWEST_MONTHS = 6
_MOST_ROWS_IN_BLOCKS = 100_000
_CORNER = re.compile(r"^column 1$|age|year|年")


def layout_and_header(sheet: Sheet) -> Found:
    cells = sheet.cells
    given = sheet.reading.header_row
    if given is None and not sheet.has_names and _lacks_header(cells):
        yield guess("the first row has only numbers, and begins a column of years", header_row=0)
        return
    title = ""
    for number, row in cells.head(1 if sheet.has_names else _AGENCY_SEARCH_ROWS).iterrows():
        names = [plain(cell) for cell in row]
        for agency in AGENCIES:
            is_open = given in (None, number) and sheet.reading.layout in (None, agency.name)
            if is_open and re.search(agency.title, title) and agency.heads(names):
                yield guess("it has that publisher's headers", layout=agency.name)
                yield by_layout(header_row=int(number) or None)
                return
        title += " " + " ".join(names)
    if given is None and not sheet.has_names:
        yield guess("that row is the most like a header", header_row=_likeliest_header_row(sheet))


def _lacks_header(cells: pd.DataFrame) -> bool:
    """Whether the first row is only numbers, and begins a column of years."""
    first_column = cells.iloc[:SAMPLE_ROWS, 0]
    if len(cells) < 2 or not all(map(is_number, cells.iloc[0])):
        return False
    return all(parses(parse_year, cell) for cell in first_column)


class _Likeness(NamedTuple):
    """How much a row is like a header: by the roles that it names, and then by its words."""

    roles: int
    words: int


def _likeliest_header_row(sheet: Sheet) -> int:
    # A row of counts can pass for years, so the header is never below the first row of data.
    likeness = {}
    for place, (number, row) in enumerate(sheet.cells.head(HEADER_SEARCH_ROWS).iterrows()):
        below = sheet.cells.iloc[place + 1 : place + 1 + _ROWS_BELOW]
        likeness[number] = _likeness(row, below, sheet)
        header_seen = max(likeness.values()).roles > 0
        if header_seen and sum(map(is_data, row)) > 1:
            break
    return int(max(likeness, key=lambda number: likeness[number]))


def _likeness(row: pd.Series, below: pd.DataFrame, sheet: Sheet) -> _Likeness:
    filled = [cell for cell in row if cell != ""]
    words = min(sum(not is_data(cell) for cell in filled), _ENOUGH_WORDS)
    if len(filled) < 2:
        return _Likeness(0, words)
    roles = {role_of(cell) for cell in filled} & set(sheet.schema.roles)
    if is_total(filled[0]) and all(map(is_data, filled[1:])):
        roles = set()  # it is a row of totals, and not the header of the numbers tested
    if any(is_number(cell) and not parses(parse_year, cell) for cell in filled) and len(roles) < 2:
        roles = set()  # one word such as "AIDS" or "positive" among numbers is a person's own
    for role, name in sheet.reading.roles.items():
        if any(same_name(cell, name) for cell in filled):
            roles.add(role)
    return _Likeness(len(roles) + _ROLES_ACROSS * _runs_across(row[row != ""], below), words)


def _runs_across(row: pd.Series, below: pd.DataFrame) -> bool:
    """Whether a row is mostly different years or age bands, unlike the rows below it."""
    years = row[[parses(parse_year, cell) for cell in row]]
    bands = row[[not is_number(cell) and parses(parse_age, cell) for cell in row]]
    needed = max(2, len(row) - _MOST_LABEL_COLUMNS, len(row) / 2)
    if len(bands) >= needed and bands.nunique() > 1:
        return True
    if years.nunique() < needed:
        return False
    steps = np.sign(np.diff([parse_year(cell).point for cell in years]))
    if len(years) >= _SURELY_ACROSS and len(set(steps)) == 1:
        return True
    go_on_below = below[years.index].map(lambda cell: parses(parse_year, cell)).all()
    return len(below) < 2 or not go_on_below.any()


def groups_in_header(sheet: Sheet) -> Found:
    """The header may have a further row, which names each column's group."""
    if sheet.has_names or sheet.reading.shape == "long":
        return
    header = sheet.header
    measures = header[[role_of(cell) in (*sheet.schema.values, "negative") for cell in header]]
    keys = header[[IS_KEY["age"](cell) or IS_KEY["year"](cell) for cell in header]]
    spanned = measures if len(measures) else keys
    if spanned.empty:
        return
    first = spanned.index[0]
    if spanned.duplicated().any():
        if len(reshaping.rows_of_groups(sheet.above, first)):
            reason = "the same headers stand under several names"
            yield guess(reason, groups_in="row-above", groups_from=label(header[first]))
    elif len(measures) and len(sheet.cells) > 1:
        groups = sheet.cells.iloc[0].loc[first:]
        measures_span = (header.loc[groups.index] == "").any() and (groups != "").all()
        if measures_span and all(IS_KEY["year"](cell) or not is_number(cell) for cell in groups):
            reason = "each header spans several names"
            yield guess(reason, groups_in="row-below", groups_from=label(header[first]))


def blocks(sheet: Sheet) -> Found:
    body = sheet.cells.iloc[1:] if sheet.reading.groups_in == "row-below" else sheet.cells
    if sheet.has_names or len(body) > _MOST_ROWS_IN_BLOCKS or body.shape[1] < 2:
        return
    if (body.iloc[0] != "").sum() == 1:
        headings = reshaping.block_headings(body)
        if len(headings) > 1 and headings.index[0] == body.index[0]:
            yield guess("rows with one word stand above the other rows", blocks=True)


def units_row(sheet: Sheet) -> Found:
    """A row of units under the header has words that recur nowhere in their columns."""
    units = sheet.cells.iloc[0]
    below = sheet.cells.iloc[1:SAMPLE_ROWS]
    if sheet.has_names or below.empty or not sheet.cells.index.is_unique:
        return
    if units.iloc[0] == "":  # a dash then stands for no unit
        units = units.mask(units.map(is_dash).astype(bool), "")
    for key, cell in units[units != ""].items():
        if is_data(cell) or is_missing(cell) or is_total(cell) or (below[key] == cell).any():
            return
    yield guess("the row under the header has words that recur nowhere", units_row=True)


def publishers_roles(sheet: Sheet) -> Found:
    agency = agency_of(sheet.reading)
    if agency is None:
        return
    if agency.propose is not None:
        yield from agency.propose(sheet)
    chose_measure = {"rate", "deaths", "cases"} & sheet.reading.roles.keys()
    for role, pattern in agency.roles.items():
        name = sheet.find(pattern)
        is_known = role in sheet.schema.roles and not _is_given(name or "", sheet)
        if name and is_known and not (role in ("rate", "deaths") and chose_measure):
            yield by_layout(name, role=sheet.schema.said(role))


def _is_given(header: str, sheet: Sheet) -> bool:
    return any(same_name(header, name) for name in sheet.reading.roles.values())


def across(sheet: Sheet) -> Found:
    """Find what has no column of its own, but heads several."""
    reading = sheet.reading
    schema = sheet.schema
    if reading.shape == "long":
        return
    headers = [name for name in sheet.cells if reading.column(name).use != "ignore"]
    given = {schema.role_for(role) for role in (*reading.roles, *(reading.no_roles or ()))}
    present = given if reading.shape else {role_of(name) for name in headers} | given
    for key in (key for key in ("year", "sex") if key not in present):
        measures = _measures_with(sheet, key)
        # Where other columns hold the measures, those by sex are only their parts.
        if measures and (key == "year" or set(map(role_of, measures)).isdisjoint(present)):
            reason = f"the headers name both a measure and a {key}"
            yield guess(reason, shape="across", across=f"measure-and-{key}", across_names=measures)
            return

    keys: list[str] = [key for key in ("year", "age") if key in schema.keys]
    stated = {role_of(name) for name in headers if not is_total(name)} | given
    if stated.isdisjoint(schema.values):  # beside a measure, the sexes are only its parts
        keys += ["sex", "month", "quarter"] if schema.one_series else ["sex"]
    for key in (key for key in keys if key not in present):
        headed = [name for name in headers if role_of(name) is None and IS_KEY[key](name)]
        if len(headed) >= (_FEWEST_MONTHS if key == "month" else 2):
            yield guess(f"{len(headed)} headers are each one {key}", shape="across", across=key)
            return

    if reading.shape == "across":
        free = [name for name in headers if name not in reading.columns]
        free = [name for name in free if is_total(name) or role_of(name) not in schema.roles]
        names = tuple(name for name in free if _holds_numbers(sheet.cells[name]))
        yield guess("these columns hold numbers", across="group", across_names=names)
    elif reading.values:
        finding = (
            "no years, ages or sexes run across the top, so " + flag("--values") + " has no use."
        )
        groups = choice("each column of numbers is one group's", "--shape", "across")
        raise InputError(question(finding, groups, file=sheet.name))
    else:
        yield guess("no years, ages or sexes run across the top", shape="long")


def _holds_numbers(column: pd.Series) -> bool:
    cells = [cell for cell in column.head(SAMPLE_ROWS).unique() if not is_missing(cell)]
    return 2 * sum(is_number(cell) or is_dash(cell) for cell in cells) > len(cells)


def _measures_with(sheet: Sheet, key: str) -> tuple[str, ...]:
    """The measures in headers such as pos2001, n2001, pos2002 and n2002."""
    values = set()
    measures = {}
    named = sheet.reading.roles.values()
    for name in sheet.cells:
        value, measure = key_in_header(name, key) or ("", "")
        if value and (role_of(measure) in sheet.schema.roles or measure in named):
            values.add(value)
            measures[measure] = True
    return tuple(measures) if len(values) > 1 else ()


def what_cells_hold(sheet: Sheet) -> Found:
    """A corner, or a column beside the cells, may say what they hold. Otherwise it is asked for."""
    reading = sheet.reading
    schema = sheet.schema
    if reading.shape != "across" or reading.across is None or "-and-" in reading.across:
        return
    spread = reshaping.columns_across(sheet, str(reading.across))
    beside = [name for name in sheet.cells if name not in spread]
    in_corner = denominator(beside[0]) if beside and "rate" in schema.values else None
    if in_corner and reading.values in (None, "rate"):  # as in "Deaths per 100,000"
        yield guess(f"the corner says {beside[0]!r}", values="rate", per=in_corner)
        return
    for name in beside:
        cells = sheet.cells[name].unique()
        is_overruled = reading.values and len(cells) < len(sheet.cells) and len(cells) == 1
        measures = [cell for cell in cells if role_of(cell) in schema.values]
        are_measures = measures and all(cell in measures or is_total(cell) for cell in cells)
        if are_measures and not is_overruled:
            yield guess("its cells name measures", measures_in=name)
            return
    if reading.values is not None or not spread:
        return
    if len(schema.values) == 1:
        yield guess("this table can hold nothing else", values=schema.values[0])
    elif "rate" in schema.values and any(map(is_unit_column, beside)):
        yield guess("a column of units says what each cell is", values="value")
    else:
        raise _ask_what_cells_hold(sheet, spread)


def _ask_what_cells_hold(sheet: Sheet, spread: list[str]) -> InputError:
    schema = sheet.schema
    cells = pd.unique(sheet.cells[spread].head(SAMPLE_ROWS).to_numpy().ravel())
    choices = {
        role: choice(f"they hold the {schema.said(role)}", "--values", schema.said(role))
        for role in schema.values
    }
    likely = []
    if "rate" in choices and any(map(denominator, sheet.text)):
        likely = [choices["rate"]]
    elif "deaths" in choices and all(label(cell).isdecimal() for cell in filter(is_number, cells)):
        likely = [choices["deaths"]]
    roles = ", ".join(map(schema.said, schema.values))
    asked = question(
        f"each {sheet.reading.across} has a column, but nothing says what the cells hold.",
        *likely,
        remedy="Say so with " + flag("--values") + f", one of: {roles}.",
        file=sheet.name,
        values={spread[0]: list(map(label, sheet.cells[spread[0]].head(5)))},
    )
    long = choice("those headers are not one for each group", "--shape", "long")
    return InputError(asked.changed(offered=[*likely, *choices.values(), long]))


def corner(sheet: Sheet) -> Found:
    """The corner of a table is often empty. In a cross-table it may name both sides."""
    name = sheet.cells.columns[0]
    is_crossed = sheet.reading.across in ("year", "age", "sex") and sheet.cells.shape[1] == 3
    if not (_CORNER.search(plain(name)) if is_crossed else name == "column 1"):
        return
    present = {role_of(other) for other in sheet.cells.columns[1:]}
    cells: list[Cell] = list(sheet.cells.iloc[:SAMPLE_ROWS, 0].unique())
    is_key = {"year": IS_KEY["year"]}
    if is_crossed or not all(map(is_number, cells)):  # row names count up too
        is_key["age"] = is_age
    for key, fits in is_key.items():
        is_lacking = key in sheet.schema.keys and key not in present
        if is_lacking and all(fits(cell) or is_total(cell) for cell in cells):
            yield guess(f"the corner's cells are each one {key}", name, role=key)
            return


def cells_past_header(table: Table) -> Found:
    """A number such as 1,500 without quotes pushes a row's last cell past the header."""
    name = table.cells.columns[-1]
    is_unnamed = table.reading.header_row and re.fullmatch("column [0-9]+", name)
    if is_unnamed and name in table.unused and table.reading.column(name).use in (None, "label"):
        cells = table.cells[name]
        is_past = cells.isin(list(filter(is_number, cells.unique())))
        if is_past.any():
            choices = [*table.to_leave_out(is_past), choice("it is a remark", "--ignore", name)]
            yield table.question(is_past, name, "lies past the last header", *choices)
