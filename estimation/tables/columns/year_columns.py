"""The column of years or dates."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd

from estimation.tables.cells import Cell, CellError, is_missing, parses
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.years import parse_year


def years(table: Table, as_point: bool) -> pd.Series:
    """Points in time for a survey, or the whole years that label a yearly table."""

    def parse(cell: Cell) -> float:
        when = parse_year(cell, partly=as_point)
        if not as_point and when.year % 1:
            raise CellError("is not a whole year")
        return when.point if as_point else when.year

    values = table.parse("year", parse)
    table.refuse_cells(values.isna(), "year", "gives no year")
    written = (cell for cell in table.file_cells("year") if not is_number(cell))
    example = next((cell for cell in written if parses(parse, cell)), None)
    if example is not None:
        table.note(f"{example!r} was read as the year {parse(example):g}, and others likewise.")
    return values


def readable_years(column: pd.Series) -> pd.Series:
    """The calendar year of each cell, or NaN where it names none. Nothing is refused."""
    codes, cells = pd.factorize(column)
    return pd.Series(np.fromiter(map(_calendar_year, cells), float)[codes], column.index)


@lru_cache(maxsize=2**14)  # which holds the days of forty years
def _calendar_year(cell: Cell) -> float:
    try:
        return math.nan if is_missing(cell) else math.floor(parse_year(cell, True).year)
    except CellError:
        return math.nan
