"""Months, weeks, quarters and days: the year that each belongs to, and how many make a year."""

import calendar
import datetime
import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from estimation.tables import columns
from estimation.tables.cells import Cell, CellError, is_missing, plain
from estimation.tables.table import Table
from estimation.tables.years import MONTHS, PARTS_IN_A_YEAR, date_of, parse_year, part_of_year

WHOLE_YEAR = 0  # the number of a row that is no part of its year, but all of it
_YEAR_AND_MONTH = re.compile(r"([0-9]{4})[-/.](0?[1-9]|1[0-2])")
_DAYS_IN_A_WEEK = 7


@dataclass(frozen=True)
class Periods:
    """Each row's year, and its number within that year.

    The `unit` is "quarter", "month", "week", "day", or "year" where the rows are whole years.
    """

    unit: str
    year: pd.Series
    number: pd.Series

    def in_year(self, year: int) -> int:
        """How many make up that year. Weeks are ISO's, of which some years have 53."""
        if self.unit == "week":
            return datetime.date(year, 12, 28).isocalendar().week  # which is always in the last
        if self.unit == "day":
            return 365 + calendar.isleap(year)
        return PARTS_IN_A_YEAR.get(self.unit, 1)


def written(column: pd.Series) -> tuple[np.ndarray, pd.DataFrame]:
    """Say what each distinct cell of a column of years or dates names.

    Returns:
        The place of each row's cell among them, and a frame with a row for each. Its `unit` is
        "year", "quarter", "month", "week", "day" or "". It also has `year`, `number` and `date`.
    """
    codes, cells = pd.factorize(column)
    # Among months, 2011-12 is December. Elsewhere it is a reporting year.
    years = [match[1] for cell in cells if (match := _YEAR_AND_MONTH.fullmatch(plain(cell)))]
    among_months = len(set(years)) < len(years)
    named = [_period(cell, among_months) for cell in cells]
    frame = pd.DataFrame(named, columns=["unit", "year", "number", "date"])
    return codes, frame.assign(date=frame.date.astype("datetime64[s]"))


@lru_cache(maxsize=2**14)
def _period(cell: Cell, among_months: bool) -> tuple[str, float, float, datetime.date | None]:
    month = _YEAR_AND_MONTH.fullmatch(plain(cell))
    if month and among_months:
        return "month", int(month[1]), int(month[2]), None
    part = part_of_year(cell)
    if part is not None:
        return *part, None
    date = None if month else date_of(cell)
    if date is not None:
        return "day", date.year, date.timetuple().tm_yday, date
    try:
        return "year", parse_year(cell, partly=True).year, WHOLE_YEAR, None
    except CellError:
        return "", math.nan, math.nan, None


def number_within_year(cell: Cell) -> float:
    """The number in a cell such as 3, "Mar", "Q3", "W03" or "2020-W03"."""
    text = plain(cell)
    if text[:3] in MONTHS:
        return MONTHS[text[:3]]
    number = re.fullmatch(r"(?:[0-9]{4}[-/ ]?)?\D*([0-9]{1,2})\D*", text)
    if number is None:
        raise CellError("is not a week, month or quarter")
    return float(number[1])


def numbered_role(table: Table) -> str | None:
    """The finest of the roles week, month and quarter whose column numbers the rows."""
    for role in filter(table.has, ("week", "month", "quarter")):
        header = table.roles[role]
        cells = table.cells[header].unique()
        if not all(is_missing(cell) or table.is_total(header, cell) for cell in cells):
            return role
    return None


def periods_of(table: Table) -> Periods:
    """Place each row in the unit that the reading names. The file's own year always wins."""
    period = table.reading.period or "year"
    unit = period.removeprefix("us-")
    role = numbered_role(table)
    if unit == "year" or role is not None:
        years = columns.years(table, as_point=False).astype(int)
        if role is None:
            return Periods("year", years, pd.Series(WHOLE_YEAR, years.index))
        numbers = table.parse(role, number_within_year)
        table.refuse_cells(~numbers.between(0, PARTS_IN_A_YEAR[role]), role, f"is not a {role}")
        return Periods(role, years, numbers.astype(int) + (numbers.min() == 0))

    role = "date" if table.has("date") else "year"
    index = table.cells.index
    codes, cells = written(table.column(role))
    table.refuse_cells(pd.Series(cells.year.isna().to_numpy()[codes], index), role, "is not a date")
    cells.update(_placed(cells.date.dropna(), period))
    years = pd.Series(cells.year.to_numpy(int)[codes], index)
    numbers = pd.Series(cells.number.to_numpy(int)[codes], index)
    if role == "year":
        return Periods(unit, years, numbers)
    own_years = columns.years(table, as_point=False).astype(int)
    if unit == "week" and cells.date.notna().all():  # a week may begin in the year before
        days = cells.date.to_numpy("datetime64[D]").astype(int)[codes] // _DAYS_IN_A_WEEK
        numbers = 1 + days - pd.Series(days, index).groupby(own_years).transform("min")
    return Periods(unit, own_years, numbers)


def _placed(dates: pd.Series, period: str) -> pd.DataFrame:
    """The year and number of the period in which each date lies."""
    if period == "us-week":
        # US weeks start on Sunday, and belong to the year of their Wednesday (CDC's MMWR weeks).
        days_since_sunday = (dates.dt.day_of_week + 1) % _DAYS_IN_A_WEEK
        middle = (dates + pd.to_timedelta(3 - days_since_sunday, "D")).dt
        return pd.DataFrame({"year": middle.year, "number": (middle.day_of_year + 6) // 7})
    if period == "week":
        iso = dates.dt.isocalendar().astype(int)
        return pd.DataFrame({"year": iso.year, "number": iso.week})
    numbers = {"quarter": dates.dt.quarter, "month": dates.dt.month, "day": dates.dt.day_of_year}
    return pd.DataFrame({"year": dates.dt.year, "number": numbers[period]})


def points_in_time(table: Table) -> pd.Series:
    """When each row of a survey was tested: at its date, or in the middle of its month or week."""
    if table.has("date"):
        return columns.years(table.with_role("year", table.roles["date"]), as_point=True)
    years = columns.years(table, as_point=True)
    role = numbered_role(table)
    if role is None:
        return years
    elapsed = (table.parse(role, number_within_year) - 0.5) / PARTS_IN_A_YEAR[role]
    table.refuse_cells((elapsed < 0) | (elapsed > 1), role, f"is not a {role}")
    return (np.floor(years) + elapsed.round(3)).fillna(years)
