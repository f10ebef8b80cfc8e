"""From a table to a `Series` for each group, with the population that weights its ages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import blank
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
FEWEST_YEARS = 3  # two fix a line, and the third gives its scatter
_ALL_AGES = Band(0, math.inf)
# These two are our judgement.
_MOST_BANDS = 25  # five-year bands stay under it, and single years of age do not
_SAME_POPULATION = 0.1  # two counts of people that differ by more than this share are of two places


@dataclass(frozen=True)
class GroupRates:
    """One group's rates, and the population that was given beside the file.

    Attributes:
        series: Every year of the file, including those with a population but no rate.
        population: From `--country`, `--population` or the file's column of countries.
        counts_group: Whether `population`, times `scale`, counts this group's own people. If
            not, it gives only their mix of ages.
        scale: The file's own people over those of `population`, by band.
    """

    series: Series
    population: Population | None
    counts_group: bool
    scale: np.ndarray | float = 1.0

    def blank(self, years: np.ndarray) -> Series:
        """A series without rates, whose people and weights are NaN where they are not known."""
        series = self.series
        people = np.column_stack([_interpolated(years, series.years, n) for n in series.people.T])
        age_mix = people
        if self.population is not None:
            first, last = self.population.years
            covered = (years >= first) & (years <= last)
            scaled = self.population.in_bands(years, series.bands) * self.scale
            age_mix = np.where(covered[:, None], scaled, people)
            if self.counts_group:
                people = np.where(np.isnan(people), age_mix, people)
        weights = np.ones((len(years), 1))
        if series.by_age:
            weights = age_mix / age_mix.sum(axis=1, keepdims=True)
        no_rates = np.full(people.shape, np.nan)
        return Series(years, series.bands, no_rates, people, weights, series.counted)


def _interpolated(years: np.ndarray, known_years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Straight lines between the values that are known, and NaN beyond them."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(years), np.nan)
    return np.interp(years, known_years[known], values[known], left=np.nan, right=np.nan)


def read_groups(
    table: Table, populations: Mapping[str, Population], findings: Findings
) -> dict[Group, GroupRates]:
    """`populations` is by group, and may lack some or all."""
    _require_columns(table, has_population=bool(populations))
    rows = _read_rows(table)
    measured = _has_measure(table, rows)
    last_measured = rows.year.where(measured).groupby(rows.group).transform("max")
    future_population = (rows.year > last_measured) & rows.people.notna()
    if future_population.any():
        table.notes.append("Rows with a population alone give the future population.")
    usable = measured | future_population
    keys = table.group_keys()
    table.leave_out(~usable, "rate missing", doubtful=True)

    def read_group(group: Group, listed: pd.DataFrame) -> GroupRates:
        kept = listed[usable[listed.index]]
        if kept.empty:
            raise InputError("no row has a rate.", file=f"{table.name} ({group})")
        group_rows = with_absent_rows(table, kept, listed)
        return _group_rates(table, group_rows, populations.get(group), keys[group])

    rows_of = {table.group(label): listed for label, listed in rows.groupby("group", sort=False)}
    return findings.usable(read_group, rows_of)


def _require_columns(table: Table, has_population: bool) -> None:
    ways: list[tuple[str, ...]] = [("deaths", "population")]
    if has_population:
        ways.append(("deaths",))
    ways.append(("rate",))
    if table.has("deaths") and not any(table.has(*way) for way in ways):
        measure = Need("population or rate", [("population",)], blank("--country", "NAME"))
    else:
        measure = Need(f"rate, or {table.schema.events} with a population,", ways)
    require_roles(table, [Need("year column", [("year",)]), measure])


def _read_rows(table: Table) -> pd.DataFrame:
    """Each row's measures, with its `group`, its `year`, and the `lower` and `upper` age."""
    rows = read_measures(table)
    if table.has("age") or table.has("age_min"):
        rows[["lower", "upper"]] = columns.ages(table)
        table.leave_out(rows.lower.isna(), "age unknown", doubtful=True)
        role = "age" if table.has("age") else "age_min"
        table.refuse(rows.lower == rows.upper, role, "is an exact age", "Give bands, like 50-54.")
    else:
        rows["lower"] = _ALL_AGES.lower
        rows["upper"] = _ALL_AGES.upper
    rows = rows.loc[table.cells.index]
    rows["year"] = columns.years(table, as_point=False)
    rows["group"] = table.groups()
    told_apart_by = "year and age" if rows.lower.nunique() > 1 else "year"
    table.refuse_repeats(rows[["group", "year", "lower", "upper"]], told_apart_by)
    columns.refuse_overlaps(table, rows[["lower", "upper"]], [rows.group])
    return rows


