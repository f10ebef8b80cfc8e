"""Months, weeks, quarters and days: the year that each belongs to, and how many make a year."""

import calendar
import datetime
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.tables import columns, wordings
from estimation.tables.cells import Cell, plain
from estimation.tables.headers import has_word, is_named, resembles
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.years import MONTHS, PARTS_IN_A_YEAR, part_of_year, shown_day_order

_YEAR_AND_MONTH = re.compile(r"([0-9]{4})[-/.](0?[1-9]|1[0-2])")
_DATE = re.compile(
    r"[0-9]{1,4}[-/. ]?(?:[0-9]{1,2}|[a-z]{3,9})[-/. ]+[0-9]{1,4}|[a-z]{3,9}[-/ .].*"
)
_MOSTLY = 0.95  # a week at the turn of the year may be listed under either
_SAMPLE = 1000  # distinct cells by which a column of years is judged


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


def part_named(header: str) -> str | None:
    """The unit, if a header is that of months, weeks or quarters."""
    if resembles(header, "age") or has_word(header, "deaths cases rate percent"):
        return None
    for unit, words in wordings.PARTS_OF_A_YEAR.items():
        if has_word(header, words):
            return unit
    return None


def holds_dates(header: str) -> bool:
    return has_word(header, "date fecha datum") and not has_word(header, "birth born")


def has_parts_of_years(table: Table) -> bool:
    """Whether the column of years holds several dates, months or weeks of one year."""
    periods = _written(table)
    return periods is not None and periods.unit != "year"


def periods_of(table: Table) -> Periods:
    periods = _written(table)
    if periods is not None:
        return periods
    years = columns.years(table, as_point=False).astype(int)
    for name in filter(holds_dates, table.unused):
        dated = _dates_beside(table, name, years)
        if dated is not None:
            return dated
    beside = [name for name in table.unused if part_named(name) and not is_named(name, "date")]
    # Where weeks and months are both given, the finer one tells the rows apart.
    for name in sorted(beside, key=lambda name: -PARTS_IN_A_YEAR[str(part_named(name))]):
        unit = str(part_named(name))
        numbers = table.with_role(unit, name).parse(unit, _number_within_year)
        if numbers.between(1, PARTS_IN_A_YEAR[unit]).all():
            return Periods(unit, years, numbers.astype(int))
    return Periods("year", years, pd.Series(1, years.index))


def _dates_beside(table: Table, header: str, years: pd.Series) -> Periods | None:
    """The periods in a column of dates, if they are the dates of the rows' own years."""
    try:
        periods = _written(replace(table.with_role("year", header), notes=[]))
    except InputError:  # some are no dates, so the column is of something else
        return None
    if periods is None or periods.unit == "year" or (periods.year == years).mean() < _MOSTLY:
        return None
    return periods


def _number_within_year(cell: Cell) -> float:
    """Of 3, "Mar", "Q3", "W03" or "2020-W03". It is NaN for anything else."""
    text = plain(cell)
    if text[:3] in MONTHS:
        return MONTHS[text[:3]]
    number = re.fullmatch(r"(?:[0-9]{4}[-/ ])?\D*([0-9]{1,2})\D*", text)
    return float(number[1]) if number else np.nan


def _written(table: Table) -> Periods | None:
    """The periods that the column of years itself holds. It is None if it holds plain years."""
    codes, cells = pd.factorize(table.column("year"))
    if all(map(is_number, cells[:_SAMPLE])):
        return None
    parts = _numbered_parts(cells)
    if parts is None:
        parts = _dated_parts(table, cells)
    if parts is None:
        return None
    unit, years, numbers = parts
    if len(np.unique(years)) == len(cells):
        unit = "year"
    index = table.cells.index
    return Periods(unit, pd.Series(years[codes], index), pd.Series(numbers[codes], index))


def _numbered_parts(cells: pd.Index) -> tuple[str, np.ndarray, np.ndarray] | None:
    """Of cells such as 2024-W48, 2024Q3 or 2024-11."""
    found = []
    for cell in cells:
        month = _YEAR_AND_MONTH.fullmatch(plain(cell))
        part = ("month", int(month[1]), int(month[2])) if month else part_of_year(cell)
        if part is None:
            return None
        found.append(part)
    units, years, numbers = zip(*found, strict=True)
    if len(set(units)) > 1:
        return None
    return units[0], np.array(years), np.array(numbers)


def _dated_parts(table: Table, cells: pd.Index) -> tuple[str, np.ndarray, np.ndarray] | None:
    """Dates stand for weeks, months or quarters if they are spaced so, and otherwise for days."""
    if not all(_DATE.match(plain(cell)) for cell in cells[:_SAMPLE] if cell != ""):
        return None
    dates = _dates(table, cells)
    if dates is None:
        return None
    years = dates.year.to_numpy()
    if (dates.day == dates.day[0]).all() or dates.is_month_end.all():
        if len(set(dates.month % 3)) == 1:
            return "quarter", years, dates.quarter.to_numpy()
        return "month", years, dates.month.to_numpy()
    if (dates.day_of_week == dates.day_of_week[0]).all():
        iso = dates.isocalendar()
        return "week", iso.year.to_numpy(dtype=int), iso.week.to_numpy(dtype=int)
    return "day", years, dates.day_of_year.to_numpy()


def _dates(table: Table, cells: pd.Index) -> pd.DatetimeIndex | None:
    text = cells.astype(str)
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if dates.isna().all():
        day_first = shown_day_order(cells)
        if day_first is None:  # as in 01/02/2020, 01/03/2020: the part that stays is the day
            day_first = text.str.extract(r"^([0-9]+)")[0].nunique() == 1
        dates = pd.to_datetime(text, format="mixed", dayfirst=day_first, errors="coerce", utc=True)
    if dates.isna().all():
        return None
    undated = table.column("year").isin(cells[dates.isna()])
    table.refuse(undated, "year", "is not a date", "Write it like 2020-06-30, or remove the row.")
    return dates
