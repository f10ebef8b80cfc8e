"""Columns of ages, as the `lower` and `upper` exact age of each row."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from estimation.messages import Message, flag
from estimation.tables import units
from estimation.tables.ages import (
    AGE_TOLERANCE,
    AGE_UNITS,
    Band,
    bands_behind_date,
    parse_age,
    recover_from_date,
)
from estimation.tables.cells import Cell, is_missing, label, parses, plain
from estimation.tables.columns.number_columns import numbers
from estimation.tables.headers import has_word
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total

_AGE_IN = re.compile(r"\bages?(?: is| are)?,? (?:in |\()(?:completed )?(?:months|days)")
_USUAL_WIDTH = 5  # years
_FEWEST_BANDS = 3  # that show a pattern
_MOST_BANDS = 200
_UNKNOWN_AGE = Band(math.nan, math.nan)


def ages(table: Table, may_be_lower_ends: bool = True) -> pd.DataFrame:
    """`lower` and `upper` exact age, from an age column, a pair of limits or a mean age."""
    if table.has("age"):
        bands = _bands(table, "age")
        if shares_ends(table):
            return _up_to_the_ends(table, bands)
        if may_be_lower_ends and _are_lower_ends(table):
            return _from_lower_ends(table, bands)
        return _open_band_after_the_last(table, bands)
    if table.has("age_min"):
        return _bands_from_limits(table)
    if table.has("mean_age"):
        exact = mean_ages(table)
        return pd.DataFrame({"lower": exact, "upper": exact})
    return _bands(table, "age")  # which is refused, as there is no such column


def mean_ages(table: Table) -> pd.Series:
    """In years."""
    values = numbers(table, "mean_age")
    unit = age_unit(table, "mean_age") or "years"
    return values * AGE_UNITS[unit]


def age_unit(table: Table, role: str) -> str | None:
    """As the user or the layout says, or else the header or a title. None if nothing does."""
    unit = table.hints.age_unit or units.age_unit(table.roles[role])
    if unit:
        return unit
    for line in table.text:
        phrase = _AGE_IN.search(plain(line))
        if phrase:
            return units.age_unit(phrase[0])
    return None


def _bands_from_limits(table: Table) -> pd.DataFrame:
    bands = _bands(table, "age_min")
    if table.has("age_max"):
        # An empty upper limit is an open band.
        bands["upper"] = _bands(table, "age_max")["upper"].fillna(math.inf)
        reversed_limits = bands.upper < bands.lower
        table.refuse(reversed_limits, "age_max", "is below the youngest age", "Swap them.")
        if _all_share_ends(bands.dropna().drop_duplicates().itertuples(index=False)):
            return _up_to_the_ends(table, bands)
    else:
        bands["upper"] = _next_start(bands.lower, after_last=math.inf)
        table.notes.append("Each age band ends where the next begins, and the last is open.")
    return bands


def shares_ends(table: Table) -> bool:
    """Whether each band's last age is the next one's first, as in 0-5, 5-10, 10-20."""
    cells = table.file_cells("age")
    if len(cells) > _MOST_BANDS:
        return False
    bands = {parse_age(cell) for cell in cells if parses(parse_age, cell)}
    return _all_share_ends((band.lower, band.upper) for band in bands)


def _all_share_ends(limits: Iterable[tuple[float, float]]) -> bool:
    """Read with both ends included, such bands each overlap the next by one year."""
    bands = sorted(limits)
    if bands and bands[0] == (0, 1):  # infants may stand before 1-5, 5-10
        bands = bands[1:]
    if len(bands) < _FEWEST_BANDS or any(upper - lower < 2 for lower, upper in bands):
        return False
    return all(younger[1] - 1 == older[0] for younger, older in pairwise(bands))


def _up_to_the_ends(table: Table, bands: pd.DataFrame) -> pd.DataFrame:
    table.notes.append(
        "Each age band ends at the age at which the next begins, so 5-10 was read as exact ages 5 "
        "up to 10."
    )
    return bands.assign(upper=bands.upper.mask(bands.upper - bands.lower > 1, bands.upper - 1))


def _open_band_after_the_last(table: Table, bands: pd.DataFrame) -> pd.DataFrame:
    """After 66-70, the band 70+ means over 70."""
    is_open = np.isinf(bands.upper)
    closed = bands[~is_open & (bands.upper - bands.lower > 1)]
    touches = is_open & (bands.lower + 1 == closed.upper.max())
    if not touches.any():
        return bands
    start = bands.lower[touches].iloc[0]
    table.notes.append(f"The band before ends at {start:g}, so {start:g}+ was read as over that.")
    return bands.assign(lower=bands.lower + touches)


def _starts_in_file(table: Table) -> list[float]:
    """The file's ages in order, if all are whole numbers, apart from an open band at the top."""
    cells = [cell for cell in table.file_cells("age") if not (is_missing(cell) or is_total(cell))]
    words = [cell for cell in cells if not label(cell).isdecimal()]
    if len(words) > 1 or not all(label(cell).endswith("+") for cell in words):
        return []
    starts = [label(cell).removesuffix("+").strip() for cell in cells]
    return sorted({float(start) for start in starts}) if all(map(str.isdecimal, starts)) else []


