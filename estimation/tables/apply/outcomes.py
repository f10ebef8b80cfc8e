"""Several outcomes of the same people, as in `--column positive=A,B`, become groups of rows."""

from dataclasses import replace

import pandas as pd

from estimation.errors import InputError
from estimation.tables.cells import Cell, label
from estimation.tables.codes import code_of
from estimation.tables.headers import find_column
from estimation.tables.reading import TYPED
from estimation.tables.sheet import Sheet

OUTCOME = "outcome"  # the new column, which names the outcome of each row
_ROLES = ("positive", "value", "induration", "prevalence")


def stack_outcomes(sheet: Sheet) -> Sheet:
    """Repeat the rows once for each outcome. The results go in a column named as the user typed."""
    reading = sheet.reading
    typed = [name for role, name in reading.roles.items() if role in _ROLES and "," in name]
    typed = [name for name in typed if not _is_a_header(name, sheet)]
    if not typed or sheet.schema.one_series:
        return sheet
    if len(typed) > 1:
        finding = f"both {typed[0]!r} and {typed[1]!r} list several outcomes."
        raise InputError(finding, "Give one list.", file=sheet.name)
    cells = sheet.cells
    parts = [part.strip() for part in typed[0].split(",")]
    headers = list(dict.fromkeys(find_column(part, list(cells), sheet.name) for part in parts))
    results = [_recoded(cells[header], sheet) for header in headers]
    cells = cells.rename(columns={OUTCOME: f"{OUTCOME}, beside"})
    stacked = [
        cells.assign(**{OUTCOME: header, typed[0]: column})
        for header, column in zip(headers, results, strict=True)
    ]
    for header in (header for header in headers if header != OUTCOME):
        reading = reading.changed(TYPED, header, role="")
    reading = reading.changed(TYPED, OUTCOME, role="", use="group", same_people=True)
    return replace(
        sheet,
        cells=pd.concat(stacked).astype(object),
        reading=reading,
        facts={**sheet.facts, "outcomes": headers},
    )


def _is_a_header(name: str, sheet: Sheet) -> bool:
    """A header may itself have a comma in it."""
    try:
        find_column(name, list(sheet.cells), sheet.name)
    except InputError:
        return False
    return True


def _recoded(column: pd.Series, sheet: Sheet) -> pd.Series:
    """Apply any recoding that the user gave for this outcome alone."""
    recode = sheet.reading.column(str(column.name)).recode or {}
    new_values = {code_of(old): new for old, new in recode.items()}
    changes: dict[Cell, Cell] = {
        cell: new_values.get(code_of(label(cell)), cell) for cell in column.unique()
    }
    return column.map(changes) if recode else column
