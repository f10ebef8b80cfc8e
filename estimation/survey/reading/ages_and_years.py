"""How old the people of each row were, and when they were tested."""

import datetime
import math

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, blank, choice, flag, to_fill_in
from estimation.survey.options import SurveyRows
from estimation.tables import columns
from estimation.tables.ages import parse_age
from estimation.tables.cells import CellError, label
from estimation.tables.ledger import Why
from estimation.tables.periods import points_in_time
from estimation.tables.table import Table
from estimation.tables.typed import span
from estimation.tables.years import parse_year

_AGE_ROLES = ("age", "age_min", "mean_age")

# These are our own judgement.
_LEAST_CODE_FOR_UNKNOWN = 88  # files write 88, 98 or 99 for an unknown age
_SUSPECT_GAP = 30  # years between the oldest age and the next
_EARLIEST_BIRTH_YEAR = 1700  # a smaller number is a year written short
_MOST_EXACT_CELLS = 300
_MOSTLY_OPEN = 0.5  # of the people, over which the open band's end is asked for
_NARROWEST_OPEN_BAND = 5.0  # years


def read_ages(table: Table, options: SurveyRows) -> pd.DataFrame:
    """Each row's `lower` and `upper` limit of exact age. Rows of no use are left out."""
    bands = _bands(table, options)
    table = table.without(bands.lower.isna(), "age missing", doubtful=True)
    if options.age_range is not None:
        first, last = span(options.age_range, "--age-range", "0:29")
        outside = (bands.lower < first) | (bands.upper > last + 1) | (bands.lower >= last + 1)
        table = table.without(outside, f"not wholly within ages {options.age_range}", Why.ASKED)
        table.note(f"Only ages {options.age_range} were used.")
    _doubt_code_for_unknown(table, bands)

    newborn = bands.upper == 0
    if options.exact_ages:
        newborn |= (bands.lower == 0) & (bands.upper == 1)
    table = table.without(newborn, "exact age 0, so never exposed", doubtful=True)
    return bands.loc[table.cells.index]


def _bands(table: Table, options: SurveyRows) -> pd.DataFrame:
    """From the option that gives everyone's age, or a column of ages, or the years of birth."""
    roles = [role for role in _AGE_ROLES if table.has(role)]
    if options.age is not None and roles:
        raise InputError(
            f"{table.name} has ages, so " + flag("--age") + " contradicts it.",
            "Use " + flag("--age-range") + ".",
        )
    if options.age is not None:
        return _one_band_for_all(table, options.age)
    if not roles:
        return _ages_from_birth_years(table, options)
    return columns.ages(table, may_be_lower_ends=not options.exact_ages)


def _one_band_for_all(table: Table, age: object) -> pd.DataFrame:
    try:
        band = parse_age(age if isinstance(age, float) else str(age))
    except CellError as error:
        finding = flag("--age", str(age)) + " " + error.problem + "."
        raise InputError(finding, error.remedy) from None
    return pd.DataFrame({"lower": band.lower, "upper": band.upper}, table.cells.index)


def _ages_from_birth_years(table: Table, options: SurveyRows) -> pd.DataFrame:
    year = read_years(table, options.year, table.cells)
    born = columns.numbers(table, "birth_year")
    age = np.floor(year) - _in_full(table, born, latest=np.floor(year))
    table.refuse_rows(age < 0, "birth_year", "is after the survey")
    table.note("Each age was taken as the survey's year less the year of birth.")
    return pd.DataFrame({"lower": age, "upper": age})


def _doubt_code_for_unknown(table: Table, bands: pd.DataFrame) -> None:
    ages = np.sort(bands.lower[table.cells.index].unique())
    if len(ages) < 2:
        return
    next_oldest, oldest = ages[-2:]
    if oldest >= _LEAST_CODE_FOR_UNKNOWN and oldest - next_oldest > _SUSPECT_GAP:
        younger = flag("--age-range", f"0:{next_oldest:g}")
        remedy = "If it is a code for unknown, leave it out with " + younger + "."
        table.doubt(Message(f"Age {oldest:g} is far from all the others.", remedy))


def place_at_mean_ages(table: Table, rows: pd.DataFrame) -> None:
    """Narrow each band of `rows` to its mean age, where the table gives one."""
    mean = columns.mean_ages(table)[rows.index]
    outside = (mean < rows.lower) | (mean > rows.upper)
    aside = choice("the mean ages should not be used", "--column", "mean_age=")
    table.refuse_rows(outside, "mean_age", "is outside its age band", aside)
    for limit in ("lower", "upper"):
        rows[limit] = mean.fillna(rows[limit])
    table.note(f"Each band stands at its mean age, from column {table.roles['mean_age']!r}.")


def read_years(table: Table, given: float | str | None, bands: pd.DataFrame) -> pd.Series:
    """When each row was tested: in the year given, or by its column, or by birth and age."""
    if given is not None:
        return _one_year_for_all(table, given)
    if table.has("year"):
        return points_in_time(table)
    wide = bands.upper - bands.lower > 1
    one_year = to_fill_in("all were tested in one year", "--year", "YEAR")
    table.ask(wide, "age", "is a band, so the birth year gives no date", one_year)
    born = columns.numbers(table, "birth_year", whole=True)
    born = _in_full(table, born, latest=datetime.date.today().year - np.floor(bands.lower))
    is_year = born > _EARLIEST_BIRTH_YEAR
    table.refuse_cells(~is_year, "birth_year", "is no year of birth")
    table.note("Each survey year was taken as the year of birth plus the age.")
    return born + np.floor(bands.lower)


