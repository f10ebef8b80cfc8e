"""Of age bands that lie within one another, keep one set that do not overlap."""

import math
from itertools import pairwise

import pandas as pd

from estimation.limits import MAX_AGE
from estimation.messages import Message, flag
from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import Cell, parses, plain
from estimation.tables.labels import About, about, label_columns
from estimation.tables.ledger import Why
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total


def keep_one_set_of_ages(table: Table) -> Table:
    """Publishers list ages such as "under 65" and "age-standardised" among their bands."""
    if not table.has("age") or table.reading.column(table.roles["age"]).holds != "nested-ages":
        return table
    column = table.column("age")
    standardised = column.isin(list(filter(is_standardised, column.unique())))
    if standardised.all():
        table.note("The rates are age-standardised ones.")
        return table.without_roles("age")
    table = table.without(standardised, "age-standardised", Why.COUNTED)

    for ages in _alike_parts(table):
        used, nested = chosen_ages(list(ages.unique()), table.schema.one_series)
        for cell in nested:
            # A survey's narrow band may well be other people than those of the band around it.
            is_counted = "tested" not in table.schema.values or _holds_any(cell, used)
            why = Why.COUNTED if is_counted else Why.LOST
            table = table.without(ages == cell, "spans other ages", why)
        if nested:
            finding = (
                f"The ages {name_some(used, 30)} do not overlap, and were used. "
                f"{name_some(nested, 10)} overlap them, and were left out."
            )
            remedy = "If they are other people, give " + flag("--no-total", str(column.name)) + "."
            table.note(Message(finding, remedy))
    return table


def is_standardised(cell: Cell) -> bool:
    return "standard" in plain(cell)


def _holds_any(wide: Cell, cells: list[Cell]) -> bool:
    return any(_holds(parse_age(wide), parse_age(cell)) for cell in cells)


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


def chosen_ages(cells: list[Cell], may_use_total: bool) -> tuple[list[Cell], list[Cell]]:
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