def _has_counts_alone(table: Table) -> bool:
    return not (table.has("rate") or table.has("population"))


def _has_measure(table: Table, rows: pd.DataFrame) -> pd.Series:
    """The rows with a rate, a suppressed count, or a count whose population is given elsewhere."""
    measured = rows.rate.notna() | rows.most.notna()
    if _has_counts_alone(table):
        measured |= rows.deaths.notna()
    return measured


def _group_rates(
    table: Table, rows: pd.DataFrame, population: Population | None, keys: Mapping[str, str]
) -> GroupRates:
    """One group's rows as arrays of years by bands. `keys` are its values by column."""
    wide = rows.pivot(index="year", columns=["lower", "upper"]).sort_index()
    age_limits = sorted(set(zip(rows.lower, rows.upper, strict=True)))
    bands = [Band(lower, upper) for lower, upper in age_limits]
    years = wide.index.to_numpy(dtype=float)

    def grid(measure: str) -> np.ndarray:
        return wide[measure][age_limits].to_numpy(dtype=float, copy=True)

    deaths = grid("deaths")
    most = grid("most")
    people = grid("people")
    counted = table.has("deaths") or table.has("population")
    no_weights = np.full(people.shape, np.nan)
    series = Series(years, bands, grid("rate"), people, no_weights, counted)
    as_given = _with_population(table, series, population, keys)

    if _has_counts_alone(table):
        people = _people_at_risk(table, as_given, keys)
        series = replace(series, rate=PER * deaths / people, people=people)
    if counted:
        series = _with_people_filled(table, series, deaths, most, as_given)
    series = _with_suppressed(table, series, grid("least"), most)
    if "low" in rows and len(bands) == 1:
        series = replace(series, limits=np.hstack([wide["low"], wide["high"]]).astype(float))

    group = _scaled_to_file(table, replace(as_given, series=series))
    series = _weighted(table, group)
    if len(bands) > _MOST_BANDS:
        series = series.merged(five_year_bands(bands))
        table.notes.append("Ages were summed into five-year bands.")
    return replace(group, series=series)


def _with_population(
    table: Table, series: Series, population: Population | None, keys: Mapping[str, str]
) -> GroupRates:
    """Set a group beside its part of the population, and tell whether that counts its people."""
    if population is None:
        return GroupRates(series, None, counts_group=True)
    region = table.roles.get("region")
    counts_group = True
    if region in keys:
        counts_group = region in population.people or region == table.hints.country
    if series.by_age:
        _require_ages(population, series.bands)
    elif series.bands != [_ALL_AGES] and _lacks_ages(population):
        counts_group = False
    population = population.of_group(dict(keys))
    if not np.isfinite(population.years[1]):
        table.notes.append("The population given stands for all years.")
    return GroupRates(series, population, counts_group)


def _people_at_risk(table: Table, group: GroupRates, keys: Mapping[str, str]) -> np.ndarray:
    """The denominator of a file that has deaths alone."""
    population = group.population
    years = group.series.years
    if population is None:
        raise InputError(
            "its population is not known.", "Add a column that gives it.", file=table.name
        )
    if not group.counts_group:
        raise InputError(
            f"these {table.schema.events} are of a place or an age that the population of "
            f"{population.name} does not give apart.",
            "Give its own with " + blank("--population", "FILE") + ".",
            file=table.name,
        )
    people = group.blank(years).people
    if not (people > 0).any():
        first, last = population.years
        raise InputError(
            f"the population of {population.name} is for {first:g}-{last:g}, and the counts are "
            "for other years.",
            "Give one that covers them with " + blank("--population", "FILE") + ".",
            file=table.name,
        )
    uncovered = years[np.isnan(people).all(axis=1)]
    if len(uncovered):
        table.doubts.append(
            f"{len(uncovered)} years, from {uncovered[0]:g}, have no population and were left out."
        )
    table.notes.append(f"The {table.schema.events} were divided by the population given.")
    for name in keys:
        if name not in population.people and name != table.hints.country:
            table.notes.append(f"Every {name!r} was taken to have that whole population at risk.")
    return np.where(people > 0, people, np.nan)