def _in_full(table: Table, born: pd.Series, latest: pd.Series) -> pd.Series:
    """Years of birth with two digits are put in the last century in which they can lie."""
    if not (born.dropna() < 100).all():
        return born
    in_full = (latest - (latest - born) % 100).reindex(born.index)
    first = in_full.first_valid_index()
    if first is not None:
        table.note(
            f"In column {table.roles['birth_year']!r}, {born[first]:02.0f} was read as "
            f"{in_full[first]:.0f}, and others likewise."
        )
    return in_full


def _one_year_for_all(table: Table, given: float | str) -> pd.Series:
    try:
        year = parse_year(given).point
    except CellError as error:
        finding = flag("--year", label(given)) + " " + error.problem + "."
        raise InputError(finding, error.remedy) from None
    if table.has("year"):
        header = table.roles["year"]
        is_other = columns.years(table, as_point=True) != year
        choices = [choice("that column should not be used", "--column", "year=")]
        if not is_other.all():
            choices.insert(0, choice("you want that one survey", "--where", f"{header}={year:g}"))
        table.ask(is_other, "year", "contradicts " + flag("--year", f"{year:g}"), *choices)
    return pd.Series(year, table.cells.index)


def pool_by_quarter(table: Table, rows: pd.DataFrame) -> None:
    """People with exact dates or ages are pooled, so that the fit's cost does not grow."""
    dated = rows.year % 1 > 0
    if dated.any() and _has_too_many_cells(rows):
        rows.loc[dated, ["year"]] = _middle_of_quarter(rows.loc[dated, ["year"]])
        table.note("Dates were pooled by quarter of a year.")
    exact = rows.lower == rows.upper
    if exact.any() and _has_too_many_cells(rows):
        limits = ["lower", "upper"]
        rows.loc[exact, limits] = _middle_of_quarter(rows.loc[exact, limits])
        table.note("Exact ages were pooled by quarter of a year.")


def _has_too_many_cells(rows: pd.DataFrame) -> bool:
    return rows.groupby(["year", "lower"]).ngroups > _MOST_EXACT_CELLS


def _middle_of_quarter(years: pd.DataFrame) -> pd.DataFrame:
    return (np.floor(years * 4) + 0.5) / 4


def exact_limits(
    table: Table, cells: pd.DataFrame, options: SurveyRows
) -> tuple[np.ndarray, np.ndarray]:
    """The exact ages between which the model averages each cell's prevalence."""
    lower = cells.lower.to_numpy()
    upper = cells.upper.to_numpy().copy()
    is_open = np.isinf(upper)
    if is_open.any():
        upper[is_open] = _end_of_open_band(table, lower, upper, options.oldest_age)
    elif options.oldest_age is not None:
        raise InputError(
            f"{table.name} has no open age band.", "Leave out " + flag("--oldest-age") + "."
        )
    if options.exact_ages:
        lower = np.where(upper - lower == 1, lower, (lower + upper) / 2)
        upper = lower
    if (lower == upper).all():
        table.note("Ages were read as exact or mean ages, and any band as its midpoint.")
    else:
        table.note(
            "Ages were read as completed years: 5-9 is exact ages 5 up to 10, and 6 is 6 up to 7. "
            "Prevalence is averaged evenly over each band."
        )
    return lower, upper


def ask_if_mostly_open(table: Table, rows: pd.DataFrame, options: SurveyRows) -> None:
    """Where most people are in the open band, a guess at its end would be the answer."""
    if options.oldest_age is not None or "tested" not in rows:
        return
    is_open = np.isinf(rows.upper)
    share = rows.tested[is_open].sum() / rows.tested.sum()
    if share > _MOSTLY_OPEN:
        raise InputError(
            f"{share:.0%} of the people are in the open band {rows.lower[is_open].max():g}+, so "
            "the risk depends on how old they are.",
            "Give the age at which that band ends with " + blank("--oldest-age", "AGE") + ".",
            file=table.name,
        )


def _end_of_open_band(
    table: Table, lower: np.ndarray, upper: np.ndarray, oldest_age: float | None
) -> float:
    """Unless its last age is given, a band such as 60+ is as wide as the band before it."""
    start = lower[np.isinf(upper)].max()
    if oldest_age is None:
        widths_before = (upper - lower)[upper == start]
        end = start + max([_NARROWEST_OPEN_BAND, *widths_before])
    elif oldest_age < start:
        raise InputError(flag("--oldest-age") + f" is below the open band {start:g}+.", "Raise it.")
    else:
        end = math.floor(oldest_age) + 1
    message = Message(
        f"The open band {start:g}+ was taken as ages {start:g}-{end - 1:g}.",
        "Set its end with "
        + flag("--oldest-age")
        + ", or leave it out with "
        + flag("--age-range")
        + ".",
    )
    if oldest_age is None:
        table.doubt(message)
    else:
        table.note(message)
    return end
