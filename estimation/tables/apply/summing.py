"""Add up months, weeks, strata or persons to one row for each year, age and group."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from typing import NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import (
    Choice,
    Flag,
    Message,
    advise,
    blank,
    choice,
    flag,
    question,
)
from estimation.tables import columns, units
from estimation.tables.accounting import years_spanned
from estimation.tables.ages import Band
from estimation.tables.cells import is_missing, plain
from estimation.tables.labels import (
    key_columns,
    region_and_labels,
    telling_apart,
)
from estimation.tables.ledger import PART_YEAR
from estimation.tables.periods import WHOLE_YEAR, Periods, periods_of
from estimation.tables.table import Table, name_some
from estimation.tables.units import PER
from estimation.tables.years import name_years

PERSONS = "rows counted"  # the column that is added to a list of persons
_PERIOD = "\0period"  # the name of a working column, which no header can have
_PERSON_TIME = re.compile(r"person.?(years|yrs)|years at risk|\b(pyears|pyrs|py|exposure)\b|^y$")
_BAND_WIDTH = 5  # years of age, into which persons are counted
_OPEN_BAND = 85
# A list may begin or end within a year. A gap shows that, if it is this long and would have held
# this many people at the year's own rate. By chance, such a gap is empty in under 1% of lists.
_SHORTEST_GAP = 14  # days
_FEWEST_EXPECTED = 5
NEAR_ZERO = 10  # where no count is smaller, an absent row is hardly a zero; our judgement
_WEEKS = 52
_MOST_NAMED = 5  # part years in a message


def is_summed(table: Table) -> bool:
    asked = table.reading.sum or table.reading.used_as("sum") or table.of_people
    return bool(asked and table.schema.summed and table.has("year"))


def add_up(table: Table) -> Table:
    """Replace the rows by their sums, where the reading asks for that."""
    if not is_summed(table):
        return table
    if table.of_people:
        table = _counted(table)
    periods = periods_of(table)
    table, roles = _what_adds_up(table, periods)
    keys = _keys(table, periods)
    counts = pd.DataFrame({role: columns.numbers(table, role) for role in roles})
    by_period = [keys[name] for name in keys] + [periods.number.rename(_PERIOD)]

    if table.of_people:
        table = replace(table, summed_over=())
        sums = _with_empty_cells(table, counts.groupby(by_period[:-1]).sum())
    else:
        over = telling_apart(table, pd.concat(by_period, axis=1), region_and_labels(table))
        table = replace(table, summed_over=tuple(over))
        within_periods = _sum_strata(table, counts, by_period)
        sums = _sum_periods(table, within_periods, periods)
    if table.of_people or table.reading.absent == "zero":
        years = sums.index.get_level_values(table.roles["year"])
        shares = years.map(_shares_listed(table, periods)).fillna(1.0).to_numpy(dtype=float)
    else:
        shares = _shares_of_periods(table, within_periods[roles[0]], periods)

    what = {"year": "rows", "day": "days"}.get(periods.unit, f"{periods.unit}s")
    over_what = f", over {name_some(table.summed_over)}" if table.summed_over else ""
    table.note(f"The {what} of each year were added up{over_what}.")
    table = _with_sums(table, keys, sums)
    if periods.unit == "year":
        return table
    return _without_part_years(table, pd.Series(shares, table.cells.index), periods)


def _counted(table: Table) -> Table:
    """Give each person a count of one, unless a column says how many a row stands for."""
    role = table.schema.summed[0]
    if not table.has(role):
        table.note("No column holds a count, so each row was counted as one person.")
        table = table.with_role(role, PERSONS, pd.Series(1.0, table.cells.index))
    return table.schema.tally(table) if table.schema.tally else table


def _what_adds_up(table: Table, periods: Periods) -> tuple[Table, list[str]]:
    """Counts add up. So do the rates of one population over the parts of a year."""
    roles = [role for role in table.schema.summed if table.has(role)]
    if table.has("living_diagnosed") and periods.unit != "year":
        header = table.roles["living_diagnosed"]
        finding = f"Column {header!r} was not used: the living do not add up over a year."
        remedy = "Give those at the end of one year with " + flag("--living") + "."
        table.doubt(Message(finding, remedy))
        roles.remove("living_diagnosed")
    if not table.has("rate"):
        return table, roles
    header = table.roles["rate"]
    if table.has("deaths"):
        table.note(f"The rates in {header!r} were not used: only counts add up.")
        return table.without_roles("rate"), roles
    keys = [table.cells[name] for name in (*key_columns(table), *table.by)]
    if pd.concat([*keys, periods.number], axis=1).duplicated().any():
        raise InputError(
            f"column {header!r} holds the rates of different people, which cannot be added up.",
            "Leave out "
            + flag("--sum")
            + ", or name the series with "
            + blank("--by", "NAME")
            + ".",
            file=table.name,
        )
    if periods.unit != "year":
        per = (table.reading.per or PER) * periods.in_year(int(periods.year.iloc[0]))
        finding = f"The rates of each year's {periods.unit}s were added up to give the year's."
        table.state(question(finding, choice("each is already a yearly rate", "--per", int(per))))
    return table, ["rate", *roles]


def _keys(table: Table, periods: Periods) -> pd.DataFrame:
    """What the rows of one sum have in common, under the table's own headers."""
    keys = table.cells[key_columns(table)].copy()
    for name in table.by:
        keys[name] = table.names(name)
    keys[table.roles["year"]] = periods.year.astype(float)
    if table.of_people and table.has("age"):
        ages = columns.ages(table)
        if (ages.upper - ages.lower).max() <= 1:
            keys[table.roles["age"]] = _bands_of_persons(ages.lower, table)
        keys[table.roles["age"]] = keys[table.roles["age"]].where(ages.lower.notna(), "")
    return keys


