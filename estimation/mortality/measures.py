"""What each row of a table of deaths or cases says: a rate, a count, or a range for the count."""

import numpy as np
import pandas as pd

from estimation.messages import Message, to_fill_in
from estimation.mortality.life_tables import AMONG_FEW, OLD_AGE
from estimation.tables import columns
from estimation.tables.headers import has_word
from estimation.tables.rates import own_limits, rates
from estimation.tables.table import Table
from estimation.tables.units import PER, denominator, multiplier

# These limits are our judgement.
_MOST_PER_PERSON = 2
_ROUNDS_TO_ZERO = 0.05  # per 100,000, in a rate that is printed to one decimal
# A printed rate may differ from count over population by its rounding, and by this share.
_RATE_ROUNDING = 0.06
_RATE_TOLERANCE = 0.02


def read_measures(table: Table, ages: pd.DataFrame) -> pd.DataFrame:
    """What each of the table's rows gives or implies, with NaN for the rest.

    The columns are `rate` (per 100,000), `deaths`, `population` (as given), `people` (at risk,
    given or implied), and `least` and `most`, which bound a suppressed count. A publisher's own
    limits add `low` and `high`, and its standard errors add `error`, all as shares of the rate.
    `ages` has each row's `lower` and `upper` age.
    """
    rows = _numbers(table)
    most_per_person = _most_per_person(table, ages)
    if table.has("deaths"):
        cells = table.column("deaths")
        most_hidden = {cell: columns.hidden_below(cell) for cell in cells.unique()}
        rows["most"] = cells.map(most_hidden).astype(float)
    # Where zeros are shown, a hidden count is not one.
    least = 1.0 if (rows.deaths == 0).any() else 0.0
    rows["least"] = rows.most.clip(upper=least)
    rows["people"] = rows.population.where(rows.population > 0)

    if table.has("deaths", "population"):
        rows["rate"] = _rate_from_counts(table, rows, most_per_person)
    elif table.has("deaths", "rate"):
        rows["rate"] = rows.rate.mask((rows.deaths == 0) & rows.rate.isna(), 0.0)
        rows["people"] = _people_from_rate(table, rows)
    if table.has("rate"):
        other_unit = to_fill_in("the rates have another denominator", "--per", "N")
        too_high = rows.rate > most_per_person * PER
        table.refuse_rows(too_high, "rate", "is more than everyone", other_unit)
    rows["most"] = rows.most.where(rows.rate.isna())

    if table.has("standard_error", "rate") and table.summed_over is None:
        errors = columns.numbers(table, "standard_error") / columns.numbers(table, "rate")
        rows["error"] = errors.where((errors > 0) & (errors < np.inf))
    limits = own_limits(table)
    if limits is None:
        return rows
    return rows.join(limits)


def _most_per_person(table: Table, ages: pd.DataFrame) -> pd.Series:
    """The highest rate that can be real. Among the very old it has no limit.

    A year's events can exceed the mid-year population in infants, in the old, and in a disease
    that people catch more than once.
    """
    may_exceed = (ages.lower >= OLD_AGE) | (ages.upper <= 1) | (table.schema.events == "cases")
    most = pd.Series(np.where(may_exceed, _MOST_PER_PERSON, 1.0), ages.index)
    return most.mask(ages.lower >= AMONG_FEW, np.inf)


def _numbers(table: Table) -> pd.DataFrame:
    numbers = {}
    for role in ("deaths", "population"):
        if table.has(role):
            numbers[role] = columns.numbers(table, role)
    if table.has("rate"):
        numbers["rate"] = rates(table)
    return pd.DataFrame(numbers).reindex(columns=["rate", "deaths", "population", "most"])


def _rate_from_counts(table: Table, rows: pd.DataFrame, most_per_person: pd.Series) -> pd.Series:
    """Count over population. The file's own rate serves only in rows that lack either."""
    table.refuse_rows(
        rows.deaths > most_per_person * rows.population,
        "deaths",
        "is more than the population",
        to_fill_in("another column has the population", "--column", "population=NAME"),
    )
    rate = PER * rows.deaths / rows.people
    differs = _differ(rows.rate, rate)
    if differs.any():
        row = table.row_numbers[differs.idxmax()]
        finding = (
            f"In row {row}, the rate is not the count per 100,000 of the population. The count "
            "and the population were used."
        )
        table.doubt(Message(finding, rows=[row]))
    return rate.fillna(rows.rate)


def _differ(stated: pd.Series, counted: pd.Series) -> pd.Series:
    return (stated - counted).abs() > _RATE_ROUNDING + _RATE_TOLERANCE * counted


def counts_give_the_rate(table: Table) -> bool:
    """Whether the table's rate is its count over the people at risk, as no adjusted rate is."""
    if has_word(table.roles["rate"], "adjusted standardised standardized std asr asdr asmr"):
        return False
    if not table.has("population"):
        return True
    deaths, people, rate = (
        columns.readable_numbers(table, role) for role in ("deaths", "population", "rate")
    )
    per = table.reading.per or denominator(table.roles["rate"]) or PER
    people *= multiplier(table.roles["population"])
    return not _differ(rate * PER / per, PER * deaths / people).any()


def _people_from_rate(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Count over rate, which is unknown where either is zero."""
    events = table.schema.events
    rate_without_events = (rows.deaths == 0) & (rows.rate > _ROUNDS_TO_ZERO)
    table.refuse_rows(rate_without_events, "rate", f"has no {events}")
    table.note(f"The population at risk was taken as {events} over rate.")
    return (PER * rows.deaths / rows.rate).where((rows.deaths > 0) & (rows.rate > 0))
