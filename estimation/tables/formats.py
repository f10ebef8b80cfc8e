"""Any supported file to a grid of cells. The kind is told from the content, not the name."""

import datetime
import io
import numbers
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known
from estimation.limits import MAX_ROWS
from estimation.options.shared import Reading
from estimation.tables import archives, statistics, text
from estimation.tables.cells import Cell
from estimation.tables.source import Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Grid:
    """Cells indexed by the row number that the user sees. An empty cell is ""."""

    cells: pd.DataFrame
    facts: dict[str, Any] = field(default_factory=dict)
    header_row: int | None = None  # set where the format itself names the columns


def read_grid(source: Source, reading: Reading) -> Grid:
    raw, packing = archives.unpack(source.raw, source.name, reading.sheet)
    if reading.sheet is not None and reading.sheet == packing.get("member"):
        reading = replace(reading, sheet=None)
    grid = _grid(replace(source, raw=raw), reading)
    grid.facts |= packing
    return grid


def _grid(source: Source, reading: Reading) -> Grid:
    kind = "workbook" if source.raw.startswith(_WORKBOOKS) else statistics.kind_of(source.raw)
    kind = "DataFrame" if source.frame is not None else kind or "text"
    if reading.sheet is not None and kind not in ("workbook", "R"):
        raise InputError(f"{source.name}: not a workbook, so it has no sheets. Leave out --sheet.")
    if kind == "text":
        content, encoding = text.decode(source.raw, source.name, reading.encoding)
        if not content.strip():
            raise InputError(f"{source.name}: the file is empty. It needs a header and rows.")
        cells, separator = text.split(content, source.name)
        facts = {"format": kind, "encoding": encoding, "separator": separator}
        return Grid(_tidy(cells, source.name), facts)
    try:
        if kind == "workbook":
            return _workbook(source, reading.sheet)
        frame = source.frame
        if frame is None:
            frame = statistics.read_frame(source.raw, kind, source.name, reading)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a file that it cannot read
        raise InputError(
            f"{source.name}: this {kind} file cannot be read ({error}). It may be damaged, locked "
            "with a password, or in need of --encoding. Save it again, or as CSV."
        ) from None
    header = pd.DataFrame([[str(name) for name in frame.columns]], dtype=object)
    body = frame.set_axis(header.columns, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Grid(pd.concat([header, _tidy(body, source.name)]), {"format": kind}, header_row=0)


def _workbook(source: Source, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.raw))
    names = book.sheet_names
    if sheet is None:
        filled = [
            about.name
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible
            and _holds_numbers(book.get_sheet_by_name(about.name).to_python(nrows=200))
        ]
        if len(filled) > 1:
            raise InputError(
                f"{source.name}: several sheets hold a table ({', '.join(map(repr, filled))}). "
                "Choose one with --sheet NAME."
            )
        sheet = (filled or names)[0]
    elif sheet not in names and sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        sheet = names[int(sheet) - 1]
    require_known("sheet", sheet, names)
    page = book.get_sheet_by_name(sheet)
    cells = pd.DataFrame(page.to_python(skip_empty_area=False), dtype=object)
    for (top, left), (bottom, right) in page.merged_cell_ranges or []:
        if left == right and top < len(cells) and left < cells.shape[1]:
            cells.iloc[top : bottom + 1, left] = cells.iloc[top, left]
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return Grid(_tidy(cells, source.name), {"format": "workbook", "sheet": sheet})


def _holds_numbers(rows: list[list[Any]]) -> bool:
    filled = [[str(cell) for cell in row if cell != ""] for row in rows]
    return sum(len(row) > 1 and any(cell[:1].isdigit() for cell in row) for row in filled) > 1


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
        return value[2:-1] if value.startswith('="') and value.endswith('"') else value
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, numbers.Real):
        return float(str(value)) if isinstance(value, np.float32) else float(value)
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    return str(value)
