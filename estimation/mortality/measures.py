"""What each row of a table of deaths or cases says: a rate, a count, or a range for the count."""

import pandas as pd

from estimation.tables import columns
from estimation.tables.rates import own_limits, rates
from estimation.tables.table import Table
from estimation.tables.units import PER

_SMALL_COUNT = 50  # beside a larger one, an absent row is no suppressed count


def read_measures(table: Table) -> pd.DataFrame:
    """Each row's rate, its population where given or implied, and the limits of a hidden count."""
    read = {r: columns.numbers(table, r) for r in ("deaths", "population") if table.has(r)}
    if table.has("rate"):
        read["rate"] = rates(table, needed=not table.has("deaths", "population"))
    rows = pd.DataFrame(read).reindex(columns=["rate", "deaths", "population", "most"])
    if table.has("deaths"):
        cells = table.column("deaths")
        rows["most"] = cells.map({c: columns.hidden_below(c) for c in cells.unique()}).astype(float)
    # Where zeros are shown, a hidden count is not one.
    rows["least"] = (0 * rows.most + (rows.deaths == 0).any()).clip(upper=rows.most)
    rows["people"] = rows.population.where(rows.population > 0)
    if table.has("deaths", "population"):
        problem, remedy = "is more than the population", "Check both columns and their units."
        table.refuse(rows.deaths > 2 * rows.population, "deaths", problem, remedy)
        counted = PER * rows.deaths / rows.people
        differs = (rows.rate - counted).abs() > 0.06 + 0.02 * counted
        if differs.any():
            table.doubts.append(
                f"In row {table.row_numbers[differs.idxmax()]}, the rate is not the count per "
                "100,000 of the population. The count and the population were used."
            )
        rows["rate"] = counted.fillna(rows.rate)
    elif table.has("deaths", "rate"):
        rows["rate"] = rows.rate.mask((rows.deaths == 0) & rows.rate.isna(), 0.0)
        table.refuse(
            (rows.deaths == 0) & (rows.rate > 0.05),
            "rate",
            f"has no {table.schema.events}",
            "Correct it.",
        )
        rows["people"] = (PER * rows.deaths / rows.rate).where((rows.deaths > 0) & (rows.rate > 0))
        table.notes.append(f"The population at risk was taken as {table.schema.events} over rate.")
    if table.has("rate"):
        table.refuse(rows.rate > 2 * PER, "rate", "is more than everyone", "Check --per.")
    rows["most"] = rows.most.where(rows.rate.isna())
    return rows.join(limits) if (limits := own_limits(table)) is not None else rows


def with_absent_rows(table: Table, rows: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """Where a publisher drops the rows of small counts, put them back as suppressed ones."""
    if not table.hints.hidden_years:
        return rows
    absent, most = [], columns.SUPPRESSED_UP_TO
    for (lower, upper), own in rows.groupby(["lower", "upper"]):
        present = set(listed.year[(listed.lower == lower) & (listed.upper == upper)])
        for year in sorted(set(table.hints.hidden_years) - present):
            if not own.deaths[(own.year - year).abs().idxmin()] > _SMALL_COUNT:
                absent.append(
                    {"year": year, "lower": lower, "upper": upper, "least": 0, "most": most}
                )
    if not absent:
        return rows
    table.doubts.append(
        f"Some years have no row. This publisher drops counts under {most + 1}, so they were taken "
        f"as 0 to {most}. If your query left those years out, do so here with --where."
    )
    return pd.concat([rows, pd.DataFrame(absent)], ignore_index=True)
