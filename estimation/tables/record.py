"""What a result keeps of how its table was read: the settled reading, and the accounting."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimation.limits import MAX_GROUPS
from estimation.messages import Message
from estimation.tables import wordings
from estimation.tables.accounting import accounting, loss
from estimation.tables.apply.conditions import cells_of_row, rows_that_meet, split
from estimation.tables.cells import label
from estimation.tables.headers import is_named, role_of
from estimation.tables.labels import key_columns
from estimation.tables.reading import ROW, TYPED, Column, Reading
from estimation.tables.saved import decisions, to_plain
from estimation.tables.table import Table, row_ranges
from estimation.tables.text import LEGACY_ENCODINGS
from estimation.tables.totals import is_total

_MOST_LABELS_UNUSED = 30  # that are listed for a column which neither groups nor keeps rows


def settled(table: Table) -> Reading:
    """The table's reading with every column and label listed, so that it can be used again."""
    reading = _with_conditions_by_name(table)
    made = {f"{name} (tested)" for name in reading.holding("fractions")}
    names = [name for name in dict.fromkeys([*table.whole, *reading.columns]) if name not in made]
    groups = iter(reading.used_as("group"))  # which keep their own order, in the places of groups
    names = [next(groups) if reading.column(name).use == "group" else name for name in names]
    in_file = {*table.whole, *reading.used_as("ignore")}
    encoding = table.facts.get("encoding")
    return replace(
        reading,
        settled=True,
        encoding=reading.encoding or (encoding if encoding in LEGACY_ENCODINGS else None),
        country=reading.country if reading.holding("countries") else None,
        columns={name: _with_labels(table, name, reading) for name in names if name in in_file},
        tables=dict(table.ledger.readings),
    )


def _with_conditions_by_name(table: Table) -> Reading:
    """Write each condition of the form COLUMN=A,B at its column, and each row by its cells."""
    reading = table.reading
    where = []
    rows = list(reading.without_rows or ())
    for condition in reading.where or ():
        header, sign, wanted = split(table, condition)
        meets = rows_that_meet(table, condition)[1]
        column = reading.column(header)
        if header == ROW and ROW not in table.whole and sign == "!=":
            rows += [cells_of_row(table, row) for row in np.unique(table.whole_numbers[~meets])]
        elif sign == "=" and column.use and not column.role and ":" not in wanted:
            values = tuple(map(label, table.whole[header][meets].unique()))
            if column.holds == "measures":
                values = (
                    tuple(value for value in values if value in (column.values or ())) or values
                )
            use = "keep" if column.use == "label" else column.use
            reading = reading.changed(TYPED, header, use=use, values=values)
        else:
            where.append(condition)
    return replace(
        reading, where=tuple(where) or None, without_rows=tuple(dict.fromkeys(rows)) or None
    )


def _with_labels(table: Table, name: str, reading: Reading) -> Column:
    """List the labels of a column in which a new one could change who is counted."""
    column = replace(reading.column(name), role=reading.column(name).role or None, labels=None)
    is_unused = column.use == "label" and not column.totals
    if column.use in (None, "ignore") or name in key_columns(table) or column.role == "year":
        return column
    if (is_unused and table.of_people) or (column.holds == "countries" and reading.country):
        return column
    cells = table.whole[name].unique()
    if len(cells) > (_MOST_LABELS_UNUSED if is_unused else MAX_GROUPS):
        return column
    labels = (label(cell) for cell in cells if label(cell) not in (column.totals or ()))
    return replace(column, labels=tuple(labels))


def record(table: Table) -> dict[str, Any]:
    """How the file was read, for the result."""
    ledger = table.ledger
    rows = dict(ledger.lines)
    for fate, (reason, _) in enumerate(ledger.reasons, start=1):
        rows[reason] = [*rows.get(reason, ()), *table.whole_numbers[ledger.fates == fate].tolist()]
    lost = list(filter(None, [loss(table)]))
    reading = settled(table)
    return {
        "file": table.name,
        **table.facts,
        **ledger.facts,
        **_place(table),
        "columns": {table.schema.said(role): name for role, name in table.roles.items()},
        "unused_columns": table.unused,
        "simulated": any(table.cells[name].iloc[0] == "simulated" for name in table.unused),
        "rows_used": len(table.in_use().cells),
        "left_out": [
            {"reason": reason, "count": len(numbers), "rows": row_ranges(numbers)}
            for reason, numbers in rows.items()
            if numbers
        ],
        "notes": list(dict.fromkeys(ledger.notes)),
        "doubts": list(dict.fromkeys(ledger.doubts)),
        "stated": [
            {"finding": message.for_reader, "message": str(message)}
            for message in map(Message.of, dict.fromkeys([*lost, *ledger.stated]))
        ],
        "reading": to_plain(reading),
        "decisions": decisions(reading),
        "accounting": accounting(table),
    }


def _place(table: Table) -> dict[str, str]:
    """The one value of a column that names a place, if there is such a column."""
    for name in table.unused:
        if role_of(name) == "region" or is_named(name, f"{wordings.COUNTRIES} place site"):
            place = table.only_value(name)
            if place is not None and not is_total(place):
                return {"place": place}
    return {}
