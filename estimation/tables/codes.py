"""Read a column of codes: one person's result."""

import pandas as pd

from estimation.messages import blank, flag
from estimation.tables.cells import Cell, CellError, is_missing, label, parses, plain
from estimation.tables.numbers import parse_number
from estimation.tables.table import Table

_POSITIVE = 1.0
_NEGATIVE = 0.0
_INDETERMINATE = -1.0
_SPELLINGS = {
    _POSITIVE: {
        "1", "positive", "pos", "p", "+", "(+)", "yes", "y", "true", "t", "reactive",
        "seropositive", "陽性",
    },
    _NEGATIVE: {
        "0", "negative", "neg", "n", "-", "(-)", "no", "false", "f", "non-reactive", "nonreactive",
        "seronegative", "陰性",
    },
    _INDETERMINATE: {
        "indeterminate", "ind", "equivocal", "borderline", "invalid", "not read", "not done",
        "inconclusive", "±", "+/-", "(±)", "判定不可", "判定保留", "疑陽性",
    },
}  # fmt: skip


def results(table: Table, role: str, coding: tuple[str, str] | None) -> pd.Series:
    """One person's test: 1 positive, 0 negative, -1 indeterminate, NaN missing.

    `coding` is the user's codes for positive and negative. Any other is then indeterminate.
    """
    column = table.column(role)
    codes = {code_of(cell) for cell in column.unique() if not is_missing(cell)}
    if coding is not None:
        for code in coding:
            if code_of(code) not in codes:
                table.doubts.append(
                    f"No cell of column {table.roles[role]!r} holds the code {code!r}."
                )
        positive, negative = coding
        meanings = {code_of(positive): _POSITIVE, code_of(negative): _NEGATIVE}
        return table.parse(role, lambda cell: meanings.get(code_of(cell), _INDETERMINATE))
    if "2" in codes and "0" not in codes:
        table.refuse(
            column.map(code_of) == "2",
            role,
            "is a code whose meaning is not known",
            "Give the codes for positive and negative with "
            + flag("--codes")
            + ", for instance "
            + flag("--codes", "1:2")
            + ".",
        )
    return table.parse(role, _parse_result)


def _parse_result(cell: Cell) -> float:
    result = _meaning(code_of(cell))
    if result is None:
        raise CellError(
            "is not one person's result",
            "For counts, name the column of numbers tested with "
            + blank("--column", "tested=NAME")
            + ". For persons, write positive or negative, or give "
            + blank("--codes", "POSITIVE:NEGATIVE")
            + ". For measured values, give "
            + flag("--cutoff")
            + ".",
        )
    return result


def _meaning(code: str) -> float | None:
    for result, spellings in _SPELLINGS.items():
        if code in spellings:
            return result
    return None


def is_result(cell: Cell) -> bool:
    """Whether a cell is one of the usual ways to write a test's result."""
    return _meaning(code_of(cell)) is not None


def result_in_words(cell: Cell) -> float | None:
    """As in `results`, for a word such as "neg" among measured values, where 1 is a value."""
    word = plain(cell)
    return _meaning(word) if len(word) > 1 else None


def code_of(cell: Cell) -> str:
    """A cell for comparing with a typed value: 1, 1.0 and "1" are the same."""
    if parses(parse_number, cell):
        return label(parse_number(cell))
    return plain(cell)
