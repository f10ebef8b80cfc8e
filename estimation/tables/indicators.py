"""A long table in which a column of indicators says what each row's number is."""

import pandas as pd

from estimation.tables.headers import has_word, is_named, role_of
from estimation.tables.labels import holds_words, key_columns, label_columns
from estimation.tables.table import Table

_NUMBER = "cases count counts number n value val total obsvalue"
_MOST_INDICATORS = 50


def spread_indicators(table: Table) -> None:
    """Give each measure that such a column names a column of its own."""
    if not table.schema.one_series or any(map(table.has, table.schema.values)):
        return
    numbers = [name for name in table.unused if is_named(name, _NUMBER)]
    if len(numbers) != 1 or not table.has("year"):
        return
    for name in label_columns(table):
        role_by_indicator = _roles_named(table, name)
        if len(role_by_indicator) > 1:
            _spread(table, name, numbers[0], role_by_indicator)
            return


def _roles_named(table: Table, header: str) -> dict[str, str]:
    """By each cell that states a role. It is empty if two of them state the same."""
    cells = table.cells[header].unique()
    if len(cells) > _MOST_INDICATORS or has_word(header, "stage"):
        return {}
    measures = set(table.schema.roles) - set(table.schema.keys) - set(table.roles)
    roles = {cell: role_of(cell) for cell in cells}
    named = {cell: role for cell, role in roles.items() if role is not None and role in measures}
    if len(set(named.values())) < len(named):
        return {}
    return named


def _spread(table: Table, indicator: str, number: str, role_by_indicator: dict[str, str]) -> None:
    others = [name for name in label_columns(table) if holds_words(table, name)]
    keys = [
        name for name in dict.fromkeys(key_columns(table) + table.by + others) if name != indicator
    ]
    table.leave_out(~table.cells[indicator].isin(role_by_indicator), "another indicator")
    long = table.cells
    repeated = long.duplicated([*keys, indicator])
    table.refuse(repeated, indicator, "is given twice for one year", "Remove one of them.")
    wide = long.drop_duplicates(keys)[keys]
    for name, role in role_by_indicator.items():
        rows = long.loc[long[indicator] == name, [*keys, number]]
        values = wide[keys].merge(rows, how="left", on=keys)[number]
        wide[name] = pd.Series(
            values.where(values.notna(), "").to_numpy(), wide.index, dtype=object
        )
        table.roles[role] = name
    table.cells = wide
    table.by = [name for name in table.by if name != indicator]
    table.notes.append(f"Column {indicator!r} says what each number in {number!r} counts.")
