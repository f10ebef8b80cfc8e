"""From a table to a `Series` for each group, with the population that weights its ages."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Choice, Flag, Message, blank, choice, flag, question, to_fill_in
from estimation.mortality import absent, life_tables
from estimation.mortality.measures import read_measures
from estimation.mortality.model.series import PER, Series
from estimation.mortality.options import MortalityOptions
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.agencies import agency_of
from estimation.tables.ages import Band
from estimation.tables.cells import plain
from estimation.tables.groups import Group
from estimation.tables.population import Population
from estimation.tables.propose.needs import name_unused_columns
from estimation.tables.read import asking_all
from estimation.tables.table import Table
from estimation.tables.typed import completeness
from estimation.tables.whose_population import given_population, populations_of_groups
from estimation.tables.years import name_years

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
        if series.of_counts:
            people = np.full(people.shape, PER)
        no_rates = np.full(people.shape, np.nan)
        blank = Series(years, series.bands, no_rates, people, weights, series.counted)
        return replace(blank, of_counts=series.of_counts)


def _interpolated(years: np.ndarray, known_years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Straight lines between the values that are known, and NaN beyond them."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(years), np.nan)
    return np.interp(years, known_years[known], values[known], left=np.nan, right=np.nan)


def read_groups(
    table: Table, options: MortalityOptions, findings: Findings
) -> dict[Group, GroupRates]:
    """Each group's rates, beside the population that the options or its country give it."""
    rows = read_rows(table, options)
    populations = _populations(table, options, findings)
    years = absent.years_of_table(table, rows)
    of_counts = _has_counts_alone(table) and not populations
    if of_counts:
        _say_counts_alone(table, findings)

    def read_group(group: Group, listed: pd.DataFrame) -> GroupRates:
        kept = listed[listed.usable]
        if kept.empty:
            raise InputError("no row has a rate.", file=f"{table.name} ({group})")
        group_rows = absent.with_absent_rows(table, kept, listed, years)
        if of_counts:
            rates = _group_counts(table, group_rows)
        else:
            rates = _group_rates(table, group_rows, populations.get(group))
        without_rate = ~kept.year.isin(rates.series.years[rates.series.measured])
        table.leave_out(without_rate & ~kept.is_future, "no population in that year")
        return rates

    rows_of = {table.group(label): listed for label, listed in rows.groupby("group", sort=False)}
    return findings.usable(read_group, rows_of)


def read_rows(table: Table, options: MortalityOptions) -> pd.DataFrame:
    """The rows of all groups. Some are not `usable`, and some give only a future population."""
    if not (table.has("age") or table.has("age_min")):
        name_unused_columns(table, ["age"])
    with asking_all(table):
        rows = _parsed_rows(table, options)
    rows = life_tables.closed(table, rows)
    rows.loc[_ages_of_nobody(rows), "rate"] = 0.0
    measured = _has_measure(table, rows)
    last_measured = rows.year.where(measured).groupby(rows.group).transform("max")
    is_future = (rows.year > last_measured) & rows.people.notna()
    if is_future.any():
        table.note("Rows with a population alone give the future population.")
    table.without(~(measured | is_future), "rate missing", doubtful=True)
    absent.state_gaps(table, rows)
    return rows.assign(usable=measured | is_future, is_future=is_future)


def _populations(
    table: Table, options: MortalityOptions, findings: Findings
) -> dict[str, Population]:
    """By group. A country's own is used where the counts need it, or the layout calls for it."""
    given = given_population(table, options)
    if given is not None:
        findings.assume(*given.notes)
        return populations_of_groups(table, given)
    agency = agency_of(table.reading)
    is_national = options.country_column or (agency is not None and agency.by_country)
    if table.country_columns and (_has_counts_alone(table) or is_national):
        return populations_of_groups(table, None)
    return {}


def _parsed_rows(table: Table, options: MortalityOptions) -> pd.DataFrame:
    """Each row's measures, with its `group`, its `year`, and the `lower` and `upper` age."""
    has_ages = table.has("age") or table.has("age_min")
    ages = pd.DataFrame({"lower": _ALL_AGES.lower, "upper": _ALL_AGES.upper}, table.cells.index)
    if has_ages:
        ages[["lower", "upper"]] = columns.ages(table)
    rows = read_measures(table, ages).join(ages)
    role = "age" if table.has("age") else "age_min"
    table.refuse_cells(rows.lower == rows.upper, role, "is an exact age, and not a band like 50-54")
    rows["year"] = columns.years(table, as_point=False)
    rows["group"] = table.groups()
    rows = absent.share_out_unknown_ages(table, rows)
    repeated = rows.duplicated(["group", "year", "lower", "upper"])
    table.refuse_rows(repeated, "year", "is a duplicate of an earlier row's year")
    columns.refuse_overlaps(table, rows[["lower", "upper"]], [rows.group])
    for year, share in completeness(options.complete, set(rows.year)).items():
        if not table.has("deaths"):
            finding = flag("--complete") + " scales counts, and the table has only rates."
            raise InputError(finding, "Leave it out.", file=table.name)
        rows.loc[rows.year == year, ["deaths", "rate"]] /= share
        table.note(f"The file is taken to have {share:.0%} of the {table.schema.events} of {year}.")
    return rows