def _are_lower_ends(table: Table) -> bool:
    """Whether ages such as 0, 1, 5, 10 stand for the bands that begin at them."""
    starts = _starts_in_file(table)
    if "age" not in table.schema.keys or len(starts) < _FEWEST_BANDS:
        return False
    if age_unit(table, "age") not in (None, "years"):
        return False
    if any(start % _USUAL_WIDTH for start in starts if start != 1):
        return False
    if "tested" not in table.schema.values:  # nobody counts the deaths of every fifth age
        return True
    # A survey in schools may test the children of 5, 10 and 15 alone.
    return starts[0] == 0 or has_word(table.roles["age"], "group groups grp band class agegroup")


def _from_lower_ends(table: Table, bands: pd.DataFrame) -> pd.DataFrame:
    starts = _starts_in_file(table)
    has_every_age = starts[0] == 0 and "tested" not in table.schema.values
    end = math.inf if has_every_age else 2 * starts[-1] - starts[-2]
    upper = bands.lower.map(dict(pairwise([*starts, end]))).mask(np.isinf(bands.upper), math.inf)
    names = [Band(*limits).label for limits in pairwise([*starts, end])]
    finding = (
        f"The ages in column {table.roles['age']!r} were read as the lower ends of bands: "
        f"{', '.join(names[:2])} and so on, to {names[-1]}."
    )
    if "tested" in table.schema.values:
        remedy = "If they are exact or mean ages, give " + flag("--exact-ages") + "."
        table.doubts.append(Message(finding, remedy))
    else:
        table.notes.append(finding)
    return bands.assign(upper=upper)


def _next_start(lower: pd.Series, after_last: float) -> pd.Series:
    """For each band, the age at which the next older one begins."""
    starts = np.sort(lower.dropna().unique())
    return lower.map(dict(pairwise([*starts, after_last])))


def _bands(table: Table, role: str) -> pd.DataFrame:
    """A million rows hold few different ages, so each is read once, from its first row."""
    column = table.column(role)
    distinct = column.drop_duplicates()
    unit = age_unit(table, role) or "years"
    bands = _parse_bands(replace(table, cells=distinct.to_frame()), role, unit)

    if _has_exact_ages(table, role):  # among fractions, 6 is an exact age too
        is_single = [is_number(cell) for cell in distinct]
        bands.loc[is_single, "upper"] = bands.lower
    # In 0-, 5-, 10-, only the last band is open.
    is_unfinished = np.array([plain(cell).endswith(("-", "~")) for cell in distinct], dtype=bool)
    following = _next_start(bands.lower, after_last=math.nan)
    bands["upper"] = bands.upper.mask(is_unfinished & following.notna(), following)
    if unit != "years":
        table.notes.append(f"Column {table.roles[role]!r} was read as {unit}.")

    band_of_row = pd.Index(distinct, dtype=object).get_indexer(column)
    return bands.take(band_of_row).set_axis(column.index)


def _has_exact_ages(table: Table, role: str) -> bool:
    """Whether any row of the file has an age such as 6.5."""
    for cell in table.file_cells(role):
        if is_number(cell) and not label(cell).isdecimal() and parses(parse_age, cell):
            band = parse_age(cell)
            if band.lower == band.upper:
                return True
    return False


def _parse_bands(table: Table, role: str, unit: str) -> pd.DataFrame:
    """Each cell as it is written, or as it was before a spreadsheet made a date of it."""
    cells = table.column(role)
    header = table.roles[role]
    dates = {cell for cell in cells if isinstance(cell, str) and bands_behind_date(cell)}
    readable: set[Band] = set()
    if dates:
        readable = {parse_age(cell) for cell in cells if parses(parse_age, cell)}
    dated: set[Band] = set()
    for date in dates:
        dated |= bands_behind_date(date)

    def parse(cell: Cell) -> Band:
        if cell not in dates:
            return parse_age(cell, AGE_UNITS[unit])
        band = recover_from_date(cell, readable, dated)
        table.notes.append(f"The date {cell!r} in column {header!r} was read as {band.label}.")
        return band

    bands = table.parse(role, parse, _UNKNOWN_AGE)
    limits = {"lower": [band.lower for band in bands], "upper": [band.upper for band in bands]}
    return pd.DataFrame(limits, cells.index, dtype=float)


def refuse_overlaps(table: Table, bands: pd.DataFrame, within: list[pd.Series]) -> None:
    """Refuse different bands that share ages among rows that agree in all of `within`."""
    lower, upper = np.unique(bands[["lower", "upper"]].to_numpy(), axis=0).T
    if (lower[1:] >= upper[:-1]).all():  # none overlap, even in the whole table
        return
    keys = {f"key {number}": column for number, column in enumerate(within)}
    rows = bands.assign(**keys).drop_duplicates()
    rows = rows[rows.upper > rows.lower].sort_values(["lower", "upper"], kind="stable")
    younger = rows.groupby(list(keys), sort=False)[["lower", "upper"]].shift()
    overlaps = rows.lower < younger.upper - AGE_TOLERANCE
    if overlaps.any():
        other = Band(*younger[overlaps].iloc[0])
        table.refuse(
            overlaps,
            "age" if table.has("age") else "age_min",
            f"overlaps the band {other.label}",
            "Bands include both ends, so write 0-4 and 5-9, or [0,5) and [5,10). "
            "Remove any row that sums others.",
        )
