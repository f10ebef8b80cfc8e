"""From a table to a `Series` for each group, with the population that weights its ages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.mortality.measures import read_measures, with_absent_rows
from estimation.mortality.model.series import PER, Series
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.groups import Group
from estimation.tables.headers import Schema
from estimation.tables.missing import Need, require_roles
from estimation.tables.population import Population
from estimation.tables.table import Table

SCHEMA = Schema(
    ("year", "age", "age_min", "age_max"),
    ("rate", "deaths", "population"),
    ("region",),
    one_series=True,
)
CASES_SCHEMA = replace(SCHEMA, events="cases")
FEWEST_YEARS = 3
_ALL_AGES = Band(0, math.inf)
_MOST_BANDS = 25


@dataclass(frozen=True)
class GroupRates:
    """`series` has every year of the file, including those with a population but no rate."""

    series: Series
    population: Population | None
    whole: bool  # whether `population` is this group's own, and not only its age structure
    scale: np.ndarray | float = 1.0  # from `population` to the file's own people, by band

    def blank(self, years: np.ndarray) -> Series:
        """A series without rates, whose people and weights are NaN where they are not known."""
        bands, own = self.series.bands, self.series
        people = np.column_stack([_between(years, own.years, column) for column in own.people.T])
        structure = people
        if self.population is not None:
            first, last = self.population.years
            covered = ((years >= first) & (years <= last))[:, None]
            scaled = self.population.in_bands(years, bands) * self.scale
            structure = np.where(covered, scaled, people)
            people = np.where(np.isnan(people) & self.whole, structure, people)
        weights = (
            structure / structure.sum(axis=1, keepdims=True)
            if own.by_age
            else 1 + 0 * years[:, None]
        )
        return Series(years, bands, np.full(people.shape, np.nan), people, weights, own.counted)


def _between(years: np.ndarray, known_years: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(years), np.nan)
    return np.interp(years, known_years[known], values[known], left=np.nan, right=np.nan)


def read_groups(
    table: Table, populations: Mapping[str, Population], findings: Findings
) -> dict[Group, GroupRates]:
    """`populations` is by group, and may lack some or all."""
    ways = [("deaths", "population"), *[("deaths",)] * bool(populations), ("rate",)]
    if table.has("deaths") and not any(table.has(*way) for way in ways):
        needs = [Need("population or rate", [("population",)], "--country NAME")]
    else:
        needs = [Need(f"rate, or {table.schema.events} with a population,", ways)]
    require_roles(table, [Need("year column", [("year",)]), *needs])
    rows = read_measures(table)
    if table.has("age") or table.has("age_min"):
        rows[["lower", "upper"]] = columns.ages(table)
        table.leave_out(rows.lower.isna(), "age unknown", doubtful=True)
        role = "age" if table.has("age") else "age_min"
        table.refuse(rows.lower == rows.upper, role, "is an exact age", "Give bands, like 50-54.")
    else:
        rows[["lower", "upper"]] = _ALL_AGES.lower, _ALL_AGES.upper
    rows = rows.loc[table.cells.index]
    rows["year"], rows["group"] = columns.years(table, as_point=False), table.groups()
    by_age = rows.lower.nunique() > 1
    table.refuse_repeats(rows[["group", "year", "lower", "upper"]], "year" + " and age" * by_age)
    columns.refuse_overlaps(table, rows[["lower", "upper"]], [rows.group])
    told = rows.rate.notna() | rows.most.notna()
    if not (table.has("rate") or table.has("population")):
        told |= rows.deaths.notna()
    last = rows.year.where(told).groupby(rows.group).transform("max")
    ahead = (rows.year > last) & rows.people.notna()
    if ahead.any():
        table.notes.append("Rows with a population alone give the future population.")
    keys = table.group_keys()
    table.leave_out(~told & ~ahead, "rate missing", doubtful=True)

    def group(label: str, part: pd.DataFrame) -> GroupRates:
        if (kept := part[(told | ahead)[part.index]]).empty:
            raise InputError(f"{table.name} ({label}): no row has a rate.")
        return _group(
            table, with_absent_rows(table, kept, part), populations.get(label), keys[label]
        )

    return findings.usable(
        group, {table.group(label): part for label, part in rows.groupby("group", sort=False)}
    )


def _group(
    table: Table, rows: pd.DataFrame, population: Population | None, keys: Mapping[str, str]
) -> GroupRates:
    wide = rows.pivot(index="year", columns=["lower", "upper"]).sort_index()
    limits = sorted(set(zip(rows.lower, rows.upper, strict=True)))
    bands, years = [Band(*pair) for pair in limits], wide.index.to_numpy(dtype=float)
    rate, deaths, people, least, most = (
        wide[name][limits].to_numpy(dtype=float, copy=True)
        for name in ("rate", "deaths", "people", "least", "most")
    )
    whole = True
    if population is not None:
        region = table.roles.get("region")
        whole = region not in keys or region in (*population.people, table.hints.country)
        if len(bands) > 1:
            _require_ages(population, bands)
        elif bands != [_ALL_AGES] and population.people.lower.max() == 0:
            whole = False
        population = population.of_group(dict(keys))
        if not np.isfinite(population.years[1]):
            table.notes.append("The population given stands for all years.")
    group = GroupRates(Series(years, bands, rate, people, people, False), population, whole)
    counted = table.has("deaths") or table.has("population")
    if not (table.has("rate") or table.has("population")):
        people = _people_from(table, group, keys)
        rate = PER * deaths / people
    unknown = (np.isfinite(rate) | np.isfinite(most)) & np.isnan(people)
    if counted and unknown.any():
        # A zero rate implies no population, so that of the nearest years stands in.
        nearest = (
            pd.DataFrame(people, years).interpolate("index", limit_direction="both").to_numpy()
        )
        people = np.where(
            unknown, np.where(np.isnan(nearest), group.blank(years).people, nearest), people
        )
        rate = np.where(unknown & (deaths > 0), PER * deaths / people, rate)
        table.notes.append(
            "Where a row gives or implies no population, that of the nearest years is used."
        )
        counted = not (np.isfinite(rate) & np.isnan(people)).any()
    series = Series(years, bands, rate, people, people, counted)
    if counted and (hidden := np.isfinite(most) & np.isfinite(people)).any():
        series = replace(series, least=least, most=np.where(hidden, most, np.nan))
        table.notes.append("A suppressed count enters bayes as the range that it may hide.")
    if "low" in rows and len(bands) == 1:
        series = replace(series, limits=np.hstack([wide["low"], wide["high"]]).astype(float))
    group = _scaled_to_own(table, replace(group, series=series))
    known = group.blank(years)
    own = people / people.sum(axis=1, keepdims=True)
    series = replace(group.series, weights=np.where(np.isfinite(own), own, known.weights))
    if not counted:
        series = replace(series, people=known.people)
    if not counted and (rate == 0).any() and np.isfinite(known.people).all():
        series = replace(series, counted=True)
        table.notes.append("To take rates of zero, counts were taken as rate times population.")
    if len(bands) > _MOST_BANDS:
        series = series.merged(five_year_bands(bands))
        table.notes.append("Ages were summed into five-year bands.")
    return replace(group, series=series)


def _people_from(table: Table, group: GroupRates, keys: Mapping[str, str]) -> np.ndarray:
    """The denominator of a file that has deaths alone."""
    population, series = group.population, group.series
    if population is None:
        raise InputError(f"{table.name}: its population is not known. Add a column that gives it.")
    if not group.whole:
        raise InputError(
            f"{table.name}: these {table.schema.events} are of a place or an age that the "
            f"population of {population.name} does not give apart. Give its own with --population "
            "FILE."
        )
    people = group.blank(series.years).people
    if not (people > 0).any():
        first, last = population.years
        raise InputError(
            f"{table.name}: the population of {population.name} is for {first:g}-{last:g}, and the "
            "counts are for other years. Give one that covers them with --population FILE."
        )
    if len(uncovered := series.years[np.isnan(people).all(axis=1)]):
        table.doubts.append(
            f"{len(uncovered)} years, from {uncovered[0]:g}, have no population and were left out."
        )
    table.notes.append(f"The {table.schema.events} were divided by the population given.")
    for name in (n for n in keys if n not in population.people and n != table.hints.country):
        table.notes.append(f"Every {name!r} was taken to have that whole population at risk.")
    return np.where(people > 0, people, np.nan)


def _scaled_to_own(table: Table, group: GroupRates) -> GroupRates:
    """A town's table with its country's population: borrow only how that population changes."""
    own, population = group.series, group.population
    if population is None:
        return group
    first, last = population.years
    shared = np.isfinite(own.people).all(axis=1) & (own.years >= first) & (own.years <= last)
    if not shared.any():
        if group.whole and not table.hints.country:
            table.notes.append(f"The rates are taken to be those of all of {population.name}.")
        return group
    mine, theirs = own.people[shared][-1], population.in_bands(own.years[shared], own.bands)[-1]
    if abs(mine.sum() - theirs.sum()) <= 0.1 * theirs.sum():
        return group
    table.notes.append(
        f"The file's population is not that of {population.name}. In other years it is taken to "
        "change, age by age, as that one does."
    )
    return replace(group, whole=True, scale=mine / np.maximum(theirs, 1e-9))


def _require_ages(population: Population, bands: list[Band]) -> None:
    has = population.ages
    if (
        population.people.lower.max() == 0
        or has.lower > bands[0].lower
        or has.upper <= bands[-1].lower
    ):
        raise InputError(
            f"The population of {population.name} does not cover ages {bands[0].label} to "
            f"{bands[-1].label} band by band. Give one by age that does."
        )


def five_year_bands(bands: list[Band]) -> list[Band]:
    """Join bands that start within the same five years, such as 0 and 1-4."""
    joined: dict[float, Band] = {}
    for band in bands:
        joined[band.lower // 5] = Band(joined.get(band.lower // 5, band).lower, band.upper)
    return list(joined.values())