def _has_counts_alone(table: Table) -> bool:
    return not (table.has("rate") or table.has("population"))


def _ages_of_nobody(rows: pd.DataFrame) -> pd.Series:
    """No deaths among no people, at an age that has some in other years, must not cost the year."""
    is_empty = (rows.deaths == 0) & (rows.population == 0)
    has_rate = rows.rate.notna()
    in_its_year = has_rate.groupby([rows.group, rows.year]).transform("any")
    at_its_age = has_rate.groupby([rows.group, rows.lower]).transform("any")
    return is_empty & in_its_year & at_its_age


def _has_measure(table: Table, rows: pd.DataFrame) -> pd.Series:
    """The rows with a rate, a suppressed count, or a count whose population is given elsewhere."""
    measured = rows.rate.notna() | rows.most.notna()
    if _has_counts_alone(table):
        measured |= rows.deaths.notna()
    return measured


def _say_counts_alone(table: Table, findings: Findings) -> None:
    name_unused_columns(table, ["rate"])
    findings.assume(
        Message(
            f"No population is known, so these are numbers of {table.schema.events}, and any "
            "growth of the population is in their trend.",
            "For rates, give " + flag("--country") + " or " + flag("--population") + ".",
        )
    )


def _group_counts(table: Table, rows: pd.DataFrame) -> GroupRates:
    """One group's counts as a series without ages. A year that lacks some ages has no count."""
    wide = rows.pivot(index="year", columns=["lower", "upper"]).sort_index()
    years = wide.index.to_numpy(dtype=float)
    least, most = (
        wide["deaths"]
        .astype(float)
        .fillna(wide[end])
        .sum(axis=1, skipna=False)
        .to_numpy(float)[:, None]
        for end in ("least", "most")
    )
    if np.isnan(most).any():
        table.doubt(f"Some ages are missing in {name_years(years[np.isnan(most[:, 0])])}.")
    if wide["deaths"].shape[1] > 1:
        table.note("Without a population, the ages were added up.")
    counts = np.where(least == most, most, np.nan)
    ones = np.ones(counts.shape)
    series = Series(years, [_ALL_AGES], counts, PER * ones, ones, counted=True, of_counts=True)
    series = _with_suppressed(table, series, least, np.where(least == most, np.nan, most))
    return GroupRates(series, None, counts_group=True)


def _group_rates(table: Table, rows: pd.DataFrame, population: Population | None) -> GroupRates:
    """One group's rows as arrays of years by bands."""
    wide = rows.pivot(index="year", columns=["lower", "upper"]).sort_index()
    age_limits = sorted(set(zip(rows.lower, rows.upper, strict=True)))
    bands = [Band(lower, upper) for lower, upper in age_limits]
    years = wide.index.to_numpy(dtype=float)

    def grid(measure: str) -> np.ndarray:
        return wide[measure][age_limits].to_numpy(dtype=float, copy=True)

    is_listed = np.isfinite(grid("rate")) | np.isfinite(grid("deaths")) | np.isfinite(grid("most"))
    lacks_ages = is_listed.any(axis=1) & ~is_listed.all(axis=1)
    if lacks_ages.any():
        table.doubt(
            f"Some ages are missing in {name_years(years[lacks_ages])}, so there is no rate at "
            "all ages then."
        )

    deaths = grid("deaths")
    most = grid("most")
    people = grid("people")
    counted = table.has("deaths") or table.has("population")
    no_weights = np.full(people.shape, np.nan)
    series = Series(years, bands, grid("rate"), people, no_weights, counted)
    as_given = _with_population(table, series, population)

    if _has_counts_alone(table):
        people = _people_at_risk(table, as_given)
        series = replace(series, rate=PER * deaths / people, people=people)
    if counted:
        series = _with_people_filled(table, series, deaths, most, as_given)
    series = _with_suppressed(table, series, grid("least"), most)
    if "low" in rows and len(bands) == 1:
        series = replace(series, limits=np.hstack([wide["low"], wide["high"]]).astype(float))
    if "error" in rows:
        series = replace(series, errors=grid("error"))

    group = _scaled_to_file(table, replace(as_given, series=series))
    series = _weighted(table, group)
    if len(bands) > _MOST_BANDS:
        series = series.merged(five_year_bands(series.bands))
        table.note("Ages were summed into five-year bands.")
    if not series.counted and life_tables.is_whole(series):
        series = life_tables.without_zeros(table, series)
    return replace(group, series=series)


