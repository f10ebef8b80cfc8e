"""Find the table inside a grid: its header, its body, and the text around them."""

import re
from collections.abc import Mapping
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.tables import reshaping
from estimation.tables.agencies import AGENCIES
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain
from estimation.tables.formats import Grid
from estimation.tables.headers import Schema, role_of, same_name
from estimation.tables.numbers import is_number
from estimation.tables.reshaping import SAMPLE_ROWS, is_data
from estimation.tables.sheet import Agency, Sheet
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

# How far each search goes, and what it takes for a sign. All are our own judgement.
_HEADER_SEARCH_ROWS = 100
_AGENCY_SEARCH_ROWS = 30
_MOST_NOTES_BELOW = 100
_MOST_LINES_OF_TEXT = 200
_MOST_LABEL_COLUMNS = 6  # beside the years or ages that run across a wide table
_ROLES_ACROSS = 2  # years or ages across the top count as a key and a measure
_ENOUGH_WORDS = 2  # more do not make a row likelier to be the header

_NOTE = re.compile(r"[#*†‡※]|\(?[0-9a-z]\) |\(?(?:notes?|sources?)\b|\(?(?:注|資料|出典|出所|備考)")


def find_layout(
    grid: Grid, schema: Schema, given: Mapping[str, str], values: str | None, file: str
) -> Sheet:
    """The body under its headers, with one row for each observation.

    `given` is the columns that the user named, by role, and `values` what a wide table holds.
    """
    filled = grid.cells != ""
    cells = grid.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("the table is empty.", "It needs a header and rows.", file=file)
    if grid.header_row is None and _lacks_header(cells):
        return _without_header(cells, schema, given, values, file)
    agency, header_row = _agency_and_header_row(cells, grid.header_row, schema, given)
    header = cells.loc[header_row]
    above = cells.loc[: header_row - 1]
    body = cells.loc[header_row + 1 :]

    sheet = Sheet(file, body, header_row, given, values, agency, schema.events)
    sheet.left_out["title above the header"] = list(above.index)
    header = _without_side_notes(sheet, header)
    _drop_comments(sheet, header)
    _drop_notes_below(sheet)
    for number in islice(chain(*sheet.left_out.values()), _MOST_LINES_OF_TEXT):
        sheet.text.append(" ".join(map(label, cells.loc[number])).strip())
    if sheet.body.empty:
        raise InputError("no rows of data under the header.", "Add them.", file=file)

    if grid.header_row is None:
        header = reshaping.stack(sheet, header, above, schema)
        header = _with_units(sheet, header)
    _name_columns(sheet, header)
    if agency is not None:
        _apply(agency, sheet)
    reshaping.lengthen(sheet, schema)
    return sheet


def _lacks_header(cells: pd.DataFrame) -> bool:
    """Whether the first row is only numbers, and begins a column of years."""
    first_column = cells.iloc[:SAMPLE_ROWS, 0]
    if len(cells) < 2 or not all(map(is_number, cells.iloc[0])):
        return False
    return all(parses(parse_year, cell) for cell in first_column)


def _without_header(
    cells: pd.DataFrame, schema: Schema, given: Mapping[str, str], values: str | None, file: str
) -> Sheet:
    names = ["year", *(f"column {number}" for number in range(2, cells.shape[1] + 1))]
    sheet = Sheet(file, cells.set_axis(names, axis=1), 0, given, values, None, schema.events)
    sheet.notes.append("The table has no header, and its first column was read as the year.")
    return sheet


def _agency_and_header_row(
    cells: pd.DataFrame, known_row: int | None, schema: Schema, given: Mapping[str, str]
) -> tuple[Agency | None, int]:
    """The agency whose layout this is, if any, and the row of the header."""
    searched = _AGENCY_SEARCH_ROWS if known_row is None else 1
    title = ""
    for number, row in cells.head(searched).iterrows():
        for agency in AGENCIES:
            if re.search(agency.title, title) and agency.heads(row):
                return agency, number
        title += " " + plain(" ".join(map(label, row)))
    if known_row is not None:
        return None, known_row
    return None, _likeliest_header_row(cells, schema, given)


def _apply(agency: Agency, sheet: Sheet) -> None:
    sheet.hints.per = agency.per
    measures = {"rate", "deaths"}
    user_chose_measure = bool(measures & set(sheet.given))
    for role, pattern in agency.roles.items():
        name = sheet.find(pattern)
        if name and not (role in measures and user_chose_measure):
            sheet.roles[role] = name
    if agency.tidy is not None:
        agency.tidy(sheet)


class _Likeness(NamedTuple):
    """How much a row is like a header: by the roles that it names, and then by its words."""

    roles: int
    words: int


def _likeliest_header_row(cells: pd.DataFrame, schema: Schema, given: Mapping[str, str]) -> int:
    # A row of counts can pass for years, so the header is never below the first row of data.
    likeness = {}
    for number, row in cells.head(_HEADER_SEARCH_ROWS).iterrows():
        likeness[number] = _likeness(row, schema, given)
        header_seen = max(likeness.values()).roles > 0
        if header_seen and sum(map(is_data, row)) > 1:
            break
    return int(max(likeness, key=lambda number: likeness[number]))


