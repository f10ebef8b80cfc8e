"""Any supported file to a grid of cells. The kind is told from the content, not the name."""

import datetime
import io
import numbers
import re
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known
from estimation.limits import MAX_ROWS
from estimation.messages import flag
from estimation.tables import archives, statistics, text
from estimation.tables.agencies import AGENCIES
from estimation.tables.cells import Cell, plain
from estimation.tables.reading import Reading
from estimation.tables.source import Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx or .ods, and .xls, begin
_NO_TABLES = {
    "a PDF file": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "a Word file": rb"PK\x03\x04.*word/(?:document|_rels)|\{\\rtf",
    "a web page": rb"(?i)\s*<(?:!doctype html|html)",
    "JSON": rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?(?:\{\s*"[^"]*"\s*:|\[\s*\[)',
}
_START = 2**16  # bytes in which those signs are looked for
_SHEET_SEARCH_ROWS = 200  # a sheet with no numbers in these is a cover or notes


@dataclass(frozen=True)
class Grid:
    """Cells indexed by the row number that the user sees. An empty cell is ""."""

    cells: pd.DataFrame
    facts: dict[str, Any] = field(default_factory=dict)
    has_names: bool = False  # whether the format itself names the columns, in row 0


# The page reads one file again after every change, so each source keeps its last grid.
_LAST_GRID: WeakKeyDictionary[Source, tuple[tuple[str | None, ...], Grid]] = WeakKeyDictionary()


def read_grid(source: Source, reading: Reading) -> Grid:
    key = (reading.sheet, reading.encoding, reading.separator)
    if source in _LAST_GRID and _LAST_GRID[source][0] == key:
        return _LAST_GRID[source][1]
    raw, packing = archives.unpack(source.raw, source.name, reading.sheet)
    if reading.sheet is not None and reading.sheet == packing.get("member"):
        reading = replace(reading, sheet=None)
    grid = _grid(replace(source, raw=raw), reading)
    grid = replace(grid, facts=grid.facts | packing)
    _LAST_GRID[source] = key, grid
    return grid


def _kind_of(source: Source) -> str:
    if source.frame is not None:
        return "DataFrame"
    for kind, start in _NO_TABLES.items():
        if re.match(start, source.raw[:_START], re.DOTALL):
            remedy = "Give the table as a workbook or a CSV file, or as a DataFrame in Python."
            raise InputError(f"this is {kind}, which is not read.", remedy, file=source.name)
    if source.raw.startswith(_WORKBOOKS):
        return "workbook"
    return statistics.kind_of(source.raw) or "text"


def _grid(source: Source, reading: Reading) -> Grid:
    kind = _kind_of(source)
    if reading.sheet is not None and kind not in ("workbook", "R"):
        raise InputError(
            "not a workbook, so it has no sheets.",
            "Leave out " + flag("--sheet") + ".",
            file=source.name,
        )
    if kind == "text":
        return _from_text(source, reading)
    if source.frame is not None:
        return _from_frame(source.frame, kind, source.name)
    try:
        if kind == "workbook":
            return _from_workbook(source, reading.sheet)
        frame = statistics.read_frame(source.raw, kind, source.name, reading)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a file that it cannot read
        raise InputError(
            f"this {kind} file cannot be read ({error}).",
            "It may be damaged, locked with a password, or in need of "
            + flag("--encoding")
            + ". Check that it opens in the program that made it.",
            file=source.name,
        ) from None
    return _from_frame(frame, kind, source.name)


def _from_text(source: Source, reading: Reading) -> Grid:
    content, encoding = text.decode(source.raw, source.name, reading.encoding)
    if not content.strip():
        raise InputError(
            "the file is empty.", "Give a file that has a header and rows.", file=source.name
        )
    cells, separator = text.split(content, source.name, reading.separator)
    facts = {"format": "text", "encoding": encoding, "separator": separator}
    untidy = [key for key in cells if not _is_bare(cells[key])]
    cells[untidy] = _tidy(cells[untidy], source.name)
    return Grid(cells, facts)


def _is_bare(column: pd.Series) -> bool:
    """Whether no cell of a column of text has a space or a quote. This is quick to find."""
    letters = "|".join(["", *column.to_numpy(), ""])
    return '"' not in letters and len(letters.split(maxsplit=1)) == 1


def _from_frame(frame: pd.DataFrame, kind: str, name: str) -> Grid:
    """The names of the columns become row 0, so that the data are numbered from 1."""
    header = pd.DataFrame([[str(column) for column in frame.columns]], dtype=object)
    body = frame.set_axis(header.columns, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    cells = pd.concat([header, _tidy(body, name)])
    return Grid(cells, {"format": kind}, has_names=True)


def _from_workbook(source: Source, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.raw))
    names = book.sheet_names
    if sheet is None:
        sheet = _sheet_with_table(book, source.name)
    elif sheet not in names and sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        sheet = names[int(sheet) - 1]
    require_known("sheet", sheet, names, about="--sheet")

    page = book.get_sheet_by_name(sheet)
    cells = pd.DataFrame(page.to_python(skip_empty_area=False), dtype=object)
    for (top, left), (bottom, right) in page.merged_cell_ranges or []:
        # A cell that is merged down a column belongs to each of its rows.
        if left == right and top < len(cells) and left < cells.shape[1]:
            cells.iloc[top : bottom + 1, left] = cells.iloc[top, left]
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return Grid(_tidy(cells, source.name), {"format": "workbook", "sheet": sheet})


def _sheet_with_table(book: Any, name: str) -> str:
    """The one visible sheet that holds numbers, or the first sheet if none does."""
    from python_calamine import SheetVisibleEnum

    with_table = []
    in_known_layout = []
    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible:
            rows = book.get_sheet_by_name(sheet.name).to_python(nrows=_SHEET_SEARCH_ROWS)
            if sum(map(_is_row_of_numbers, rows)) > 1:
                with_table.append(sheet.name)
            names = [plain(_cell(cell)) for cell in rows[0]] if rows else []
            if any(agency.heads(names) for agency in AGENCIES):
                in_known_layout.append(sheet.name)
    if len(in_known_layout) == 1 and in_known_layout[0] in with_table:
        return in_known_layout[0]
    if len(with_table) > 1:
        raise archives.which_table("several sheets hold a table", with_table, name)
    return with_table[0] if with_table else book.sheet_names[0]


def _is_row_of_numbers(row: list[Any]) -> bool:
    filled = [str(cell) for cell in row if cell != ""]
    return len(filled) > 1 and any(cell[:1].isdigit() for cell in filled)


def _tidy(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if len(frame) > MAX_ROWS:
        raise text.too_many_rows(name)
    columns = {}
    for key in frame.columns:
        codes, values = pd.factorize(frame[key])
        # A missing value has code -1, which picks the empty cell at the end.
        columns[key] = np.array([*map(_cell, values), ""], dtype=object)[codes]
    return pd.DataFrame(columns, index=frame.index, dtype=object, copy=False)


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        value = value.strip()
        # ="5-9" is how exports stop a spreadsheet from making a date of it.
        if value.startswith('="') and value.endswith('"'):
            return value[2:-1]
        return value
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, np.float32):
        return float(str(value))  # 0.1, and not 0.10000000149
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    return str(value)
