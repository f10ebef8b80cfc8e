"""Whole life tables, whose oldest ages have hardly anyone in them."""

import math

import numpy as np
import pandas as pd

from estimation.mortality.model.series import PER, Series
from estimation.tables.ages import Band
from estimation.tables.table import Table

# All these are our judgement.
AMONG_FEW = 95  # the age from which so few may be at risk that a central rate has no limit
OLD_AGE = 85
_ALL_CAUSES_WHEN_OLD = 10_000  # deaths per 100,000 in the open band, at the least
_MOST_JOINS = 5  # of bands with zeros; a table that needs more is too sparse to do without counts
_CLOSING_AGES = (100, 95, 90, OLD_AGE)
_FEWEST_DEATHS = 10  # in the open band, in any year


def closed(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with the oldest ages joined in one open band if they are too thin to stand alone.

    That is so if a band starts beyond 100, or if an old one has nobody at risk. The joined row
    keeps the place of its youngest band.
    """
    is_old = rows.lower >= OLD_AGE
    too_thin = (rows.lower > _CLOSING_AGES[0]).any() or (rows.population[is_old] == 0).any()
    ages = [age for age in _CLOSING_AGES if (rows.lower == age).any()]
    if not too_thin or not ages or np.isfinite(rows.upper.max()) or rows.most[is_old].notna().any():
        return rows
    age = next((age for age in ages if _can_bear(rows, age)), ages[-1])

    oldest = rows[rows.lower >= age].sort_values("lower")
    by_year = oldest.groupby(["group", "year"])
    joined = by_year.head(1).assign(upper=math.inf)
    for measure in ("deaths", "population", "people"):
        joined[measure] = by_year[measure].transform("sum").where(joined[measure].notna())
    note = f"The table was closed at age {age}: the older ages, with few people, are in one band."
    if joined.deaths.notna().any():
        joined["rate"] = PER * joined.deaths / joined.people
    elif joined.people.notna().any():
        deaths = (oldest.rate * oldest.people).groupby([oldest.group, oldest.year]).transform("sum")
        joined["rate"] = deaths / joined.people
    else:
        joined["rate"] = pd.Series({ages.index[0]: _stationary_rate(ages) for _, ages in by_year})
        note += " Its rate is that of the life table's own survivors."
    table.note(note)
    return pd.concat([rows.drop(oldest.index), joined]).sort_index()


def _can_bear(rows: pd.DataFrame, age: int) -> bool:
    """Whether every year of every group has enough deaths, or else rates, from that age on."""
    if rows.deaths.notna().any():
        oldest = rows[rows.lower >= age]
        deaths = oldest.groupby(["group", "year"]).deaths.sum(min_count=1)
        return bool(deaths.min() >= _FEWEST_DEATHS)
    return bool((rows.rate[rows.lower.between(OLD_AGE, age)] > 0).all())


def _stationary_rate(bands: pd.DataFrame) -> float:
    """Deaths over years lived, per 100,000, among those who reach the first of these bands.

    The hazard is constant within a band. One without a rate keeps that of the band before it.
    """
    hazards = (bands.rate.where(bands.rate > 0).ffill() / PER).to_numpy()
    widths = np.r_[np.diff(bands.lower), math.inf]
    survivors = np.exp(-np.r_[0, np.cumsum(hazards * widths)])
    years_lived = -np.diff(survivors) / hazards
    return float(PER / years_lived.sum())


def is_whole(series: Series) -> bool:
    """Whether the bands run from birth to an open one in old age."""
    oldest = series.bands[-1]
    return series.bands[0].lower == 0 and oldest.lower >= OLD_AGE and math.isinf(oldest.upper)


def is_of_all_causes(series: Series) -> bool:
    """Whether it is a whole table in which the oldest die as fast as only all causes make them."""
    oldest = pd.Series(series.rate[:, -1]).median()
    return is_whole(series) and bool(oldest > _ALL_CAUSES_WHEN_OLD)


def without_zeros(table: Table, series: Series) -> Series:
    """Rates without counts need logarithms, so a band with a zero is joined to its neighbour."""
    joined = series
    for _ in range(_MOST_JOINS + 1):
        with_zero = np.flatnonzero((joined.rate == 0).any(axis=0))
        if not len(with_zero):
            if joined is not series:
                table.note("Ages with a rate of zero were joined to the ages beside them.")
            return joined
        bands = list(joined.bands)
        if len(bands) <= 2:
            break
        first = min(with_zero[0], len(bands) - 2)
        bands[first : first + 2] = [Band(bands[first].lower, bands[first + 1].upper)]
        joined = joined.merged(bands)
    return series