def _with_people_filled(
    table: Table, series: Series, deaths: np.ndarray, most: np.ndarray, as_given: GroupRates
) -> Series:
    """A zero rate implies no population, so that of the nearest years stands in."""
    measured = np.isfinite(series.rate) | np.isfinite(most)
    lacking = measured & np.isnan(series.people)
    if not lacking.any():
        return series
    by_year = pd.DataFrame(series.people, series.years)
    nearest = by_year.interpolate("index", limit_direction="both").to_numpy()
    stand_in = np.where(np.isnan(nearest), as_given.blank(series.years).people, nearest)
    people = np.where(lacking, stand_in, series.people)
    rate = np.where(lacking & (deaths > 0), PER * deaths / people, series.rate)
    table.notes.append(
        "Where a row gives or implies no population, that of the nearest years is used."
    )
    still_lacking = np.isfinite(rate) & np.isnan(people)
    return replace(series, rate=rate, people=people, counted=not still_lacking.any())


def _with_suppressed(table: Table, series: Series, least: np.ndarray, most: np.ndarray) -> Series:
    hidden = np.isfinite(most) & np.isfinite(series.people)
    if not (series.counted and hidden.any()):
        return series
    table.notes.append("A suppressed count enters bayes as the range that it may hide.")
    return replace(series, least=least, most=np.where(hidden, most, np.nan))


def _scaled_to_file(table: Table, group: GroupRates) -> GroupRates:
    """A town's table with its country's population: borrow only how that population changes."""
    series = group.series
    population = group.population
    if population is None:
        return group
    first, last = population.years
    covered = (series.years >= first) & (series.years <= last)
    in_both = covered & np.isfinite(series.people).all(axis=1)
    if not in_both.any():
        if group.counts_group and not table.hints.country:
            table.notes.append(f"The rates are taken to be those of all of {population.name}.")
        return group
    in_file = series.people[in_both][-1]
    given = population.in_bands(series.years[in_both], series.bands)[-1]
    if abs(in_file.sum() - given.sum()) <= _SAME_POPULATION * given.sum():
        return group
    table.notes.append(
        f"The file's population is not that of {population.name}. In other years it is taken to "
        "change, age by age, as that one does."
    )
    return replace(group, counts_group=True, scale=in_file / np.maximum(given, 1e-9))


def _weighted(table: Table, group: GroupRates) -> Series:
    """With each band's share of the people: by the file if it can, or else by the population."""
    series = group.series
    known = group.blank(series.years)
    shares = series.people / series.people.sum(axis=1, keepdims=True)
    series = replace(series, weights=np.where(np.isfinite(shares), shares, known.weights))
    if series.counted:
        return series
    series = replace(series, people=known.people)
    if (series.rate == 0).any() and np.isfinite(known.people).all():
        table.notes.append("To take rates of zero, counts were taken as rate times population.")
        return replace(series, counted=True)
    return series


def _lacks_ages(population: Population) -> bool:
    return bool(population.people.lower.max() == 0)


def _require_ages(population: Population, bands: list[Band]) -> None:
    youngest = bands[0]
    oldest = bands[-1]
    ages = population.ages
    if _lacks_ages(population) or ages.lower > youngest.lower or ages.upper <= oldest.lower:
        raise InputError(
            f"The population of {population.name} does not cover ages {youngest.label} to "
            f"{oldest.label} band by band.",
            "Give one by age that does.",
        )


def five_year_bands(bands: list[Band]) -> list[Band]:
    """Join bands that start within the same five years, such as 0 and 1-4."""
    joined: dict[float, Band] = {}
    for band in bands:
        period = band.lower // 5
        first = joined.get(period, band)
        joined[period] = Band(first.lower, band.upper)
    return list(joined.values())
