"""Read a column of codes: one person's result."""

import pandas as pd

from estimation.tables.cells import Cell, CellError, is_missing, label, parses, plain
from estimation.tables.numbers import parse_number
from estimation.tables.table import Table

_POSITIVE = {"1", "positive", "pos", "p", "+", "(+)", "yes", "y", "true", "t", "reactive", "陽性"}
_NEGATIVE = {"0", "negative", "neg", "n", "-", "(-)", "no", "false", "f", "non-reactive", "陰性"}
_NEGATIVE |= {"nonreactive", "seronegative"}
_POSITIVE |= {"seropositive"}
_UNCLEAR = {"indeterminate", "ind", "equivocal", "borderline", "invalid", "not read", "not done"}
_UNCLEAR |= {"inconclusive", "±", "+/-", "(±)", "判定不可", "判定保留", "疑陽性"}


def results(table: Table, role: str, coding: tuple[str, str] | None) -> pd.Series:
    """One person's test: 1 positive, 0 negative, -1 indeterminate, NaN missing."""
    codes = {code_of(cell) for cell in table.column(role).unique() if not is_missing(cell)}
    if coding is None and "2" in codes and "0" not in codes:
        table.refuse(
            table.column(role).map(code_of) == "2",
            role,
            "is a code whose meaning is not known",
            "Give the codes for positive and negative with --codes, for instance --codes 1:2.",
        )

    def parse(cell: Cell) -> float:
        code = code_of(cell)
        if coding is not None:
            return {code_of(coding[0]): 1.0, code_of(coding[1]): 0.0}.get(code, -1.0)
        for spellings, value in ((_POSITIVE, 1.0), (_NEGATIVE, 0.0), (_UNCLEAR, -1.0)):
            if code in spellings:
                return value
        raise CellError(
            "is not one person's result",
            "For counts, name the column of numbers tested with --column tested=NAME. For "
            "persons, write positive or negative, or give --codes POSITIVE:NEGATIVE. For measured "
            "values, give --cutoff.",
        )

    for code in coding or ():
        if code_of(code) not in codes:
            table.doubts.append(f"No cell of column {table.roles[role]!r} holds the code {code!r}.")
    return table.parse(role, parse)


def result_in_words(cell: Cell) -> float | None:
    """As in `results`, for a word such as "neg" among measured values."""
    kinds = ((_POSITIVE, 1.0), (_NEGATIVE, 0.0), (_UNCLEAR, -1.0))
    word = plain(cell)
    return next((value for words, value in kinds if word in words and len(word) > 1), None)


def code_of(cell: Cell) -> str:
    """A cell for comparing with a typed value: 1, 1.0 and "1" are the same."""
    return label(parse_number(cell)) if parses(parse_number, cell) else plain(cell)
