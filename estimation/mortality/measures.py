"""What each row of a table of deaths or cases says: a rate, a count, or a range for the count."""

from dataclasses import replace

import pandas as pd

from estimation.messages import Message, flag
from estimation.tables import columns
from estimation.tables.headers import has_word
from estimation.tables.rates import own_limits, rates
from estimation.tables.table import Table
from estimation.tables.units import PER

# These limits are our judgement.
_SMALL_COUNT = 50  # beside a larger one, an absent row is no suppressed count
_MOST_PER_PERSON = 2  # at the oldest ages, a year's deaths can exceed the mid-year population
_ROUNDS_TO_ZERO = 0.05  # per 100,000, in a rate that is printed to one decimal
# A printed rate may differ from count over population by its rounding, and by this share.
_RATE_ROUNDING = 0.06
_RATE_TOLERANCE = 0.02


def read_measures(table: Table, among_few: pd.Series) -> pd.DataFrame:
    """What each of the table's rows gives or implies, with NaN for the rest.

    The columns are `rate` (per 100,000), `deaths`, `population` (as given), `people` (at risk,
    given or implied), and `least` and `most`, which bound a suppressed count. A publisher's own
    limits add `low` and `high`. Rows that are `among_few` may have more deaths than people.
    """
    rows = _numbers(table)
    if table.has("deaths"):
        cells = table.column("deaths")
        most_hidden = {cell: columns.hidden_below(cell) for cell in cells.unique()}
        rows["most"] = cells.map(most_hidden).astype(float)
    # Where zeros are shown, a hidden count is not one.
    least = 1.0 if (rows.deaths == 0).any() else 0.0
    rows["least"] = rows.most.clip(upper=least)
    rows["people"] = rows.population.where(rows.population > 0)

    if table.has("deaths", "population"):
        rows["rate"] = _rate_from_counts(table, rows, among_few)
    elif table.has("deaths", "rate"):
        rows["rate"] = rows.rate.mask((rows.deaths == 0) & rows.rate.isna(), 0.0)
        rows["people"] = _people_from_rate(table, rows)
    if table.has("rate"):
        too_high = (rows.rate > _MOST_PER_PERSON * PER) & ~among_few
        table.refuse(too_high, "rate", "is more than everyone", "Check " + flag("--per") + ".")
    rows["most"] = rows.most.where(rows.rate.isna())

    limits = own_limits(table)
    if limits is None:
        return rows
    return rows.join(limits)


def _numbers(table: Table) -> pd.DataFrame:
    numbers = {}
    for role in ("deaths", "population"):
        if table.has(role):
            numbers[role] = columns.numbers(table, role)
    if table.has("rate"):
        numbers["rate"] = rates(table, needed=not table.has("deaths", "population"))
    return pd.DataFrame(numbers).reindex(columns=["rate", "deaths", "population", "most"])


def _rate_from_counts(table: Table, rows: pd.DataFrame, among_few: pd.Series) -> pd.Series:
    """Count over population. The file's own rate serves only in rows that lack either."""
    table.refuse(
        (rows.deaths > _MOST_PER_PERSON * rows.population) & ~among_few,
        "deaths",
        "is more than the population",
        "Check both columns and their units.",
    )
    rate = PER * rows.deaths / rows.people
    differs = _differ(rows.rate, rate)
    if differs.any():
        row = table.row_numbers[differs.idxmax()]
        finding = (
            f"In row {row}, the rate is not the count per 100,000 of the population. The count "
            "and the population were used."
        )
        table.doubts.append(Message(finding, rows=[row]))
    return rate.fillna(rows.rate)


def _differ(stated: pd.Series, counted: pd.Series) -> pd.Series:
    return (stated - counted).abs() > _RATE_ROUNDING + _RATE_TOLERANCE * counted


def counts_give_the_rate(table: Table) -> bool:
    """Whether the table's rate is its count over the people at risk, as no adjusted rate is."""
    if has_word(table.roles["rate"], "adjusted standardised standardized std asr asdr asmr"):
        return False
    if not table.has("population"):
        return True
    rows = _numbers(replace(table, notes=[], doubts=[]))
    return not _differ(rows.rate, PER * rows.deaths / rows.population).any()


def _people_from_rate(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Count over rate, which is unknown where either is zero."""
    events = table.schema.events
    rate_without_events = (rows.deaths == 0) & (rows.rate > _ROUNDS_TO_ZERO)
    table.refuse(rate_without_events, "rate", f"has no {events}", "Correct it.")
    table.notes.append(f"The population at risk was taken as {events} over rate.")
    return (PER * rows.deaths / rows.rate).where((rows.deaths > 0) & (rows.rate > 0))


def with_absent_rows(table: Table, rows: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """Where a publisher drops the rows of small counts, put them back as suppressed ones.

    `listed` is all of a group's rows in the file, and `rows` is those of them that can be used.
    """
    if not table.hints.hidden_years:
        return rows
    most = columns.SUPPRESSED_UP_TO
    absent = []
    for (lower, upper), band_rows in rows.groupby(["lower", "upper"]):
        listed_years = set(listed.year[(listed.lower == lower) & (listed.upper == upper)])
        for year in sorted(set(table.hints.hidden_years) - listed_years):
            nearest_row = (band_rows.year - year).abs().idxmin()
            if band_rows.deaths[nearest_row] > _SMALL_COUNT:
                continue
            absent.append({"year": year, "lower": lower, "upper": upper, "least": 0, "most": most})
    if not absent:
        return rows
    table.doubts.append(
        Message(
            f"Some years have no row. This publisher drops counts under {most + 1}, so they were "
            f"taken as 0 to {most}.",
            "If your query left those years out, do so here with " + flag("--where") + ".",
        )
    )
    return pd.concat([rows, pd.DataFrame(absent)], ignore_index=True)