def _likeness(row: pd.Series, schema: Schema, given: Mapping[str, str]) -> _Likeness:
    filled = [cell for cell in row if cell != ""]
    words = min(sum(not is_data(cell) for cell in filled), _ENOUGH_WORDS)
    if len(filled) < 2:
        return _Likeness(0, words)
    roles = {role_of(cell) for cell in filled} & set(schema.roles)
    if is_total(filled[0]) and all(map(is_data, filled[1:])):
        roles = set()  # it is a row of totals, and not the header of the numbers tested
    if any(is_number(cell) and not parses(parse_year, cell) for cell in filled) and len(roles) < 2:
        roles = set()  # one word such as "AIDS" or "positive" among numbers is a person's own
    for role, name in given.items():
        if any(same_name(cell, name) for cell in filled):
            roles.add(role)
    if _runs_across(filled):
        return _Likeness(len(roles) + _ROLES_ACROSS, words)
    return _Likeness(len(roles), words)


def _runs_across(cells: list[Cell]) -> bool:
    """Whether a row is mostly different years, or different age bands."""
    years = {cell for cell in cells if parses(parse_year, cell)}
    bands = [cell for cell in cells if not is_number(cell) and parses(parse_age, cell)]
    needed = max(2, len(cells) - _MOST_LABEL_COLUMNS, len(cells) / 2)
    return len(years) >= needed or (len(bands) >= needed and len(set(bands)) > 1)


def _without_side_notes(sheet: Sheet, header: pd.Series) -> pd.Series:
    """Leave out a legend to the right of the table: it has no header, and is past a gap."""
    last_named = header.index[header != ""].max()
    beyond = header.index[header.index > last_named]
    if beyond.empty or beyond[0] == last_named + 1:
        return header
    body = sheet.body.drop(columns=beyond)
    sheet.body = body[(body != "").any(axis=1)]
    sheet.notes.append("The cells to the right of the table, past an empty column, were not used.")
    return header.drop(beyond)


def _drop_comments(sheet: Sheet, header: pd.Series) -> None:
    """Leave out comments and repeated headers, wherever they are."""
    body = sheet.body
    first = body.iloc[:, 0]
    comments = [cell for cell in first.unique() if isinstance(cell, str) and cell.startswith("# ")]
    is_header = body[first == header.iloc[0]].eq(header).all(axis=1)
    comment_rows = list(body.index[first.isin(comments)])
    header_rows = list(is_header.index[is_header])
    sheet.left_out["comment"] = comment_rows
    sheet.left_out["repeated header"] = header_rows
    sheet.body = body.drop(comment_rows + header_rows)


def _drop_notes_below(sheet: Sheet) -> None:
    body = sheet.body
    end = _rows_above_rule(body)
    earliest_end = max(end - _MOST_NOTES_BELOW, 0)
    while end > earliest_end and _is_note(body.iloc[end - 1]):
        end -= 1
    sheet.left_out["note below the table"] = list(body.index[end:])
    sheet.body = body.iloc[:end]


def _rows_above_rule(body: pd.DataFrame) -> int:
    """A rule across an otherwise empty row ends the table."""
    for position in np.flatnonzero(body.iloc[:, 0] == "---"):
        if position > 0 and (body.iloc[position, 1:] == "").all():
            return int(position)
    return len(body)


def _is_note(row: pd.Series) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    if not filled:
        return False
    if _NOTE.match(plain(filled[0])):
        return True
    return len(filled) < len(row) and not any(map(is_data, filled))


def _with_units(sheet: Sheet, header: pd.Series) -> pd.Series:
    """Join to the header a row of units below it: words that recur nowhere in their columns."""
    units = sheet.body.iloc[0]
    below = sheet.body.iloc[1:SAMPLE_ROWS]
    if below.empty:
        return header
    if units.iloc[0] == "":  # a dash then stands for no unit
        units = units.mask(units.map(is_dash).astype(bool), "")
    for key, cell in units[units != ""].items():
        if is_data(cell) or is_missing(cell) or is_total(cell) or (below[key] == cell).any():
            return header
    sheet.left_out["units of the header"] = [units.name]
    sheet.body = sheet.body.iloc[1:]
    return header.combine(units, _name_with_unit)


def _name_with_unit(name: Cell, unit: str) -> Cell:
    if not unit:
        return name
    return f"{label(name)} ({unit.strip('()')})".strip()


def _name_columns(sheet: Sheet, header: pd.Series) -> None:
    """Give each column a name of its own. Empty columns and exact copies go."""
    body = sheet.body
    names = [label(cell) for cell in header]
    lacks_one_name = names[-1] == "" and all(names[:-1]) and (body.iloc[:, -1] != "").all()
    if lacks_one_name and _counts_rows(body.iloc[:, 0]):
        names = ["", *names[:-1]]  # R's write.table gives its row names no header cell
    columns: dict[str, pd.Series] = {}
    for position, name in enumerate(names):
        column = body.iloc[:, position]
        if re.fullmatch(r"(?:Unnamed: \d+)?", name):
            filled = column[column != ""]
            if filled.empty:
                continue
            if not any(names[position:]):
                _refuse_numbers_past_header(filled, sheet.file)
            name = f"column {position + 1}"
        if name in columns and not columns[name].equals(column):
            if role_of(name):
                raise InputError(
                    f"two columns are named {name!r}.",
                    "Rename one, or stack the tables and add a column that names the group.",
                    file=sheet.file,
                    rows=[sheet.header_row],
                )
            name = f"{name} (column {position + 1})"
        columns[name] = column
    sheet.body = pd.DataFrame(columns, dtype=object, copy=False)


def _refuse_numbers_past_header(cells: pd.Series, file: str) -> None:
    for row, cell in cells.drop_duplicates().items():
        if is_number(cell):
            raise InputError(
                f"{label(cell)!r} lies past the last header.",
                "Name that column, or quote any number that holds the separator.",
                file=file,
                rows=[row],
            )


def _counts_rows(column: pd.Series) -> bool:
    return column.is_unique and all(label(cell).isdecimal() for cell in column.head(SAMPLE_ROWS))
