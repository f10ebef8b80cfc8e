"""Read a role's column as numbers, proportions, ages or years. Missing cells become NaN."""

import math
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from estimation.tables import units
from estimation.tables.ages import AGE_UNITS, Band, bands_behind_date, parse_age, recover_from_date
from estimation.tables.cells import Cell, CellError, is_dash, label, parses, plain
from estimation.tables.numbers import (
    has_percent_sign,
    is_number,
    limit_of,
    parse_number,
    reads_either_way,
    shown_decimal,
)
from estimation.tables.table import Table
from estimation.tables.years import era_of, parse_year, shown_day_order

HIV_ROLES = ("concurrent", "cd4_1", "cd4_2", "cd4_3", "cd4_4", "migrants")
COUNT_ROLES = (
    "tested",
    "positive",
    "negative",
    "equivocal",
    "count",
    "deaths",
    "population",
    "hiv",
    "aids",
    *HIV_ROLES,
)
_SHARE_IN_BRACKETS = re.compile(r"(?<=[0-9]) ?\([0-9]{1,3}(?:[.,][0-9]+)? ?%?\)$")  # 20 (2.0)
_COUNT_IN_BRACKETS = re.compile(r"(?<=[0-9%]) ?\((?:[nN] ?= ?)?[0-9]+(?:/[0-9]+)?\)$")  # 2.0 (20)
_DASH_IS_ZERO = ("positive", "negative", "equivocal", "count", "deaths", "hiv", "aids", *HIV_ROLES)
_RATES = ("prevalence", "rate")  # in which a dash is zero only if the user says so
_SHARES = ("prevalence", "risk", "lower", "upper", "disease_prevalence", "hiv_share")
_AGE_IN = re.compile(r"\bages?(?: is| are)?,? (?:in |\()(?:completed )?(?:months|days)")
SUPPRESSED_UP_TO = 9  # as in CDC WONDER
_MEASURED = " If these are an assay's values, name them with --column value=NAME."


def numbers(table: Table, role: str, whole: bool = False) -> pd.Series:
    """Numbers that are not negative, in the units that the role calls for."""
    header, cells = table.roles.get(role, role), table.column(role).unique()
    decimal = decimal_mark(table, role, cells, whole)
    dash = table.reading.dash or ("missing" if role in _RATES else "zero")
    dash_is_zero = role in _DASH_IS_ZERO + _RATES and dash == "zero"

    def parse(cell: Cell) -> float:
        if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 16:
            return float(cell)
        if is_dash(cell):
            reading = "zero; --dash missing changes that" if dash_is_zero else "missing"
            doubtful = role in _DASH_IS_ZERO + _RATES and not table.reading.dash
            said = table.doubts if doubtful else table.notes
            said.append(f"In column {header!r} a dash was read as {reading}.")
            return 0.0 if dash_is_zero else math.nan
        if role in COUNT_ROLES and isinstance(cell, str):
            cell = _SHARE_IN_BRACKETS.sub("", cell)
        if role == "deaths" and hidden_below(cell):
            return math.nan
        if role == "prevalence" and isinstance(cell, str):
            cell = _COUNT_IN_BRACKETS.sub("", cell)
        if role not in _SHARES and has_percent_sign(cell):
            raise CellError("is a percentage", f"Give the {role} as a plain number.")
        return parse_number(cell, decimal)

    values = table.parse(role, parse)
    table.refuse(
        values < 0,
        role,
        "is negative",
        "Correct it, or empty it if it is a code for missing." + _MEASURED * (role == "induration"),
    )
    table.refuse(values > 1e15, role, "is too large to be real", "Correct the cell.")
    factor = units.multiplier(header) if role == "population" else 1.0
    if role == "induration" and units.says_centimetres(header):
        factor = 10.0
    if factor != 1:
        table.notes.append(f"Column {header!r} was multiplied by {factor:g}, as its header says.")
    if whole:
        remedy = "Give the number of people. If the mark groups thousands, set --decimal."
        table.refuse((values - values.round()).abs() > 1e-6, role, "is not a whole number", remedy)
    return (values.round() if whole else values) * factor


