"""Find the table inside a grid: its header, its body, and the text around them."""

import re
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import blank, flag
from estimation.tables.agencies import agency_of
from estimation.tables.ages import is_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses, plain
from estimation.tables.formats import Grid
from estimation.tables.numbers import is_number
from estimation.tables.reading import TYPED
from estimation.tables.sheet import Sheet
from estimation.tables.years import parse_year

# How far each search goes. All are our own judgement.
SAMPLE_ROWS = 1000  # enough to tell what a column holds
HEADER_SEARCH_ROWS = 100
_MOST_NOTES_BELOW = 100
_MOST_LINES_OF_TEXT = 200

_NOTE = re.compile(r"[#*†‡※]|\(?[0-9a-z]\) |\(?(?:notes?|sources?)\b|\(?(?:注|資料|出典|出所|備考)")
_ANOTHER_HEADER = "If the headers are in another row, give " + blank("--header-row", "N") + "."


def is_data(cell: Cell) -> bool:
    return is_number(cell) or is_age(cell) or parses(parse_year, cell) or is_dash(cell)


def filled_cells(grid: Grid, file: str) -> pd.DataFrame:
    """The grid without its empty rows and columns."""
    rows = np.zeros(len(grid.cells), bool)
    names = []
    for name, column in grid.cells.items():
        filled = column.to_numpy() != ""
        rows |= filled
        names += [name] if filled.any() else []
    cells = grid.cells[names] if rows.all() else grid.cells.loc[rows, names]
    if cells.empty:
        raise InputError("the table is empty.", "Give one with a header and rows.", file=file)
    return cells


def find_body(sheet: Sheet) -> Sheet:
    """Part the rows of data from the header, and from the titles and notes around them."""
    every = sheet.cells
    row = _header_row(sheet)
    if row == 0 and not sheet.has_names:
        names = [f"column {number}" for number in range(1, every.shape[1] + 1)]
        sheet = sheet.noting("The table has no header.", header=pd.Series(names, every.columns))
    elif row not in every.index:
        finding = flag("--header-row", row) + " names a row that is empty or absent."
        raise InputError(finding, f"The rows run from 1 to {every.index[-1]}.", file=sheet.name)
    else:
        above = every.loc[: row - 1]
        lines = {"title above the header": list(above.index)}
        body = every.loc[row + 1 :]
        sheet = replace(sheet, cells=body, header=every.loc[row], above=above, lines=lines)
        sheet = _without_comments(_without_side_notes(sheet))
    sheet = _without_notes_below(sheet)
    if sheet.cells.empty:
        raise InputError("no rows of data under the header.", _ANOTHER_HEADER, file=sheet.name)
    numbers = islice(chain(*sheet.lines.values()), _MOST_LINES_OF_TEXT)
    text = tuple(" ".join(map(label, every.loc[number])).strip() for number in numbers)
    return replace(sheet, text=text, facts={**sheet.facts, "header_row": row or None})


def _header_row(sheet: Sheet) -> int:
    """Next year's file may have a longer title, so a saved header is found by its names."""
    reading = sheet.reading
    row = int(sheet.cells.index[0]) if reading.header_row is None else reading.header_row
    if not (reading.settled and row) or reading.origin("header_row") == TYPED:
        return row
    cells = sheet.cells.loc[row] if row in sheet.cells.index else ()
    keys = [
        cell for cell in cells if parses(parse_year, cell) or (is_age(cell) and not is_number(cell))
    ]
    if reading.shape == "across" and len(keys) > 1:  # whose header need not have any name
        return row
    names = sheet.cells.head(HEADER_SEARCH_ROWS).isin(list(reading.columns)).sum(axis=1)
    return int(names.idxmax()) if names.get(row, 0) == 0 < names.max() else row


def _without_side_notes(sheet: Sheet) -> Sheet:
    """Leave out a legend to the right of the table: it has no header, and is past a gap."""
    header = sheet.header
    last_named = header.index[header != ""].max()
    beyond = header.index[header.index > last_named]
    if beyond.empty or beyond[0] == last_named + 1:
        return sheet
    body = sheet.cells.drop(columns=beyond)
    return sheet.noting(
        "The cells to the right of the table, past an empty column, were not used.",
        cells=body[(body != "").any(axis=1)],
        header=header.drop(beyond),
    )


def _without_comments(sheet: Sheet) -> Sheet:
    """Leave out comments and repeated headers, wherever they are."""
    body = sheet.cells
    first = body.iloc[:, 0]
    cells = first.unique() if "# " in "".join(map(str, first.to_numpy())) else ()
    comments = [cell for cell in cells if isinstance(cell, str) and cell.startswith("# ")]
    is_header = body[first == sheet.header.iloc[0]].eq(sheet.header).all(axis=1)
    sheet = sheet.without(is_header.index[is_header], "repeated header")
    return sheet.without(
        sheet.cells.index.intersection(body.index[first.isin(comments)]), "comment"
    )


def _without_notes_below(sheet: Sheet) -> Sheet:
    body = sheet.cells
    end = _rows_above_rule(body)
    earliest_end = max(end - _MOST_NOTES_BELOW, 0)
    while end > earliest_end and _is_note(body.iloc[end - 1]):
        end -= 1
    return sheet.without(body.index[end:], "note below the table")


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


def name_columns(sheet: Sheet) -> Sheet:
    """Give each column a name of its own, and decode the cells as their publisher writes them."""
    header = sheet.header
    if sheet.reading.units_row:
        units = sheet.cells.iloc[0]
        header = header.combine(units, _name_with_unit)
        sheet = sheet.without([units.name], "units of the header")
    sheet = replace(sheet, cells=_named(sheet.cells, [label(cell) for cell in header]))
    agency = agency_of(sheet.reading)
    return agency.tidy(sheet) if agency and agency.tidy else sheet


def _name_with_unit(name: Cell, unit: Cell) -> Cell:
    if unit == "" or is_dash(unit):
        return name
    return f"{label(name)} ({label(unit).strip('()')})".strip()


def _named(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Empty columns without a name go, and so do exact copies."""
    lacks_one_name = names[-1] == "" and all(names[:-1]) and (body.iloc[:, -1] != "").all()
    if lacks_one_name and _counts_rows(body.iloc[:, 0]):
        names = ["", *names[:-1]]  # R's write.table gives its row names no header cell
    columns: dict[str, pd.Series] = {}
    for position, name in enumerate(names):
        column = body.iloc[:, position]
        if re.fullmatch(r"(?:Unnamed: \d+)?", name):
            if (column == "").all():
                continue
            name = f"column {position + 1}"
        if name in columns and not columns[name].equals(column):
            name = f"{name} (column {position + 1})"
        columns[name] = column
    return pd.DataFrame(columns, dtype=object, copy=False)


def _counts_rows(column: pd.Series) -> bool:
    return column.is_unique and all(label(cell).isdecimal() for cell in column.head(SAMPLE_ROWS))
