"""How old the people of each row were, and when they were tested."""

import math

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.survey.options import SurveyRows
from estimation.tables import columns
from estimation.tables.ages import parse_age
from estimation.tables.cells import CellError, label
from estimation.tables.table import Table
from estimation.tables.typed import span
from estimation.tables.years import parse_year

_MOST_EXACT_CELLS = 300


def read_ages(table: Table, selection: SurveyRows) -> pd.DataFrame:
    has_column = table.has("age") or table.has("age_min") or table.has("mean_age")
    if selection.age is None and has_column:
        bands = columns.ages(table)
        _ask_if_months(table, bands)
    elif selection.age is None:
        when = read_years(table, selection.year, table.cells)
        age = np.floor(when) - columns.numbers(table, "birth_year")
        table.refuse(age < 0, "birth_year", "is after the survey", "Correct it.")
        table.notes.append("Each age was taken as the survey's year less the year of birth.")
        bands = pd.DataFrame({"lower": age, "upper": age})
    elif has_column:
        raise InputError(f"{table.name} has ages, so --age contradicts it. Use --age-range.")
    else:
        try:
            band = parse_age(
                selection.age if isinstance(selection.age, float) else str(selection.age)
            )
        except CellError as error:
            raise InputError(f"--age {selection.age} {error.problem}. {error.remedy}") from None
        bands = pd.DataFrame(vars(band), table.cells.index)
    table.leave_out(bands.lower.isna(), "age missing", doubtful=True)
    if selection.age_range is not None:
        first, last = span(selection.age_range, "--age-range", "0:29")
        outside = (bands.lower < first) | (bands.upper > last + 1) | (bands.lower >= last + 1)
        table.leave_out(outside, f"not wholly within ages {selection.age_range}")
        table.notes.append(f"Only ages {selection.age_range} were used.")
    ages = np.sort(bands.lower[table.cells.index].unique())
    if len(ages) > 1 and ages[-1] >= 88 and ages[-1] - ages[-2] > 30:
        table.doubts.append(
            f"Age {ages[-1]:g} is far from all the others. If it is a code for unknown, leave it "
            f"out with --age-range 0:{ages[-2]:g}."
        )
    single = bands.upper - bands.lower == 1
    newborn = (bands.upper == 0) | (selection.exact_ages & single & (bands.lower == 0))
    table.leave_out(newborn, "exact age 0, so never exposed", doubtful=True)
    return bands


def _ask_if_months(table: Table, bands: pd.DataFrame) -> None:
    """Surveys of young children take ages from 0, 6 or 9 to 59 months."""
    role = next(role for role in ("age", "age_min", "mean_age") if table.has(role))
    youngest = bands.lower.min()
    if columns.age_unit(table, role) or bands.upper.max() != 60 or youngest not in (0, 6, 9):
        return
    doubt = f"The ages in column {table.roles[role]!r} run from {youngest:g} to 59, as months do."
    if youngest:
        raise InputError(f"{table.name}: {doubt} Give --age-unit months, or --age-unit years.")
    if (bands.upper - bands.lower == 1).all():
        table.doubts.append(f"{doubt} They were read as years; --age-unit months changes that.")


def place_at_mean_ages(table: Table, rows: pd.DataFrame) -> None:
    mean = columns.mean_ages(table)[rows.index]
    outside = (mean < rows.lower) | (mean > rows.upper)
    remedy = "Correct it, or set the column aside with --column mean_age="
    table.refuse(outside, "mean_age", "is outside its age band", remedy)
    for limit in ("lower", "upper"):
        rows[limit] = mean.fillna(rows[limit])
    table.notes.append(
        f"Each band stands at its mean age, from column {table.roles['mean_age']!r}."
    )


def read_years(table: Table, given: float | str | None, bands: pd.DataFrame) -> pd.Series:
    if given is None and table.has("year"):
        return columns.years(table, as_point=True)
    if given is None:
        wide = bands.upper - bands.lower > 1
        table.refuse(wide, "age", "is a band, so the birth year gives no date", "Give --year YEAR.")
        born = columns.numbers(table, "birth_year", whole=True)
        table.refuse(~(born > 1700), "birth_year", "is no year of birth", "Write it in full.")
        table.notes.append("Each survey year was taken as the year of birth plus the age.")
        return born + np.floor(bands.lower)
    try:
        year = parse_year(given).point
    except CellError as error:
        raise InputError(f"--year {label(given)} {error.problem}. {error.remedy}") from None
    if table.has("year"):
        table.refuse(
            columns.years(table, as_point=True) != year,
            "year",
            f"contradicts --year {year:g}",
            f"Leave out --year, or pick one survey with --where {table.roles['year']}={year:g}.",
        )
    return pd.Series(year, table.cells.index)


def round_exact(table: Table, rows: pd.DataFrame) -> None:
    """People with exact ages or dates are pooled, so that the fit's cost does not grow."""
    exact = rows.lower == rows.upper
    for names, where in ((["year"], rows.year % 1 > 0), (["lower", "upper"], exact)):
        if where.any() and rows.groupby(["year", "lower"]).ngroups > _MOST_EXACT_CELLS:
            rows.loc[where, names] = (np.floor(rows.loc[where, names] * 4) + 0.5) / 4
            what = "Dates" if names == ["year"] else "Exact ages"
            table.notes.append(f"{what} were pooled by quarter of a year.")


def exact_limits(
    table: Table, cells: pd.DataFrame, selection: SurveyRows
) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = cells.lower.to_numpy(), cells.upper.to_numpy().copy()
    if (is_open := np.isinf(upper)).any():
        start = lower[is_open].max()
        before = (upper - lower)[upper == start]
        end = start + max([5.0, *before])
        if selection.oldest_age is not None:
            if selection.oldest_age < start:
                raise InputError(f"--oldest-age is below the open band {start:g}+. Raise it.")
            end = math.floor(selection.oldest_age) + 1
        upper[is_open] = end
        (table.doubts if selection.oldest_age is None else table.notes).append(
            f"The open band {start:g}+ was taken as ages {start:g}-{end - 1:g}. Set its end with "
            "--oldest-age, or leave it out with --age-range."
        )
    elif selection.oldest_age is not None:
        raise InputError(f"{table.name} has no open age band. Leave out --oldest-age.")
    if selection.exact_ages:
        lower = upper = np.where(upper - lower == 1, lower, (lower + upper) / 2)
    if (lower == upper).all():
        note = "Ages were read as exact or mean ages, and any band as its midpoint."
    else:
        note = (
            "Ages were read as completed years: 5-9 is exact ages 5 up to 10, and 6 is 6 up to 7. "
            "Prevalence is averaged evenly over each band."
        )
    table.notes.append(note)
    return lower, upper