def hidden_below(cell: Cell) -> float | None:
    """The greatest count that a cell may hide, if it is suppressed or written as a limit."""
    if isinstance(cell, str) and plain(cell) == "suppressed":
        return SUPPRESSED_UP_TO
    sign, rest = limit_of(cell) or ("", "")
    return int(rest) - (sign == "<") if sign in ("<", "<=") and rest.isdecimal() else None


def decimal_mark(table: Table, role: str, cells: np.ndarray, whole: bool) -> str:
    if mark := table.reading.decimal or shown_decimal(cells):
        return mark
    doubtful = [cell for cell in cells if reads_either_way(cell)]
    if not doubtful:
        return "."
    written = "," if "," in plain(doubtful[0]) else "."
    as_thousands = "." if written == "," else ","
    others = (table.cells[name].head(1000) for name in table.roles.values())
    elsewhere = next(filter(None, map(shown_decimal, others)), None)
    separator = table.facts.get("separator", ",")
    if role in COUNT_ROLES:
        # A count of 1,234 is whole. One of 1.234 is too, but only where commas are decimal.
        if elsewhere == as_thousands or (written == "," and (whole or elsewhere is None)):
            return as_thousands
        if whole and separator == ";":
            return as_thousands
    elif elsewhere or (written == "." and separator != ";"):
        return elsewhere or "."
    table.refuse(
        table.column(role) == doubtful[0],
        role,
        "could hold a decimal mark or a thousands separator",
        "Say which mark is the decimal one with --decimal . or --decimal ,",
    )
    return "."


def proportions(table: Table, role: str, hint: pd.Series | None = None) -> pd.Series:
    """Proportions from 0 to 1. `hint`, the same figures from counts, settles the units."""
    values, header = numbers(table, role), table.roles[role]
    signed = table.column(role).map(has_percent_sign).astype(bool)
    bare = values[~signed & (values > 0)]
    if base := units.denominator(header):
        table.notes.append(f"Column {header!r} was read as per {base:,.0f}.")
        table.refuse(values > base, role, "is more than everyone", "Correct it.")
        return values / base
    unit = table.reading.units
    if unit is None and hint is not None:
        ratio = (bare / hint[hint > 0]).median()
        unit = "percent" if ratio > 10 else "proportion"
    if unit is None:
        marked = units.says_percent(header) or signed.any()
        unit = "percent" if marked else "proportion"
        remedy = "Say which with --units percent or --units proportion."
        if not marked:
            table.refuse(bare > 1, role, "is over 1: a percentage, or a wrong proportion", remedy)
        elif not (bare > 1).any():  # a spreadsheet stores a cell shown as 5% as 0.05
            table.refuse(bare > 0, role, "could be a percentage or a proportion", remedy)
    values = values.mask(signed | (unit == "percent"), values / 100)
    table.refuse(values > 1, role, "is more than everyone", "Correct it, or check --units.")
    shown = "percentages" if unit == "percent" or signed.any() else "proportions"
    table.notes.append(f"Column {header!r} was read as {shown}.")
    return values


def ages(table: Table) -> pd.DataFrame:
    """`lower` and `upper` exact age, from an age column or a pair of limits."""
    if table.has("mean_age") and not (table.has("age") or table.has("age_min")):
        exact = mean_ages(table)
        return pd.DataFrame({"lower": exact, "upper": exact})
    if table.has("age") or not table.has("age_min"):
        return _bands(table, "age")
    bands = _bands(table, "age_min")
    if table.has("age_max"):
        # An empty upper limit is an open band.
        bands["upper"] = _bands(table, "age_max")["upper"].fillna(math.inf)
        table.refuse(
            bands.upper < bands.lower, "age_max", "is below the youngest age", "Swap them."
        )
    else:
        starts = np.sort(bands.lower.dropna().unique())
        bands["upper"] = bands.lower.map(dict(zip(starts, [*starts[1:], math.inf], strict=True)))
        table.notes.append("Each age band ends where the next begins, and the last is open.")
    return bands


def mean_ages(table: Table) -> pd.Series:
    return numbers(table, "mean_age") * AGE_UNITS[age_unit(table, "mean_age") or "years"]


