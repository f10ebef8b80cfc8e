"""From a grid and a reading to a frozen table, with the fate of every row.

These steps do what the reading says. They never guess, and cannot import the proposers.
"""

from collections.abc import Callable
from typing import Any

from estimation.tables.apply import (
    cells,
    conditions,
    layout,
    nested_ages,
    outcomes,
    remarks,
    reshaping,
    summing,
    totals,
)
from estimation.tables.formats import Grid
from estimation.tables.reading import Reading
from estimation.tables.schema import Schema
from estimation.tables.sheet import Sheet
from estimation.tables.table import Table

Step = Callable[[Any], Any]  # the first steps pass on a `Sheet`, and the later ones a `Table`
STEPS: tuple[Step, ...] = (
    layout.find_body,
    reshaping.stack,
    layout.name_columns,
    reshaping.lengthen,
    outcomes.stack_outcomes,
    cells.as_table,
    cells.tidy,
    conditions.keep_asked,
    conditions.keep_values,
    reshaping.spread_measures,
    nested_ages.keep_one_set_of_ages,
    totals.keep_one_set,
    remarks.heed_remarks,
    summing.add_up,
)


def start(file: str, grid: Grid, reading: Reading, schema: Schema) -> Sheet:
    return Sheet(file, layout.filled_cells(grid, file), reading, schema, grid.facts, grid.has_names)


def apply(file: str, grid: Grid, reading: Reading, schema: Schema) -> Table:
    state: Any = start(file, grid, reading, schema)
    for step in STEPS:
        state = step(state)
    return state
