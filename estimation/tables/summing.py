"""`--sum`: add up months, weeks, strata or persons to one row for each year, age and group."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Advice, Flag, Message, Text, advise, flag
from estimation.tables import columns, units
from estimation.tables.ages import Band
from estimation.tables.cells import plain
from estimation.tables.headers import is_named
from estimation.tables.labels import (
    About,
    about,
    key_columns,
    label_columns,
    region_and_labels,
    repeats_a_total,
    telling_apart,
)
from estimation.tables.missing import fitting_columns
from estimation.tables.periods import Periods, periods_of
from estimation.tables.table import Table, name_rows, name_some
from estimation.tables.years import name_years

PERSONS = "rows counted"  # the column that is added to a list of persons
_PERIOD = "\0period"  # these two are names of working columns, which no header can have
_FIRST_ROW = "\0first row"
_PERSON_TIME = re.compile(r"person.?(years|yrs)|years at risk|\b(pyears|pyrs|py|exposure)\b|^y$")
_BAND_WIDTH = 5  # years of age, into which persons are counted
_OPEN_BAND = 85
# A list may begin or end within a year. A gap shows that, if it is this long and would have held
# this many people at the year's own rate. Both are our judgement.
_SHORTEST_GAP = 14  # days
_FEWEST_EXPECTED = 10
_FEW_REPEATS = 0.25  # of the rows; where all come twice, the share is a half
_WEEKS = 52
_MOST_NAMED = 5  # part years in a message


def lists_persons(table: Table, count_role: str) -> bool:
    """Whether a table without counts has a row for each person, rather than counts unnamed."""
    if not table.has("year") or any(map(table.has, table.schema.values)):
        return False
    if fitting_columns(table, count_role):
        return False
    # Strata come as often in every year, and months or weeks come once each.
    keys = key_columns(table) + table.by
    rows_of_each = table.cells.groupby(keys).size()
    if rows_of_each.nunique() > 1:
        return True
    return rows_of_each.iloc[0] == 1 and periods_of(table).unit == "day"


def count_persons(table: Table, count_role: str) -> None:
    """Give each row a count of one."""
    table.cells[PERSONS] = pd.Series(1.0, table.cells.index, dtype=object)
    table.roles[count_role] = PERSONS
    table.notes.append("No column holds a count, so each row was counted as one person.")


def add_up(table: Table, roles: Sequence[str], by_person: bool = False) -> None:
    """Replace the rows by their sums, in the columns of those of the `roles` that it has."""
    roles = [role for role in roles if table.has(role)]
    _set_rates_aside(table, roles)
    periods = periods_of(table)
    keys = _keys(table, periods, by_person)
    counts = pd.DataFrame({role: columns.numbers(table, role) for role in roles})
    by_period = [keys[name] for name in keys] + [periods.number[keys.index].rename(_PERIOD)]
    table.summed_over = [] if by_person else _summed_over(table, by_period)
    table.summed_measures = [
        name for name in table.summed_over if about(table, name) is About.MEASURE
    ]

    if by_person:
        sums = counts.groupby([keys[name] for name in keys]).sum()
        sums = _with_empty_cells(table, sums)
        years = sums.index.get_level_values(table.roles["year"])
        shares = years.map(_shares_listed(periods)).fillna(1.0).to_numpy(dtype=float)
    else:
        _question_stray_repeats(table, by_period)
        within_periods = _sum_strata(table, counts, by_period)
        sums = _sum_periods(table, within_periods, periods)
        shares = _shares_of_periods(table, within_periods[roles[0]], periods)
    _replace_rows(table, keys, sums)
    if periods.unit != "year":
        _settle_part_years(table, pd.Series(shares, table.cells.index), periods)

    what = {"year": "rows", "day": "days"}.get(periods.unit, f"{periods.unit}s")
    over = f", over {name_some(table.summed_over)}" if table.summed_over else ""
    table.notes.append(f"The {what} of each year were added up{over}.")


def _set_rates_aside(table: Table, roles: Sequence[str]) -> None:
    if not table.has("rate"):
        return
    if "deaths" not in roles or "rate" in table.named:
        raise InputError(
            f"column {table.roles['rate']!r} holds rates, which cannot be added up.",
            "Give the counts, or leave out " + flag("--sum") + ".",
            file=table.name,
        )
    table.notes.append(
        f"The rates in {table.roles.pop('rate')!r} were not used: only counts add up."
    )


def _keys(table: Table, periods: Periods, by_person: bool) -> pd.DataFrame:
    """What the rows of one sum have in common, under the table's own headers."""
    keys = table.cells[key_columns(table)].copy()
    for name in table.by:
        keys[name] = table.names(name)
    keys[table.roles["year"]] = periods.year.astype(float)
    if by_person and table.has("age"):
        ages = columns.ages(table)
        if (ages.upper - ages.lower).max() <= 1:
            keys[table.roles["age"]] = _bands_of_persons(ages.lower, table)
        table.leave_out(ages.lower.isna(), "age unknown", doubtful=True)
    return keys.loc[table.cells.index]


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
    names = [Band(lower, upper).label for lower, upper in pairwise(limits)]
    return starts.map(dict(zip(listed, names, strict=True))).astype(object)


