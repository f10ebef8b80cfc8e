"""The column of years or dates."""

import re
from collections.abc import Iterable
from functools import partial

import pandas as pd

from estimation.tables.cells import Cell, CellError, label, parses, plain
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.years import era_of, parse_year, shown_day_order

_YEAR_OF_ERA = re.compile(r"[0-9]{1,2}年?")


class _YearExample(str):
    """A note that shows how one cell was read. A table gets one, however often it is read."""


def years(table: Table, as_point: bool) -> pd.Series:
    """Points in time for a survey, or the whole years that label a yearly table."""
    day_first = shown_day_order(table.file_cells("year"))
    if day_first is None and not as_point:
        day_first = True  # either order gives the same year
    _carry_eras(table)

    def parse(cell: Cell) -> float:
        when = parse_year(cell, day_first, partly=as_point)
        if not as_point and when.year % 1:
            raise CellError("is not a whole year", "Give one row for each calendar year.")
        year = when.point if as_point else when.year
        if not is_number(cell):
            _note_example(table, cell, year)
        return year

    values = table.parse("year", parse)
    table.refuse(values.isna(), "year", "gives no year", "Fill in the year, or remove the row.")
    return values


def readable_years(cells: Iterable[Cell]) -> list[float]:
    """The calendar years of those cells that name one."""
    read = partial(parse_year, day_first=True)
    return [read(cell).year for cell in cells if parses(read, cell)]


def _note_example(table: Table, cell: Cell, year: float) -> None:
    if not any(isinstance(note, _YearExample) for note in table.notes):
        example = f"{cell!r} was read as the year {year:g}, and others likewise."
        table.notes.append(_YearExample(example))


def _carry_eras(table: Table) -> None:
    """Official tables name the era once: 平成12年, 13, 14."""
    column = table.column("year")
    eras = {cell: era_of(cell) for cell in column.unique()}
    if not any(eras.values()):
        return
    lacks_era = column.map(lambda cell: bool(_YEAR_OF_ERA.fullmatch(plain(cell))))
    era_above = column.map(eras).ffill().fillna("")
    table.cells[table.roles["year"]] = column.mask(lacks_era, era_above + column.map(label))
