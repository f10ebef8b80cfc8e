"""Find the table inside a grid: its header, its body, and the text around them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.tables import reshaping
from estimation.tables.agencies import AGENCIES
from estimation.tables.ages import parse_age
from estimation.tables.cells import is_dash, is_missing, label, parses, plain
from estimation.tables.formats import Grid
from estimation.tables.headers import Schema, role_of, same_name
from estimation.tables.numbers import is_number
from estimation.tables.reshaping import is_data
from estimation.tables.sheet import Agency, Sheet
from estimation.tables.totals import is_total
from estimation.tables.years import parse_year

_HEADER_SEARCH_ROWS, _AGENCY_SEARCH_ROWS = 100, 30
_NOTE = re.compile(r"[#*†‡※]|\(?[0-9a-z]\) |\(?(?:notes?|sources?)\b|\(?(?:注|資料|出典|出所|備考)")


def find_layout(
    grid: Grid, schema: Schema, given: Mapping[str, str], values: str | None, file: str
) -> Sheet:
    filled = grid.cells != ""
    cells = grid.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError(f"{file}: the table is empty. It needs a header and rows.")
    agency, header_row = _recognise(cells if grid.header_row is None else cells[:1])
    if header_row is None:
        header_row = (
            _header_row(cells, schema, given) if grid.header_row is None else grid.header_row
        )
    header, above = cells.loc[header_row], cells.loc[: header_row - 1]
    layout = Sheet(
        file, cells.loc[header_row + 1 :], header_row, given, values, agency, schema.events
    )
    layout.left_out["title above the header"] = list(above.index)
    _drop_notes(layout, header)
    for number in [number for rows in layout.left_out.values() for number in rows][:200]:
        layout.text.append(" ".join(label(cell) for cell in cells.loc[number]).strip())
    if layout.body.empty:
        raise InputError(f"{file}: no rows of data under the header. Add them.")
    if grid.header_row is None:
        header = _with_units(layout, reshaping.stack(layout, header, above, schema))
    _name_columns(layout, header, file)
    if agency is not None:
        _apply(agency, layout)
    reshaping.lengthen(layout, schema)
    return layout


def _recognise(cells: pd.DataFrame) -> tuple[Agency | None, int | None]:
    """The agency whose layout this is, and the row of its header."""
    title = ""
    for number, row in cells.head(_AGENCY_SEARCH_ROWS).iterrows():
        for agency in AGENCIES:
            if re.search(agency.title, title) and agency.heads(row):
                return agency, number
        title += " " + plain(" ".join(map(label, row)))
    return None, None


def _apply(agency: Agency, layout: Sheet) -> None:
    layout.hints.per = agency.per
    chose_a_measure = bool({"rate", "deaths"} & set(layout.given))
    for role, pattern in agency.roles.items():
        if (name := layout.find(pattern)) and not (chose_a_measure and role in ("rate", "deaths")):
            layout.roles[role] = name
    if agency.tidy is not None:
        agency.tidy(layout)


def _header_row(cells: pd.DataFrame, schema: Schema, given: Mapping[str, str]) -> int:
    def score(row: pd.Series) -> tuple[int, int]:
        used = [cell for cell in row if cell != ""]
        named = {role_of(cell) for cell in used} & set(schema.roles)
        if used and is_total(used[0]) and all(map(is_data, used[1:])):
            named = set()  # it is a row of totals, and not the header of the numbers tested
        named |= {role for role, name in given.items() if any(same_name(c, name) for c in used)}
        years = {cell for cell in used if parses(parse_year, cell)}
        bands = {cell for cell in used if not is_number(cell) and parses(parse_age, cell)}
        across = max(len(years), len(bands)) >= max(2, len(used) - 6, len(used) / 2)
        words = sum(not is_data(cell) for cell in used)
        return (len(named) + 2 * across if len(used) > 1 else 0), min(words, 2)

    scores = {number: score(row) for number, row in cells.head(_HEADER_SEARCH_ROWS).iterrows()}
    # A row of counts can pass for years, so the header is never below the first row of data.
    best = max(scores, key=lambda number: scores[number])
    for number, row in cells.loc[:best].iterrows():
        if sum(map(is_data, row)) > 1 and any(scores[n][0] for n in scores if n <= number):
            return int(max((n for n in scores if n <= number), key=lambda n: scores[n]))
    return int(best)


def _drop_notes(layout: Sheet, header: pd.Series) -> None:
    """Leave out comments anywhere, repeated headers, and text below the table."""
    body = layout.body
    first = body.iloc[:, 0]
    comments = [cell for cell in first.unique() if isinstance(cell, str) and cell.startswith("# ")]
    repeated = body[first == header.iloc[0]].eq(header).all(axis=1)
    layout.left_out["comment"] = list(body.index[first.isin(comments)])
    layout.left_out["repeated header"] = list(repeated.index[repeated])
    body = body.drop(layout.left_out["comment"] + layout.left_out["repeated header"])

    def is_note(row: pd.Series) -> bool:
        used = [cell for cell in row if not is_missing(cell)]
        if used and _NOTE.match(plain(used[0])):
            return True
        return bool(used) and not any(is_data(cell) for cell in used) and len(used) < len(row)

    # A rule across an otherwise empty row ends the table.
    rules = [
        at
        for at in np.flatnonzero(body.iloc[:, 0] == "---")
        if at and set(body.iloc[at, 1:]) <= {""}
    ]
    last = end = min(rules, default=len(body))
    while end and last - end < _HEADER_SEARCH_ROWS and is_note(body.iloc[end - 1]):
        end -= 1
    layout.left_out["note below the table"] = list(body.index[end:])
    layout.body = body.iloc[:end]


def _with_units(layout: Sheet, header: pd.Series) -> pd.Series:
    """Join to the header a row of units below it: words that recur nowhere in their columns."""
    first, rest = layout.body.iloc[0], layout.body.iloc[1:1000]
    if first.iloc[0] == "":  # a dash then stands for no unit
        first = first.mask(first.map(is_dash).astype(bool), "")
    units = first[first != ""]
    if rest.empty or any(
        is_data(cell) or is_missing(cell) or is_total(cell) or (rest[key] == cell).any()
        for key, cell in units.items()
    ):
        return header
    layout.left_out["units of the header"], layout.body = [first.name], layout.body.iloc[1:]
    return header.combine(
        first, lambda name, unit: f"{label(name)} ({unit.strip('()')})".strip() if unit else name
    )


def _name_columns(layout: Sheet, header: pd.Series, file: str) -> None:
    body = layout.body
    names = [label(cell) for cell in header]
    if names[-1] == "" and names[0] != "" and _counts_rows(body.iloc[:, 0]):
        names = ["", *names[:-1]]  # R's write.table gives its row names no header cell
    kept: dict[str, pd.Series] = {}
    for position, name in enumerate(names):
        column = body.iloc[:, position]
        used = column[column != ""]
        if re.fullmatch(r"(?:Unnamed: \d+)?", name):
            if used.empty:
                continue
            if not any(names[position:]) and any(map(is_number, used.unique())):
                number = used[used.map(is_number)]
                raise InputError(
                    f"{file}, row {number.index[0]}: {label(number.iloc[0])!r} lies past the last "
                    "header. Name that column, or quote any number that holds the separator."
                )
            name = f"column {position + 1}"
        if name in kept and not kept[name].equals(column):
            if role_of(name):
                raise InputError(
                    f"{file}, row {layout.header_row}: two columns are named {name!r}. Rename "
                    "one, or stack the tables and add a column that names the group."
                )
            name = f"{name} (column {position + 1})"
        kept[name] = column
    layout.body = pd.DataFrame(kept, dtype=object, copy=False)


def _counts_rows(column: pd.Series) -> bool:
    return column.is_unique and all(label(cell).isdecimal() for cell in column.head(1000))
