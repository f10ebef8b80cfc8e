"""How the dates are written, and which parts of a year the rows are."""

import re

import numpy as np
import pandas as pd

from estimation.messages import choice
from estimation.tables import columns, wordings
from estimation.tables.cells import Cell, is_missing, label, parses, plain
from estimation.tables.headers import has_word, resembles
from estimation.tables.periods import number_within_year, numbered_role, written
from estimation.tables.propose.roles import free_columns
from estimation.tables.reading import guess
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.years import (
    MONTH_YEAR,
    MONTHS,
    PARTS_IN_A_YEAR,
    SERIAL_DAY,
    as_iso,
    numbers_of_date,
)

# These are our own judgement.
_SAMPLE = 5000  # distinct cells by which a column is judged
_MOSTLY = 0.95  # a week at the turn of the year may be listed under either
_LONG_GAP = 2  # years without anyone, beyond which a few dates are strays
_MANY = 20  # times as many people in the year beside that gap
_SATURDAY = 5
_SUNDAY = 6


def _part_named(header: str) -> str | None:
    """The unit, if a header is that of months, weeks or quarters."""
    if resembles(header, "age") or has_word(header, "deaths cases rate percent"):
        return None
    units = wordings.PARTS_OF_A_YEAR
    return next((unit for unit, words in units.items() if has_word(header, words)), None)


def _cells(column: pd.Series) -> list[Cell]:
    return [cell for cell in column.unique()[:_SAMPLE] if not (is_missing(cell) or is_total(cell))]


def roles_of_periods(table: Table) -> Found:
    """Find the column that says which part of its year each row of a series is."""
    given = {"date", *PARTS_IN_A_YEAR} & table.reading.roles.keys()
    if not table.schema.one_series or given:
        return
    free = [name for name in free_columns(table) if name not in table.by]
    for name in free:
        is_dated = has_word(name, "date fecha datum") and not has_word(name, "birth born")
        if table.has("year") and (is_dated or _part_named(name)) and _dates_years(table, name):
            yield guess("it has the dates of the rows' own years", name, role="date")
            return
    numbered = {name: str(_part_named(name)) for name in free if _part_named(name)}
    # Where weeks and months are both given, the finer one tells the rows apart.
    for name, unit in sorted(numbered.items(), key=lambda pair: -PARTS_IN_A_YEAR[pair[1]]):
        cells = [cell for cell in table.cells[name].unique()[:_SAMPLE] if not is_total(cell)]
        if not cells:
            continue
        if not table.has("year") and (written(pd.Series(cells))[1].number > 0).all():
            yield guess("its cells are dates", name, role="date")
            return
        numbers = [number_within_year(cell) for cell in cells if parses(number_within_year, cell)]
        are_parts = (
            len(numbers) == len(cells) and 0 < min(numbers) <= max(numbers) <= PARTS_IN_A_YEAR[unit]
        )
        if table.has("year") and are_parts:
            yield guess("its header and its cells say so", name, role=unit)
            return


def _dates_years(table: Table, header: str) -> bool:
    """Whether a column holds dates, and they lie in the years of the column of years."""
    column = table.cells[header]
    codes, cells = written(
        column.map({cell: as_iso(cell, "day-first") for cell in column.unique()})
    )
    years = columns.readable_years(table.column("year"))
    is_part = (cells.number > 0) | (cells.unit == "")
    if not is_part.all() or column.map(is_missing).any() or (cells.unit == "day").sum() < 2:
        return False
    return bool((cells.year.to_numpy()[codes] == years).mean() >= _MOSTLY)


def style(table: Table) -> Found:
    role = "date" if table.has("date") else "year"
    if not table.has(role) or table.reading.dates is not None:
        return
    cells = _cells(table.column(role))
    texts = [plain(cell) for cell in cells]
    numbers = np.array([found for cell in cells if (found := numbers_of_date(cell))])
    if texts and all(re.fullmatch(SERIAL_DAY, text) for text in texts):
        yield guess("its numbers are days as a spreadsheet counts them", dates="serial")
    elif texts and all(map(MONTH_YEAR.fullmatch, texts)):
        yield guess("its cells are like Jun-15", dates="month-year")
    elif len(numbers):
        yield from _day_order(table, role, numbers)


def _day_order(table: Table, role: str, numbers: np.ndarray) -> Found:
    """`numbers` has the three numbers of each date such as 05/01/2015."""
    choices = {
        order: choice(f"the {order} comes first", "--dates", f"{order}-first")
        for order in ("day", "month")
    }
    for place, order in enumerate(choices):
        if numbers[:, place].max() > len(MONTHS):
            yield guess("a day is over 12", dates=f"{order}-first")
            return
    if (numbers[:, 0] == numbers[:, 1]).all():
        yield guess("both orders give the same dates", dates="day-first")
    elif table.schema.one_series:  # in which both orders give the same years
        order = "month" if np.ptp(numbers[:, 1]) == 0 < np.ptp(numbers[:, 0]) else "day"
        yield guess("the part that varies least is the day", dates=f"{order}-first")
    else:
        is_dated = table.column(role).map(numbers_of_date).notna()
        problem = "could have the day or the month first"
        yield table.question(is_dated, role, problem, *choices.values())
        yield guess("the question about it is open", dates="day-first")


def period(table: Table) -> Found:
    """Dates stand for weeks, months or quarters if they are spaced so, and otherwise for days."""
    if not (table.schema.one_series and table.has("year")) or table.reading.period:
        return
    role = numbered_role(table)
    if role is not None:
        yield guess(f"a column has the role {role}", period=role)
        return
    column = table.column("date" if table.has("date") else "year")
    cells = written(column)[1]
    parts = cells[cells.number > 0]
    if parts.year.is_unique:
        return
    if parts.date.isna().any():
        yield guess("the dates are written so", period=parts.unit.mode()[0])
        return
    dates = parts.date.dt
    unit = "day"
    if dates.day.nunique() == 1 or dates.is_month_end.all():
        unit = "quarter" if (dates.month % 3).nunique() == 1 else "month"
    elif dates.day_of_week.nunique() == 1:
        is_start = has_word(str(column.name), "start starting beginning commencing")
        is_us = dates.day_of_week.iloc[0] == (_SUNDAY if is_start else _SATURDAY)
        unit = "us-week" if is_us else "week"
    yield guess("the dates are spaced so", period=unit)


def stray_dates(table: Table) -> Found:
    """One mistyped date would give a list of people many years in which nobody was ill."""
    is_list = table.of_people and table.schema.one_series and table.has("year")
    if not is_list or table.reading.absent is not None:
        return
    years = columns.readable_years(table.column("year"))
    people = years.value_counts().sort_index()
    for gap in np.flatnonzero(np.diff(people.index) > _LONG_GAP + 1):
        before, after = people.index[gap : gap + 2]
        for is_stray, nearest in ((years <= before, after), (years >= after, before)):
            if _MANY * is_stray.sum() <= people[nearest]:
                yield table.question(
                    is_stray,
                    "year",
                    f"is far from the other dates, and nobody is listed from {label(before + 1)} "
                    f"to {label(after - 1)}",
                    *table.to_leave_out(is_stray),
                    choice("the years between had no case", "--absent", "zero"),
                )