def age_unit(table: Table, role: str) -> str | None:
    """As the user or the layout says, or else the header or a title. None if nothing does."""
    titled = (units.age_unit(m[0]) for line in table.text if (m := _AGE_IN.search(plain(line))))
    return table.hints.age_unit or units.age_unit(table.roles[role]) or next(titled, None)


def _bands(table: Table, role: str) -> pd.DataFrame:
    cells, header = table.column(role).unique(), table.roles[role]
    unit = age_unit(table, role) or "years"
    dates = {cell for cell in cells if isinstance(cell, str) and bands_behind_date(cell)}
    readable = {parse_age(cell) for cell in cells if dates and parses(parse_age, cell)}
    dated = {band for cell in dates for band in bands_behind_date(cell)}

    def parse(cell: Cell) -> complex:
        if cell in dates:
            band = recover_from_date(cell, readable, dated)
            table.notes.append(f"The date {cell!r} in column {header!r} was read as {band.label}.")
        else:
            band = parse_age(cell, AGE_UNITS[unit])
        return complex(band.lower, band.upper)  # a pair that stays a fast numeric column

    pairs = table.parse(role, parse, complex(math.nan, math.nan)).to_numpy(dtype=complex)
    bands = pd.DataFrame({"lower": pairs.real, "upper": pairs.imag}, table.cells.index)
    if (bands.lower == bands.upper).any():  # among fractions, 6 is an exact age too
        single = table.column(role).isin([cell for cell in cells if is_number(cell)])
        bands.loc[single, "upper"] = bands.lower
    unfinished = table.column(role).isin([c for c in cells if plain(c).endswith(("-", "~"))])
    following = bands.lower.map(dict(pairwise(np.sort(bands.lower.dropna().unique()))))
    bands["upper"] = bands.upper.mask(unfinished & following.notna(), following)  # 0-, 5-, 10-
    if unit != "years":
        table.notes.append(f"Column {header!r} was read as {unit}.")
    return bands


def refuse_overlaps(table: Table, bands: pd.DataFrame, within: list[pd.Series]) -> None:
    """Refuse different bands that share ages among rows that agree in all of `within`."""
    distinct = np.unique(bands[["lower", "upper"]].to_numpy(), axis=0)
    if (distinct[1:, 0] >= distinct[:-1, 1]).all():
        return
    keys = [f"key {number}" for number in range(len(within))]
    rows = bands.assign(**dict(zip(keys, within, strict=True))).drop_duplicates()
    rows = rows[rows.upper > rows.lower].sort_values(["lower", "upper"], kind="stable")
    before = rows.groupby(keys, sort=False)[["lower", "upper"]].shift()
    clash = rows.lower < before.upper - 1e-9
    if clash.any():
        other = Band(*before[clash].iloc[0])
        table.refuse(
            clash,
            "age" if table.has("age") else "age_min",
            f"overlaps the band {other.label}",
            "Bands include both ends, so write 0-4 and 5-9, or [0,5) and [5,10). "
            "Remove any row that sums others.",
        )


def years(table: Table, as_point: bool) -> pd.Series:
    """Points in time for a survey, or the whole years that label a yearly table."""
    cells = table.column("year").unique()
    day_first = shown_day_order(cells)
    _carry_eras(table)
    if day_first is None and not as_point:
        day_first = True  # either order gives the same year

    def parse(cell: Cell) -> float:
        when = parse_year(cell, day_first, partly=as_point)
        if not as_point and when.year % 1:
            raise CellError("is not a whole year", "Give one row for each calendar year.")
        value = when.point if as_point else when.year
        if not is_number(cell) and not any("was read as the year" in n for n in table.notes):
            table.notes.append(f"{cell!r} was read as the year {value:g}, and others likewise.")
        return value

    values = table.parse("year", parse)
    table.refuse(values.isna(), "year", "gives no year", "Fill in the year, or remove the row.")
    return values


def _carry_eras(table: Table) -> None:
    """Official tables name the era once: 平成12年, 13, 14."""
    column = table.column("year")
    eras = {cell: era for cell in column.unique() if (era := era_of(cell))}
    if eras:
        short = column.map(lambda cell: bool(re.fullmatch(r"[0-9]{1,2}年?", plain(cell))))
        named = column.map(eras).ffill().fillna("") + column.map(label)
        table.cells[table.roles["year"]] = column.mask(short, named)
