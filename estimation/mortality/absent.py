"""Counts that have no row of their own: those of unknown age, and those of absent years."""

import numpy as np
import pandas as pd

from estimation.messages import Message, choice, flag, question
from estimation.tables import columns
from estimation.tables.accounting import LARGE_LOSS, years_spanned
from estimation.tables.apply.summing import NEAR_ZERO
from estimation.tables.cells import label
from estimation.tables.table import Table
from estimation.tables.years import name_years

# These limits are our judgement.
_SMALL_COUNT = 50  # beside a larger one, an absent row is no suppressed count
_AS_ZERO = choice("an absent row means none", "--absent", "zero")


def share_out_unknown_ages(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of known age, with the counts of unknown age added in proportion.

    Each year's and group's counts are multiplied by its total over its total of known age.
    """
    is_unknown = rows.lower.isna()
    if not is_unknown.any():
        return rows
    same_year = [rows.group, rows.year]
    known = rows.deaths.mask(is_unknown).groupby(same_year).transform("sum")
    unknown = rows.deaths.where(is_unknown).groupby(same_year).transform("sum")
    factor = (1 + unknown / known).where(known > 0, 1)
    is_shared = is_unknown & (known > 0) & rows.deaths.notna()
    table.without(is_unknown & ~is_shared, "age unknown", doubtful=True)

    share = 1 - 1 / factor[rows.year == rows.year.max()].max()
    if rows.deaths[is_shared].sum() > 0:
        header = table.roles.get("age") or table.roles["age_min"]
        cell = label(table.cells[header][is_shared.idxmax()]) if table.place is None else ""
        message = question(
            f"The {rows.deaths[is_shared].sum():,.0f} {table.schema.events} of unknown age were "
            "shared out in proportion among each year's ages.",
            choice("they should be left out", "--where", f"{header}!={cell}"),
        )
        is_large = max(share, rows.deaths[is_shared].sum() / rows.deaths.sum()) > LARGE_LOSS
        (table.state if is_large else table.note)(message)
    return rows.assign(deaths=rows.deaths * factor, rate=rows.rate * factor)[~is_unknown]


def years_of_table(table: Table, rows: pd.DataFrame) -> np.ndarray:
    """The years in which a row may be absent. There are none unless the reading has a meaning."""
    if table.reading.absent not in ("zero", "suppressed"):
        return np.array([])
    return years_spanned(table, rows.year)


def with_absent_rows(
    table: Table, rows: pd.DataFrame, listed: pd.DataFrame, years: np.ndarray
) -> pd.DataFrame:
    """Add a row for each of the years and ages that has none, as the reading says.

    `listed` is all of a group's rows in the file, and `rows` is those of them that can be used.
    """
    are_zero = table.reading.absent == "zero"
    most = columns.SUPPRESSED_UP_TO
    absent = []
    for (lower, upper), band_rows in rows.groupby(["lower", "upper"]):
        listed_years = set(listed.year[(listed.lower == lower) & (listed.upper == upper)])
        for year in sorted(set(years) - listed_years):
            place = {"year": year, "lower": lower, "upper": upper}
            if are_zero:
                absent.append(place | {"deaths": 0, "rate": 0})
            elif not band_rows.deaths[(band_rows.year - year).abs().idxmin()] > _SMALL_COUNT:
                absent.append(place | {"least": 0, "most": most})
    if not absent:
        return rows
    if are_zero:
        table.note("A year or an age that has no row was taken to have none.")
        rows = rows.assign(least=rows.most.clip(upper=1))  # so a hidden count is not zero
    else:
        table.doubt(
            Message(
                f"Some years have no row. This publisher drops counts under {most + 1}, so they "
                f"were taken as 0 to {most}.",
                "If your query left those years out, give " + flag("--absent", "unknown") + ".",
            )
        )
    return pd.concat([rows, pd.DataFrame(absent)], ignore_index=True)


def state_gaps(table: Table, rows: pd.DataFrame) -> None:
    """Many publishers leave out the rows of zeros. Say so where that would change the answer."""
    if table.reading.absent is not None or not table.has("deaths") or (rows.deaths == 0).any():
        return
    gaps: set[float] = set()
    for _, of_group in rows.groupby("group"):
        years = np.unique(of_group.year)
        is_yearly = len(years) > 1 and np.diff(years).min() == 1
        for _, of_band in of_group.groupby(["lower", "upper"]):
            if of_band.deaths.min() < NEAR_ZERO:
                every = np.arange(years[0], years[-1] + 1) if is_yearly else years
                gaps |= set(every) - set(of_band.year)
    if gaps:
        whole = "Some ages have" if rows.lower.nunique() > 1 else "The file has"
        finding = f"{whole} no row for {name_years(gaps)}. That was taken as unknown, not as zero."
        table.state(question(finding, _AS_ZERO))