def _summed_over(table: Table, by_period: list[pd.Series]) -> list[str]:
    return telling_apart(table, pd.concat(by_period, axis=1), region_and_labels(table))


def _question_stray_repeats(table: Table, by_period: list[pd.Series]) -> None:
    """Where most rows stand alone, two that nothing tells apart may be two versions of one."""
    labels = [table.cells[name] for name in table.summed_over or ()]
    repeated = pd.concat([*by_period, *labels], axis=1).duplicated()
    if not repeated.any():
        return
    of_totals = repeats_a_total(table, repeated)
    if of_totals is not None:
        table.refuse(repeated, "year", "has a second row", of_totals)
    if repeated.mean() < _FEW_REPEATS:
        rows = table.row_numbers[repeated.index[repeated]].tolist()
        finding = f"Nothing tells {name_rows(rows, most=5)} from an earlier row. Both were added."
        table.doubts.append(Message(finding, "If one is a revision, remove the other.", rows=rows))


def _sum_strata(table: Table, counts: pd.DataFrame, by_period: list[pd.Series]) -> pd.DataFrame:
    """A sum is unknown if any of its parts is."""
    strata = counts.groupby(by_period)
    sums = strata.sum().mask(counts.isna().groupby(by_period).any())
    if strata.size().nunique() > 1 and table.summed_over:
        table.doubts.append(
            f"Some years have fewer values of {name_some(table.summed_over)} than others. The rows "
            "that are absent were taken as zero."
        )
    if "population" not in counts:
        return sums
    # Causes of death happen to the same people, who must be counted once.
    kinds = {name: about(table, name) for name in table.summed_over or ()}
    of_same_people = [name for name, kind in kinds.items() if kind is About.THING]
    # So, it seems, does whatever else has exactly the same population in all of its rows.
    alike = [name for name in kinds if _repeats_population(table, counts, by_period, name)]
    if alike:
        table.doubts.append(
            f"The rows that differ in {name_some(alike)} have the same population, so it was "
            "counted once. If they are of different people, the rates are too high."
        )
    of_same_people += alike
    if of_same_people:
        others = [table.cells[name] for name in kinds if name not in of_same_people]
        once = counts.population.groupby(by_period + others).max()
        sums["population"] = once.groupby(level=list(range(len(by_period)))).sum(min_count=1)
        table.notes.append(f"The population was counted once over {name_some(of_same_people)}.")
    return sums


def _repeats_population(
    table: Table, counts: pd.DataFrame, by_period: list[pd.Series], header: str
) -> bool:
    """Whether a column of unknown meaning leaves the population as it is."""
    if about(table, header) is not About.UNKNOWN or is_named(header, "group stratum strata"):
        return False
    others = [table.cells[name] for name in table.summed_over or () if name != header]
    return bool((counts.population.groupby(by_period + others).nunique() <= 1).all())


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
        table.doubts.append(
            f"Column {table.roles[role]!r} is empty in some {periods.unit}s of "
            f"{name_years(set(gaps))}, so its sum is unknown."
        )
    if "population" not in sums or periods.unit == "year":
        return sums
    header = table.roles["population"]
    if not _PERSON_TIME.search(plain(header)):
        sums["population"] = years.population.mean()
        table.notes.append(
            f"A year's population is the mean of {header!r} over its {periods.unit}s."
        )
    return sums


def _all_but_the_period(index: pd.Index) -> list[str]:
    return [name for name in index.names if name != _PERIOD]


def _with_empty_cells(table: Table, sums: pd.DataFrame) -> pd.DataFrame:
    """In a list of persons, a year or an age that has nobody is a zero."""
    cells = sums.index.to_frame(index=False)
    year = table.roles["year"]
    first, last = _years_listed(table, cells[year])
    every = pd.DataFrame({year: np.arange(first, last + 1, dtype=float)})
    groups = [name for name in table.by if name != year]
    ages = [name for name in cells if name != year and name not in groups]
    for names in (groups, ages):
        if names:
            every = every.merge(cells[names].drop_duplicates(), how="cross")
    filled = sums.reindex(every.set_index(list(cells)).index, fill_value=0)
    empty = set(every[year]) - set(cells[year])
    if empty:
        table.notes.append(f"Nobody is listed in {name_years(empty)}, which counts as zero.")
    return filled


