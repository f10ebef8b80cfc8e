"""Read a column of codes: one person's result, or the values that a restriction names."""

import pandas as pd

from estimation.tables.cells import Cell, CellError, is_missing, label, parses, plain
from estimation.tables.numbers import (
    parse_number,
)
from estimation.tables.table import Table

_POSITIVE = {"1", "positive", "pos", "p", "+", "(+)", "yes", "y", "true", "t", "reactive", "陽性"}
_NEGATIVE = {"0", "negative", "neg", "n", "-", "(-)", "no", "false", "f", "non-reactive", "陰性"}
_NEGATIVE |= {"nonreactive", "seronegative"}
_POSITIVE |= {"seropositive"}
_UNCLEAR = {"indeterminate", "ind", "equivocal", "borderline", "invalid", "not read", "not done"}
_UNCLEAR |= {"inconclusive", "±", "+/-", "(±)", "判定不可", "判定保留", "疑陽性"}


def results(table: Table, role: str, coding: tuple[str, str] | None) -> pd.Series:
    """One person's test: 1 positive, 0 negative, -1 indeterminate, NaN missing."""
    codes = {_code(cell) for cell in table.column(role).unique() if not is_missing(cell)}
    if coding is None and "2" in codes and "0" not in codes:
        table.refuse(
            table.column(role).map(_code) == "2",
            role,
            "is a code whose meaning is not known",
            "Give the codes for positive and negative with --codes, for instance --codes 1:2.",
        )

    def parse(cell: Cell) -> float:
        code = _code(cell)
        if coding is not None:
            return {_code(coding[0]): 1.0, _code(coding[1]): 0.0}.get(code, -1.0)
        for spellings, value in ((_POSITIVE, 1.0), (_NEGATIVE, 0.0), (_UNCLEAR, -1.0)):
            if code in spellings:
                return value
        raise CellError(
            "is not one person's result",
            "For counts, name the column of numbers tested with --column tested=NAME. For "
            "persons, write positive or negative, or give --codes POSITIVE:NEGATIVE.",
        )

    for code in coding or ():
        if _code(code) not in codes:
            table.doubts.append(f"No cell of column {table.roles[role]!r} holds the code {code!r}.")
    return table.parse(role, parse)


def _code(cell: Cell) -> str:
    """A cell for comparing with a typed value: 1, 1.0 and "1" are the same."""
    return label(parse_number(cell)) if parses(parse_number, cell) else plain(cell)


def matches(column: pd.Series, wanted: list[str]) -> pd.Series:
    codes = {_code(value) for value in wanted}
    return column.isin([cell for cell in column.unique() if _code(cell) in codes])
