"""From a source to a `Table` that holds only rows of data."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from estimation.options.shared import Reading, ReadsTable, TableLike
from estimation.tables import columns, units
from estimation.tables.cells import plain
from estimation.tables.conditions import restrict
from estimation.tables.formats import read_grid
from estimation.tables.headers import Schema, assign_roles, find_column, is_named, role_of
from estimation.tables.layout import find_layout
from estimation.tables.numbers import is_number
from estimation.tables.rates import choose_measure
from estimation.tables.remarks import heed_remarks, is_remark_column
from estimation.tables.sheet import Hints, Sheet
from estimation.tables.source import Source, open_source
from estimation.tables.summary_rows import doubt_hidden_totals, drop_summary_ages, drop_totals
from estimation.tables.table import Table
from estimation.tables.text import LEGACY_ENCODINGS
from estimation.tables.totals import is_total
from estimation.tables.typed import year_and_share

_MOST_ROWS_WITH_MERGED_CELLS = 100_000
_CODE = re.compile(r"code|iso|(?<![a-z])id\b|label")


def read_for(options: ReadsTable, data: TableLike, schema: Schema, command: str) -> Table:
    """A command's main table, as its options say."""
    hints = Hints(getattr(options, "per", None), age_unit=getattr(options, "age_unit", None))
    hints.completed = [year_and_share(given)[1] for given in getattr(options, "complete", ())]
    how = options.how_to_read
    by = [*filter(None, [getattr(options, "country_column", None)]), *options.by]
    table = read_table(data, schema, options.columns, by, how, options.where, hints)
    return replace(table, command=command)


def read_sheet(
    source: Source, schema: Schema, roles: Mapping[str, str] | None, reading: Reading
) -> tuple[Sheet, dict[str, Any]]:
    """The cells under their headers, before any row is judged, and the facts of the file."""
    given = {schema.role_for(role): name for role, name in (roles or {}).items()}
    values = "deaths" if reading.values == schema.events else reading.values
    grid = read_grid(source, reading)
    return find_layout(grid, schema, given, values, source.name), dict(grid.facts)


def read_table(
    data: TableLike,
    schema: Schema,
    roles: Mapping[str, str] | None = None,
    by: Sequence[str] = (),
    reading: Reading | None = None,
    where: Iterable[str] = (),
    told: Hints | None = None,
) -> Table:
    source, reading = open_source(data), reading or Reading()
    layout, facts = read_sheet(source, schema, roles, reading)
    names, given, told = list(layout.body), layout.given, told or Hints()
    groups = list(dict.fromkeys(find_column(name, names, source.name) for name in by))
    # Grouping by year or by stratum does not take that role away.
    reserved = [name for name in groups if role_of(name) in schema.values]
    reserved += [name for name in names if _is_serial_number(layout.body[name])]
    named = {find_column(name, names, source.name) for name in given.values() if name}
    settled = {r: n for r, n in layout.roles.items() if r in schema.roles and n not in named}
    facts["header_row"] = layout.header_row or None
    if layout.left_out.get("title above the header") and layout.text:
        facts["title"] = " ".join(layout.text[0].removeprefix("#").split())[:120]
    if layout.agency is not None:
        facts["layout"] = layout.agency.name
        layout.notes.insert(0, f"The file is in the layout of {layout.agency.name}.")
    table = Table(
        name=source.name,
        cells=layout.body.reset_index(drop=True),
        row_numbers=layout.body.index.to_numpy(),
        roles=assign_roles(names, schema, settled | dict(given), reserved, source.name),
        by=groups,
        reading=reading,
        facts=facts,
        left_out=layout.left_out,
        notes=layout.notes,
        doubts=layout.doubts,
        hints=replace(
            layout.hints,
            per_given=told.per_given,
            completed=told.completed,
            age_unit=told.age_unit or layout.hints.age_unit,
        ),
        text=layout.text,
        named=set(given),
        schema=schema,
    )
    if reading.encoding is None and facts.get("encoding") in LEGACY_ENCODINGS:
        table.notes.append(
            f"The file is not UTF-8 and was read as {facts['encoding']}. If names look "
            "wrong, give --encoding."
        )
    # In a list of persons an empty cell is a missing value, never a merged one.
    persons = any(table.has(role) for role in ("induration", "value", "antigen")) or (
        table.has("positive") and not (table.has("tested") or table.has("negative"))
    )
    if not persons and len(table.cells) <= _MOST_ROWS_WITH_MERGED_CELLS and not layout.agency:
        _fill_merged(table, _label_columns(table, schema))
    listed = _years_listed(table)
    restrict(table, where)
    if "rate" in schema.values:
        choose_measure(table)
    if layout.agency is not None and table.has("age"):
        drop_summary_ages(table)
    if layout.stacked or (schema.one_series and layout.agency):
        _group_series(table, schema)
    labels = _label_columns(table, schema)
    if layout.agency is not None:  # whose other columns are codes for these
        labels = [name for name in labels if name not in table.unused or role_of(name) == "sex"]
    drop_totals(table, labels)
    if not persons:
        doubt_hidden_totals(table, labels)
    heed_remarks(table, yearly=schema.one_series)
    _doubt_units_outside(table)
    kept = _years_listed(table)
    for gone in listed - kept:  # a year that was left out is not a hidden one, nor those beyond it
        table.hints.hidden_years = [
            year
            for year in table.hints.hidden_years
            if not (year == gone or year > gone > max(kept) or year < gone < min(kept))
        ]
    return table


def _years_listed(table: Table) -> set[float]:
    if not table.hints.hidden_years:
        return set()
    return set(columns.years(replace(table, notes=[]), as_point=False))


def _is_serial_number(column: pd.Series) -> bool:
    """A column headed "Number" may count the people tested, or only the rows."""
    if not is_named(str(column.name), "number") or len(column) < 3:
        return False
    steps = pd.to_numeric(column, errors="coerce").diff().iloc[1:]
    return bool((steps == 1).all() or (len(column) > 20 and column.is_unique and (steps > 0).all()))


def _group_series(table: Table, schema: Schema) -> None:
    """In a known layout, the columns that tell its series apart need not be named with --by."""
    keys = [table.roles[role] for role in schema.keys if table.has(role)] + table.by
    others = [table.roles["region"]] if table.has("region") else []
    others += [name for name in _label_columns(table, schema) if name in table.unused]
    needed = [name for name in others if name not in keys and not is_remark_column(name)]

    def distinct(names: list[str]) -> int:
        return len(table.cells[keys + names].drop_duplicates()) if keys + names else 1

    whole = distinct(needed)
    for name in sorted(needed, key=lambda name: not _CODE.search(plain(name))):
        if distinct(fewer := [other for other in needed if other != name]) == whole:
            needed = fewer
    if needed:
        table.by += needed
        table.notes.append(f"Each {' and '.join(map(repr, needed))} is a series of its own.")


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


def _doubt_units_outside(table: Table) -> None:
    for line in table.text:
        differs = {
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
