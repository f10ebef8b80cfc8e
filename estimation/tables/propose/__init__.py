"""The proposers: pure functions of the table so far, which suggest values for its reading.

Each gives proposals with their reasons, or questions with their choices. A proposal fills only the
fields that are still empty. No proposer changes a cell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from estimation.tables.apply import (
    Step,
    cells,
    conditions,
    layout,
    nested_ages,
    reshaping,
    summing,
    totals,
)
from estimation.tables.propose import changes, dates, overlaps, repeats, roles, rows, shape, units
from estimation.tables.sheet import Found

Proposer = Callable[[Any], Found]


@dataclass(frozen=True)
class Own:
    """The proposers that one command adds.

    Attributes:
        roles: These run before the headers give their roles, and so can overrule a header.
        rows: These run once the roles are known, and the user's conditions have been applied.
        needs: These ask for what the command cannot do without. A settled reading runs them too.
    """

    roles: Sequence[Proposer] = ()
    rows: Sequence[Proposer] = ()
    needs: Sequence[Proposer] = ()


def before(step: Step, own: Own, settled: bool) -> list[Proposer]:
    """The proposers that run before one step of `apply`, in their order."""
    guesses: dict[Step, list[Proposer]] = {
        layout.find_body: [shape.layout_and_header],
        reshaping.stack: [shape.groups_in_header, shape.blocks],
        layout.name_columns: [shape.units_row],
        reshaping.lengthen: [shape.publishers_roles, shape.across, shape.what_cells_hold],
        cells.as_table: [shape.corner],
        cells.tidy: [
            roles.belied_headers,
            roles.single_years,
            *own.roles,
            roles.by_headers,
            dates.roles_of_periods,
            roles.fractions,
            roles.countries,
            rows.merged_cells,
        ],
        conditions.keep_values: [
            rows.one_measure,
            rows.labels,
            rows.measures_down_the_side,
            overlaps.margins,
        ],
        nested_ages.keep_one_set_of_ages: [
            rows.what_a_row_is,
            rows.identifiers,
            *own.rows,
            rows.groups,
            units.bands,
            overlaps.nested_ages,
        ],
        totals.keep_one_set: [overlaps.totals_by_word, overlaps.totals_by_sum],
        summing.add_up: [
            shape.cells_past_header,
            overlaps.subtotals,
            repeats.complements,
            dates.stray_dates,
        ],
    }
    # In a settled reading these find their fields filled, unless an option has given a new role.
    always: dict[Step, list[Proposer]] = {
        cells.tidy: [changes.new_columns, dates.style],
        conditions.keep_values: [changes.new_labels, units.decimal_marks],
        nested_ages.keep_one_set_of_ages: [units.age_unit, units.denominator],
        summing.add_up: [dates.period, repeats.summed_columns, repeats.repeats, *own.needs],
    }
    return [*([] if settled else guesses.get(step, [])), *always.get(step, [])]
