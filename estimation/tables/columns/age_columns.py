"""Columns of ages, as the `lower` and `upper` exact age of each row."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, advise, flag, to_fill_in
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
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total

_UNKNOWN_AGE = Band(math.nan, math.nan)


def ages(table: Table, may_be_lower_ends: bool = True) -> pd.DataFrame:
    """`lower` and `upper` exact age, from an age column, a pair of limits or a mean age."""
    if table.has("age"):
        bands = _bands(table, "age")
        if table.reading.bands == "shared-ends":
            return _up_to_the_ends(table, bands)
        if may_be_lower_ends and table.reading.bands == "lower-ends":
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
    unit = _unit(table, "mean_age")
    return values * AGE_UNITS[unit]


def _unit(table: Table, role: str) -> str:
    """The unit of a column of ages: as the reading says, or else as its header does."""
    return table.reading.age_unit or units.age_unit(table.roles[role]) or "years"


def _bands_from_limits(table: Table) -> pd.DataFrame:
    bands = _bands(table, "age_min")
    if table.has("age_max"):
        # An empty upper limit is an open band.
        bands["upper"] = _bands(table, "age_max")["upper"].fillna(math.inf)
        reversed_limits = bands.upper < bands.lower
        table.refuse_rows(reversed_limits, "age_max", "is below the youngest age")
        if table.reading.bands == "shared-ends":
            return _up_to_the_ends(table, bands)
    else:
        bands["upper"] = _next_start(bands.lower, after_last=math.inf)
        table.note("Each age band ends where the next begins, and the last is open.")
    return bands


def _up_to_the_ends(table: Table, bands: pd.DataFrame) -> pd.DataFrame:
    table.note(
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
    table.note(f"The band before ends at {start:g}, so {start:g}+ was read as over that.")
    return bands.assign(lower=bands.lower + touches)


def starts_in_file(table: Table) -> list[float]:
    """The file's ages in order, if all are whole numbers, apart from an open band at the top."""
    cells = [cell for cell in table.file_cells("age") if not (is_missing(cell) or is_total(cell))]
    words = [cell for cell in cells if not label(cell).isdecimal()]
    if len(words) > 1 or not all(label(cell).endswith("+") for cell in words):
        return []
    starts = [label(cell).removesuffix("+").strip() for cell in cells]
    return sorted({float(start) for start in starts}) if all(map(str.isdecimal, starts)) else []


def _from_lower_ends(table: Table, bands: pd.DataFrame) -> pd.DataFrame:
    starts = starts_in_file(table)
    if len(starts) < 2:
        remedy = "Give " + advise("--bands", "as-written") + "."
        raise InputError("its ages are not the lower ends of bands.", remedy, file=table.name)
    has_every_age = starts[0] == 0 and "tested" not in table.schema.values
    end = math.inf if has_every_age else 2 * starts[-1] - starts[-2]
    upper = bands.lower.map(dict(pairwise([*starts, end]))).mask(np.isinf(bands.upper), math.inf)
    names = [Band(*limits).label for limits in pairwise([*starts, end])]
    finding = (
        f"The ages in column {table.roles['age']!r} were read as the lower ends of bands: "
        f"{', '.join(names[:2])} and so on, to {names[-1]}."
    )
    if "tested" in table.schema.values:
        remedy = "If they are exact or mean ages, give " + advise("--exact-ages") + "."
        table.doubt(Message(finding, remedy))
    else:
        table.note(finding)
    return bands.assign(upper=upper)


def _next_start(lower: pd.Series, after_last: float) -> pd.Series:
    """For each band, the age at which the next older one begins."""
    starts = np.sort(lower.dropna().unique())
    return lower.map(dict(pairwise([*starts, after_last])))


def _bands(table: Table, role: str) -> pd.DataFrame:
    """A million rows hold few different ages, so each is read once, from its first row."""
    column = table.column(role)
    distinct = column.drop_duplicates()
    unit = _unit(table, role)
    bands = _parse_bands(replace(table, cells=distinct.to_frame()), role, unit)

    if _has_exact_ages(table, role):  # among fractions, 6 is an exact age too
        is_single = [is_number(cell) for cell in distinct]
        bands.loc[is_single, "upper"] = bands.lower
    # In 0-, 5-, 10-, only the last band is open.
    is_unfinished = np.array([plain(cell).endswith(("-", "~")) for cell in distinct], dtype=bool)
    following = _next_start(bands.lower, after_last=math.nan)
    bands["upper"] = bands.upper.mask(is_unfinished & following.notna(), following)
    if unit != "years":
        table.note(f"Column {table.roles[role]!r} was read as {unit}.")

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
        table.note(f"The date {cell!r} in column {header!r} was read as {band.label}.")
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
        role = "age" if table.has("age") else "age_min"
        limits = pd.MultiIndex.from_frame(bands[["lower", "upper"]])
        is_band = pd.Series(
            limits.isin(limits[bands.index.isin(rows.index[overlaps])]), bands.index
        )
        if (
            role == "age_min" and (rows.lower < younger.upper - 1).sum() > 1
        ):  # no one cell is at fault
            table.ask(
                is_band,
                role,
                "starts one of several bands that overlap",
                to_fill_in("a column tells these rows apart", "--by", "COLUMN"),
            )
        table.refuse_cells(
            is_band,
            role,
            f"overlaps the band {other.label}"
            if len(limits[is_band].unique()) == 1
            else "overlaps another band",
            "Bands include both ends. If 5-10 means ages 5 to 9, give "
            + flag("--bands", "shared-ends")
            + ".",
        )