def _bands_of_persons(ages: pd.Series, table: Table) -> pd.Series:
    """Five-year bands. One that has nobody joins the band before, so that its people stay at risk.

    The bands cover all ages, unless the user has kept only some.
    """
    starts = np.minimum(ages // _BAND_WIDTH * _BAND_WIDTH, _OPEN_BAND)
    listed = sorted(starts.dropna().unique())
    limits = [0.0, *listed[1:], math.inf]
    if table.roles["age"] in table.filtered_by:
        limits[0] = listed[0]
        if listed[-1] < _OPEN_BAND:
            limits[-1] = listed[-1] + _BAND_WIDTH
    names = [f"{Band(lower, upper).label} years" for lower, upper in pairwise(limits)]
    places = np.searchsorted(listed, starts)  # an unknown age comes after the last band
    return pd.Series(np.array([*names, ""], dtype=object)[places], ages.index, dtype=object)


def _sum_strata(table: Table, counts: pd.DataFrame, by_period: list[pd.Series]) -> pd.DataFrame:
    """A sum is unknown if any of its parts is."""
    if "population" in counts and table.summed_over:  # nobody lives in a district of "Unknown"
        is_nowhere = table.cells[list(table.summed_over)].map(is_missing).any(axis=1)
        counts = counts.assign(
            population=counts.population.mask(is_nowhere & counts.population.isna(), 0)
        )
    strata = counts.groupby(by_period)
    sums = strata.sum().mask(counts.isna().groupby(by_period).any())
    if strata.size().nunique() > 1 and table.summed_over and table.reading.absent != "zero":
        _doubt_absent_strata(table, strata.size(), counts.iloc[:, 0])
    if "population" not in counts:
        return sums
    over = table.summed_over or ()
    of_same_people = [name for name in over if table.reading.column(name).same_people]
    if of_same_people:
        others = [table.cells[name] for name in over if name not in of_same_people]
        once = counts.population.groupby(by_period + others).max()
        sums["population"] = once.groupby(level=list(range(len(by_period)))).sum(min_count=1)
        table.note(f"The population was counted once over {name_some(of_same_people)}.")
    return sums


def _doubt_absent_strata(table: Table, rows: pd.Series, counts: pd.Series) -> None:
    """Where no count is small, an absent row is more likely a report that never came."""
    years = rows.index.get_level_values(table.roles["year"])
    over = name_some(table.summed_over or ())
    finding = (
        f"Some years have fewer values of {over} than others: "
        f"{name_years(set(years[rows < rows.max()]))}. The absent rows were taken as zero."
    )
    if counts.min() < NEAR_ZERO:
        table.doubt(finding)
    else:
        table.state(finding)


def _sum_periods(table: Table, within_periods: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """Events add up over a year, as does person-time. A number of people is averaged."""
    years = within_periods.groupby(level=_all_but_the_period(within_periods.index))
    known = years.count()
    # The first count says how much of a year there is. Another that has less of it is unknown.
    lacks_periods = known.lt(known.iloc[:, 0], axis="index")
    sums = years.sum(min_count=1).mask(lacks_periods)
    has_gaps = (lacks_periods & (known > 0)).drop(columns="population", errors="ignore")
    for role in has_gaps.columns[has_gaps.any()]:
        gaps = has_gaps.index.get_level_values(table.roles["year"])[has_gaps[role]]
        table.doubt(
            f"Column {table.roles[role]!r} is empty in some {periods.unit}s of "
            f"{name_years(set(gaps))}, so its sum is unknown."
        )
    if "population" not in sums or periods.unit == "year":
        return sums
    header = table.roles["population"]
    if not _PERSON_TIME.search(plain(header)):
        sums["population"] = years.population.mean()
        table.note(f"A year's population is the mean of {header!r} over its {periods.unit}s.")
    return sums


def _all_but_the_period(index: pd.Index) -> list[str]:
    return [name for name in index.names if name != _PERIOD]


def _with_empty_cells(table: Table, sums: pd.DataFrame) -> pd.DataFrame:
    """In a list of persons, a year or an age that has nobody is a zero."""
    if table.reading.absent == "unknown":
        return sums
    cells = sums.index.to_frame(index=False)
    year = table.roles["year"]
    every = pd.DataFrame({year: years_spanned(table, cells[year])})
    groups = [name for name in table.by if name != year]
    ages = [name for name in cells if name != year and name not in groups]
    for names in (groups, ages):
        if names:
            every = every.merge(cells[names].drop_duplicates(), how="cross")
    filled = sums.reindex(every.set_index(list(cells)).index, fill_value=0)
    empty = set(every[year]) - set(cells[year])
    if empty:
        table.note(f"Nobody is listed in {name_years(empty)}, which counts as zero.")
    return filled


def _shares_listed(table: Table, periods: Periods) -> dict[int, float]:
    """The share of its first and last year that the rows cover, where it is under one."""
    shares: dict[int, float] = {}
    if periods.unit == "year":
        return shares
    first = periods.year.min()
    last = periods.year.max()
    fewest = _FEWEST_EXPECTED if table.of_people else 0
    shortest = _SHORTEST_GAP if periods.unit == "day" else 1
    for year in {first, last}:
        numbers = periods.number[periods.year == year]
        if numbers.min() == WHOLE_YEAR:  # some rows give only the year
            continue
        whole = periods.in_year(year)
        start = numbers.min() if year == first else 1
        end = numbers.max() if year == last else whole
        covered = end - start + 1
        expected = (whole - covered) * len(numbers) / covered
        if whole - covered >= shortest and expected >= fewest:
            shares[year] = covered / whole
    return shares


def _shares_of_periods(table: Table, counts: pd.Series, periods: Periods) -> np.ndarray:
    """The share of its year's periods that each sum has a count for."""
    numbers = pd.Series(counts.index.get_level_values(_PERIOD), counts.index).where(counts.notna())
    present = numbers.groupby(level=_all_but_the_period(counts.index)).agg(["count", "min", "max"])
    years = present.index.get_level_values(table.roles["year"])
    whole = np.array([periods.in_year(int(year)) for year in years])
    if periods.unit == "week":  # calendars differ on which years have a 53rd
        is_unbroken = (present["count"] == _WEEKS) & (present["max"] - present["min"] < _WEEKS)
        short = years[is_unbroken & (whole > _WEEKS)]
        if len(short):
            table.note(f"The {_WEEKS} weeks of {name_years(set(short))} were taken as whole years.")
        whole = np.where(is_unbroken, _WEEKS, np.fmax(whole, present["max"]))
    return np.where(present["min"] == WHOLE_YEAR, 1.0, present["count"] / whole)


def _with_sums(table: Table, keys: pd.DataFrame, sums: pd.DataFrame) -> Table:
    """Each sum keeps what is said of all of its rows alike, such as its country's code."""
    cells = sums.index.to_frame(index=False).astype(object)
    of_rows = pd.MultiIndex.from_frame(keys) if keys.shape[1] > 1 else keys.iloc[:, 0]
    into = pd.Series(sums.index.get_indexer(of_rows), keys.index)
    for name in [*region_and_labels(table), *table.country_columns]:
        if name in cells:
            continue
        if table.only_value(name) is not None:
            cells[name] = table.cells[name].iloc[0]
        elif name in table.country_columns:
            for grouping in [other for other in table.by if other in table.country_columns][:1]:
                cells[name] = cells[grouping].map(table.cells[name].groupby(keys[grouping]).first())
    for role, values in sums.items():
        header = table.roles[role]
        as_written = values / units.multiplier(header) if role == "population" else values
        cells[header] = as_written.astype(object).where(values.notna(), "").to_numpy()
    roles = {role: name for role, name in table.roles.items() if name in cells}
    return table.merged(cells.astype(object), into, roles=roles)


def _without_part_years(table: Table, shares: pd.Series, periods: Periods) -> Table:
    """A year with periods missing is left out, unless the user has said how complete it is."""
    years = table.column("year").astype(int)
    partial = (shares < 1) & ~years.isin(table.schema.completed)
    if not partial.any():
        return table
    share_of = shares[partial].groupby(years[partial]).min()
    had = [
        f"{year} has {round(share * periods.in_year(year))} "
        f"of {periods.in_year(year)} {periods.unit}s"
        for year, share in share_of.items()
    ]
    finding = f"Left out, as only part of a year: {'; '.join(had[:_MOST_NAMED])}."
    if len(had) > _MOST_NAMED:
        finding += f" So were {name_years(share_of.index[_MOST_NAMED:])}."
    if partial.all():
        _ask_about_absent_periods(table, finding, share_of, periods)
    remedy: str = ""
    # One share scales a whole year, so it serves only where every row of that year has it.
    is_even = shares.groupby(years).nunique()[share_of.index[-1]] == 1
    if is_even and share_of.iloc[-1] > 0:
        last = f"{share_of.index[-1]}:{share_of.iloc[-1]:.3f}"
        remedy = (
            "To scale it up as if all seasons were alike, give " + advise("--complete", last) + "."
        )
    if not table.of_people and table.reading.absent is None and len(share_of) > 1:
        remedy += f" If an absent {periods.unit} had none, give " + flag("--absent", "zero") + "."
    table.doubt(Message(finding, remedy))
    return table.without(partial, PART_YEAR)


def _ask_about_absent_periods(
    table: Table, finding: str, share_of: pd.Series, periods: Periods
) -> NoReturn:
    """No year is whole. The absent periods may have had no events, or may be unknown."""
    as_zero = tuple(Flag("--complete", f"{year}:1") for year in share_of.index)
    if not table.of_people and table.reading.absent is None and len(share_of) > 2:
        as_zero = (Flag("--absent", "zero"),)
    scaled = tuple(Flag("--complete", f"{year}:{share:.3f}") for year, share in share_of.items())
    raise InputError(
        question(
            f"no year is whole. {finding}",
            Choice(f"the absent {periods.unit}s had none", as_zero),
            Choice("they are unknown, and the years should be scaled up", scaled),
            file=table.name,
        )
    )