def _years_listed(table: Table, kept: pd.Series) -> tuple[float, float]:
    """The first and last year of the list, also where a filter has left nobody in them."""
    year = table.roles["year"]
    if (
        table.unfiltered is None
        or year in table.filtered_by
        or len(table.unfiltered) == len(table.cells)
    ):
        return kept.min(), kept.max()
    if "another country" in table.left_out:  # whose lists may cover other years
        return kept.min(), kept.max()
    listed = columns.readable_years(table.unfiltered[year].unique())
    return min([kept.min(), *listed]), max([kept.max(), *listed])


def _shares_listed(periods: Periods) -> dict[int, float]:
    """The share of its first and last year that a list of persons covers, where it is under one."""
    shares: dict[int, float] = {}
    if periods.unit == "year":
        return shares
    first = periods.year.min()
    last = periods.year.max()
    shortest = _SHORTEST_GAP if periods.unit == "day" else 1
    for year in {first, last}:
        numbers = periods.number[periods.year == year]
        whole = periods.in_year(year)
        start = numbers.min() if year == first else 1
        end = numbers.max() if year == last else whole
        covered = end - start + 1
        expected = (whole - covered) * len(numbers) / covered
        if whole - covered >= shortest and expected >= _FEWEST_EXPECTED:
            shares[year] = covered / whole
    return shares


def _shares_of_periods(table: Table, counts: pd.Series, periods: Periods) -> np.ndarray:
    """The share of its year's periods that each sum has a count for."""
    present = counts.notna().groupby(level=_all_but_the_period(counts.index)).sum()
    years = present.index.get_level_values(table.roles["year"])
    shares = present.to_numpy() / np.array([periods.in_year(int(year)) for year in years])
    # Calendars differ on which years have a 53rd week.
    lacks_53rd = (periods.unit == "week") & (present.to_numpy() == _WEEKS) & (shares < 1)
    if lacks_53rd.any():
        short = name_years(set(years[lacks_53rd]))
        table.notes.append(f"The {_WEEKS} weeks of {short} were taken as the whole year.")
    return np.where(lacks_53rd, 1.0, shares)


def _replace_rows(table: Table, keys: pd.DataFrame, sums: pd.DataFrame) -> None:
    """Each sum takes the number of its first row, and what is said of all of its rows alike."""
    names = list(keys)
    cells = sums.index.to_frame(index=False).astype(object)
    first_rows = keys.drop_duplicates().astype(object)
    first_rows[_FIRST_ROW] = first_rows.index
    positions = cells.merge(first_rows, how="left", on=names)[_FIRST_ROW]
    positions = positions.fillna(keys.index[0]).astype(int)  # a sum of nobody has no row
    for name in [*label_columns(table), table.roles.get("region")]:
        if name is not None and name not in names and table.only_value(name) is not None:
            cells[name] = table.cells[name].iloc[0]
    for name in table.country_columns:
        if name not in cells:
            cells[name] = _value_in_group(table, name, cells)
    for role, values in sums.items():
        header = table.roles[role]
        as_written = values / units.multiplier(header) if role == "population" else values
        cells[header] = as_written.astype(object).where(values.notna(), "").to_numpy()
    table.row_numbers = table.row_numbers[positions]
    table.cells = cells.astype(object)
    table.roles = {role: name for role, name in table.roles.items() if name in cells}
    table.unfiltered = None
    table.set_aside = None


def _value_in_group(table: Table, header: str, cells: pd.DataFrame) -> np.ndarray:
    """A country's other names and codes, beside the one that makes the groups."""
    grouping = next(name for name in table.by if name in table.country_columns)
    return (
        cells[grouping].map(table.cells[header].groupby(table.names(grouping)).first()).to_numpy()
    )


def _settle_part_years(table: Table, shares: pd.Series, periods: Periods) -> None:
    """A year with periods missing is left out, unless the user has said how complete it is."""
    years = table.column("year").astype(int)
    partial = (shares < 1) & ~years.isin(table.hints.completed)
    if not partial.any():
        return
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
    table.doubts.append(Message(finding, remedy))
    table.leave_out(partial, "only part of a year")


def _ask_about_absent_periods(
    table: Table, finding: str, share_of: pd.Series, periods: Periods
) -> NoReturn:
    """No year is whole. The absent periods may have had no events, or may be unknown."""
    as_zero = tuple(Flag("--complete", f"{year}:1") for year in share_of.index)
    scaled = tuple(Flag("--complete", f"{year}:{share:.3f}") for year, share in share_of.items())
    raise InputError(
        f"no year is whole. {finding}",
        f"If the absent {periods.unit}s had none, give "
        + Text(Advice(as_zero))
        + ". If they are unknown, scale the years up with "
        + Text(Advice(scaled))
        + ".",
        file=table.name,
    )
