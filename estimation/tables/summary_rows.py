"""Leave out the rows that sum up others, so that nobody is counted twice."""

import pandas as pd

from estimation.tables import columns
from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import label, parses, plain
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total, level_that_sums_others, wrong_totals

_LONG_LIST = 100_000  # rows, beyond which ages that are all numbers are not looked through
_SUMMABLE = (("deaths", "population"), ("tested",), ("negative",), ("hiv",))


def drop_summary_ages(table: Table) -> None:
    """Agencies list ages such as "under 65" and "age-standardized" among their narrowest bands."""
    column = table.column("age")
    if len(table.cells) > _LONG_LIST and all(map(is_number, column.unique())):
        return
    standardised = column.isin([cell for cell in column.unique() if "standard" in plain(cell)])
    if standardised.all():
        del table.roles["age"]
        table.notes.append("The rates are age-standardised ones.")
        return
    table.leave_out(standardised, "age-standardised")
    bands = {c: parse_age(c) for c in column.unique() if not is_number(c) and parses(parse_age, c)}
    narrow = {*bands.values(), *([Band(0, 1)] if "0" in set(map(label, column.unique())) else [])}
    wide = [
        cell
        for cell, band in bands.items()
        if any(band != b and band.lower <= b.lower and b.upper <= band.upper for b in narrow)
    ]
    table.leave_out(column.isin(wide), "spans other ages")


def drop_totals(table: Table, labels: list[str]) -> None:
    keys = table.cells[labels]
    marks = pd.DataFrame(
        {name: keys[name].isin(list(filter(is_total, keys[name].unique()))) for name in labels},
        index=keys.index,
    )
    for name in labels:
        if marks[name].all():  # "All ages" on every row is a table without ages
            marks[name] = False
            table.roles = {role: h for role, h in table.roles.items() if h != name}
    # Rates cannot be summed, so their total is a group like the others.
    summable = any(table.has(*roles) for roles in _SUMMABLE)
    undated = table.column("year") == "" if table.has("year") else False
    for name in table.by if not summable else ():
        marks[name] &= undated
    total = marks.any(axis=1)
    if not total.any():
        return
    ids = [n for n in labels if n not in table.unused or keys[n].nunique() <= len(keys) / 2]
    ids += [name for name in labels if marks[name].any() and name not in ids]
    is_count = [r for r in columns.COUNT_ROLES if table.has(r)]
    for role in is_count if table.has("tested") or not table.has("positive") else []:
        wrong = wrong_totals(keys[ids], marks[ids], columns.numbers(table, role))
        own_group = marks[table.by].any(axis=1) & ~marks.drop(columns=table.by).any(axis=1)
        if own_group[wrong.position].any():  # it holds people whom no other group has
            total &= ~own_group
            wrong = wrong[~own_group[wrong.position].to_numpy()]
        for position, stated, summed in wrong.head(3).itertuples(index=False):
            table.doubts.append(
                f"The total in row {table.row_numbers[position]}, column {table.roles[role]!r}, "
                f"is {stated:,.10g}, but its rows sum to {summed:,.10g}. A row may be missing."
            )
    table.leave_out(total, "total of other rows")


def doubt_hidden_totals(table: Table, labels: list[str]) -> None:
    roles = [role for role in columns.COUNT_ROLES if table.has(role)]
    for name in labels if len(roles) > 1 else []:
        if name in table.unused and 2 < table.cells[name].nunique() <= len(table.cells) / 2:
            counts = pd.DataFrame({role: columns.numbers(table, role) for role in roles})
            if (level := level_that_sums_others(table.cells[name], counts)) is not None:
                table.doubts.append(
                    f"The rows with {level!r} in column {name!r} sum to all the others. If they "
                    "are totals, everyone is counted twice: remove them."
                )
