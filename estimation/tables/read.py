"""From a source to a `Table` that holds only rows of data."""

from collections.abc import Mapping, Sequence

import pandas as pd

from estimation.options.shared import Reading, TableLike
from estimation.tables import columns, units
from estimation.tables.formats import read_grid
from estimation.tables.headers import Schema, assign_roles, find_column, role_of
from estimation.tables.layout import find_layout
from estimation.tables.numbers import is_number
from estimation.tables.source import open_source
from estimation.tables.table import Table
from estimation.tables.text import LEGACY_ENCODINGS
from estimation.tables.totals import is_total, level_that_sums_others, wrong_totals

_MOST_ROWS_WITH_MERGED_CELLS = 100_000


def read_table(
    data: TableLike,
    schema: Schema,
    roles: Mapping[str, str] | None = None,
    by: Sequence[str] = (),
    reading: Reading | None = None,
) -> Table:
    source, given, reading = open_source(data), roles or {}, reading or Reading()
    grid = read_grid(source, reading)
    layout = find_layout(grid, schema, given, reading.values, source.name)
    names = list(layout.body)
    groups = list(dict.fromkeys(find_column(name, names, source.name) for name in by))
    # Grouping by year or by stratum does not take that role away.
    reserved = [name for name in groups if role_of(name) in schema.values]
    table = Table(
        name=source.name,
        cells=layout.body.reset_index(drop=True),
        row_numbers=layout.body.index.to_numpy(),
        roles=assign_roles(names, schema, given, reserved, source.name),
        by=groups,
        reading=reading,
        facts={**grid.facts, "header_row": layout.header_row or None},
        left_out=layout.left_out,
        notes=layout.notes,
    )
    if reading.encoding is None and grid.facts.get("encoding") in LEGACY_ENCODINGS:
        table.notes.append(
            f"The file is not UTF-8 and was read as {grid.facts['encoding']}. If names look "
            "wrong, give --encoding."
        )
    labels = _label_columns(table, schema)
    # In a list of persons an empty cell is a missing value, never a merged one.
    persons = table.has("induration") or (
        table.has("positive") and not (table.has("tested") or table.has("negative"))
    )
    if not persons and len(table.cells) <= _MOST_ROWS_WITH_MERGED_CELLS:
        _fill_merged(table, labels)
    _drop_totals(table, labels)
    if not persons:
        _doubt_hidden_totals(table, labels)
    _doubt_units_outside(table, layout.text)
    return table


def _label_columns(table: Table, schema: Schema) -> list[str]:
    """Columns that say what a row is about, as opposed to what was measured."""
    keys = [table.roles[role] for role in (*schema.keys, "induration") if table.has(role)]
    design = [table.roles[role] for role in ("sex", "cluster", "stratum") if table.has(role)]
    words = [
        name
        for name in table.unused
        if not all(cell == "" or is_number(cell) for cell in table.cells[name].iloc[:1000].unique())
        or is_total(table.cells[name].iloc[-1])
    ]
    return list(dict.fromkeys(keys + design + table.by + words))


def _fill_merged(table: Table, labels: list[str]) -> None:
    """Fill down a column that names each group once, on its first row."""
    for name in labels:
        column = table.cells[name]
        empty = column == ""
        named_twice = (~empty & (column == column.shift())).any()
        # One gap in a column of ages or years is a missing value, not a merged cell.
        is_block = empty.sum() >= (~empty).sum() and not empty.iloc[0]
        is_remark = name in table.unused and (~empty).sum() == 1
        if is_block and not (named_twice or is_remark or name == table.roles.get("age_max")):
            table.cells[name] = column.mask(empty).ffill()
            table.notes.append(f"Empty cells of column {name!r} repeat the value above them.")


def _drop_totals(table: Table, labels: list[str]) -> None:
    keys = table.cells[labels]
    marks = pd.DataFrame(
        {name: keys[name].isin(list(filter(is_total, keys[name].unique()))) for name in labels},
        index=keys.index,
    )
    for name in labels:
        if marks[name].all():  # "All ages" on every row is a table without ages
            marks[name] = False
            table.roles = {role: h for role, h in table.roles.items() if h != name}
    total = marks.any(axis=1)
    if not total.any():
        return
    ids = [n for n in labels if n not in table.unused or keys[n].nunique() <= len(keys) / 2]
    ids += [name for name in labels if marks[name].any() and name not in ids]
    is_count = [r for r in columns.COUNT_ROLES if table.has(r)]
    for role in is_count if table.has("tested") or not table.has("positive") else []:
        wrong = wrong_totals(keys[ids], marks[ids], columns.numbers(table, role))
        for position, stated, summed in wrong.head(3).itertuples(index=False):
            table.doubts.append(
                f"The total in row {table.row_numbers[position]}, column {table.roles[role]!r}, "
                f"is {stated:,.10g}, but its rows sum to {summed:,.10g}. A row may be missing."
            )
    table.leave_out(total, "total of other rows")


def _doubt_hidden_totals(table: Table, labels: list[str]) -> None:
    roles = [role for role in columns.COUNT_ROLES if table.has(role)]
    for name in labels if len(roles) > 1 else []:
        if name in table.unused and 2 < table.cells[name].nunique() <= len(table.cells) / 2:
            counts = pd.DataFrame({role: columns.numbers(table, role) for role in roles})
            if (level := level_that_sums_others(table.cells[name], counts)) is not None:
                table.doubts.append(
                    f"The rows with {level!r} in column {name!r} sum to all the others. If they "
                    "are totals, everyone is counted twice: remove them."
                )


def _doubt_units_outside(table: Table, lines: list[str]) -> None:
    for line in lines:
        differs = {
            "rate": units.denominator(line) not in (None, 1e5),
            "prevalence": units.denominator(line) is not None,
            "population": units.multiplier(line) != 1,
        }
        for role in (role for role in differs if differs[role] and table.has(role)):
            header = table.roles[role]
            if not units.denominator(header) and units.multiplier(header) == 1:
                table.doubts.append(
                    f"The line {line[:80]!r} names units, which were not applied. If they are "
                    f"those of column {header!r}, write them in its header."
                )