def _with_population(table: Table, series: Series, population: Population | None) -> GroupRates:
    """Set a group beside its part of the population, and tell whether that counts its people."""
    if population is None:
        return GroupRates(series, None, counts_group=True)
    counts_group = population.leaves_out is None
    if population.unsure_of is not None and not _has_counts_alone(table):
        counts_group = False
    if series.by_age:
        _require_ages(population, series.bands)
    elif series.bands != [_ALL_AGES] and not population.has_ages:
        counts_group = False
    if not np.isfinite(population.years[1]):
        table.note("The population given stands for all years.")
    return GroupRates(series, population, counts_group)


def _people_at_risk(table: Table, group: GroupRates) -> np.ndarray:
    """The denominator of a file that has deaths alone."""
    population = group.population
    years = group.series.years
    if population is None:
        remedy = "Give it with " + blank("--population", "FILE") + "."
        raise InputError("its population is not known.", remedy, file=table.name)
    if not group.counts_group:
        raise _ask_whose_population(table, population)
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
        table.doubt(f"Left out, for want of a population: {name_years(uncovered)}.")
    table.note(f"The {table.schema.events} were divided by the population given.")
    if population.unsure_of is not None:
        table.doubt(
            Message(
                f"Every {population.unsure_of!r} was taken to have all the people of "
                f"{population.name} at risk. If each is of other people, the rates are too low.",
                "Then give their own with " + blank("--population", "FILE") + ".",
            )
        )
    return np.where(people > 0, people, np.nan)


def _ask_whose_population(table: Table, population: Population) -> InputError:
    choices = [to_fill_in("you have its own population", "--population", "FILE")]
    header, value = population.leaves_out or ("", "")
    if population.is_national and plain(population.name) in plain(value):
        same = f"{header}:{value}={population.name}"
        choices.insert(0, choice(f"it is all of {population.name}", "--recode", same))
    if header in table.by and table.stacked and not table.reading.column(header).totals:
        choices.append(Choice("you want their sum", (Flag("--ignore", header), Flag("--sum"))))
    finding = (
        f"these {table.schema.events} are of {population.left_out_name}, which the population of "
        f"{population.name} does not give apart."
    )
    asked = question(finding, *choices, file=table.name)
    if header and header not in table.by:
        choices.append(choice("that is everyone in the population", "--ignore", header))
    return InputError(asked.changed(offered=choices))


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
    table.note("Where a row gives or implies no population, that of the nearest years is used.")
    still_lacking = np.isfinite(rate) & np.isnan(people)
    return replace(series, rate=rate, people=people, counted=not still_lacking.any())


def _with_suppressed(table: Table, series: Series, least: np.ndarray, most: np.ndarray) -> Series:
    hidden = np.isfinite(most) & np.isfinite(series.people)
    if not (series.counted and hidden.any()):
        return series
    table.note("A suppressed count enters bayes as the range that it may hide.")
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
        if group.counts_group and not (table.country_columns and population.is_national):
            table.note(f"The rates are taken to be those of all of {population.name}.")
        return group
    in_file = series.people[in_both][-1]
    given = population.in_bands(series.years[in_both], series.bands)[-1]
    if abs(in_file.sum() - given.sum()) <= _SAME_POPULATION * given.sum():
        return group
    table.note(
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
        table.note("To take rates of zero, counts were taken as rate times population.")
        return replace(series, counted=True)
    return series


def _require_ages(population: Population, bands: list[Band]) -> None:
    youngest = bands[0]
    oldest = bands[-1]
    ages = population.ages
    if not population.has_ages or ages.lower > youngest.lower or ages.upper <= oldest.lower:
        raise InputError(
            f"The population of {population.name} does not cover ages {youngest.label} to "
            f"{oldest.label} band by band.",
            "Give one by age that does, or add up the ages with "
            + flag("--column", "age=")
            + " and "
            + flag("--sum")
            + ".",
        )


def five_year_bands(bands: list[Band]) -> list[Band]:
    """Join bands that start within the same five years, such as 0 and 1-4."""
    joined: dict[float, Band] = {}
    for band in bands:
        period = band.lower // 5
        first = joined.get(period, band)
        joined[period] = Band(first.lower, band.upper)
    return list(joined.values())
