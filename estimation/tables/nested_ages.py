"""Of age bands that lie within one another, keep one set that do not overlap."""

import math
from itertools import pairwise

import pandas as pd

from estimation.limits import MAX_AGE
from estimation.tables import columns
from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import Cell, parses, plain
from estimation.tables.labels import About, about, label_columns
from estimation.tables.numbers import is_number
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total


def keep_one_set_of_ages(table: Table) -> None:
    """Publishers list ages such as "under 65" and "age-standardised" among their bands."""
    column = table.column("age")
    cells = list(column.unique())
    if all(map(is_number, cells)):
        return
    standardised = column.isin([cell for cell in cells if "standard" in plain(cell)])
    if standardised.all():
        del table.roles["age"]
        table.notes.append("The rates are age-standardised ones.")
        return
    table.leave_out(standardised, "age-standardised")
    is_unfinished = [plain(cell).endswith(("-", "~")) for cell in cells]  # as in 0-, 5-, 10-
    if sum(is_unfinished) > 1 or columns.shares_ends(table):
        return

    for ages in _alike_parts(table):
        used, nested = _chosen(list(ages.unique()), table.schema.one_series)
        if nested:
            table.leave_out(ages.isin(nested), "spans other ages")
            table.notes.append(
                f"The ages {name_some(used, 30)} do not overlap, and were used. "
                f"{name_some(nested, 10)} overlap them, and were left out."
            )


def _alike_parts(table: Table) -> list[pd.Series]:
    """The column of ages, parted where years or series have different bands."""
    column = table.column("age")
    names = [name for name in label_columns(table) if about(table, name) is About.PLACE]
    names += table.by
    if table.has("year"):
        names.append(table.roles["year"])
    if not names:
        return [column]
    parts: dict[frozenset[Cell], list[pd.Series]] = {}
    for _, ages in column.groupby([table.cells[name] for name in names]):
        parts.setdefault(frozenset(ages), []).append(ages)
    return [pd.concat(alike) for alike in parts.values()]


def _chosen(cells: list[Cell], may_use_total: bool) -> tuple[list[Cell], list[Cell]]:
    """The cells to use, and those to leave out. Both are empty if no band holds another."""
    bands = {cell: parse_age(cell) for cell in cells if parses(parse_age, cell)}
    distinct = sorted(set(bands.values()))
    if not any(_holds(wide, narrow) for wide in distinct for narrow in distinct):
        return [], []
    best = _widest_cover(distinct)
    totals = list(filter(is_total, cells))
    has_gap = any(first.upper < second.lower for first, second in pairwise(best))
    if has_gap and totals and may_use_total:  # bands with a gap give no rate at all ages
        return totals, [cell for cell in cells if cell not in totals]
    used = sorted((cell for cell in bands if bands[cell] in best), key=bands.__getitem__)
    return used, [cell for cell in bands if bands[cell] not in best]


def _holds(wide: Band, narrow: Band) -> bool:
    is_band = narrow.upper > narrow.lower
    return is_band and wide != narrow and wide.lower <= narrow.lower and narrow.upper <= wide.upper


def _widest_cover(bands: list[Band]) -> list[Band]:
    """The bands without overlap that cover the most years of age, and of such sets the finest."""

    def worth(chosen: list[Band]) -> tuple[float, int]:
        years = math.fsum(min(band.upper, MAX_AGE) - band.lower for band in chosen)
        return round(years, 6), len(chosen)

    covers: list[list[Band]] = [[]]  # the best that ends with each band
    for band in sorted(bands, key=lambda band: band.upper):
        before = [cover for cover in covers if not cover or not cover[-1].overlaps(band)]
        covers.append([*max(before, key=worth), band])
    return max(covers, key=worth)
